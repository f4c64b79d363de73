package renderer

import (
	"slices"
	"sort"
	"time"
)

// timers are the tasks that wait for a time.
type timers struct {
	queue []*timer // the latest first, so that the next comes off the end
	clock *time.Timer
}

type timer struct {
	document *document
	due      time.Time
	task     func()
}

// after runs task once d has passed, unless the document has stopped by then.
func (d *document) after(delay time.Duration, task func()) *timer {
	ts, t := &d.page.timers, &timer{d, time.Now().Add(delay), task}
	if !d.stopped {
		ts.queue = slices.Insert(ts.queue, sort.Search(len(ts.queue), func(i int) bool { return !ts.queue[i].due.After(t.due) }), t)
	}
	return t
}

func (ts *timers) cancel(which func(*timer) bool) { ts.queue = slices.DeleteFunc(ts.queue, which) }

func (ts *timers) dueBy(t time.Time) bool {
	return len(ts.queue) > 0 && !ts.queue[len(ts.queue)-1].due.After(t)
}

// next returns a channel that is ready when a timer is.
func (ts *timers) next() <-chan time.Time {
	if len(ts.queue) == 0 {
		return nil
	}
	wait := time.Until(ts.queue[len(ts.queue)-1].due)
	if ts.clock == nil {
		ts.clock = time.NewTimer(wait)
	} else {
		ts.clock.Reset(wait)
	}
	return ts.clock.C
}

func (ts *timers) fire() {
	t := ts.queue[len(ts.queue)-1]
	ts.queue = ts.queue[:len(ts.queue)-1]
	t.task()
}
