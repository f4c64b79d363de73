package browser

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/sandbox"
)

// A steppedChild is a renderer process that a lockstep drives. It lives in real time, and may outlast any number of virtual clocks.
type steppedChild struct {
	*process
	stopped chan struct{}

	waits atomic.Uint64         // odd while a message is awaited
	hang  atomic.Pointer[error] // set if the watchdog has closed the channel
}

// startStepped must be called outside the clock's bubble, and so must stop.
func startStepped(l launcher) (*steppedChild, error) {
	p, err := l.start()
	if err != nil {
		return nil, err
	}
	c := &steppedChild{process: p, stopped: make(chan struct{})}
	go c.watch(l.config.HangTimeout)
	return c, nil
}

func (c *steppedChild) stop() (fate string) {
	close(c.stopped)
	return c.process.stop()
}

func (c *steppedChild) send(m *ipc.ToRenderer) {
	_ = c.channel.Send(context.Background(), m) // if that fails, so does the next receive
}

// receive holds the virtual clock until the renderer speaks.
func (c *steppedChild) receive() (*ipc.ToBrowser, error) {
	c.waits.Add(1)
	defer c.waits.Add(1)
	m, err := c.channel.Receive()
	if hang := c.hang.Load(); hang != nil {
		return nil, *hang
	}
	return m, err
}

// watch gives up on a renderer that is awaited and says nothing for the whole of timeout. Time in which
// it gets only a share of a processor counts by that share, so that a busy machine changes no outcome.
func (c *steppedChild) watch(timeout time.Duration) {
	type sample struct {
		at    time.Time
		waits uint64
		cpu   time.Duration
	}
	var first, lastRan sample // of the current wait
	for {
		select {
		case <-time.After(min(heartbeat, timeout)):
		case <-c.stopped:
			return
		}
		cpu, known := sandbox.CPUTime(c.pid)
		now := sample{time.Now(), c.waits.Load(), cpu}
		if now.waits%2 == 0 || now.waits != first.waits {
			first, lastRan = now, now
		} else if now.cpu-lastRan.cpu > timeout/100 {
			lastRan = now
		}
		busy := now.at.Sub(first.at) >= timeout && (!known || now.cpu-first.cpu >= timeout)
		frozen := now.at.Sub(lastRan.at) >= timeout
		if busy || frozen {
			c.hang.Store(new(errors.New(hung(busy, timeout))))
			c.channel.Close()
			return
		}
	}
}

// maxPooled bounds the processes that a pool keeps.
const maxPooled = 16

// A RendererPool keeps the renderers of browsers on virtual clocks for later ones, which then start no process and
// compile no script again. A renderer goes only to the site that it was launched for, and changes no figure.
// But a page that has taken it over keeps it, so a pool is for repeated loads of one page.
//
// The zero value is ready. It is safe for concurrent use, and must be made and closed outside any virtual clock.
type RendererPool struct {
	mu     sync.Mutex
	idle   []pooled
	closed bool
}

type pooled struct {
	key   poolKey
	child *steppedChild
}

type poolKey struct {
	site    string
	sandbox bool
	config  RendererConfig
}

// take returns nil if the pool has none, or is nil.
func (p *RendererPool) take(key poolKey) *steppedChild {
	if p == nil {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.IndexFunc(p.idle, func(other pooled) bool { return other.key == key })
	if i < 0 {
		return nil
	}
	child := p.idle[i].child
	p.idle = slices.Delete(p.idle, i, i+1)
	return child
}

// put reports false if the pool has no room.
func (p *RendererPool) put(key poolKey, child *steppedChild) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.idle) == maxPooled {
		return false
	}
	p.idle = append(p.idle, pooled{key, child})
	return true
}

// Close ends the renderers that the pool has. Those in use end with their browsers.
func (p *RendererPool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, idle := range p.idle {
		idle.child.stop()
	}
	p.idle, p.closed = nil, true
}
