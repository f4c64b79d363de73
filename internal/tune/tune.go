// Package tune fits the Go runtime to a process that is Forerun's own, and that often lives for less than a second.
// A program that only embeds the stack or the browser is left as it is. docs/performance.md says what each part saves.
package tune

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

var tuned atomic.Bool

// A pace says how far the heap may grow between two collections: by room, or by percent of what is live if that is more.
type pace struct {
	room    uint64
	percent uint64
}

// Command is called at the start of the command. Its heap is mostly bodies, which cost the collector little.
// It never collects during the load of an average page.
func Command() { tune(pace{room: 24 << 20, percent: 100}) }

// Renderer is called at the start of a renderer. Its heap is scripts' objects and syntax trees, which are all pointers:
// at Go's usual pace the collector takes a quarter of its CPU time. The sandbox's memory limit overrules this.
func Renderer() { tune(pace{room: 96 << 20, percent: 200}) }

func tune(p pace) {
	if !tuned.Swap(true) && os.Getenv("GOGC") == "" {
		keep(p)
	}
}

// Tuned reports whether Command or Renderer has been called.
func Tuned() bool { return tuned.Load() }

// keep sets the pace for the heap as it is now, and runs again after each collection.
func keep(p pace) {
	const smallestHeap = 4 << 20 // that the runtime reckons with
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(p.percent, 100*p.room/max(live[0].Value.Uint64(), smallestHeap))))
	runtime.AddCleanup(new([32]byte), keep, p)
}
