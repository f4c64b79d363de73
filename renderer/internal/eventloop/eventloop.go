// Package eventloop holds the tasks and timers of a renderer.
//
// One goroutine runs them all, so nothing here or in the renderer's other parts has a lock.
package eventloop

import (
	"slices"
	"sort"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/renderer/internal/clock"
)

// A Loop is the queues of all documents. The zero value is ready.
type Loop struct {
	Clock clock.Clock

	tasks  []func()
	timers []*Timer // the latest first, so that the next comes off the end
	chain  int      // that of the timer which is running, or 0
	cause  string   // of the task that is running
}

// RunTasks returns when no task is left. It also runs those that the tasks post.
func (l *Loop) RunTasks() {
	for len(l.tasks) > 0 {
		task := l.tasks[0]
		l.tasks = l.tasks[1:]
		task()
	}
}

// TimerDueBy reports whether a timer is due by the given time.
func (l *Loop) TimerDueBy(t time.Time) bool {
	due, ok := l.NextDue()
	return ok && !due.After(t)
}

// NextDue returns when the next timer is due.
func (l *Loop) NextDue() (due time.Time, ok bool) {
	if len(l.timers) == 0 {
		return due, false
	}
	return l.timers[len(l.timers)-1].due, true
}

// NextTimer returns a channel that is ready when a timer is, or nil if there is none. It is for the real clock.
func (l *Loop) NextTimer() <-chan time.Time {
	due, ok := l.NextDue()
	if !ok {
		return nil
	}
	return vclock.After(time.Until(due))
}

// FireTimer runs the next timer, which must be due.
func (l *Loop) FireTimer() {
	last := len(l.timers) - 1
	t := l.timers[last]
	l.timers = l.timers[:last]
	l.Clock.AdvanceTo(t.due)
	l.Clock.Spend(vclock.Task, 1)
	l.chain = t.chain
	t.scope.Because(t.cause, t.task)
	l.chain = 0
}

// A page may poll by having each task queue the next, as React does while it waits for a script. Millions of such tasks
// would take minutes to watch. So on the virtual clock each in a very long chain waits a little more than the one before.
const (
	freeChain    = 2000
	pauseGrowth  = time.Microsecond
	longestPause = 4 * time.Millisecond
)

func (l *Loop) pauseFor(chain int) time.Duration {
	if chain <= freeChain || !l.Clock.Virtual() {
		return 0
	}
	return min(time.Duration(chain-freeChain)*pauseGrowth, longestPause)
}

// DropStopped removes the timers of all scopes that have stopped.
func (l *Loop) DropStopped() {
	l.timers = slices.DeleteFunc(l.timers, func(t *Timer) bool { return t.scope.stopped })
}

// A Scope is one document's use of the loop.
type Scope struct {
	loop    *Loop
	stopped bool
}

// NewScope returns a scope that has not stopped.
func (l *Loop) NewScope() *Scope { return &Scope{loop: l} }

// Clock returns the renderer's.
func (s *Scope) Clock() *clock.Clock { return &s.loop.Clock }

// Because runs task now, with the URL of the resource that has led to it. The tasks and timers that it adds have that cause too.
func (s *Scope) Because(cause string, task func()) {
	outer := s.loop.cause
	s.loop.cause = cause
	task()
	s.loop.cause = outer
}

// Cause returns that of the running task, or "" if that is the document itself.
func (s *Scope) Cause() string { return s.loop.cause }

// Post runs task after the current one, unless the scope has stopped by then.
func (s *Scope) Post(task func()) {
	cause := s.Cause()
	s.loop.tasks = append(s.loop.tasks, func() {
		if !s.stopped {
			s.Because(cause, task)
		}
	})
}

// After runs task once the delay has passed. Timers that are due at one instant run in the order in which they were set.
func (s *Scope) After(delay time.Duration, task func()) *Timer {
	t := &Timer{scope: s, due: s.Clock().Now().Add(delay), task: task, cause: s.Cause()}
	if s.stopped {
		return t
	}
	if delay == 0 {
		t.chain = s.loop.chain + 1
		t.due = t.due.Add(s.loop.pauseFor(t.chain))
	}
	timers := s.loop.timers
	place := sort.Search(len(timers), func(i int) bool { return !timers[i].due.After(t.due) })
	s.loop.timers = slices.Insert(timers, place, t)
	return t
}

// Stop ends the scope's tasks, and keeps it from setting timers. [Loop.DropStopped] must follow, to end those that it has.
func (s *Scope) Stop() { s.stopped = true }

// Stopped reports whether Stop has been called.
func (s *Scope) Stopped() bool { return s.stopped }

// A Timer is a task that waits for its time.
type Timer struct {
	scope *Scope
	due   time.Time
	task  func()
	cause string
	chain int // how many timers without a delay have led to it, with itself
}

// Due returns when the task is to run.
func (t *Timer) Due() time.Time { return t.due }

// Cancel keeps the task from running.
func (t *Timer) Cancel() {
	loop := t.scope.loop
	loop.timers = slices.DeleteFunc(loop.timers, func(other *Timer) bool { return other == t })
}
