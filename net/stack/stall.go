package stack

import (
	"sync"
	"time"
)

// A stallTimer fires when a trip has waited for its timeout without any progress, in either direction.
// Time that the caller takes is not the server's: the timer stands still between reads of
// the response's body, and during each read of the request's.
//
// Most trips end long before the timeout, so progress only notes the time. The timer looks at that when it goes off.
type stallTimer struct {
	timeout time.Duration
	stalled func()

	mu        sync.Mutex
	waiting   bool      // for the server
	supplying bool      // a Read of the request's body is in progress
	since     time.Time // the last progress
	timer     *time.Timer
	set       bool // the timer is
	stopped   bool
}

// setWaiting is called before and after each wait for the server.
func (s *stallTimer) setWaiting(waiting bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.waiting = waiting
	s.restartLocked()
}

// setSupplying is called before and after each Read of the request's body.
func (s *stallTimer) setSupplying(supplying bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.supplying = supplying
	s.restartLocked()
}

// progress is called with each sign of life.
func (s *stallTimer) progress() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.restartLocked()
}

// stop is final.
func (s *stallTimer) stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopped = true
	if s.timer != nil {
		s.timer.Stop()
	}
}

func (s *stallTimer) runsLocked() bool {
	return !s.stopped && s.waiting && !s.supplying
}

func (s *stallTimer) restartLocked() {
	if !s.runsLocked() {
		return
	}
	s.since = time.Now()
	if s.timer == nil {
		s.timer = time.AfterFunc(s.timeout, s.check)
	} else if !s.set {
		s.timer.Reset(s.timeout)
	}
	s.set = true
}

func (s *stallTimer) check() {
	s.mu.Lock()
	runs, left := s.runsLocked(), s.timeout-time.Since(s.since)
	s.set = runs && left > 0
	if s.set {
		s.timer.Reset(left)
	}
	s.mu.Unlock()
	if runs && left <= 0 {
		s.stalled()
	}
}
