package stack

import (
	"sync"
	"time"
)

// An awaited is what a trip waits for from the server.
type awaited int

const (
	nothing awaited = iota
	responseHeader
	responseBody
	endOfUpload
)

// A stallTimer fires when a trip has waited for its timeout without any progress, in either direction.
// Time that the caller takes is not the server's: the timer stands still between reads of
// the response's body, and while the request's body keeps the response's header waiting.
//
// Most trips end long before the timeout, so progress only notes the time. The timer looks at that when it goes off.
type stallTimer struct {
	timeout time.Duration
	stalled func()

	mu        sync.Mutex
	awaited   awaited
	supplying bool      // a Read of the request's body is in progress
	since     time.Time // the last progress
	timer     *time.Timer
	set       bool // the timer is
	stopped   bool
}

// await starts a wait, or ends one for nothing.
func (s *stallTimer) await(what awaited) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.awaited = what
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
	return !s.stopped && s.awaited != nothing && (s.awaited != responseHeader || !s.supplying)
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
