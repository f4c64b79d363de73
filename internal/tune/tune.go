// Package tune fits the Go runtime to a process that is Forerun's own, and that often lives for less than a second.
// A program that only embeds the stack or the browser is left as it is. docs/performance.md lists the measures.
package tune

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

// A pace says how far the heap may grow between two collections: by room, or by percent of what is live if that is more.
type pace struct{ room, percent uint64 }

var (
	// At the usual pace, a process that loads one average page never collects.
	usual = pace{room: 24 << 20, percent: 100}

	// Scripts' objects and syntax trees are all pointers. At the usual pace they have the collector take a quarter of a renderer's time.
	generous = pace{room: 96 << 20, percent: 200}

	tuned   atomic.Bool
	current atomic.Pointer[pace] // nil if the process is not tuned, or GOGC is set
)

// Process is called at the start of the command and of a renderer.
func Process() {
	if !tuned.Swap(true) && os.Getenv("GOGC") == "" {
		current.Store(&usual)
		keepPace(struct{}{})
	}
}

// Tuned reports whether Process has been called.
func Tuned() bool { return tuned.Load() }

// TradeMemoryForTime has a tuned process collect less often from now on. The sandbox's limit on memory overrules that.
func TradeMemoryForTime() {
	if current.CompareAndSwap(&usual, &generous) {
		setPace()
	}
}

// keepPace runs again after each collection.
func keepPace(struct{}) {
	setPace()
	runtime.AddCleanup(new([32]byte), keepPace, struct{}{})
}

// setPace is for the heap as it is now.
func setPace() {
	const smallestHeap = 4 << 20 // that the runtime reckons with
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	p := current.Load()
	debug.SetGCPercent(int(max(p.percent, 100*p.room/max(live[0].Value.Uint64(), smallestHeap))))
}
