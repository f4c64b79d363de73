// Package vclock is what the browser's parts need of the virtual clock. Package net/virtual starts one.
//
// The time itself is that of a testing/synctest bubble: package time tells it, and it jumps to the next timer
// whenever all goroutines wait. That leaves three things to this package:
//
//   - Goroutines that wake at one instant would run in any order. [Clock.Await] gives them a fixed one.
//   - Processes and sockets cannot be in a bubble. [Clock.Outside] reaches them.
//   - Work would take no time. [Clock.Cost] says how much it takes.
//
// A nil *Clock is the real clock, on which all three do nothing.
package vclock

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
)

// A Stage is a place where goroutines wait for their turns. Those that wait at an earlier stage go first.
//
// A request's way is listed from its end, so that each request gets as far as it can before the next sets out.
// The link and the renderers come last, and so find all that the instant has brought for them.
type Stage int

// The stages.
const (
	Query    Stage = iota // a DNS query is sent
	Resolve               // a connect job looks up its host
	Connect               // a socket is opened
	Flush                 // HTTP/2 frames are written, or a local server's TLS record
	Send                  // a request goes on its connection
	Fetch                 // a request enters the stack
	Record                // a TLS record is read, by either end
	Respond               // a local server begins, writes or ends a response
	Message               // the browser hears from a renderer
	Deliver               // a packet leaves the link
	Transmit              // a packet enters it
	Step                  // a renderer runs
)

// A Clock is safe for concurrent use by the goroutines of its bubble.
type Clock struct {
	*Seeds
	cpu float64

	errands chan func() // made outside the bubble
	lastID  atomic.Uint64

	mu      sync.Mutex
	waiting []turn        // the next is the last
	called  chan struct{} // holds a token when waiting has grown; made inside the bubble
}

type turn struct {
	stage Stage
	id    uint64
	come  chan struct{}
}

// New returns a clock on which work takes cpu times as long as the model says. It must be called outside the bubble.
func New(cpu float64, seed uint64) *Clock {
	return &Clock{Seeds: NewSeeds(seed), cpu: cpu, errands: make(chan func())}
}

// Await returns when all other goroutines wait, and none of them for an earlier turn. No time passes meanwhile.
// Within a stage the lowest id goes first, so id must not depend on how goroutines were scheduled.
//
// The caller must hold no mutex that others may want: a goroutine that waits for one counts as running.
func (c *Clock) Await(stage Stage, id uint64) {
	if c == nil {
		return
	}
	t := turn{stage: stage, id: id, come: make(chan struct{})}
	c.mu.Lock()
	place, _ := slices.BinarySearchFunc(c.waiting, t, func(a, b turn) int {
		return cmp.Or(cmp.Compare(b.stage, a.stage), cmp.Compare(b.id, a.id))
	})
	c.waiting = slices.Insert(c.waiting, place, t)
	c.mu.Unlock()
	select {
	case c.called <- struct{}{}:
	default:
	}
	<-t.come
}

// NewID returns the next of a rising series, for [Clock.Await]. It is for callers that have had a turn, or are alone.
func (c *Clock) NewID() uint64 {
	if c == nil {
		return 0
	}
	return c.lastID.Add(1)
}

// Start begins to hand out turns. It is called first in the bubble, and stop last.
// settle returns when all other goroutines of the bubble wait.
func (c *Clock) Start(settle func()) (stop func()) {
	c.called = make(chan struct{}, 1)
	stopped := make(chan struct{})
	go func() {
		for {
			select {
			case <-c.called:
				for more := true; more; more = c.callNext() {
					settle()
				}
			case <-stopped:
				return
			}
		}
	}()
	return func() { close(stopped) }
}

// callNext gives out the earliest turn, and reports whether others are left.
func (c *Clock) callNext() (more bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	last := len(c.waiting) - 1
	if last < 0 {
		return false
	}
	close(c.waiting[last].come)
	c.waiting = c.waiting[:last]
	return last > 0
}

// Outside runs f outside the bubble, and returns when f does. Time stands still meanwhile.
// f sees the real time, and so do the goroutines that it starts. It must not touch the bubble's channels or timers.
func (c *Clock) Outside(f func()) {
	if c == nil {
		f()
		return
	}
	var running sync.Mutex // a channel that was made here would belong to the bubble
	running.Lock()
	c.errands <- func() {
		defer running.Unlock()
		f()
	}
	running.Lock()
}

// Errands has the calls of [Clock.Outside], which the clock's maker must run.
func (c *Clock) Errands() <-chan func() { return c.errands }

// CPU returns how many times slower than the model's the processor is.
func (c *Clock) CPU() float64 { return c.cpu }
