package resolver

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/net/netlog"
)

// minLimit leaves room for the A and AAAA queries of one name.
const minLimit = 2

// A limiter bounds the queries in flight. Cheap routers stop answering for a while when they get
// too many, so the bound halves when a burst meets silence and then grows by one for each full round of answers.
type limiter struct {
	ceiling int
	log     *netlog.Log

	mu        sync.Mutex
	limit     int
	inFlight  int
	waiting   []*slot
	answers   int       // since the limit last changed
	lastHeard time.Time // of any answer
	lastCut   time.Time
}

// A slot is the right to have one query in flight, or the wait for it.
type slot struct {
	limiter *limiter
	urgent  *atomic.Bool
	granted chan struct{}

	// Guarded by limiter.mu.
	held    bool
	since   time.Time
	cutFrom int // the limit that this query's silence brought down
}

func newLimiter(ceiling int, log *netlog.Log) *limiter {
	return &limiter{ceiling: ceiling, limit: ceiling, log: log}
}

// enqueue asks for a slot, which the caller must release whether or not it was granted.
func (l *limiter) enqueue(urgent *atomic.Bool) *slot {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := &slot{limiter: l, urgent: urgent, granted: make(chan struct{})}
	l.waiting = append(l.waiting, s)
	l.grant()
	return s
}

// exempt returns a slot that is granted at once, and does not count.
func (l *limiter) exempt() *slot {
	s := &slot{limiter: l, granted: make(chan struct{})}
	close(s.granted)
	return s
}

// reconsider is called when a waiting lookup has become urgent.
func (l *limiter) reconsider() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.grant()
}

// grant serves urgent lookups first, and keeps a quarter of the slots from speculative ones.
func (l *limiter) grant() {
	for len(l.waiting) > 0 && l.inFlight < l.limit {
		i := slices.IndexFunc(l.waiting, func(s *slot) bool { return s.urgent.Load() })
		if i < 0 && l.inFlight >= l.limit-l.limit/4 {
			return
		}
		i = max(i, 0)
		s := l.waiting[i]
		l.waiting = slices.Delete(l.waiting, i, i+1)
		l.inFlight++
		s.held, s.since = true, time.Now()
		close(s.granted)
	}
}

// release may be called more than once.
func (s *slot) release() {
	l := s.limiter
	l.mu.Lock()
	defer l.mu.Unlock()
	if s.held {
		s.held = false
		l.inFlight--
	} else if i := slices.Index(l.waiting, s); i >= 0 {
		l.waiting = slices.Delete(l.waiting, i, i+1)
	}
	l.grant()
}

// timedOut tells an overload from a stray loss: nothing at all has been heard since the query went out.
func (s *slot) timedOut() {
	l := s.limiter
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.inFlight > minLimit && !l.lastHeard.After(s.since) && !s.since.Before(l.lastCut) {
		s.cutFrom, l.lastCut = l.limit, time.Now()
		l.setLimit(max(minLimit, min(l.limit, l.inFlight)/2))
	}
}

// answered also undoes a cut, if the query that caused it was only slow.
func (s *slot) answered() {
	l := s.limiter
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lastHeard = time.Now()
	l.answers++
	if s.cutFrom > l.limit {
		l.setLimit(s.cutFrom)
	} else if l.answers >= l.limit && l.limit < l.ceiling {
		l.setLimit(l.limit + 1)
	}
}

func (l *limiter) setLimit(limit int) {
	l.limit, l.answers = limit, 0
	l.log.Add(0, netlog.QueryLimitChanged{Limit: limit})
	l.grant()
}
