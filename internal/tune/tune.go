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

// A process that loads one average page never collects. One that goes on gets more room.
const firstRoom, mostRoom = 20 << 20, 32 << 20

// Process is called at the start of the command and of a renderer.
func Process() {
	if !tuned.Swap(true) && os.Getenv("GOGC") == "" {
		keepRoom(firstRoom)
	}
}

// Tuned reports whether Process has been called.
func Tuned() bool { return tuned.Load() }

// keepRoom lets the heap grow by some bytes between collections, however small it is. It runs again after each.
func keepRoom(room uint64) {
	const smallestHeap = 4 << 20 // that the runtime reckons with
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(100, 100*room/max(live[0].Value.Uint64(), smallestHeap))))
	runtime.AddCleanup(new([32]byte), keepRoom, min(room+room/8, mostRoom))
}

// Stack is for the start of a goroutine that will go deep. Its stack then grows once, while there is nothing to copy.
//
//go:noinline
func Stack() {
	var frame [12 << 10]byte
	runtime.KeepAlive(&frame)
}
