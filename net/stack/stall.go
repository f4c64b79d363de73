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
type stallTimer struct {
	timeout time.Duration
	fire    func()

	mu        sync.Mutex
	timer     *time.Timer
	awaited   awaited
	supplying bool // a Read of the request's body is in progress
}

// await starts the timer anew, or stops it for nothing.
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

func (s *stallTimer) restartLocked() {
	runs := s.awaited != nothing && (s.awaited != responseHeader || !s.supplying)
	switch {
	case runs && s.timer == nil:
		s.timer = time.AfterFunc(s.timeout, s.fire)
	case runs:
		s.timer.Reset(s.timeout)
	case s.timer != nil:
		s.timer.Stop()
	}
}
