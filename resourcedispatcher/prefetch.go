package resourcedispatcher

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/dunglas/httpsfv"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/cachecontrol"
	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/stack"
	"github.com/forerun-project/forerun/prerender"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/access"
	"github.com/forerun-project/forerun/resourcedispatcher/internal/novarysearch"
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

type keptPage struct {
	*fetch
	until time.Time
}

var errEvicted = errors.New("the pointer went on to other links")

func (d *Document) prefetchPage(h *Hint) {
	p, r := d.page, h.Intent().request
	r.hint, r.initiator = h, "link"
	crossSite := !d.origin.SameSite(h.link.URL.Origin())
	switch {
	case !h.link.URL.Origin().Trustworthy():
		h.Ignore("rules prefetch only over https")
		return
	case crossSite && p.host.env.Cookies.Header(h.URL(), cookies.Context{}) != "":
		h.Ignore("another site is prefetched without cookies, and the user has some there")
		return
	case crossSite && !r.referrerPolicy.Strict():
		h.Ignore("another site is prefetched only under a referrer policy that is no laxer than the default")
		return
	}
	p.mu.Lock()
	p.dropKept(prerender.Expired, func(k keptPage) bool { return !time.Now().Before(k.until) })
	rivals := slices.DeleteFunc(slices.Clone(p.kept), func(k keptPage) bool { return k.hint.Pointed != h.Pointed })
	if h.Pointed && len(rivals) == maxPointerPrefetches {
		p.dropKept(errEvicted, func(k keptPage) bool { return k == rivals[0] })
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

// withdraw ends what a rule has started for the hint's URL.
func (p *Page) withdraw(h *Hint) {
	if h.link.URL == nil {
		return
	} else if h.Rel == Prerender {
		p.owner.Withdraw(h.link.URL.Public())
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.dropKept(prerender.Withdrawn, func(k keptPage) bool { return k.url.WithoutFragment() == h.link.URL.WithoutFragment() })
}

// dropKept lets go of some prefetched pages. The page is locked.
func (p *Page) dropKept(reason error, which func(keptPage) bool) {
	p.kept = slices.DeleteFunc(p.kept, func(k keptPage) bool {
		if !which(k) {
			return false
		}
		k.hint.Waste(reason.Error())
		k.cancel(reason)
		k.discard(reason)
		return true
	})
}

func tagsOf(m *ipc.Hint) (string, error) {
	var list httpsfv.List
	if m.GetUntagged() {
		list = append(list, httpsfv.NewItem(httpsfv.Token("null")))
	}
	for _, tag := range m.GetTags() {
		list = append(list, httpsfv.NewItem(tag))
	}
	text, err := httpsfv.Marshal(list)
	if err != nil {
		return "", ipc.Violationf("a rule's tag is malformed")
	}
	return text, nil
}

// serves reports whether it is the response for u too. Only once its headers have come can that be another URL than its own.
func (k keptPage) serves(u *weburl.URL) bool {
	var variance novarysearch.Variance
	select {
	case <-k.headed:
		if r := k.response; r != nil && r.hop.redirects == 0 {
			variance = novarysearch.Parse(r.header["No-Vary-Search"])
		}
	default:
	}
	return variance.Same(k.url.WithoutFragment(), u.WithoutFragment()) && time.Now().Before(k.until)
}

// Bequeath is the former name of [Page.HandOverPrefetches].
//
// Deprecated: Use that.
func (p *Page) Bequeath(i *Intent) { p.HandOverPrefetches(i) }

// HandOverPrefetches gives a navigation away from the page what its rules have prefetched for that.
func (p *Page) HandOverPrefetches(i *Intent) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, k := range p.kept {
		if i.Plain() && !p.host.config.NoHintReuse && k.serves(i.URL()) {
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
	f.ticket.pass()
	if !reached(f.ctx, ahead.headed) || ahead.response == nil || ahead.response.status/100 != 2 {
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

var errTransient = errors.New("a document with an opaque origin has no cache, so no later page can use it")

// outcome is what the hint is told of its fetch.
func (f *fetch) outcome(err error) error {
	if err == nil && f.response.misfit {
		return pagelog.ErrHTML
	}
	if err := f.linkError(err); err != nil || !f.is(Prefetch) || f.hint.ByRules() {
		return err
	}
	status, header := f.response.status, f.response.header
	cause := cachecontrol.Obstacle(header)
	switch {
	case f.transient():
		return errTransient
	case !httpcache.Storable(status, header):
		return fmt.Errorf("its response may not be cached (%s), so no later page can use it", cmp.Or(cause, fmt.Sprint("status ", status)))
	case !httpcache.Reusable(status, header) && !f.page.host.config.StalePrefetch:
		return fmt.Errorf("its response is stale at once (%s) and has no validator, so no later page can use it: give it a max-age", cmp.Or(cause, "no Cache-Control"))
	}
	return nil
}

// linkError is what gives the hint's <link> an error event, and not a load event.
func (f *fetch) linkError(err error) error {
	if err = withStatus(f.response, err); err == nil && f.is(ModulePreload) && !mimetype.IsJavaScript(f.response.mime.Essence) {
		return access.Blockedf("a response of type %q is no module", f.response.mime.Essence)
	}
	return err
}
