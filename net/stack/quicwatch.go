package stack

import (
	"context"
	"errors"
	"time"

	"github.com/quic-go/quic-go"
)

// quicPollInterval is how often a connection that seems dead is looked at for a sign of life.
const quicPollInterval = 50 * time.Millisecond

// A quicWatch finds out when UDP has stopped getting through. Requests would else wait for the connection's idle time-out.
// It needs no PING, since a server acknowledges each packet at once. The session's lock guards it.
type quicWatch struct {
	timer *time.Timer
	armed bool
	since quic.ConnectionStats // when the server was last seen to be there
}

// leastUnanswered is how many packets must have gone out in vain. A single one may have been an acknowledgement.
const leastUnanswered = 2

// armWatch is called as a request goes out.
func (s *quicSession) armWatch() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.watch.armed {
		s.watch.since = s.conn.ConnectionStats()
		s.scheduleCheck()
	}
}

// scheduleCheck is called with the lock held.
func (s *quicSession) scheduleCheck() {
	s.watch.armed = true
	delay := max(s.owner.stack.config.Policy.HTTP.PingDelay, 3*s.watch.since.SmoothedRTT)
	s.watch.timer = time.AfterFunc(delay, s.check)
}

func (s *quicSession) stopWatch() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.watch.timer != nil {
		s.watch.timer.Stop()
	}
}

// silent reports whether the server has stopped answering. If it has not, the watch goes on while requests wait.
func (s *quicSession) silent(now quic.ConnectionStats) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	w := &s.watch
	w.armed = false
	if now.PacketsReceived != w.since.PacketsReceived {
		w.since = now
	}
	if s.waiting.empty() || s.conn.Context().Err() != nil {
		return false
	}
	if now.PacketsSent >= w.since.PacketsSent+leastUnanswered && closed(s.confirmed) {
		return true
	}
	s.scheduleCheck()
	return false
}

// check has a TCP connection race a silent one. Both wait in the same queues, so TCP wins only if UDP is dropped.
// It then takes over the requests that can be sent again. The others get as long as those of HTTP/2 do.
func (s *quicSession) check() {
	c, stats := s.owner, s.conn.ConnectionStats()
	if !s.silent(stats) {
		return
	}

	ctx, heard := context.WithCancel(s.conn.Context())
	defer heard()
	go func() {
		defer heard()
		for ctx.Err() == nil && s.conn.ConnectionStats().PacketsReceived == stats.PacketsReceived {
			time.Sleep(quicPollInterval)
		}
	}()
	if !c.stack.pool.Race(ctx, c) {
		s.armWatch()
		return
	}
	silence := &Error{Kind: ErrBlackHole, Host: c.key.Host}
	c.stack.markBroken(c.key, c.source, silence)
	s.abandon(silence, func(t *trip) bool { return idempotent(t.req) && rewindable(t.req) })
	select {
	case <-ctx.Done():
	case <-time.After(c.stack.config.Policy.HTTP.PingTimeout):
		s.abandon(silence, func(*trip) bool { return true })
	}
}

// bodyFailed is for a path that stops in the middle of a response. The client has nothing to send then, so only the idle time-out shows it.
func (s *quicSession) bodyFailed(err error) {
	if silence, ok := errors.AsType[*quic.IdleTimeoutError](err); ok {
		c := s.owner
		c.stack.markBroken(c.key, c.source, newError(ErrBlackHole, c.key.Host, silence))
	}
}
