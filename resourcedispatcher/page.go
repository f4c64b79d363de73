package resourcedispatcher

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/net/netlog"
)

// ErrPageClosed ends the fetches that are in flight when their page goes.
var ErrPageClosed = errors.New("the page was closed")

// A Page is one navigation of a tab, with all that its frames fetch. It is safe for concurrent use.
type Page struct {
	host   *ResourceDispatcherHost
	source netlog.Source
	ctx    context.Context
	cancel context.CancelCauseFunc
	loaded chan struct{}

	// Counts against the quotas.
	requests, hints, frames atomic.Int32
	heldBytes               atomic.Int64 // of preloads

	mu     sync.Mutex
	passed map[pagelog.Milestone]bool
	busy   int           // pieces of work in flight
	begun  uint64        // and ever
	idle   chan struct{} // closed while busy is 0
}

// NewPage returns a page whose events go under source. The caller must close it.
func (h *ResourceDispatcherHost) NewPage(source netlog.Source) *Page {
	p := &Page{host: h, source: source, loaded: make(chan struct{}), passed: map[pagelog.Milestone]bool{}, idle: make(chan struct{})}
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
