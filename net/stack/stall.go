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
	alarm   *alarm

	mu        sync.Mutex
	waiting   bool      // for the server
	supplying bool      // a Read of the request's body is in progress
	since     time.Time // the last progress
	set       bool      // the alarm is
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
	s.alarm.leave(s)
}

func (s *stallTimer) runsLocked() bool {
	return !s.stopped && s.waiting && !s.supplying
}

func (s *stallTimer) restartLocked() {
	if !s.runsLocked() {
		return
	}
	s.since = time.Now()
	if !s.set {
		s.alarm.set(s, s.timeout)
	}
	s.set = true
}

func (s *stallTimer) check() {
	s.mu.Lock()
	runs, left := s.runsLocked(), s.timeout-time.Since(s.since)
	s.set = runs && left > 0
	if s.set {
		s.alarm.set(s, left)
	}
	s.mu.Unlock()
	if runs && left <= 0 {
		s.stalled()
	}
}

// An alarm calls a stall timer's check. The trips of an HTTP/1 connection use one in turn, and each leaves it running
// for the next, which spares that a timer of the runtime's. It then goes off early, and check sets it again.
type alarm struct {
	mu      sync.Mutex
	shared  bool // another trip may follow
	user    *stallTimer
	timer   *time.Timer
	running bool
}

// set has the alarm go off after the delay at the latest. No earlier user's time can be later than that.
func (a *alarm) set(user *stallTimer, delay time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.user = user
	if a.timer == nil {
		a.timer = time.AfterFunc(delay, a.ring)
	} else if !a.running {
		a.timer.Reset(delay)
	}
	a.running = true
}

func (a *alarm) ring() {
	a.mu.Lock()
	user := a.user
	a.running = false
	a.mu.Unlock()
	if user != nil {
		user.check()
	}
}

func (a *alarm) leave(user *stallTimer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.user == user {
		a.user = nil
	}
	a.stopIfSpare()
}

// retire is for the end of the connection.
func (a *alarm) retire() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.shared = false
	a.stopIfSpare()
}

func (a *alarm) stopIfSpare() {
	if a.running && !a.shared && a.user == nil {
		a.timer.Stop()
		a.running = false
	}
}

// An alarmShelf lends the trips of a multiplexed connection their alarms, so that they too can leave them running.
type alarmShelf struct {
	mu      sync.Mutex
	spare   []*alarm
	retired bool
}

func (s *alarmShelf) take() *alarm {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.spare) == 0 {
		return &alarm{shared: true}
	}
	a := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	return a
}

func (s *alarmShelf) giveBack(a *alarm) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.retired {
		a.retire()
	} else {
		s.spare = append(s.spare, a)
	}
}

// retire is for the end of the connection.
func (s *alarmShelf) retire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, a := range s.spare {
		a.retire()
	}
	s.spare, s.retired = nil, true
}
