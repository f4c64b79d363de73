package resolver

import (
	"cmp"
	"net/netip"
	"slices"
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

	// confirmTimeout is how long a denial waits for a server that is listed earlier. It is the default of resolv.conf.
	confirmTimeout = 5 * time.Second

	// maxUnconfirmed is how many of those waits in a row a server may let pass before it seems dead.
	maxUnconfirmed = 3
)

// A server is what has been learned of one name server.
type server struct {
	addr     netip.AddrPort
	measured chan struct{} // closed by the first answer

	mu          sync.Mutex
	rtt, spread time.Duration // smoothed as in RFC 6298; rtt is 0 until measured
	failedAt    time.Time
	unconfirmed int // denials that have waited for it in vain, since it last answered
}

func (s *server) observe(rtt time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failedAt, s.unconfirmed = time.Time{}, 0
	rtt = max(rtt, time.Microsecond)
	if s.rtt == 0 {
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

// confirmWait returns how long another server's denial should wait for this one's word.
//
// A server that seems dead gets a single try, or each search domain would cost the whole time.
// One that has answered before takes more to seem so, since a healthy server may be silent about a broken name.
func (s *server) confirmWait() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.unconfirmed >= maxUnconfirmed || s.unconfirmed > 0 && s.rtt == 0 {
		return firstTimeout
	}
	return confirmTimeout
}

func (s *server) giveUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unconfirmed++
}

// ranked returns the servers with the most promising first.
func ranked(servers []*server) []*server {
	return slices.SortedStableFunc(slices.Values(servers), func(a, b *server) int { return cmp.Compare(a.cost(), b.cost()) })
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
