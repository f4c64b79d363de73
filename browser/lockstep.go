package browser

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/ipc"
)

const (
	// maxArrivals is how many messages may wait for a renderer that is busy, before the browser has to wait too.
	maxArrivals = 2048

	// minStep is the least time between two steps that a renderer asks for, so that none can hold the clock.
	minStep = 10 * time.Microsecond
)

// A lockstep keeps a renderer process in step with the virtual clock. To the rest of the browser it is that renderer.
//
// It gathers what the browser sends, and passes it on once the instant has brought all that it will. The renderer works
// through that while the clock stands still, and marks each of its messages with the time that its work has taken it to.
// The lockstep holds each back until then, so the network goes on while the renderer is busy.
type lockstep struct {
	clock *vclock.Clock
	id    uint64 // for turns
	child *steppedChild

	browser  *ipc.RendererEnd
	arrivals chan *ipc.ToRenderer
	life     context.Context // ends when either side has gone

	waiting  []*ipc.ToRenderer // have arrived, and have yet to be passed on
	lastStep time.Time
	rest     *ipc.Rest // the answer to that step, or nil while it is awaited
	failure  error     // of the child's channel
}

// launchInLockstep takes no virtual time, as in a browser that has a spare renderer.
func (l launcher) launchInLockstep(site string) (*process, error) {
	key := poolKey{site: site, sandbox: l.sandbox, config: l.config}
	seed := l.clock.Random("renderer " + site).Uint64()
	id := l.clock.NewID()
	var child *steppedChild
	var err error
	l.clock.Outside(func() {
		child = l.pool.take(key)
		if child == nil {
			child, err = startStepped(l)
		}
	})
	if err != nil {
		return nil, err
	}

	ours, theirs := ipc.Pair()
	life, end := context.WithCancel(context.Background())
	begin := &ipc.Begin{Cpu: l.clock.CPU(), Seed: seed, KeepScripts: l.pool != nil}
	s := &lockstep{
		clock: l.clock, id: id, child: child,
		browser: theirs, arrivals: make(chan *ipc.ToRenderer, maxArrivals), life: life,
		rest: new(ipc.Rest),
	}
	var running sync.WaitGroup
	running.Go(func() {
		defer end()
		s.listen()
	})
	running.Go(func() {
		defer theirs.Close()
		defer end()
		s.run(begin)
	})

	stop := sync.OnceValue(func() (fate string) {
		ours.Close()
		end()
		running.Wait()
		l.clock.Outside(func() {
			if l.pool == nil || !s.finishStep() || !l.pool.put(key, child) {
				fate = child.stop()
			}
		})
		return fate
	})
	return &process{channel: ours, pid: child.pid, sandbox: child.sandbox, memory: child.memory, stop: stop, dismissal: s.dismissal}, nil
}

// listen notes when each of the browser's messages has arrived.
func (s *lockstep) listen() {
	for {
		m, err := s.browser.Receive()
		if err != nil {
			return
		}
		m.Time = time.Now().UnixNano()
		select {
		case s.arrivals <- m:
		case <-s.life.Done():
			return
		}
	}
}

func (s *lockstep) run(begin *ipc.Begin) {
	s.child.send(&ipc.ToRenderer{Time: time.Now().UnixNano(), Message: &ipc.ToRenderer_Begin{Begin: begin}})
	for s.awaitWork() {
		s.clock.Await(vclock.Step, s.id)
		s.step()
		if !s.relay() {
			return
		}
	}
}

// awaitWork returns when the renderer has a message or a timer. It reports false if the browser has gone.
func (s *lockstep) awaitWork() bool {
	if len(s.waiting) > 0 {
		return true
	}
	var wake <-chan time.Time
	if s.rest.GetWake() != 0 {
		wake = vclock.After(max(time.Until(time.Unix(0, s.rest.GetWake())), time.Until(s.lastStep.Add(minStep))))
	}
	select {
	case m := <-s.arrivals:
		s.waiting = append(s.waiting, m)
	case <-wake:
	case <-s.life.Done():
		return false
	}
	return true
}

// step sends no more than the channel's queue holds, since nobody reads the renderer's answers meanwhile.
func (s *lockstep) step() {
	for range len(s.arrivals) {
		s.waiting = append(s.waiting, <-s.arrivals)
	}
	s.waiting = ipc.InFixedOrder(s.waiting)
	const others = 2 // a Begin and the Step
	count := min(len(s.waiting), ipc.SendQueue-others)
	for _, m := range s.waiting[:count] {
		s.child.send(m)
	}
	s.waiting = s.waiting[count:]

	s.lastStep, s.rest = time.Now(), nil
	until := s.lastStep.UnixNano()
	if len(s.waiting) > 0 {
		until = s.waiting[0].GetTime() // so that no later timer overtakes it
	}
	s.child.send(&ipc.ToRenderer{Time: until, Message: &ipc.ToRenderer_Step{Step: new(ipc.Step)}})
}

// relay gives the browser each of the renderer's messages at its time, up to the Rest. It reports false if either has gone.
func (s *lockstep) relay() bool {
	for s.rest == nil {
		m := s.receive()
		if m == nil || !s.sleepUntil(time.Unix(0, m.GetTime())) {
			return false
		}
		if s.rest == nil {
			s.clock.Await(vclock.Message, s.id)
			_ = s.browser.Send(s.life, m) // if that fails, so does the next sleep
		}
	}
	return true
}

// receive returns nil if the renderer has gone.
func (s *lockstep) receive() *ipc.ToBrowser {
	m, err := s.child.receive()
	if err != nil {
		s.failure = err
		return nil
	}
	s.rest = m.GetRest()
	return m
}

func (s *lockstep) sleepUntil(t time.Time) bool {
	if wait := time.Until(t); wait > 0 {
		select {
		case <-time.After(wait):
		case <-s.life.Done():
		}
	}
	return s.life.Err() == nil
}

// finishStep drops what the renderer has yet to say, and reports whether it could then begin anew.
func (s *lockstep) finishStep() bool {
	for s.rest == nil && s.failure == nil {
		s.receive()
	}
	return s.failure == nil && !s.rest.GetBlocked()
}

func (s *lockstep) dismissal() string {
	switch {
	case s.failure == nil, errors.Is(s.failure, io.EOF):
		return ""
	case errors.Is(s.failure, ipc.ErrViolation):
		return killedFor(s.failure)
	}
	return s.failure.Error()
}
