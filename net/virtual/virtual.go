// Package virtual runs a stack, or a whole browser, on a virtual clock: one that jumps to the next event
// whenever all wait. A load then takes only the time to compute it, and gives the same figures on any machine.
//
// The same code runs as on the real clock, but its servers must be in memory: time stands still
// for as long as any goroutine waits for a real socket.
package virtual

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
)

// A Clock goes in the field of that name of a stack's configuration. It lasts for one call of [Run].
type Clock = vclock.Clock

// MaxCPU is the slowest processor that there can be.
const MaxCPU = 1000

// afterword is how long the clock runs on for goroutines that are about to end.
const afterword = time.Minute

// Epoch is when a clock starts by default.
var Epoch = time.Date(2026, time.January, 1, 12, 0, 0, 0, time.UTC)

// end is where every clock stops. Go's timers cannot go past the year 2262.
var end = time.Date(2200, time.January, 1, 0, 0, 0, 0, time.UTC)

var errEnd = errors.New("the virtual clock has reached its end in the year 2200: a wait is too long, or would never have ended")

// Options describe a clock. The zero value is ready.
type Options struct {
	// Start is the date at first. It cannot be before the year 2000. In 2200 the clock ends its function's context.
	Start time.Time

	// CPU makes all modelled work that many times slower. Zero means 1.
	CPU float64

	// Seed decides what pages get from Math.random and crypto.getRandomValues.
	Seed uint64
}

// Run calls f on a new clock, and returns its error. Any number of clocks can run at once, but none inside another.
//
// For f and the goroutines that it starts, package time tells the virtual time. They are in a [synctest] bubble,
// so the channels and timers that they make are theirs alone. f's context ends soon after ctx does.
// f must close what it has made before it returns.
func Run(ctx context.Context, options Options, f func(context.Context, *Clock) error) error {
	cpu := cmp.Or(options.CPU, 1)
	if math.IsNaN(cpu) || cpu < 0 || cpu > MaxCPU {
		return fmt.Errorf("the CPU factor must be above 0 and at most %d", MaxCPU)
	}
	r := &run{outer: ctx, clock: vclock.New(cpu, options.Seed), start: cmp.Or(options.Start, Epoch), f: f}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		r.inBubble()
	}()
	for {
		select {
		case errand := <-r.clock.Errands():
			go errand()
		case <-ended:
			return r.err
		}
	}
}

type run struct {
	outer context.Context
	clock *Clock
	start time.Time
	f     func(context.Context, *Clock) error

	returned bool
	err      error
}

// inBubble goes by way of package testing, which is the only one that Go offers. It uses nothing of the test's T.
func (r *run) inBubble() {
	defer func() {
		// The bubble panics if goroutines are left that can never wake. Once f has returned they are only a leak.
		if deadlock := recover(); deadlock != nil && !r.returned {
			r.err = errors.New("the virtual clock has stopped: all goroutines wait, and none for a timer")
		}
	}()
	synctest.Test(new(testing.T), func(*testing.T) {
		done := make(chan struct{})
		go func() { // on which a panic is the program's, and not a test's
			defer close(done)
			r.main()
		}()
		<-done
	})
}

func (r *run) main() {
	time.Sleep(time.Until(r.start))

	// Nothing outside may close a channel of the bubble's, and to wait for one of theirs would hold the clock.
	ctx, cancel := context.WithCancelCause(context.WithoutCancel(r.outer))
	followOuter := func() {
		if r.outer.Err() != nil {
			cancel(context.Cause(r.outer))
		}
	}
	followOuter()
	stop := r.clock.Start(func() {
		followOuter()
		synctest.Wait()
	})
	defer stop()
	defer time.AfterFunc(time.Until(end), func() { cancel(errEnd) }).Stop()

	r.err = r.f(ctx, r.clock)
	if r.err == nil && !time.Now().Before(end) {
		r.err = errEnd
	}
	r.returned = true
	cancel(nil)
	time.Sleep(afterword)
}
