package window

import (
	"time"

	"github.com/forerun-project/forerun/renderer/internal/eventloop"
)

type timer struct {
	*eventloop.Timer
	notable bool
}

// After calls the hook "timer" with the number that it returns.
func (w *Window) After(milliseconds float64) int {
	w.lastTimer++
	id := w.lastTimer
	w.timers[id] = &timer{Timer: w.parts.Env.After(time.Duration(milliseconds*float64(time.Millisecond)), func() {
		delete(w.timers, id)
		w.realm().Hook("timer", id)
	})}
	return id
}

func (w *Window) CancelTimer(id int) {
	if t := w.timers[id]; t != nil {
		delete(w.timers, id)
		t.Cancel()
	}
}

// NoteTimer marks a timer as one of the page's own that may do what the page has not done yet.
func (w *Window) NoteTimer(id int) {
	if t := w.timers[id]; t != nil {
		t.notable = true
	}
}

// NextTimer returns when the first of those is due, or the zero time. The window may be nil.
func (w *Window) NextTimer() (due time.Time) {
	if w == nil {
		return due
	}
	for _, t := range w.timers {
		if t.notable && (due.IsZero() || t.Due().Before(due)) {
			due = t.Due()
		}
	}
	return due
}
