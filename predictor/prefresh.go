package predictor

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/stack"
)

// This file gets a page's learned resources into the cache, or has them confirmed there, while its document is on its way.

const (
	// prefreshGrace is how long the page has to come for a resource that must be validated for each use.
	prefreshGrace = 10 * time.Second

	// A resource is forgotten after this many visits in a row without it.
	maxMissesInARow = 3

	// perServer leaves sockets for real requests at a server that does not speak HTTP/2.
	perServer = 3

	maxPrefreshBytes = 4 << 20
	maxURLBytes      = 2048
)

// notice notes a resource that could be asked for again without harm.
func (v *Visit) notice(s pagelog.Sighting, group Group) {
	u, resp := s.Request.URL, s.Response
	harmless := s.Static && s.Request.Method == http.MethodGet && u.User == nil && len(address(u)) <= maxURLBytes
	keepable := resp.StatusCode < http.StatusBadRequest && resp.ContentLength <= maxPrefreshBytes && httpcache.Reusable(resp.StatusCode, resp.Header)
	if harmless && keepable && len(v.resources) < 2*v.predictor.config.MaxPrefreshes {
		v.resources = append(v.resources, Resource{
			URL: address(u), Group: group, CachePartition: s.Options.CachePartition, Cookies: s.Options.Cookies,
			Header: s.Request.Header, Priority: s.Options.Priority, Hits: 1,
		})
	}
}

// relearn returns a page's resources after one more visit, the surest and most urgent first.
func (v *Visit) relearn(before []Resource) (after []Resource) {
	index := map[string]int{}
	for _, r := range v.resources {
		if _, twice := index[r.URL]; !twice {
			index[r.URL], after = len(after), append(after, r)
		}
	}
	for _, r := range before {
		if i, needed := index[r.URL]; needed {
			after[i].Hits, after[i].Misses = r.Hits+1, r.Misses
			continue
		}
		r.Misses++
		r.MissesInARow++
		if r.MissesInARow < maxMissesInARow && !v.asked[r.URL] {
			after = append(after, r) // one that was asked for has turned out to be unfit
		}
	}
	slices.SortStableFunc(after, func(a, b Resource) int { return cmp.Or(a.MissesInARow-b.MissesInARow, int(b.Priority-a.Priority)) })
	return after[:min(len(after), v.predictor.config.MaxPrefreshes)]
}

func (v *Visit) prefresh(learned []Resource) {
	p := v.predictor
	if p.config.NoPrefresh || !v.ordinary {
		return
	}
	lanes := map[string]chan Resource{} // one for each server that needs its own, and one for the rest
	for _, r := range learned {
		u, err := url.Parse(r.URL)
		if err != nil || r.Hits < p.config.PrefreshVisits || float64(r.Hits) < p.config.PrefreshConfidence*float64(r.Hits+r.Misses) {
			continue
		}
		lane := r.Group.Origin
		if p.env.Stack.SpeaksHTTP2(stack.WithOptions(v.ctx, r.Group.options()), u) {
			lane = ""
		}
		if lanes[lane] == nil {
			lanes[lane] = make(chan Resource, len(learned))
		}
		lanes[lane] <- r
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for name, lane := range lanes {
		width := perServer
		close(lane)
		if name == "" {
			width = p.config.PrefreshesInFlight
		}
		for n := min(width, len(lane)); n > 0 && p.life.Err() == nil; n-- {
			p.working.Go(func() {
				for r := range lane {
					v.fetch(r)
				}
			})
		}
	}
}

func (v *Visit) fetch(r Resource) {
	p := v.predictor
	p.mu.Lock()
	wanted := !v.asked[r.URL] && !v.prefreshed[r.URL] && v.ctx.Err() == nil
	if wanted {
		v.prefreshed[r.URL] = true
		p.count(Prefresh, 1, 0)
	}
	p.mu.Unlock()

	options := r.Group.options()
	options.CachePartition = r.CachePartition
	options.Cookies = r.Cookies
	options.Grace = httpcache.Grace{Within: prefreshGrace, SameCookies: true}
	options.Priority = min(r.Priority, stack.Low)
	options.Background = true
	options.Throttled = true
	ctx, cancel := context.WithCancel(stack.WithOptions(v.ctx, options))
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, r.URL, nil)
	if !wanted || err != nil {
		return
	}
	req.Header = r.Header
	p.announce(v.source, Prefresh, "fetch", r.URL)
	if resp, err := p.env.Stack.RoundTrip(req); err == nil {
		if httpcache.Reusable(resp.StatusCode, resp.Header) {
			_, _ = io.CopyN(io.Discard, resp.Body, maxPrefreshBytes) // which stores it
		}
		resp.Body.Close()
	}
}
