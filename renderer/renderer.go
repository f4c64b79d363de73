// Package renderer is the untrusted side: it reads pages, runs their scripts, and asks the browser for all that they need.
//
// It has no layout and no paint. One goroutine runs all its pages, as in a browser's renderer,
// so nothing here has a lock. It is a part of the browser, and not meant for use by other programs.
package renderer

import (
	"context"
	"time"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/script"
)

const (
	// inboxSize is how many messages may arrive while the loop is busy before the browser has to wait.
	inboxSize = 256

	// settleTime is how long a ping waits for timers that are about to fire. Much of what
	// a page does "at once" takes an animation frame or two, and the browser must not call it idle before.
	settleTime = 50 * time.Millisecond
)

type renderer struct {
	channel *ipc.RendererEnd
	inbox   chan *ipc.ToRenderer
	stashed []*ipc.ToRenderer // that came while a script waited for another
	tasks   []func()
	timers  timers
	pings   []waitingPing
	nursery script.Nursery

	pages       map[uint32]*page
	responses   map[uint64]*response // awaited, by request
	lastRequest uint64
}

type waitingPing struct {
	*ipc.Ping
	until time.Time
}

// Run serves the browser at the other end of channel until that closes.
func Run(channel *ipc.RendererEnd) {
	r := &renderer{
		channel: channel, inbox: make(chan *ipc.ToRenderer, inboxSize),
		pages: map[uint32]*page{}, responses: map[uint64]*response{},
	}
	stopped := make(chan struct{})
	defer close(stopped)
	go r.receive(stopped)
	for r.step() {
		for len(r.tasks) > 0 {
			task := r.tasks[0]
			r.tasks = r.tasks[1:]
			task()
		}
		for len(r.pings) > 0 && len(r.stashed) == 0 && !r.timers.dueBy(r.pings[0].until) {
			r.pong(r.pings[0].Ping)
			r.pings = r.pings[1:]
		}
	}
	for _, p := range r.pages {
		p.close()
	}
}

// step takes one message or one timer, and reports false if the browser has gone.
func (r *renderer) step() bool {
	if len(r.stashed) > 0 {
		m := r.stashed[0]
		r.stashed = r.stashed[1:]
		r.handle(m)
		return true
	}
	select {
	case m, open := <-r.inbox:
		r.handle(m)
		return open
	case <-r.timers.next():
		r.timers.fire()
		return true
	}
}

func (r *renderer) receive(stopped <-chan struct{}) {
	defer close(r.inbox)
	for {
		m, err := r.channel.Receive()
		if err != nil {
			return
		}
		select {
		case r.inbox <- m:
		case <-stopped:
			return
		}
	}
}

// await serves a script that waits for the browser. It offers messages to take until that reports done,
// and keeps those that it does not take for later.
func (r *renderer) await(take func(*ipc.ToRenderer) (taken, done bool)) {
	for m := range r.inbox {
		taken, done := take(m)
		if !taken {
			r.stashed = append(r.stashed, m)
		}
		if done {
			return
		}
	}
}

// requestOf returns the request that m is a part of the answer to, or 0.
func requestOf(m *ipc.ToRenderer) uint64 {
	return m.GetHead().GetRequest() | m.GetData().GetRequest() | m.GetEnd().GetRequest() | m.GetSocketMessage().GetRequest()
}

func (r *renderer) handle(m *ipc.ToRenderer) {
	if awaited := r.responses[requestOf(m)]; awaited != nil {
		awaited.handle(m)
		return
	}
	switch m := m.GetMessage().(type) {
	case *ipc.ToRenderer_Commit:
		r.openPage(m.Commit)
	case *ipc.ToRenderer_Visibility:
		if p := r.pages[m.Visibility.GetDocument()]; p != nil {
			p.show(m.Visibility)
		}
	case *ipc.ToRenderer_Stay:
		if p := r.pages[m.Stay.GetDocument()]; p != nil {
			p.main.leaving = false
			p.main.advance()
		}
	case *ipc.ToRenderer_Point:
		if p := r.pages[m.Point.GetDocument()]; p != nil {
			p.point(m.Point)
		}
	case *ipc.ToRenderer_ClosePage:
		if p := r.pages[m.ClosePage.GetDocument()]; p != nil {
			p.close()
		}
	case *ipc.ToRenderer_PacScript:
		r.serveProxyScript(m.PacScript)
	case *ipc.ToRenderer_Ping:
		r.pings = append(r.pings, waitingPing{m.Ping, time.Now().Add(settleTime)})
	}
}

func (r *renderer) pong(ping *ipc.Ping) {
	r.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Pong{Pong: ping}})
}

// send fails only for a message that is too large, or when the browser has gone and the loop is about to end.
func (r *renderer) send(m *ipc.ToBrowser) (sent bool) {
	return r.channel.Send(context.Background(), m) == nil
}
