package browser

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/pagelog"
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

	from      *Page                // that sent the tab here, if one did
	next      atomic.Pointer[Page] // that this one sent it on to
	redirects int                  // how many did, one after another
	outcome   chan struct{}        // closed when it has loaded, or failed with err
	err       error
}

// errLeft closes a page that has sent its tab on. That is no failure.
var errLeft = errors.New("the page went on to another")

// newPage starts the request and the renderer side by side.
func (t *Tab) newPage(intent *resourcedispatcher.Intent, from *Page) *Page {
	b, u := t.browser, intent.URL()
	p := &Page{browser: b, source: b.log.NewSource(), from: from, outcome: make(chan struct{})}
	if from != nil {
		p.redirects = from.redirects + 1
	}
	p.recording = b.recorder.Record(p.source, u.Public())
	p.requests = b.dispatcher.NewPage(p.source, func(next *resourcedispatcher.Intent) { t.follow(p, next) })
	p.requests.SetHidden(t.hidden)
	p.navigation = p.requests.Navigate(intent)
	p.expected = b.renderers.claim(u.Origin().Site())
	go p.load()
	return p
}

func (p *Page) load() {
	defer close(p.outcome)
	open := p.requests.Context()
	if p.err = p.commit(open); p.err == nil {
		select {
		case <-p.requests.Loaded():
		case <-open.Done():
		}
	}
	if !p.loaded() {
		p.err = cmp.Or(context.Cause(open), p.err)
		p.fail(p.err)
	} else if p.err = p.navigation.StatusError(); p.err != nil {
		p.browser.log.Add(p.source, pagelog.PageFailed{Err: p.err})
	}
}

// waitLoad stops the page if ctx ends first.
func (p *Page) waitLoad(ctx context.Context) error {
	select {
	case <-p.outcome:
	case <-ctx.Done():
		p.fail(context.Cause(ctx))
		<-p.outcome
	}
	return p.err
}

// From returns the page that sent the tab on to this one, by a refresh or a script, or nil.
func (p *Page) From() *Page { return p.from }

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
	if err = cmp.Or(context.Cause(open), err); (open.Err() == nil || !p.loaded()) && !errors.Is(err, errLeft) {
		p.browser.log.Add(p.source, pagelog.PageFailed{Err: err})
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
	p.stop(cause)
	<-p.outcome
	p.recording.Release()
}

// waitIdle returns when nothing is in flight for the page, and its renderer has nothing more to ask for.
func (p *Page) waitIdle(ctx context.Context) error {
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
			return cmp.Or(context.Cause(open), err)
		}
		if _, now := p.requests.Idle(); now == begun {
			break
		}
	}
	return context.Cause(open)
}

// Report returns the page's timings and verdicts as they stand. It can be called at any time, also after the page has closed.
func (p *Page) Report() result.Page { return p.recording.Page() }
