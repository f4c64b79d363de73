// Package clock is a renderer's time: the machine's, or the browser's virtual one.
//
// Virtual time moves in two ways. The browser sets it with each message, and the renderer's own work adds to it
// by the model of package vclock. So the renderer runs ahead of the browser, which acts on each message at the time that it bears.
package clock

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
)

// spinCost is how many nanoseconds more each reading of the clock costs a script than the one before, until it yields.
// A script that spins for a second then needs 60,000 turns, and not V8's 20 million. A thousand readings cost it 0.25 ms.
const spinCost = 0.5

// A Clock is for one goroutine. The zero value is the real one.
type Clock struct {
	seeds *vclock.Seeds // nil for the real clock
	cpu   float64

	set      time.Time
	spent    float64 // nanoseconds of the model's processor since then
	readings int     // by the script that is running
}

// NewVirtual returns a clock that stands at now.
func NewVirtual(now time.Time, cpu float64, seed uint64) Clock {
	return Clock{seeds: vclock.NewSeeds(seed), cpu: cpu, set: now}
}

// Virtual reports whether the clock is. It may be called on nil.
func (c *Clock) Virtual() bool { return c != nil && c.seeds != nil }

// Now returns the time.
func (c *Clock) Now() time.Time {
	if !c.Virtual() {
		return time.Now()
	}
	return c.set.Add(time.Duration(c.spent * c.cpu))
}

// Spend lets the time pass that some work takes. It may be called on nil.
func (c *Clock) Spend(work vclock.Work, count int) {
	if c.Virtual() {
		c.spent += float64(work.Nanoseconds() * float64(count)) // the conversion keeps all processors from rounding differently
	}
}

// Takes returns how long some work takes on another thread. It is by the model on either clock.
func (c *Clock) Takes(work vclock.Work, count int) time.Duration {
	return time.Duration(float64(work.Nanoseconds()*float64(count)) * cmp.Or(c.cpu, 1))
}

// Set moves the virtual clock either way.
func (c *Clock) Set(now time.Time) {
	c.set = now
	c.spent = 0
}

// AdvanceTo moves the virtual clock on, unless work has taken it past t already.
func (c *Clock) AdvanceTo(t time.Time) {
	if c.Virtual() && t.After(c.Now()) {
		c.Set(t)
	}
}

// Read is Now for a script. It takes time, so that a script which waits for the clock ends.
func (c *Clock) Read() time.Time {
	if c.Virtual() {
		c.readings++
		c.spent += float64(spinCost*float64(c.readings)) / c.cpu
	}
	return c.Now()
}

// Yield says that the running script has ended.
func (c *Clock) Yield() { c.readings = 0 }

// Random returns a generator for the user of that name. It follows the seed on the virtual clock alone.
func (c *Clock) Random(name string) *rand.Rand {
	if !c.Virtual() {
		return rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))
	}
	return c.seeds.Random(name)
}
