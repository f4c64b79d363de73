package browser

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/resourcedispatcher"
)

// A Page is one navigation of a tab. It stays open until the tab navigates again or closes. It is safe for concurrent use.
type Page struct {
	browser    *Browser
	source     netlog.Source
	recording  *result.Recording
	requests   *resourcedispatcher.Page
	navigation *resourcedispatcher.Navigation
	expected   *claim // on the renderer that the URL's site would get
	renderer   atomic.Pointer[rendererHost]
}

// newPage starts the request and the renderer side by side.
func (b *Browser) newPage(u *weburl.URL) *Page {
	p := &Page{browser: b, source: b.log.NewSource()}
	p.recording = b.recorder.Record(p.source, u.Public())
	p.requests = b.dispatcher.NewPage(p.source)
	p.navigation = p.requests.Navigate(u)
	p.expected = b.renderers.claim(u.Origin().Site())
	return p
}

func (p *Page) load(ctx context.Context) error {
	err := p.commit(ctx)
	if err == nil {
		select {
		case <-p.requests.Loaded():
			if err = p.navigation.StatusError(); err != nil {
				p.browser.log.Add(p.source, pagelog.PageFailed{Err: err})
			}
			return err
		case <-p.requests.Context().Done():
			err = context.Cause(p.requests.Context())
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	p.fail(err)
	return err
}

func (p *Page) commit(ctx context.Context) error {
	if err := p.navigation.Wait(ctx); err != nil {
		p.expected.release()
		return err
	}
	claim := p.expected.redirect(p.navigation.Site())
	context.AfterFunc(p.requests.Context(), claim.release)
	host := claim.host
	if err := host.waitReady(ctx); err != nil {
		return err
	}
	p.renderer.Store(host)
	stop := context.AfterFunc(host.life, func() { p.fail(context.Cause(host.life)) })
	context.AfterFunc(p.requests.Context(), func() { stop() })
	p.browser.log.Add(p.source, pagelog.Committed{PID: host.process.pid, Sandbox: host.process.sandbox})
	host.filter.Commit(p.navigation)
	return nil
}

// fail stops the page, and waits until its report shows that.
func (p *Page) fail(err error) {
	open := p.requests.Context()
	if open.Err() == nil || !p.loaded() {
		p.browser.log.Add(p.source, pagelog.PageFailed{Err: cmp.Or(context.Cause(open), err)})
	}
	p.stop(err)
}

func (p *Page) loaded() bool {
	select {
	case <-p.requests.Loaded():
		return true
	default:
		return false
	}
}

func (p *Page) stop(cause error) {
	p.requests.Close(cause)
	idle, _ := p.requests.Idle()
	<-idle
}

func (p *Page) close(cause error) {
	if !p.loaded() {
		p.browser.log.Add(p.source, pagelog.PageFailed{Err: cause})
	}
	p.stop(cause)
	p.recording.Release()
}

// WaitIdle returns when nothing is in flight for the page, and its renderer has nothing more to ask for.
// Prefetches and other hints may outlast the load event, so their verdicts are final only after this.
func (p *Page) WaitIdle(ctx context.Context) error {
	open := p.requests.Context()
	host := p.renderer.Load()
	if host == nil {
		return context.Cause(open)
	}
	for open.Err() == nil {
		idle, begun := p.requests.Idle()
		select {
		case <-idle:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if err := host.sync(ctx); err != nil {
			if errors.Is(err, ErrRendererLost) {
				p.fail(err)
			}
			return err
		}
		if _, now := p.requests.Idle(); now == begun {
			break
		}
	}
	return context.Cause(open)
}

// Report returns the page's timings and verdicts as they stand. It can be called at any time, also after the page has closed.
func (p *Page) Report() result.Page { return p.recording.Page() }
