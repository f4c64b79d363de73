package browser

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/resourcedispatcher"
	"github.com/forerun-project/forerun/sandbox"
)

// heartbeat is how often a renderer is asked for a sign of life.
const heartbeat = time.Second

// A rendererHost is the browser's side of one renderer, from its launch to its end.
type rendererHost struct {
	life context.Context // its cause says why the renderer has gone
	end  context.CancelCauseFunc

	ready   chan struct{} // closed when process and filter are set
	process *process
	filter  *resourcedispatcher.ResourceMessageFilter
	heard   atomic.Uint64 // messages so far

	mu       sync.Mutex
	idle     bool // it is to have the lowest CPU priority
	lastPing uint64
	pongs    map[uint64]chan struct{}
}

func newRendererHost() *rendererHost {
	h := &rendererHost{ready: make(chan struct{}), pongs: map[uint64]chan struct{}{}}
	h.life, h.end = context.WithCancelCause(context.Background())
	return h
}

// run launches the renderer and serves its channel. It returns when the process is gone.
func (h *rendererHost) run(launch func() (*process, error), hangTimeout time.Duration, dispatcher *resourcedispatcher.ResourceDispatcherHost) {
	p, err := launch()
	if err != nil {
		h.end(err)
		return
	}
	h.mu.Lock()
	h.process, h.filter = p, dispatcher.NewFilter(p.channel)
	if h.idle {
		sandbox.SetIdle(p.pid, true)
	}
	h.mu.Unlock()
	close(h.ready)

	var watchdog sync.WaitGroup
	defer watchdog.Wait()
	if p.dismissal == nil { // a lockstep has its own, in real time
		watchdog.Go(func() { h.watch(hangTimeout) })
	}
	defer context.AfterFunc(h.life, p.channel.Close)()

	type filter = ipc.FilterFunc[*ipc.ToBrowser]
	err = p.channel.Serve(filter(h.filterLiveness), h.filter, filter(h.filter.FilterHints), filter(h.filter.FilterProgress))
	fate := p.stop()
	switch {
	case errors.Is(err, ipc.ErrViolation):
		h.lose(killedFor(err))
	case p.dismissal != nil && p.dismissal() != "":
		h.lose(p.dismissal())
	default:
		h.lose("crashed: " + cmp.Or(fate, "it closed its channel"))
	}
}

func killedFor(violation error) string { return "was killed for a " + violation.Error() }

func hung(busy bool, timeout time.Duration) string {
	state := "frozen"
	if busy {
		state = "busy"
	}
	return fmt.Sprintf("hung: it was %s and gave no answer for %v", state, timeout)
}

// wake gives a prerender's renderer the ordinary CPU priority.
func (h *rendererHost) wake() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.idle && h.process != nil && h.life.Err() == nil {
		sandbox.SetIdle(h.process.pid, false)
	}
	h.idle = false
}

// launched returns the process, or nil if that is not ready.
func (h *rendererHost) launched() *process {
	select {
	case <-h.ready:
		return h.process
	default:
		return nil
	}
}

func (h *rendererHost) lose(how string) {
	h.end(fmt.Errorf("%w: process %d %s", ErrRendererLost, h.process.pid, how))
}

func (h *rendererHost) waitReady(ctx context.Context) error {
	select {
	case <-h.ready:
		return context.Cause(h.life)
	case <-h.life.Done():
		return context.Cause(h.life)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// filterLiveness sees every message, and takes the answers to pings.
func (h *rendererHost) filterLiveness(m *ipc.ToBrowser) (bool, error) {
	h.heard.Add(1)
	if m.GetPong() == nil {
		return false, nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	serial := m.GetPong().GetSerial()
	if serial > h.lastPing {
		return true, ipc.Violationf("it answers a ping that was never sent")
	}
	if pong := h.pongs[serial]; pong != nil {
		close(pong)
		delete(h.pongs, serial)
	}
	return true, nil
}

// sync returns when the renderer has dealt with all that was sent to it, and the browser with all that this caused.
func (h *rendererHost) sync(ctx context.Context) error {
	pong := make(chan struct{})
	h.mu.Lock()
	h.lastPing++
	serial := h.lastPing
	h.pongs[serial] = pong
	h.mu.Unlock()
	defer func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.pongs, serial)
	}()

	// If this fails, one of the two contexts is about to say why.
	_ = h.process.channel.Send(ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_Ping{Ping: &ipc.Ping{Serial: serial}}})
	select {
	case <-pong:
		return nil
	case <-h.life.Done():
		return context.Cause(h.life)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// watch ends a renderer that says nothing at all for the whole of timeout after a ping.
func (h *rendererHost) watch(timeout time.Duration) {
	for {
		select {
		case <-time.After(min(heartbeat, timeout)):
		case <-h.life.Done():
			return
		}
		heard := h.heard.Load()
		ctx, cancel := context.WithTimeout(h.life, timeout)
		err := h.sync(ctx)
		cancel()
		if err != nil && h.life.Err() == nil && h.heard.Load() == heard {
			h.lose(hung(h.process.healthy(min(heartbeat, timeout)), timeout))
		}
	}
}
