package loader

import (
	"slices"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/environment"
)

// A Receiver is where the messages for one request go. Only End is sure to be called, and only it must be set.
type Receiver struct {
	Head    func(*ipc.Head)
	Data    func([]byte)
	Message func(*ipc.SocketMessage)
	End     func(*ipc.End)
}

// A Router takes the browser's answers to whoever has asked. One serves all the documents of a renderer. The zero value is ready.
type Router struct {
	awaited map[uint64]awaited // by request
	last    uint64
}

type awaited struct {
	Receiver
	env *environment.Environment
}

// Expect has the answer to a request go to the receiver.
func (r *Router) Expect(request uint64, env *environment.Environment, to Receiver) {
	if r.awaited == nil {
		r.awaited = map[uint64]awaited{}
	}
	r.awaited[request] = awaited{to, env}
}

// expectNew is Expect for a request that the renderer makes. Those have the odd numbers.
func (r *Router) expectNew(env *environment.Environment, to Receiver) (request uint64) {
	env.Clock().Spend(vclock.Request, 1)
	r.last++
	request = 2*r.last - 1
	r.Expect(request, env, to)
	return request
}

// Awaits reports whether a request has yet to end.
func (r *Router) Awaits(request uint64) bool {
	_, ok := r.awaited[request]
	return ok
}

// Deliver reports false if m is not a part of an answer that anyone awaits.
func (r *Router) Deliver(m *ipc.ToRenderer) bool {
	to, ok := r.awaited[ipc.RequestOf(m)]
	switch {
	case !ok:
	case m.GetHead() != nil && to.Head != nil:
		to.Head(m.GetHead())
	case m.GetData() != nil && to.Data != nil:
		to.Data(m.GetData().GetBytes())
	case m.GetSocketMessage() != nil && to.Message != nil:
		to.Message(m.GetSocketMessage())
	case m.GetEnd() != nil:
		delete(r.awaited, ipc.RequestOf(m))
		to.End(m.GetEnd())
	}
	return ok
}

// Cancel asks the browser to end a request, if that is still awaited. Its End follows.
func (r *Router) Cancel(request uint64) {
	if to, ok := r.awaited[request]; ok {
		m := &ipc.Cancel{Request: request, Left: to.env.Stopped()}
		to.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Cancel{Cancel: m}})
	}
}

// Abandon is Cancel for a caller who wants to hear no more of the request.
func (r *Router) Abandon(request uint64) {
	r.Cancel(request)
	delete(r.awaited, request)
}

// DropStopped forgets the requests of all documents that have stopped. If cancel is set it tells the browser.
func (r *Router) DropStopped(cancel bool) {
	var stopped []uint64
	for request, to := range r.awaited {
		if to.env.Stopped() {
			stopped = append(stopped, request)
		}
	}
	slices.Sort(stopped)
	for _, request := range stopped {
		if cancel {
			r.Cancel(request)
		}
		delete(r.awaited, request)
	}
}
