package resourcedispatcher

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/net/netlog"
)

// ErrPageClosed ends the fetches that are in flight when their page goes.
var ErrPageClosed = errors.New("the page was closed")

// A Page is one navigation of a tab, with all that its frames fetch. It is safe for concurrent use.
type Page struct {
	host    *ResourceDispatcherHost
	source  netlog.Source
	ctx     context.Context
	cancel  context.CancelCauseFunc
	loaded  chan struct{}
	started time.Time
	leave   func(*Intent)
	queue   pageQueue // guarded by the scheduler

	// Counts against the quotas.
	requests, hints, frames atomic.Int32
	heldBytes               atomic.Int64 // of preloads

	mu     sync.Mutex
	passed map[pagelog.Milestone]bool
	busy   int           // pieces of work in flight
	begun  uint64        // and ever
	idle   chan struct{} // closed while busy is 0

	preflights map[string]time.Time // what servers have agreed to, and until when
	show       func(hidden bool)    // tells the renderer, once there is one
	hidden     bool
}

// NewPage returns a page whose events go under source. The caller must close it.
// If the page asks to go on to another, leave is called, and must not block.
func (h *ResourceDispatcherHost) NewPage(source netlog.Source, leave func(*Intent)) *Page {
	p := &Page{
		host: h, source: source, started: time.Now(), leave: leave, preflights: map[string]time.Time{},
		loaded: make(chan struct{}), passed: map[pagelog.Milestone]bool{}, idle: make(chan struct{}),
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
	p.mu.Lock()
	changed, show := p.hidden != hidden, p.show
	p.hidden = hidden
	p.mu.Unlock()
	if p.host.scheduler.setBackground(p, hidden); changed && show != nil {
		p.Go(func() { show(p.isHidden()) })
	}
}

func (p *Page) isHidden() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.hidden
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
	if p.begun++; p.busy == 0 {
		p.idle = make(chan struct{})
	}
	p.busy++
	go func() {
		work()
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.busy--; p.busy == 0 {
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
