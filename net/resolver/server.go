package resolver

import (
	"net/netip"
	"sync"
	"time"
)

const (
	// firstTimeout serves until a server's first answer tells how far away it is. For two questions that go out together
	// that is the answer to the other. One that goes alone has only loneTimeout, and on a slow link is asked twice.
	firstTimeout, loneTimeout = time.Second, 250 * time.Millisecond

	// minTimeout keeps a scheduling hiccup, or a cache miss at a nearby server, from looking like a loss.
	minTimeout = 100 * time.Millisecond
	maxTimeout = 5 * time.Second

	// untriedRTT is assumed of a server never heard from: it gets its chance when the others are slower.
	untriedRTT = 50 * time.Millisecond

	// penaltyTime is how long a failure counts against a server.
	penaltyTime = 30 * time.Second
)

// A server is what has been learned of one name server.
type server struct {
	addr     netip.AddrPort
	measured chan struct{} // closed by the first answer

	mu          sync.Mutex
	rtt, spread time.Duration // smoothed as in RFC 6298; rtt is 0 until measured
	failedAt    time.Time
}

func (s *server) observe(rtt time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failedAt = time.Time{}
	if rtt = max(rtt, time.Microsecond); s.rtt == 0 {
		s.rtt, s.spread = rtt, rtt/2
		close(s.measured)
		return
	}
	s.spread += ((s.rtt - rtt).Abs() - s.spread) / 4
	s.rtt += (rtt - s.rtt) / 8
}

func (s *server) fail() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failedAt = time.Now()
}

// timeout returns how long to wait for an answer. It doubles with each round of all servers.
func (s *server) timeout(round int) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	timeout := firstTimeout
	if s.rtt > 0 {
		timeout = max(minTimeout, 2*s.rtt, s.rtt+4*s.spread)
	}
	return min(timeout<<min(round, 6), maxTimeout)
}

func (s *server) known() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.rtt > 0
}

// cost orders servers: the lowest is asked first.
func (s *server) cost() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	cost := s.rtt
	if cost == 0 {
		cost = untriedRTT
	}
	if time.Since(s.failedAt) < penaltyTime {
		cost += maxTimeout
	}
	return cost
}
