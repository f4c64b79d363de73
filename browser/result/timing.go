package result

import (
	"cmp"
	"errors"
	"strconv"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/net/netlog"
)

// headerAllowance is what Resource Timing counts for a response's headers, whose true size would leak cookies.
const headerAllowance = 300

// earliest is the least time of a moment that has come.
const earliest = 0.1

// Page returns what is known so far. The caller owns the result, but for the headers in it.
func (p *Recording) Page() Page {
	p.recorder.mu.Lock()
	defer p.recorder.mu.Unlock()
	at := func(m pagelog.Milestone) Millis { return p.since(p.milestones[m]) }
	page := Page{
		URL: p.url, Started: p.started,
		Renderer: Renderer{PID: p.renderer.PID, Sandbox: append([]string{}, p.renderer.Sandbox...)},
		Navigation: Navigation{
			RenderReady: at(pagelog.RenderReady), DOMInteractive: at(pagelog.Interactive),
			DOMContentLoadedEventStart: at(pagelog.ContentLoadedStart), DOMContentLoadedEventEnd: at(pagelog.ContentLoadedEnd),
			LoadEventStart: at(pagelog.LoadStart), LoadEventEnd: at(pagelog.LoadEnd), ActivationStart: p.since(p.activated),
		},
		Resources:   make([]Resource, len(p.fetches)),
		Predictions: append([]Prediction(nil), p.predictions...),
		Notes:       append([]Note(nil), p.notes...),
	}
	page.Hints, page.Waiting = p.judgeAll()
	if p.err != nil {
		page.Error = p.err.Error()
	}
	if d := p.document; d != nil {
		page.Navigation.Resource = p.resource(d)
		page.Navigation.StartTime = 0
		page.URL, page.Status = cmp.Or(d.last().URL, p.url), d.last().status
	}
	for i, f := range p.fetches {
		page.Resources[i] = p.resource(f)
	}
	p.addPaint(&page)
	if due := p.doubts.nextTimer(); due > 0 && page.Paint.FirstContentfulPaint == 0 && p.err == nil {
		page.Notes = append(page.Notes, Note{Text: "nothing has been painted, but " + timerMight(due)})
	}
	return page
}

// Resource returns what is known so far of one fetch of a page that is being recorded.
func (r *Recorder) Resource(fetch netlog.Source) (Resource, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if f := r.fetches[fetch]; f != nil {
		return f.page.resource(f), true
	}
	return Resource{}, false
}

// since returns 0 only for a moment that has not come. On the virtual clock others can fall on the page's very start.
func (p *Recording) since(t time.Time) Millis {
	if t.IsZero() {
		return 0
	}
	return max(millis(t.Sub(p.started)), earliest)
}

func (p *Recording) resource(f *fetch) Resource {
	h := f.last()
	r := Resource{
		Name: f.URL, Initiator: f.Cause, InitiatorType: f.Initiator, Destination: f.Destination, Priority: f.Priority.String(),
		StartTime: p.since(f.started), FetchStart: p.since(f.started),
		RequestStart: p.since(h.sent), ResponseStart: p.since(h.firstByte), FinalResponseHeadersStart: p.since(h.headed),
		ResponseEnd:    p.since(cmp.Or(h.ended, f.ended)),
		ResponseStatus: h.status, Header: h.header, EncodedBodySize: h.bodyBytes, DecodedBodySize: f.result.DecodedBytes,
	}
	if len(f.hops) > 1 {
		r.RedirectCount = len(f.hops) - 1
		r.RedirectStart = r.StartTime
		r.RedirectEnd = p.since(h.started)
		r.FetchStart = p.since(h.started)
	}
	if h.socket != nil {
		r.NextHopProtocol, r.Connection = h.socket.protocol, uint64(h.socket.source)
	}
	r.Speculative, r.Integrity = f.Hint != 0, f.Integrity
	r.Module, r.Preloadable = f.Module, f.Preloadable
	r.Srcset, r.Sizes = f.Srcset, f.Sizes
	if f.CORS && f.WithCookies {
		r.CrossOrigin = "use-credentials"
	} else if f.CORS {
		r.CrossOrigin = "anonymous"
	}
	r.Cache = h.cache
	switch h.cache {
	case "":
		if h.status != 0 {
			r.TransferSize = h.bodyBytes + headerAllowance
		}
	case "validated":
		r.TransferSize = headerAllowance
		r.EncodedBodySize = h.length(f)
		r.ResponseEnd = p.since(f.ended)
	default:
		r.EncodedBodySize = h.length(f)
	}
	if f.result.Err != nil {
		r.Error = f.result.Err.Error()
		r.Blocked = errors.Is(f.result.Err, pagelog.ErrRuledOut)
	} else if f.ended.IsZero() {
		r.Error = "still in flight"
	}
	p.connectionPhases(&r, h)
	return r
}

// length is that of a body which did not cross the network.
func (h *hop) length(f *fetch) int64 {
	if n, err := strconv.ParseInt(h.header.Get("Content-Length"), 10, 64); err == nil {
		return n
	}
	return f.result.DecodedBytes
}

// connectionPhases fills in as much of a socket's setting up as the request had to wait for.
func (p *Recording) connectionPhases(r *Resource, h *hop) {
	s := h.socket
	if s == nil || h.reused {
		s = h.job // which shows where a request without a connection got stuck, or its lookup before it shared one
	}
	if s == nil {
		s = new(socket)
	}
	end := cmp.Or(h.sent, h.ended)
	reached := r.FetchStart
	moment := func(t time.Time) Millis {
		if !t.IsZero() && (end.IsZero() || !t.After(end)) {
			reached = max(reached, p.since(t))
		}
		return reached
	}
	r.DomainLookupStart = moment(s.requested)
	if h.socket == nil && s.resolved.IsZero() {
		r.DomainLookupEnd = moment(s.closed)
		return
	}
	r.DomainLookupEnd = moment(s.resolved)
	r.ConnectStart = reached
	if s != h.socket && h.socket != nil {
		s = h.socket // it waited for another's handshakes, if for any
	}
	if !s.secured.IsZero() {
		r.SecureConnectionStart = moment(s.secured)
	}
	r.ConnectEnd = moment(cmp.Or(s.ready, s.closed))
}
