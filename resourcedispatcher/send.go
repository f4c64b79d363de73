package resourcedispatcher

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"slices"
	"sync"

	"github.com/forerun-project/forerun/internal/drain"
	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/stack"
)

// This file takes one hop of a fetch to the stack.

// prepare checks a hop, and returns its options for the stack.
func (f *fetch) prepare(h *hop) (options stack.Options, err error) {
	f.page.host.log.Add(f.source, pagelog.FetchHop{URL: h.url.Public(), Origin: h.url.Origin(), Anonymous: h.anonymous()})
	violations := h.checkPolicies()
	if violations != nil {
		f.violations = append(f.violations, violations...)
		h.client.reporter.report(violations...)
	}
	if err = h.checkRequest(violations); err == nil {
		err = f.checkPrerender(h)
	}
	if err == nil && h.needsPreflight() {
		f.ticket.pass()
		err = f.askPermission(h)
	}
	options = h.options()
	rank := f.page.host.scheduler.rank(f.ticket)
	options.Priority = rank.Priority
	options.Background = rank.Background
	options.Reprioritize = f.ticket.changes
	options.Queued = f.ticket.pass
	return options, err
}

// checkPrerender applies the rules for hidden pages. What must wait for the swap does so here.
func (f *fetch) checkPrerender(h *hop) error {
	hidden := f.page.prerender
	err := hidden.CheckMethod(h.method)
	if err == nil && f.isPage() {
		err = hidden.CheckDocument(h.url.Origin())
	} else if err == nil && f.isMedia() {
		err = hidden.CheckMedia()
	}
	waits := f.isMedia() || f.destination == destObject || f.destination == destEmbed || f.destination == destSocket ||
		f.destination == destIframe && h.crossOrigin && hidden.Lenient()
	if err == nil && waits && hidden.Hidden() {
		f.ticket.pass()
		if !reached(f.page.ctx, hidden.Swapped()) {
			return context.Cause(f.page.ctx)
		}
	}
	return err
}

func (f *fetch) send(h *hop) (resp *http.Response, peer stack.Peer, err error) {
	host := f.page.host
	defer f.ticket.pass()
	options, err := f.prepare(h)
	if err != nil {
		return nil, peer, err
	}
	var mu sync.Mutex // guards peer from the goroutine that reads a 103
	options.Connected = func(p stack.Peer) {
		mu.Lock()
		defer mu.Unlock()
		peer = p
	}
	ctx := stack.WithOptions(f.ctx, options)
	u := h.url
	if f.isPage() {
		ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{Got1xxResponse: func(status int, header textproto.MIMEHeader) error {
			mu.Lock()
			defer mu.Unlock()
			if status == http.StatusEarlyHints {
				f.early.receive(f.page, u, peer, http.Header(header))
			}
			return nil
		}})
	}
	req := &http.Request{Method: h.method, URL: h.url.NetURL(), Header: h.header(), ContentLength: int64(len(h.body))}
	ahead := f.page.prerender.Hidden()
	if ahead {
		req.Header.Set("Sec-Purpose", "prefetch;prerender")
	}
	if body := h.body; len(body) > 0 {
		req.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
		req.Body, _ = req.GetBody()
	}
	if resp, err = host.env.Stack.RoundTrip(req.WithContext(ctx)); err != nil {
		return nil, peer, err
	}
	h.internal = !peer.Addr.IsValid() && resp.Header.Get(stack.InternalRedirectHeader) != ""
	if err := cmp.Or(f.page.prerender.CheckResponse(resp, h.url.Origin(), f.isPage()), h.checkResponse(resp)); err != nil {
		resp.Body.Close()
		return nil, peer, err
	}
	if ahead && f.isPage() && resp.StatusCode >= http.StatusBadRequest { // it was swapped in meanwhile, and the server may refuse only prerenders
		drain.Response(resp)
		return f.send(h)
	}
	if !f.is(Prefetch) && !h.internal && !f.transient() {
		static := slices.Contains([]ipc.Destination{destStyle, destScript, destFont, destImage}, f.destination)
		req.Header.Del("Sec-Purpose")
		f.page.owner.Answered(pagelog.Sighting{Request: req, Options: options, Peer: peer, Response: resp, Document: f.isPage(), Static: static})
	}
	return resp, peer, nil
}
