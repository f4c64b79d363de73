// Package renderer is the untrusted side: it reads pages, runs their scripts, and asks the browser for all that they need.
//
// It lays pages out, and draws nothing. One goroutine runs all its pages, as in a browser's renderer,
// so nothing here has a lock. It is a part of the browser, and not meant for use by other programs.
//
// This package has the process's loop, its pages and their frames. The work is done by the parts of a document,
// which are under internal, and which document.go joins.
package renderer

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/eventloop"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/parser"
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
	peeked  *ipc.ToRenderer   // the next of the inbox, on the virtual clock
	stashed []*ipc.ToRenderer // that came while a script waited for another
	pings   []waitingPing

	loop    eventloop.Loop
	router  loader.Router
	nursery script.Nursery
	pages   map[uint32]*page // by their main documents

	localDocuments uint32 // ever made
}

type waitingPing struct {
	*ipc.Ping
	until time.Time
}

// Check reports whether a renderer can work in this program. It cannot with some versions of golang.org/x/net.
func Check() error { return parser.Check() }

// Run serves the browser at the other end of channel until that closes.
func Run(channel *ipc.RendererEnd) {
	r := &renderer{channel: channel, inbox: make(chan *ipc.ToRenderer, inboxSize), pages: map[uint32]*page{}}
	stopped := make(chan struct{})
	defer close(stopped)
	go r.receive(stopped)
	for r.step() {
		r.loop.RunTasks()
		for len(r.pings) > 0 && len(r.stashed) == 0 && !r.loop.TimerDueBy(r.pings[0].until) {
			r.pong(r.pings[0].Ping)
			r.pings = r.pings[1:]
		}
	}
	r.closePages()
}

func (r *renderer) newLocalID() uint32 {
	r.localDocuments++
	return ipc.FirstLocalDocument + r.localDocuments
}

func (r *renderer) closePages() {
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
	if r.loop.Clock.Virtual() {
		return r.stepInVirtualTime()
	}
	select {
	case m, open := <-r.inbox:
		r.handle(m)
		return open
	case <-r.loop.NextTimer():
		r.loop.FireTimer()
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
	for m := r.nextBlocked(); m != nil; m = r.nextBlocked() {
		taken, done := take(m)
		if !taken {
			r.stashed = append(r.stashed, m)
		}
		if done {
			return
		}
	}
}

// awaitResource serves a synchronous request of a script in the given realm and page, whose clock stands still meanwhile.
// It gives up when that page is to be closed.
func (r *renderer) awaitResource(resource *loader.Resource, realm *script.Realm, p *page) {
	request := resource.Request.GetId()
	if !r.router.Awaits(request) {
		return
	}
	resume := realm.Pause()
	defer resume()
	r.await(func(m *ipc.ToRenderer) (taken, done bool) {
		switch {
		case ipc.RequestOf(m) == request:
			taken = true
			r.handle(m)
		case m.GetPing() != nil:
			taken = true
			r.pong(m.GetPing()) // we are not hung, and the request keeps the page from being idle
		}
		return taken, resource.Done() || m.GetClosePage().GetDocument() == p.main.env.ID
	})
}

// awaitAnswer returns the first message that passes a test, or nil if the browser has gone.
func (r *renderer) awaitAnswer(is func(*ipc.ToRenderer) bool) (answer *ipc.ToRenderer) {
	r.await(func(m *ipc.ToRenderer) (taken, done bool) {
		if is(m) {
			answer = m
		}
		return answer != nil, answer != nil
	})
	return answer
}

// awaitCookies and awaitStored return the answer to a script that has asked for its cookies or its storage.
func (r *renderer) awaitCookies() string {
	return r.awaitAnswer(func(m *ipc.ToRenderer) bool { return m.GetCookies() != nil }).GetCookies().GetValue()
}

func (r *renderer) awaitStored() *ipc.Stored {
	return r.awaitAnswer(func(m *ipc.ToRenderer) bool { return m.GetStored() != nil }).GetStored()
}

func (r *renderer) handle(m *ipc.ToRenderer) {
	if m.GetBegin() != nil {
		r.begin(m.GetBegin(), timeOf(m))
	}
	if ipc.RequestOf(m) != 0 {
		r.loop.Clock.Spend(vclock.Task, 1)
	}
	if r.router.Deliver(m) {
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
			p.main.life.Stay()
		}
	case *ipc.ToRenderer_Point:
		if p := r.pages[m.Point.GetDocument()]; p != nil {
			p.pointer.point(p.main, m.Point)
		}
	case *ipc.ToRenderer_FrameMessage:
		r.receiveMessage(m.FrameMessage)
	case *ipc.ToRenderer_Unload:
		if p := r.pages[m.Unload.GetDocument()]; p != nil {
			p.unload()
		}
	case *ipc.ToRenderer_ClosePage:
		if p := r.pages[m.ClosePage.GetDocument()]; p != nil {
			p.close()
		}
	case *ipc.ToRenderer_PacScript:
		r.serveProxyScript(m.PacScript)
	case *ipc.ToRenderer_Ping:
		r.pings = append(r.pings, waitingPing{m.Ping, r.loop.Clock.Now().Add(settleTime)})
	case *ipc.ToRenderer_Step:
		r.rest()
	}
}

// pong first tells what each page may yet do, since the browser is about to take it for idle.
func (r *renderer) pong(ping *ipc.Ping) {
	for _, id := range slices.Sorted(maps.Keys(r.pages)) {
		r.pages[id].tellNextTimer()
		r.pages[id].main.speculator.ListWaiting()
	}
	r.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Pong{Pong: ping}})
}

// send is an [environment.Sender].
func (r *renderer) send(m *ipc.ToBrowser) (sent bool) {
	if r.loop.Clock.Virtual() {
		m.Time = r.loop.Clock.Now().UnixNano()
	}
	return r.channel.Send(context.Background(), m) == nil
}
