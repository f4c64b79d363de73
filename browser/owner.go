package browser

import (
	"context"
	"errors"
	"net/url"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/prerender"
	"github.com/forerun-project/forerun/resourcedispatcher"
)

// An owner is a page as the dispatcher and the prerender manager see it.
type owner struct{ *Page }

func (o owner) Leave(next *resourcedispatcher.Intent) {
	o.onArrival(func() { o.tab.follow(o.Page, next) })
}
func (o owner) Asked(u *url.URL)            { o.visit.Asked(u) }
func (o owner) Answered(s pagelog.Sighting) { o.visit.Answered(s) }

func (o owner) Point(link *url.URL, pressed, publicOnly bool) {
	o.browser.predictor.Point(o.source, link, pressed, publicOnly)
}

func (o owner) Withdraw(url string) {
	if !o.hidden.Hidden() {
		o.onArrival(func() { o.browser.prerenders.Withdraw(o.tab.id, url) })
	}
}

func (o owner) Speculate(h *resourcedispatcher.Hint) {
	switch h.Rel {
	case resourcedispatcher.Preconnect:
		o.browser.predictor.Connect(h)
	case resourcedispatcher.LinkHost:
		o.browser.predictor.Link(h)
	case resourcedispatcher.Prerender:
		o.onArrival(func() { o.prerenderFor(h) })
	default:
		o.browser.predictor.Resolve(h)
	}
}

func (o owner) FrameRenderer(frame context.Context, site string) (*resourcedispatcher.ResourceMessageFilter, context.Context) {
	claim := o.browser.renderers.claim(place{o.tab.id, site})
	context.AfterFunc(frame, claim.release)
	if claim.host.waitReady(frame) != nil {
		return nil, claim.host.life
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.frames[claim.host] = true
	return claim.host.filter, claim.host.life
}

func (o owner) Memory() int64 {
	if p := o.expected.host.launched(); p != nil {
		return p.memory()
	}
	return 0
}

func (o owner) PID() int {
	if p := o.expected.host.launched(); p != nil {
		return p.pid
	}
	return 0
}

func (o owner) Discard(reason prerender.Reason) {
	o.requests.Close(reason)
	o.browser.work.Go(func() { o.close(reason) })
}

// prerenderPatience is how long a page counts as busy with a prerender that has not loaded.
const prerenderPatience = 5 * time.Second

func (o owner) prerenderFor(h *resourcedispatcher.Hint) {
	r := prerender.Request{From: h.Origin(), Trigger: prerender.Link, Ended: func(reason prerender.Reason) {
		switch {
		case reason == prerender.Used:
			h.Use()
		case reason.Wasted():
			h.Waste(reason.Error())
		default:
			h.Done(errors.New("the prerender was abandoned: " + reason.Error()))
		}
	}}
	if h.Pointed {
		r.Trigger = prerender.Pointer
	} else if h.ByRules() {
		r.Trigger = prerender.Rules
	}
	if o.hidden.Hidden() {
		h.Ignore(prerender.Nested.Error())
		return
	}
	switch page, refusal := o.tab.prerender(r, h.Intent(), o.Page); refusal {
	case "":
		h.Done(nil)
		h.Go(func() {
			select {
			case <-page.outcome:
			case <-o.requests.Context().Done():
			case <-time.After(prerenderPatience):
			}
		})
	case prerender.Duplicate:
		h.Repeat(refusal.Error())
	default:
		h.Ignore(refusal.Error())
	}
}

// prerender opens a hidden page for the tab, unless there is a refusal. from is the page that asks, or nil for the user.
func (t *Tab) prerender(r prerender.Request, intent *resourcedispatcher.Intent, from *Page) (page *Page, refusal prerender.Reason) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed != nil || from != nil && from != t.page {
		return nil, prerender.Left
	}
	r.URL = intent.URL().Public()
	r.Target = intent.URL().Origin()
	r.Tab = t.id
	refusal = t.browser.prerenders.Start(r, func(hidden *prerender.Prerender) prerender.Page {
		claim := t.browser.renderers.reserve(r.Target.Site())
		if claim == nil {
			return nil
		}
		page = t.newPage(intent, claim, hidden)
		return owner{page}
	})
	return page, refusal
}
