// Package renderer is the untrusted side: it reads pages, and asks the browser for all that they need.
//
// It has no layout and no paint. One goroutine runs all its pages, as in a browser's renderer,
// so nothing here has a lock. It is a part of the browser, and not meant for use by other programs.
package renderer

import (
	"context"

	"github.com/forerun-project/forerun/ipc"
)

// inboxSize is how many messages may arrive while the loop is busy before the browser has to wait.
const inboxSize = 256

type renderer struct {
	channel *ipc.RendererEnd
	inbox   chan *ipc.ToRenderer
	tasks   []func()

	pages       map[uint32]*page
	responses   map[uint64]*response // awaited, by request
	lastRequest uint64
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
	for m := range r.inbox {
		r.handle(m)
		for len(r.tasks) > 0 {
			task := r.tasks[0]
			r.tasks = r.tasks[1:]
			task()
		}
	}
	for _, p := range r.pages {
		p.close()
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

func (r *renderer) handle(m *ipc.ToRenderer) {
	switch m := m.GetMessage().(type) {
	case *ipc.ToRenderer_Commit:
		r.openPage(m.Commit)
	case *ipc.ToRenderer_Head:
		if awaited := r.responses[m.Head.GetRequest()]; awaited != nil {
			awaited.head(m.Head)
		}
	case *ipc.ToRenderer_Data:
		if awaited := r.responses[m.Data.GetRequest()]; awaited != nil {
			awaited.data(m.Data.GetBytes())
		}
	case *ipc.ToRenderer_End:
		if awaited := r.responses[m.End.GetRequest()]; awaited != nil {
			delete(r.responses, m.End.GetRequest())
			awaited.end(!m.End.GetFailed())
		}
	case *ipc.ToRenderer_ClosePage:
		if p := r.pages[m.ClosePage.GetDocument()]; p != nil {
			p.close()
		}
	case *ipc.ToRenderer_PacScript:
		r.serveProxyScript(m.PacScript)
	case *ipc.ToRenderer_Ping:
		r.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Pong{Pong: m.Ping}})
	}
}

// send fails only for a message that is too large, or when the browser has gone and the loop is about to end.
func (r *renderer) send(m *ipc.ToBrowser) (sent bool) {
	return r.channel.Send(context.Background(), m) == nil
}
