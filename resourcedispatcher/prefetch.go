package resourcedispatcher

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
)

// This file has the fetches for a later navigation. A link's goes to the cache. That of a rule is a whole
// navigation ahead of time, which the page keeps whatever its headers say.

// Chromium's values.
const (
	prefetchLife                            = 5 * time.Minute
	maxRulePrefetches, maxPointerPrefetches = 50, 2
)

func (d *Document) prefetch(h *Hint) {
	p := d.page
	switch {
	case h.ByRules():
		d.prefetchPage(h)
	case !p.host.config.LatePrefetch:
		h.tell(p.start(h.request()))
	default:
		p.Go(func() {
			if reached(p.ctx, p.loaded) {
				h.tell(p.start(h.request()))
			} else {
				h.Ignore("it waited for the load event, which never came")
			}
		})
	}
}

// forDocument reports whether the request is a link's prefetch of a page, which is cached as if the tab had gone there.
func (r *request) forDocument() bool {
	return r.is(Prefetch) && strings.EqualFold(r.hint.link.GetAs(), "document")
}

type keptPage struct {
	*fetch
	until time.Time
}

var errEvicted = errors.New("the pointer went on to other links")

func (d *Document) prefetchPage(h *Hint) {
	p, r := d.page, h.Intent().request
	r.hint, r.initiator = h, "link"
	crossSite := !d.origin.SameSite(h.url.Origin())
	switch {
	case !h.url.Origin().Trustworthy():
		h.Ignore("rules prefetch only over https")
		return
	case crossSite && p.host.env.Cookies.Header(h.URL(), cookies.Context{}) != "":
		h.Ignore("another site is prefetched without cookies, and the user has some there")
		return
	}
	p.mu.Lock()
	rivals := slices.DeleteFunc(slices.Clone(p.kept), func(k keptPage) bool { return k.hint.Pointed != h.Pointed })
	if h.Pointed && len(rivals) == maxPointerPrefetches {
		p.kept = slices.DeleteFunc(p.kept, func(k keptPage) bool { return k == rivals[0] })
		rivals[0].hint.Waste(errEvicted.Error())
		rivals[0].cancel(errEvicted)
	}
	p.mu.Unlock()
	if len(rivals) == maxRulePrefetches {
		h.Ignore("a page's rules may prefetch 50 others")
		return
	}
	kept := keptPage{p.start(r), time.Now().Add(prefetchLife)}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.kept = append(p.kept, kept)
}

// Bequeath gives a navigation away from the page what its rules have prefetched for that.
func (p *Page) Bequeath(i *Intent) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, k := range p.kept {
		if i.Plain() && k.url.WithoutFragment() == i.URL().WithoutFragment() && time.Now().Before(k.until) {
			i.request.prefetched = k.fetch
		}
	}
	p.kept = slices.DeleteFunc(p.kept, func(k keptPage) bool { return k.fetch == i.request.prefetched })
}

// takePrefetched moves a navigation's first hop to where its prefetch has ended, and returns that one's response, or nil.
func (f *fetch) takePrefetched(h *hop) (*http.Response, stack.Peer) {
	ahead := f.prefetched
	if ahead == nil {
		return nil, stack.Peer{}
	}
	if f.ticket.pass(); !reached(f.ctx, ahead.headed) || ahead.response == nil || ahead.response.status/100 != 2 {
		return nil, stack.Peer{}
	}
	select {
	case <-ahead.done:
		if ahead.err != nil {
			return nil, stack.Peer{}
		}
	default:
	}
	r, log := ahead.response, f.page.host.log
	jar := f.page.host.env.Cookies
	switch {
	case r.hop.anonymous() && (r.hop.redirects > 0 || jar.Header(r.url.NetURL(), cookies.Context{}) != ""):
		ahead.hint.Waste("it was fetched without cookies, and the navigation may need some")
		return nil, stack.Peer{}
	case r.hop.anonymous():
		for _, line := range r.header["Set-Cookie"] {
			_ = jar.Set(r.url.NetURL(), line, h.options().Cookies) // a browser drops a bad cookie and goes on
		}
	case r.hop.redirects > 0:
		h.moveTo(r.url)
	}
	ahead.hint.Use()
	f.page.host.scheduler.raise(ahead.ticket, stack.Highest)
	log.Add(f.source, pagelog.FetchHop{URL: h.url.Public(), Origin: h.url.Origin()})
	log.Add(f.source, netlog.CacheAnswered{Outcome: pagelog.Prefetched, Status: r.status, Header: r.header})
	return &http.Response{StatusCode: r.status, Header: r.header, Body: io.NopCloser(ahead.content)}, r.peer
}

var errNotStorable = errors.New("its response may not be cached, so no later page can use it")

// outcome is what the hint is told of its fetch.
func (f *fetch) outcome(err error) error {
	if err == nil && f.is(Prefetch) && !f.hint.ByRules() && !httpcache.Storable(f.response.status, f.response.header) {
		return cmp.Or(withStatus(f.response, nil), errNotStorable)
	}
	return withStatus(f.response, err)
}
