package resourcedispatcher

import (
	"context"
	"errors"
	"maps"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/prerender"
)

// ErrPageClosed ends the fetches that are in flight when their page goes.
var ErrPageClosed = errors.New("the page was closed")

// An Owner is the browser's side of a page. Only FrameRenderer may block.
type Owner interface {
	// Leave is the page's own wish to go on. Unless it is closed, it waits for [Page.Stay].
	Leave(*Intent)

	// Speculate gets the valid hints that are not fetches, and Point the links under the pointer.
	Speculate(*Hint)
	Point(link *url.URL, pressed, publicOnly bool)

	// Withdraw says that no rule wants a URL prerendered any more.
	Withdraw(url string)

	// Asked and Answered see all the page's own requests.
	Asked(*url.URL)
	Answered(pagelog.Sighting)

	// FrameRenderer returns the renderer for a frame of another site, to be kept until frame ends,
	// and a context that ends with that renderer. There is none if that has ended already.
	FrameRenderer(frame context.Context, site string) (*ResourceMessageFilter, context.Context)
}

// A view is where a renderer has a document.
type view struct {
	channel *ipc.BrowserEnd
	id      uint32
}

// close is for a document that the renderer takes for a main one.
func (v view) close() {
	m := &ipc.ToRenderer{Message: &ipc.ToRenderer_ClosePage{ClosePage: &ipc.ClosePage{Document: v.id}}}
	_ = v.channel.Send(context.Background(), m) // fails only when nobody listens
}

// A Page is one navigation of a tab, with all that its frames fetch. It is safe for concurrent use.
type Page struct {
	host      *ResourceDispatcherHost
	source    netlog.Source
	ctx       context.Context
	cancel    context.CancelCauseFunc
	loaded    chan struct{}
	started   time.Time
	owner     Owner
	prerender *prerender.Prerender // nil for most
	session   *Session
	queue     pageQueue // guarded by the scheduler

	// Counts against the quotas.
	requests, hints, frames atomic.Int32
	localDocuments, reports atomic.Int32
	waiting                 atomic.Int32 // hints that wait for the pointer
	heldBytes, saidBytes    atomic.Int64
	postedBytes             atomic.Int64 // that have yet to reach their frames

	storageFull atomic.Bool // that has been noted

	showing sync.Mutex

	mu                  sync.Mutex
	passed              map[pagelog.Milestone]bool
	firstFade, fadesEnd time.Time     // of content that fades in
	busy                int           // pieces of work in flight
	begun               uint64        // and ever
	idle                chan struct{} // closed while busy is 0

	preflights map[string]time.Time // what servers have agreed to, and until when
	kept       []keptPage
	main       view
	views      map[view]bool // of the documents that their renderers take for main ones
	documents  []*Document   // by their numbers, less one
	posting    chan struct{} // closed when the last message between frames has gone
	unloading  map[view]chan struct{}
	hidden     bool
	activation time.Duration // when a prerender was swapped in
	fragment   string        // of the URL that it was swapped in for

	touched, clicked bool
	pointed          chan<- *ipc.Pointed
}

// NewPage returns a page whose events go under source. The caller must close it.
func (h *ResourceDispatcherHost) NewPage(source netlog.Source, owner Owner, hidden *prerender.Prerender) *Page {
	p := &Page{
		host: h, source: source, started: time.Now(), owner: owner, prerender: hidden, views: map[view]bool{}, preflights: map[string]time.Time{},
		loaded: make(chan struct{}), passed: map[pagelog.Milestone]bool{}, idle: make(chan struct{}),
		session: NewSession(), unloading: map[view]chan struct{}{},
	}
	p.ctx, p.cancel = context.WithCancelCause(context.Background())
	close(p.idle)
	return p
}

// Close ends all the page's work, and gives cause as the reason. Only the first call counts.
func (p *Page) Close(cause error) { p.cancel(cause) }

// Context ends when the page is closed.
func (p *Page) Context() context.Context { return p.ctx }

// Loaded is closed when the load event has ended.
func (p *Page) Loaded() <-chan struct{} { return p.loaded }

// SetHidden says whether the page's tab is in the background.
func (p *Page) SetHidden(hidden bool) {
	p.change(func() bool {
		changed := p.hidden != hidden
		p.hidden = hidden
		return changed
	})
}

// Activate tells a prerendered page that it has been swapped in, for a navigation to u.
func (p *Page) Activate(u *weburl.URL, hidden bool) {
	p.host.log.Add(p.source, pagelog.Activated{})
	p.session.arrive(historyEntry{url: u}, &request{})
	p.change(func() bool {
		p.hidden = hidden
		p.activation = max(time.Since(p.started), time.Microsecond)
		p.fragment = u.Parts()["hash"]
		return true
	})
}

func (p *Page) change(apply func() (changed bool)) {
	p.mu.Lock()
	changed := apply()
	hidden, views := p.hidden, slices.Collect(maps.Keys(p.views))
	p.mu.Unlock()
	if changed {
		p.host.scheduler.setBackground(p, hidden)
		for _, v := range views {
			p.Go(func() { p.show(v) })
		}
	}
}

// show tells a renderer how things stand.
func (p *Page) show(v view) {
	p.showing.Lock() // so that older news cannot overtake newer
	defer p.showing.Unlock()
	p.mu.Lock()
	m := &ipc.Visibility{Document: v.id, Hidden: p.hidden, Fragment: p.fragment, ActivationStart: float64(p.activation) / float64(time.Millisecond)}
	p.mu.Unlock()
	_ = v.channel.Send(p.ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Visibility{Visibility: m}})
}

// Stay tells a page that its wish to leave has led to no other, and why.
func (p *Page) Stay(reason error) {
	p.note("the page stayed, since its next address is " + reason.Error())
	p.mu.Lock()
	main := p.main
	p.mu.Unlock()
	_ = main.channel.Send(p.ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Stay{Stay: &ipc.Stay{Document: main.id}}})
}

// reach logs a milestone, once.
func (p *Page) reach(milestone pagelog.Milestone) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.passed[milestone] {
		return
	}
	p.passed[milestone] = true
	p.host.log.Add(p.source, pagelog.Reached{Milestone: milestone})
	if milestone == pagelog.LoadEnd {
		close(p.loaded)
	}
}

// Go runs work that keeps the page from being idle. It must end soon after the page's context does.
func (p *Page) Go(work func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.begun++
	if p.busy == 0 {
		p.idle = make(chan struct{})
	}
	p.busy++
	go func() {
		work()
		p.mu.Lock()
		defer p.mu.Unlock()
		p.busy--
		if p.busy == 0 {
			close(p.idle)
		}
	}()
}

// Idle returns a channel that is closed when the work in flight has ended, and a count of all work so far.
// If a later call gives the same count, nothing has started in between.
func (p *Page) Idle() (idle <-chan struct{}, begun uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.idle, p.begun
}

func (p *Page) note(text string) { p.host.log.Add(p.source, pagelog.Noted{Text: text}) }
