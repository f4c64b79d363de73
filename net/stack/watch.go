package stack

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/net/netlog"
)

const (
	// slowestUplink is in bytes a second: the 16 kbit/s of a poor 2G link.
	slowestUplink = 2 << 10

	// largeUpload is the size past which a body holds up a PING enough to be worth a PING of its own.
	largeUpload = 8 << 10

	// confirmInterval spaces the PINGs that follow uploads. Servers take some dozens a second for an attack.
	confirmInterval = 200 * time.Millisecond
)

// A backlog is the bytes of request bodies that may still lie in some buffer on the way to the server.
// A PING waits behind them. An answer to anything that was sent later shows that they have arrived.
type backlog struct{ sent, confirmed atomic.Int64 }

// confirm notes that the first n bytes have arrived.
func (b *backlog) confirm(n int64) {
	for {
		before := b.confirmed.Load()
		if n <= before || b.confirmed.CompareAndSwap(before, n) {
			return
		}
	}
}

func (b *backlog) bytes() int64 { return b.sent.Load() - b.confirmed.Load() }

// drainTime is how long the backlog may take on a healthy connection, in whole seconds.
func (b *backlog) drainTime() time.Duration {
	return time.Duration(b.bytes()/slowestUplink) * time.Second
}

// A watch finds out when an HTTP/2 connection has been black-holed, as by a NAT box that forgot it.
// All requests to the host would hang on it for minutes. It acts only after a request, so it never wakes an idle radio.
type watch struct {
	armed   atomic.Bool // a request has gone out, and nothing has come back since
	waiting waitingTrips

	mu    sync.Mutex
	timer *time.Timer
	stop  context.CancelFunc // ends the check in progress

	pinged   bool          // a PING has gone out since the watch was armed
	heldFor  time.Duration // how long the backlog before it may take
	lastPing time.Time

	confirming  bool // a PING is booked that will confirm the backlog
	lastConfirm time.Time
}

// expect notes that t is about to be sent. The caller must call forget when it has its headers, or has failed.
func (s *session) expect(t *trip) {
	w := &s.watch
	w.waiting.add(t)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.armed.Swap(true) {
		return
	}
	delay := max(s.config().PingDelay, 3*s.owner.rtt)
	if w.timer == nil {
		w.timer = time.AfterFunc(delay, s.check)
	} else {
		w.timer.Reset(delay)
	}
}

func (s *session) forget(t *trip) {
	if t.answered.Load() {
		s.backlog.confirm(t.dataBefore.Load())
	}
	s.watch.waiting.remove(t)
}

// heard is called with every read: any frame at all shows that the connection lives.
func (s *session) heard() {
	if s.watch.armed.Load() {
		s.disarm()
	}
}

func (s *session) disarm() {
	w := &s.watch
	w.mu.Lock()
	defer w.mu.Unlock()
	w.armed.Store(false)
	w.pinged = false
	if w.timer != nil {
		w.timer.Stop()
	}
	if w.stop != nil {
		w.stop()
		w.stop = nil
	}
}

// pingAhead sends the watch's PING before a large body, behind which it could take minutes.
// It sends no more than one for each PingDelay, since servers take many for an attack.
func (s *session) pingAhead() {
	w := &s.watch
	w.mu.Lock()
	due := w.armed.Load() && time.Since(w.lastPing) >= s.config().PingDelay && s.claimPingLocked()
	w.mu.Unlock()
	if due {
		s.ping()
	}
}

// claimPingLocked reports whether the watch's PING has yet to be sent, which the caller must then do.
func (s *session) claimPingLocked() bool {
	w := &s.watch
	if w.pinged {
		return false
	}
	w.pinged = true
	w.heldFor = s.backlog.drainTime()
	w.lastPing = time.Now()
	return true
}

// confirmBacklog is called at the end of each upload. It follows a large one with a PING, whose answer clears the backlog.
// Otherwise that would slow the check of the requests that come after it.
func (s *session) confirmBacklog() {
	if s.backlog.bytes() <= largeUpload {
		return
	}
	w := &s.watch
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.confirming {
		return
	}
	w.confirming = true
	time.AfterFunc(time.Until(w.lastConfirm.Add(confirmInterval)), func() {
		w.mu.Lock()
		w.confirming, w.lastConfirm = false, time.Now()
		w.mu.Unlock()
		if s.backlog.bytes() > largeUpload {
			s.ping() // which does nothing if the session has stopped
		}
	})
}

// check sends a PING. If the answer is late, a new connection races it, and takes over the requests that
// can be sent again if it wins. The others keep waiting until the PING times out.
func (s *session) check() {
	c, w := s.owner, &s.watch
	w.mu.Lock()
	if !w.armed.Load() || w.stop != nil {
		w.mu.Unlock()
		return
	}
	due := s.claimPingLocked()
	held := w.heldFor
	ctx, stop := context.WithTimeoutCause(context.Background(), held+s.config().PingTimeout, ErrBlackHole)
	defer stop()
	w.stop = stop
	w.mu.Unlock()

	read := c.BytesRead()
	c.stack.log.Add(c.source, netlog.PingSent{})
	if due {
		go s.ping() // the socket's buffer may be full
	}

	// A server that is only slow to respond answers a PING at once, and should not cost a connection.
	// Nor should a slow upload, though the requests behind it need not wait for all of that.
	raceAfter := min(held, s.config().PingTimeout)
	select {
	case <-time.After(raceAfter + 2*c.rtt + 50*time.Millisecond):
		if c.stack.pool.Race(ctx, c) {
			s.abandon(func(t *trip) bool {
				mayBeUploading := t.upload != nil && raceAfter < held
				return idempotent(t.req) && rewindable(t.req) && !mayBeUploading
			})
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
	for t := range s.watch.waiting.all {
		if which(t) {
			t.cancel(&Error{Kind: ErrBlackHole, Host: t.req.URL.Host})
		}
	}
}
