package resourcedispatcher

import (
	"net/http"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/httpcache"
)

// This file starts the fetches of preloads, and hands them to the requests that the document's ledger matches them with.

func (h *Hint) request() *request {
	attrs := h.link.Attrs
	r := h.document.newRequest(h.link.URL, attrs.GetReferrerpolicy(), "")
	r.hint, r.initiator = h, "link"
	r.integrity, r.nonce = attrs.GetIntegrity(), attrs.GetNonce()
	r.fetchPriority = ipc.ParseFetchPriority(attrs.GetFetchpriority())
	r.mode, r.credentials = ipc.ParseCrossOrigin(attrs.Crossorigin, h.Rel == ModulePreload)
	if h.document.page.host.config.NoHintReuse {
		r.cache = httpcache.Bypass
	}
	if h.link.Place.Kind == pagelog.InEarlyHints {
		r.initiator = "early-hints"
	}
	return r
}

// preload starts the fetch of a preload, modulepreload or subresource hint.
func (d *Document) preload(h *Hint) {
	destination, ok := h.link.Destination()
	if !ok {
		return
	}
	r := h.request()
	r.destination = destination
	r.forCache = d.earlyAsInChromium() && !d.page.host.config.NoHintReuse
	h.tell(d.hints.Preload(h.link, r.want(), func() *fetch { return d.page.start(r) }))
}

// tell passes on the fetch that a <link>'s load event waits for, which is nil if there is nothing to wait for.
func (h *Hint) tell(f *fetch) {
	if h.started != nil {
		h.started(f)
	}
}

// fetch returns the fetch that answers r: a preload's, which then serves no other, or a new one.
func (d *Document) fetch(r *request) *fetch {
	if r.method != http.MethodGet {
		return d.page.start(r)
	}
	allowed := func() bool { return firstHop(r).allowed() }
	f, preloaded := d.hints.Request(r.want(), allowed, func() *fetch { return d.page.start(r) })
	if preloaded {
		d.page.host.scheduler.raise(f.ticket, r.priority())
	}
	return f
}

// forbiddenTo reports whether a preload, whose response has come, was redirected to where r may not go.
func (f *fetch) forbiddenTo(r *request) bool {
	last := *f.response.hop
	last.request = r
	return f.request != r && !last.allowed()
}
