package resourcedispatcher

import (
	"context"
	"slices"
	"sort"
	"sync"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/stack"
)

// A scheduler decides when each fetch of each tab may go to the stack. As in Chromium a fetch passes two gates,
// both open to any of medium priority and up: its document's, which is tight until the body begins,
// and its page's, which limits what goes to servers that cannot put requests in order themselves.
type scheduler struct {
	config Config

	mu         sync.Mutex
	last       <-chan struct{}    // closed when the latest fetch to be let go has its place in the stack
	foreground int                // fetches of foreground tabs, from the second gate on
	yielding   map[*Page]struct{} // background pages that wait for those
}

type documentQueue struct {
	loose        bool
	held         []*ticket
	running, low int // that have passed the gate, and those of them at stack.Low
}

type pageQueue struct {
	background bool
	pending    []*ticket
	running    map[*ticket]struct{}
	delayable  int
	perServer  map[origin.Origin]int
}

type stage int

const (
	held stage = iota
	pending
	running
	finished
)

// A ticket is one fetch's standing with the scheduler.
type ticket struct {
	page     *Page
	gate     *documentQueue // nil if it does not count there
	server   origin.Origin
	orderly  func() bool // whether the server is known to speak HTTP/2
	admitted chan struct{}
	changes  chan stack.Rank

	// Each fetch has a goroutine of its own. These make them enter the stack in the order in which they were let go.
	before <-chan struct{}
	passed chan struct{}
	pass   func()

	// Guarded by the scheduler.
	stage          stage
	priority       stack.Priority
	low, delayable bool // as it was counted
}

func newScheduler(config Config) *scheduler {
	return &scheduler{config: config, yielding: map[*Page]struct{}{}}
}

// submit returns a ticket, which the caller must finish.
func (s *scheduler) submit(p *Page, r *request) *ticket {
	t := &ticket{
		page: p, server: r.url.Origin(), priority: r.priority(),
		admitted: make(chan struct{}), passed: make(chan struct{}), changes: make(chan stack.Rank, 1),
	}
	t.pass = sync.OnceFunc(func() { close(t.passed) })
	t.orderly = func() bool {
		// What a page has no say in, or must not wait, counts as orderly too.
		return r.client == nil || r.keepalive || r.destination == destSocket ||
			t.server.Encrypted() && p.host.env.Stack.SpeaksHTTP2(r.client.speculationContext(false), r.url.NetURL())
	}
	if !r.navigates() && !r.isMedia() && r.destination != destSocket && (r.destination != destEmpty || r.hint != nil) {
		t.gate = &r.client.queue
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if t.gate != nil && !s.mayLeaveDocument(t) {
		t.gate.held = enqueue(t.gate.held, t)
	} else {
		s.leaveDocument(t)
	}
	return t
}

func enqueue(queue []*ticket, t *ticket) []*ticket {
	return slices.Insert(queue, sort.Search(len(queue), func(i int) bool { return queue[i].priority < t.priority }), t)
}

func dequeue(queue []*ticket, t *ticket) []*ticket {
	return slices.DeleteFunc(queue, func(other *ticket) bool { return other == t })
}

func (s *scheduler) mayLeaveDocument(t *ticket) bool {
	g := t.gate
	return g.loose || t.priority >= stack.Medium || g.running < s.config.TightLimit || t.priority == stack.Low && g.low < s.config.TightLimit
}

func (s *scheduler) leaveDocument(t *ticket) {
	if g := t.gate; g != nil {
		g.running++
		if t.priority == stack.Low {
			g.low, t.low = g.low+1, true
		}
	}
	t.stage = pending
	if !t.page.queue.background {
		s.foreground++
	}
	if s.judge(t) == start {
		s.start(t)
	} else {
		t.page.queue.pending = enqueue(t.page.queue.pending, t)
	}
}

func (s *scheduler) reviewDocument(g *documentQueue) {
	for len(g.held) > 0 && s.mayLeaveDocument(g.held[0]) {
		t := g.held[0]
		g.held = g.held[1:]
		s.leaveDocument(t)
	}
}

type decision int

const (
	start decision = iota
	skip           // it waits, but one to another server may go
	stop           // it waits, and so do all behind it
)

func (s *scheduler) judge(t *ticket) decision {
	q := &t.page.queue
	t.delayable = false
	switch {
	case t.priority >= stack.Medium:
		return start
	case q.background && s.foreground > 0 && len(q.running) >= s.config.BackgroundLimit:
		s.yielding[t.page] = struct{}{}
		return stop
	case t.orderly():
		return start
	case q.delayable >= s.config.MaxDelayable:
		return stop
	case q.perServer[t.server] >= s.config.MaxDelayablePerHost:
		return skip
	}
	t.delayable = true
	return start
}

func (s *scheduler) start(t *ticket) {
	q := &t.page.queue
	if q.running == nil {
		q.running, q.perServer = map[*ticket]struct{}{}, map[origin.Origin]int{}
	}
	t.stage, q.running[t] = running, struct{}{}
	q.perServer[t.server]++
	if t.delayable {
		q.delayable++
	}
	t.before, s.last = s.last, t.passed
	close(t.admitted)
}

// reviewPage runs when a fetch ends, and not when a server turns out to speak HTTP/2. Chromium's waves come from that.
func (s *scheduler) reviewPage(p *Page) {
	stopped := false
	p.queue.pending = slices.DeleteFunc(p.queue.pending, func(t *ticket) bool {
		if stopped {
			return false
		}
		d := s.judge(t)
		stopped = d == stop
		if d == start {
			s.start(t)
		}
		return d == start
	})
}

func (s *scheduler) finish(t *ticket) {
	t.pass()
	s.mu.Lock()
	defer s.mu.Unlock()
	q, was := &t.page.queue, t.stage
	t.stage = finished
	switch was {
	case held:
		t.gate.held = dequeue(t.gate.held, t)
		return
	case pending:
		q.pending = dequeue(q.pending, t)
	case running:
		delete(q.running, t)
		q.perServer[t.server]--
		if t.delayable {
			q.delayable--
		}
	}
	if !q.background {
		s.foreground--
	}
	s.reviewPage(t.page)
	if g := t.gate; g != nil {
		g.running--
		if t.low {
			g.low--
		}
		s.reviewDocument(g)
	}
	s.wakeBackground()
}

func (s *scheduler) wakeBackground() {
	if s.foreground == 0 {
		for p := range s.yielding {
			delete(s.yielding, p)
			s.reviewPage(p)
		}
	}
}

// loosen opens a document's gate.
func (s *scheduler) loosen(d *Document) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d.queue.loose = true
	s.reviewDocument(&d.queue)
}

// raise gives a fetch a priority, if that is higher than the one it has.
func (s *scheduler) raise(t *ticket, priority stack.Priority) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if priority <= t.priority {
		return
	}
	q := &t.page.queue
	switch t.stage {
	case held:
		t.priority = priority
		t.gate.held = enqueue(dequeue(t.gate.held, t), t)
		s.reviewDocument(t.gate)
	case pending:
		t.priority = priority
		q.pending = enqueue(dequeue(q.pending, t), t)
		s.reviewPage(t.page)
	case running:
		t.priority = priority
		if t.delayable && priority >= stack.Medium {
			t.delayable = false
			q.delayable--
		}
		t.announce()
		s.reviewPage(t.page)
	}
}

func (s *scheduler) setBackground(p *Page, background bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q := &p.queue
	if background && !q.background {
		s.foreground -= len(q.pending) + len(q.running)
	} else if !background && q.background {
		s.foreground += len(q.pending) + len(q.running)
	}
	q.background = background
	for t := range q.running {
		t.announce()
	}
	s.reviewPage(p)
	s.wakeBackground()
}

func (s *scheduler) rank(t *ticket) stack.Rank {
	s.mu.Lock()
	defer s.mu.Unlock()
	return t.currentRank()
}

func (t *ticket) currentRank() stack.Rank {
	if t.page.prerender.Hidden() {
		return stack.Rank{Priority: stack.Idle, Background: true}
	}
	return stack.Rank{Priority: t.priority, Background: t.page.queue.background}
}

// announce tells the stack, in case the request still waits there. Only the latest news counts.
func (t *ticket) announce() {
	select {
	case <-t.changes:
	default:
	}
	t.changes <- t.currentRank()
}

// wait returns when it is the fetch's turn to enter the stack.
func (t *ticket) wait(ctx context.Context) error {
	if !reached(ctx, t.admitted) || t.before != nil && !reached(ctx, t.before) {
		return context.Cause(ctx)
	}
	return nil
}
