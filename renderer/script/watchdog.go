package script

import (
	"sync"
	"time"

	"github.com/dlclark/regexp2/v2"

	"github.com/forerun-project/forerun/sandbox"
)

// A watchdog barks once a script has run for too long in real time.
type watchdog struct {
	mu      sync.Mutex
	timer   *time.Timer
	stopped bool
	barked  bool
}

// newWatchdog calls bark after limit, unless it is stopped. If byCPU is set, the process must also have had a processor
// for that long, so that a busy machine changes no outcome.
func newWatchdog(limit time.Duration, byCPU bool, bark func()) *watchdog {
	var start time.Duration
	if byCPU {
		start, byCPU = sandbox.CPUTime(0)
	}
	w := new(watchdog)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer = time.AfterFunc(limit, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		used, _ := sandbox.CPUTime(0)
		switch left := start + limit - used; {
		case w.stopped:
		case byCPU && left > 0:
			w.timer.Reset(left)
		default:
			w.barked = true
			bark()
		}
	})
	return w
}

func (w *watchdog) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	w.timer.Stop()
}

func (w *watchdog) hasBarked() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.barked
}

var matchLimit sync.Once

// LimitMatches has each match of a regular expression throw after limit, since the engine cannot interrupt one.
// The script that began it has run out of time by then.
//
// The limit is the whole program's, so this is for a renderer's own process. The first call counts, and must come before any script.
func LimitMatches(limit time.Duration) {
	matchLimit.Do(func() { regexp2.DefaultMatchTimeout = limit })
}
