package resourcedispatcher

import (
	"context"
	"io"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/ipc"
)

// This file is the way back: what a renderer is told of a fetch.

func (f *ResourceMessageFilter) setDelivery(id uint64, fetch *fetch) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.deliveries[id] = fetch
	if fetch == nil {
		delete(f.deliveries, id)
	}
}

// deliver streams to the renderer what it may see of the fetch that answers r. A nil fetch is a refusal.
func (f *ResourceMessageFilter) deliver(id uint64, r *request, fetch *fetch) (err error) {
	defer f.setDelivery(id, nil)
	if fetch == nil {
		f.sendEnd(r.client.page.ctx, &ipc.End{Request: id, Failed: true})
		return ErrBlocked
	}
	defer fetch.held.end()
	ctx := fetch.page.ctx
	switch {
	case !fetch.awaitNews(ctx, r):
		return context.Cause(ctx)
	case fetch.response == nil:
		err = fetch.failure()
	case fetch.forbiddenTo(r):
		err = ErrBlocked
	case r.destination == destIframe && fetch.response.document.remote == nil && f.handOver(id, fetch):
		return nil
	default:
		err = f.sendHead(ctx, id, r, fetch)
	}
	if err == nil && r.needsBody() && (!fetch.response.opaque || r.destination != destEmpty) {
		err = f.sendBody(ctx, id, fetch)
	}
	if err == nil && !reached(ctx, fetch.done) {
		return nil
	} else if err == nil {
		err = fetch.err
	}
	if err == nil || r.destination != destDocument { // a page whose document broke must not seem to load
		end := &ipc.End{Request: id, Failed: err != nil, Violations: fetch.endedViolations()}
		if !fetch.timedAsLink.Load() {
			end.Timing = fetch.timing()
		}
		if err == nil && r.destination == destImage {
			end.ImageStart, end.ImageBytes = fetch.imageStart, fetch.imageBytes
		}
		f.sendEnd(ctx, end)
	}
	return err
}

// awaitNews waits until there is something that the renderer can use, and reports false if ctx ends first.
func (f *fetch) awaitNews(ctx context.Context, asked *request) bool {
	news := f.headed
	if asked.destination == destImage && !f.needsBody() {
		news = f.sniffed
	}
	select {
	case <-news:
	case <-f.done:
	case <-ctx.Done():
		return false
	}
	return true
}

// reportDone tells a link when its hint's fetch has ended, which is at once if that is nil.
// The first link to wait for a fetch gets its timing, and no request that it answers does.
func (f *ResourceMessageFilter) reportDone(id uint64, d *Document, fetch *fetch) {
	first := fetch != nil && !fetch.timedAsLink.Swap(true)
	d.page.Go(func() {
		if fetch != nil && !reached(d.page.ctx, fetch.done) {
			return
		}
		end := &ipc.End{Request: id, Failed: fetch != nil && fetch.linkError(fetch.err) != nil}
		if first {
			end.Timing = fetch.timing()
		}
		if end.GetTiming() != nil {
			end.Timing.Url = fetch.url.String()
		}
		f.sendEnd(d.page.ctx, end)
	})
}

// reportPreloads must follow the head, which tells the renderer to expect them.
func (f *ResourceMessageFilter) reportPreloads(head *ipc.Head, d *Document) {
	for i, id := range head.GetPreloads() {
		f.reportDone(id, d, d.headerPreloads[i])
	}
}

func (f *ResourceMessageFilter) sendEnd(ctx context.Context, end *ipc.End) {
	_ = f.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_End{End: end}}) // fails only when nobody listens
}

func (f *ResourceMessageFilter) sendHead(ctx context.Context, id uint64, asked *request, fetch *fetch) error {
	r, text := fetch.response, func(s string) string { return strings.ToValidUTF8(s, "\ufffd") }
	head := &ipc.Head{
		Request: id, Url: r.url.String(), Status: uint32(r.status), MimeType: r.mime.Essence, Charset: text(r.mime.Charset()),
		Opaque: r.opaque, Redirected: r.hop.redirects > 0 && !r.opaque,
	}
	if r.opaque && asked.destination != destStyle { // where a redirect led is a secret, but a stylesheet's URLs depend on it
		head.Url = fetch.url.String()
	}
	switch asked.destination {
	case destEmpty:
		head.Headers = r.readableHeaders()
		if r.opaque {
			head = &ipc.Head{Request: id, Opaque: true}
		}
	case destImage:
		head.ImageStart = fetch.firstBytes
	case destStyle, destScript:
		asked.client.mayRefer(r.url)
	case destWorker:
		asked.client.mayRefer(r.url)
		if worker := asked.client.newWorker(r); worker != nil {
			f.describe(worker, r, head)
		}
	case destDocument, destIframe:
		f.describe(r.document, r, head)
		head.Refresh = text(r.header.Get("Refresh"))
		head.Timing = fetch.timing()
		head.SpeculationRules = text(strings.Join(r.header["Speculation-Rules"], ","))
		for range r.document.headerPreloads {
			head.Preloads = append(head.Preloads, f.newCommit())
		}
		defer f.reportPreloads(head, r.document)
		if r.hop.referrer != nil {
			head.Referrer = r.hop.referrer.Public()
		}
	}
	if asked.destination == destDocument || asked.destination == destIframe && r.document.remote != nil {
		return f.sendCommit(fetch, head)
	}
	return f.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Head{Head: head}})
}

// describe gives the renderer the document that a response has made, and adds its number and its rules to the head.
func (f *ResourceMessageFilter) describe(d *Document, r *response, head *ipc.Head) {
	head.Document = f.register(d)
	head.Policies = validValues(r.header, policyHeader)
	head.ReportOnlyPolicies = validValues(r.header, reportOnlyHeader)
	head.Sandbox = uint32(d.sandbox)
	head.Controlled = d.controlled()
}

func (f *ResourceMessageFilter) sendCommit(fetch *fetch, head *ipc.Head) error {
	d := fetch.response.document
	p, v := d.page, view{f.channel, head.GetDocument()}
	commit := &ipc.Commit{Head: head, Settings: f.host.env.Settings, PageStart: p.started.UnixNano(), Framed: d.remote != nil}
	for ancestor := d.parent; ancestor != nil; ancestor = ancestor.parent {
		commit.Ancestors++
	}
	if d.remote == nil {
		commit.Entry = p.enterHistory(fetch)
	}
	p.mu.Lock()
	commit.Hidden = p.hidden
	commit.Prerendering = p.prerender != nil && p.activation == 0 && d.remote == nil
	p.mu.Unlock()
	err := f.channel.Send(p.ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Commit{Commit: commit}})

	p.mu.Lock()
	p.views[v] = true
	if d.remote == nil {
		p.main = v
	} else {
		d.remote.shown.Store(d)
	}
	changed := p.hidden != commit.GetHidden() || p.activation > 0
	p.mu.Unlock()
	context.AfterFunc(d.life, func() {
		p.mu.Lock()
		delete(p.views, v)
		delete(p.unloading, v)
		p.mu.Unlock()
		v.close()
	})
	if changed {
		p.show(v)
	}
	return err
}

func (f *ResourceMessageFilter) register(d *Document) uint32 {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lastDocument++
	f.keep(f.lastDocument, d)
	return f.lastDocument
}

// keep holds a document for as long as it lives. The filter is locked.
func (f *ResourceMessageFilter) keep(id uint32, d *Document) {
	f.documents[id] = d
	d.page.enlist(d, view{f.channel, id})
	context.AfterFunc(d.life, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		delete(f.documents, id)
	})
}

func (f *ResourceMessageFilter) sendBody(ctx context.Context, id uint64, fetch *fetch) error {
	buf := chunks.Get().(*[ipc.MaxData]byte)
	defer chunks.Put(buf)
	for {
		n, err := fetch.content.Read(buf[:])
		_ = fetch.held.add(-n)
		if err == io.EOF { //nolint:errorlint // a failure may wrap it
			return nil
		}
		if err == nil {
			err = f.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Data{Data: &ipc.Data{Request: id, Bytes: buf[:n]}}})
		}
		if err != nil {
			return err
		}
	}
}

// endedViolations returns the fetch's violations of the page's policies, or none if it is still under way.
func (f *fetch) endedViolations() []*ipc.Violation {
	select {
	case <-f.done:
		return violationMessages(f.violations)
	default:
		return nil
	}
}

// timing returns the fetch's entry for scripts. Of another origin's they see only the start and the end, unless it allows more.
func (f *fetch) timing() *ipc.Timing {
	env := f.page.host.env
	if env.Settings.GetNoScripts() {
		return nil
	}
	timing := env.Timing(f.source)
	if r := f.response; timing != nil && f.destination != destDocument && (r == nil || r.hop.crossOrigin && !r.allowsTiming()) {
		timing.Protocol, timing.Numbers = "", timing.GetNumbers()[:ipc.OpenTimings]
	}
	return timing
}

func (r *response) allowsTiming() bool {
	allowed := r.header["Timing-Allow-Origin"]
	return httpguts.HeaderValuesContainsToken(allowed, "*") || httpguts.HeaderValuesContainsToken(allowed, r.hop.originField())
}
