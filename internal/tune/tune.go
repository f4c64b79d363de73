// Package tune fits the Go runtime to a process that is Forerun's own, and that often lives for less than a second.
// A program that only embeds the stack or the browser is left as it is. docs/performance.md lists the measures.
package tune

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
)

// A pace says how far the heap may grow between two collections: by room, or by percent of what is live if that is more.
type pace struct {
	room, percent uint64
	oneProcessor  bool
}

var (
	// At the usual pace, a process that loads one average page never collects.
	usual = pace{room: 24 << 20, percent: 100}

	// Scripts' objects and syntax trees are all pointers. At the usual pace they have the collector take a quarter of a renderer's time.
	generous = pace{room: 96 << 20, percent: 200}

	// The frugal pace has no room, because room is set as a percentage, which is too high until keepPace has seen the heap grow.
	// It has one processor, so that a script cannot run on while a busy machine holds back the collector's thread.
	frugal = pace{percent: 100, oneProcessor: true}

	tuned atomic.Bool

	mu         sync.Mutex
	current    *pace // nil if the process is not tuned, or GOGC is set
	processors int   // that the process started with
)

// Process is called at the start of the command and of a renderer.
func Process() {
	if tuned.Swap(true) || os.Getenv("GOGC") != "" {
		return
	}
	mu.Lock()
	current = &usual
	processors = runtime.GOMAXPROCS(0)
	mu.Unlock()
	keepPace(struct{}{})
}

// Tuned reports whether Process has been called.
func Tuned() bool { return tuned.Load() }

// TradeMemoryForTime has a tuned process collect less often from now on. The sandbox's limit on memory overrules that.
func TradeMemoryForTime() { adopt(&generous) }

// TradeTimeForMemory has a tuned process keep little garbage from now on.
func TradeTimeForMemory() { adopt(&frugal) }

func adopt(p *pace) {
	mu.Lock()
	defer mu.Unlock()
	if current == nil || current == p {
		return
	}
	if p.oneProcessor {
		runtime.GOMAXPROCS(1)
	} else if current.oneProcessor {
		runtime.GOMAXPROCS(processors)
	}
	current = p
	p.apply()
}

// keepPace runs again after each collection.
func keepPace(struct{}) {
	mu.Lock()
	defer mu.Unlock()
	current.apply()
	runtime.AddCleanup(new([32]byte), keepPace, struct{}{})
}

// apply is for the heap as it is now.
func (p *pace) apply() {
	const smallestHeap = 4 << 20 // that the runtime reckons with
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(p.percent, 100*p.room/max(live[0].Value.Uint64(), smallestHeap))))
}
