package browser

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/predictor"
	"github.com/forerun-project/forerun/prerender"
	"github.com/forerun-project/forerun/resourcedispatcher"
)

// A Page is one navigation of a tab. It stays open until the tab navigates again or closes. It is safe for concurrent use.
type Page struct {
	browser    *Browser
	tab        *Tab
	url        *weburl.URL // that was asked for
	source     netlog.Source
	recording  *result.Recording
	requests   *resourcedispatcher.Page
	navigation *resourcedispatcher.Navigation
	visit      *predictor.Visit
	hidden     *prerender.Prerender // nil unless it began as one
	expected   *claim               // on the renderer that the URL's site would get
	renderer   atomic.Pointer[rendererHost]

	from       atomic.Pointer[Page]          // that sent the tab here by itself, if one did
	next       atomic.Pointer[Page]          // that this one led to
	leaving    atomic.Pointer[chan struct{}] // closed when its latest wish to leave has come true or failed
	arriving   chan struct{}                 // closed when the tab has come to it, if another page has sent the tab. Guarded by the tab
	redirects  int                           // how many pages sent the tab on, one after another. Guarded by the tab
	outcome    chan struct{}                 // closed when it has loaded, or failed with err
	err        error
	remembered chan struct{} // closed when the history has that, for a page that a tab has gone to

	mu     sync.Mutex
	frames map[*rendererHost]bool // that have had its frames
}

// errLeft closes a page that has sent its tab on. That is no failure.
var errLeft = errors.New("the page went on to another")

// newPage starts the request while the renderer is starting too. The tab is locked.
func (t *Tab) newPage(intent *resourcedispatcher.Intent, renderer *claim, hidden *prerender.Prerender) *Page {
	b, u := t.browser, intent.URL()
	p := &Page{
		browser: b, tab: t, url: u, source: b.log.NewSource(), hidden: hidden, expected: renderer,
		outcome: make(chan struct{}), remembered: make(chan struct{}), frames: map[*rendererHost]bool{},
	}
	p.recording = b.recorder.Record(p.source, u.Public())
	p.requests = b.dispatcher.NewPage(p.source, owner{p}, hidden)
	p.requests.Join(t.session)
	p.visit = b.predictor.Visit(p.requests.Context(), p.source, u.NetURL(), hidden == nil && !intent.Posts())
	p.requests.SetHidden(t.hidden || hidden != nil)
	p.navigation = p.requests.Navigate(intent)
	p.visit.Begin(intent.Guarded())
	go p.load()
	return p
}

func (p *Page) load() {
	defer close(p.outcome)
	open := p.requests.Context()
	p.err = p.commit(open)
	if p.err == nil {
		select {
		case <-p.requests.Loaded():
		case <-open.Done():
		}
	}
	if !p.loaded() {
		p.err = cmp.Or(context.Cause(open), p.err)
		p.fail(p.err)
		return
	}
	p.err = p.navigation.StatusError()
	if p.err != nil {
		p.browser.log.Add(p.source, pagelog.PageFailed{Err: p.err})
	}
}

// waitLoad stops the page if ctx ends before it has loaded.
func (p *Page) waitLoad(ctx context.Context) error {
	select {
	case <-p.remembered:
	case <-ctx.Done():
		if !p.loaded() {
			p.fail(context.Cause(ctx))
		}
		<-p.remembered
	}
	return p.err
}

// From returns the page that sent the tab on to this one, by a refresh or a script, or nil.
func (p *Page) From() *Page { return p.from.Load() }

func (p *Page) commit(ctx context.Context) error {
	if err := p.navigation.Wait(ctx); err != nil {
		p.expected.release()
		return err
	}
	claim := p.expected
	if p.hidden == nil {
		claim = claim.redirect(place{p.tab.id, p.navigation.Site()})
	}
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
	_ = p.hidden.Abandon(prerender.Failed) // unless it has a better reason already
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
	if p.loaded() && !p.hidden.Hidden() {
		p.visit.End()
	}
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
		for _, frame := range p.frameRenderers() {
			_ = frame.sync(ctx) // its loss is only its frames'
		}
		if _, now := p.requests.Idle(); now == begun {
			break
		}
	}
	return context.Cause(open)
}

func (p *Page) frameRenderers() []*rendererHost {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Collect(maps.Keys(p.frames))
}

// Report returns the page's timings and verdicts as they stand. It can be called at any time, also after the page has closed.
func (p *Page) Report() result.Page { return p.recording.Page() }
