package renderer

import (
	"time"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/clock"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// This file keeps the renderer in step with the browser's virtual clock.
// The browser sends what has arrived and then a Step, and its clock stands still until it has heard the Rest.

func timeOf(m *ipc.ToRenderer) time.Time { return time.Unix(0, m.GetTime()) }

// begin forgets all of an earlier run but its compiled scripts.
func (r *renderer) begin(m *ipc.Begin, now time.Time) {
	r.closePages()
	r.pings = nil
	r.router = loader.Router{}
	r.loop.Clock = clock.NewVirtual(now, m.GetCpu(), m.GetSeed())
	r.nursery.Begin(&r.loop.Clock, m.GetKeepScripts())
}

// stepInVirtualTime takes the next message or the next timer, whichever came first.
// It reports false if the browser has gone.
func (r *renderer) stepInVirtualTime() bool {
	if r.peeked == nil {
		r.peeked = <-r.inbox
	}
	switch {
	case r.peeked == nil:
		return false
	case r.peeked.GetBegin() == nil && r.loop.TimerDueBy(timeOf(r.peeked)):
		r.loop.FireTimer()
	default:
		r.handle(r.next())
	}
	return true
}

// next returns the next message, or nil if the browser has gone.
func (r *renderer) next() *ipc.ToRenderer {
	m := r.peeked
	r.peeked = nil
	if m == nil {
		m = <-r.inbox
	}
	r.loop.Clock.AdvanceTo(timeOf(m))
	return m
}

// nextBlocked is next for a script that waits for the browser, while no timer may fire.
func (r *renderer) nextBlocked() *ipc.ToRenderer {
	for {
		m := r.next()
		if m.GetStep() == nil {
			return m
		}
		r.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Rest{Rest: &ipc.Rest{Blocked: true}}})
	}
}

// rest answers a Step.
func (r *renderer) rest() {
	rest := new(ipc.Rest)
	if due, ok := r.loop.NextDue(); ok {
		rest.Wake = due.UnixNano()
	}
	r.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Rest{Rest: rest}})
}
