package conformance

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/vclock"
)

// A timeline is all that has been seen of one run. It is safe for concurrent use.
type timeline struct {
	// quiet is how long nothing must happen before the browser counts as having done what it is going to,
	// and timeout how long before there is no more hope for what it has yet to do.
	quiet, timeout time.Duration

	mu      sync.Mutex
	start   time.Time
	last    time.Time
	events  []Event
	changed chan struct{} // closed at the next event
}

func newTimeline(quiet, timeout time.Duration) *timeline {
	return &timeline{quiet: quiet, timeout: max(quiet, timeout), changed: make(chan struct{})}
}

// add returns the events up to and with this one.
func (t *timeline) add(kind Kind, target string, fields map[string]string) []Event {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.addLocked(kind, target, fields)
}

// addOnceInStep is add, unless the latest step has had such an event. It then returns the events up to that one.
func (t *timeline) addOnceInStep(kind Kind, target string) (events []Event, repeated bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i := len(t.events) - 1; i >= 0 && t.events[i].Kind != kindStep; i-- {
		if t.events[i].Kind == kind && t.events[i].Target == target {
			return slices.Clip(t.events[:i+1]), true
		}
	}
	return t.addLocked(kind, target, nil), false
}

func (t *timeline) addLocked(kind Kind, target string, fields map[string]string) []Event {
	t.last = time.Now()
	if t.events == nil {
		t.start = t.last
	}
	t.events = append(t.events, Event{result.Millis(t.last.Sub(t.start).Seconds() * 1000), kind, target, fields})
	close(t.changed)
	t.changed = make(chan struct{})
	return slices.Clip(t.events)
}

func (t *timeline) all() []Event {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clip(t.events)
}

// await returns once a condition is met and all has gone quiet. It reports false if it has given up.
func (t *timeline) await(ctx context.Context, met func([]Event) bool) bool {
	for begun := time.Now(); ; {
		t.mu.Lock()
		events := slices.Clip(t.events)
		last := t.last
		changed := t.changed
		t.mu.Unlock()
		ok, left := met(events), t.quiet-time.Since(last)
		if !ok {
			left = t.timeout - min(time.Since(last), time.Since(begun))
		}
		select {
		case <-vclock.After(left):
			return ok
		case <-changed:
		case <-ctx.Done():
			return false
		}
	}
}

func always([]Event) bool { return true }
