package stack

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/net/netlog"
)

// A watch finds out when an HTTP/2 connection has been black-holed, as by a NAT box that forgot it.
// All requests to the host would hang on it for minutes. It acts only after a request, so it never wakes an idle radio.
type watch struct {
	armed atomic.Bool // a request has gone out, and nothing has come back since

	mu      sync.Mutex
	timer   *time.Timer
	stop    context.CancelFunc // ends the check in progress
	waiting map[*trip]struct{} // requests without a response
}

// expect notes that t is about to be sent. The caller must call forget when it has its headers, or has failed.
func (s *session) expect(t *trip) {
	w := &s.watch
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.waiting == nil {
		w.waiting = map[*trip]struct{}{}
	}
	w.waiting[t] = struct{}{}
	if w.armed.Swap(true) {
		return
	}
	delay := max(s.owner.stack.config.Policy.HTTP.PingDelay, 3*s.owner.rtt)
	if w.timer == nil {
		w.timer = time.AfterFunc(delay, s.check)
	} else {
		w.timer.Reset(delay)
	}
}

func (s *session) forget(t *trip) {
	s.watch.mu.Lock()
	defer s.watch.mu.Unlock()
	delete(s.watch.waiting, t)
}

// heard is called with every read: any frame at all shows that the connection lives.
func (s *session) heard() {
	if s.watch.armed.Load() {
		s.stopWatch()
	}
}

func (s *session) stopWatch() {
	w := &s.watch
	w.mu.Lock()
	defer w.mu.Unlock()
	w.armed.Store(false)
	if w.timer != nil {
		w.timer.Stop()
	}
	if w.stop != nil {
		w.stop()
		w.stop = nil
	}
}

// check sends a PING. If the answer is late, a new connection races it, and takes over the requests that
// can be sent again if it wins. The others keep waiting until the PING times out.
func (s *session) check() {
	c, w := s.owner, &s.watch
	ctx, stop := context.WithTimeoutCause(context.Background(), c.stack.config.Policy.HTTP.PingTimeout, ErrBlackHole)
	defer stop()
	w.mu.Lock()
	if !w.armed.Load() || w.stop != nil {
		w.mu.Unlock()
		return
	}
	w.stop = stop
	w.mu.Unlock()

	read := c.BytesRead()
	c.stack.log.Add(c.source, netlog.PingSent{})
	go s.ping() // the socket's buffer may be full

	// A server that is only slow to respond answers a PING at once, and should not cost a connection.
	select {
	case <-time.After(2*c.rtt + 50*time.Millisecond):
		if c.stack.pool.Race(ctx, c) {
			s.abandon(func(t *trip) bool { return t.repeatable() })
		}
	case <-ctx.Done():
	}
	<-ctx.Done()
	if context.Cause(ctx) == ErrBlackHole && c.BytesRead() == read { //nolint:errorlint // it is that very value
		s.abandon(func(*trip) bool { return true })
		c.wire.Close()
	}
}

func (s *session) abandon(which func(*trip) bool) {
	s.watch.mu.Lock()
	defer s.watch.mu.Unlock()
	for t := range s.watch.waiting {
		if which(t) {
			t.cancel(&Error{Kind: ErrBlackHole, Host: t.req.URL.Host})
		}
	}
}
