package resourcedispatcher

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/ipc"
)

// A remoteFrame is one whose document is in another renderer than its parent. That learns only that it has loaded.
type remoteFrame struct {
	embedder *ResourceMessageFilter // of the parent's renderer
	request  uint64                 // by which that knows the frame
	sandbox  sandboxing.Flags       // that its attribute sets

	life           context.Context
	remove, loaded context.CancelFunc

	shown atomic.Pointer[Document]
}

// handOver gives a frame's document to the renderer of its site, and reports false if that is this one.
func (f *ResourceMessageFilter) handOver(id uint64, fetch *fetch) bool {
	d, p := fetch.response.document, fetch.page
	if d.site == d.parent.site || p.prerender.Hidden() { // whose limits are those of its one process
		return false
	}
	life, remove := context.WithCancel(d.parent.life)
	loading, loaded := context.WithCancel(life)
	defer loaded()
	frame := &remoteFrame{embedder: f, request: id, sandbox: fetch.sandbox, life: life, remove: remove, loaded: loaded}
	f.setFrame(id, frame)
	context.AfterFunc(life, func() { f.setFrame(id, nil) })
	if !frame.show(fetch, f) {
		remove()
		return false
	}
	<-loading.Done()
	_ = f.channel.Send(life, &ipc.ToRenderer{Message: &ipc.ToRenderer_Head{Head: &ipc.Head{Request: id, Elsewhere: true, Timing: fetch.timing()}}})
	return true
}

func (f *ResourceMessageFilter) setFrame(id uint64, frame *remoteFrame) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.frames[id] = frame
	if frame == nil {
		delete(f.frames, id)
	}
}

// frame returns the one that the renderer has made a request for, or nil.
func (f *ResourceMessageFilter) frame(request uint64) *remoteFrame {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.frames[request]
}

// show commits a fetch's document, unless its renderer turns out to be except.
func (r *remoteFrame) show(fetch *fetch, except *ResourceMessageFilter) bool {
	d, p := fetch.response.document, fetch.page
	life, end := context.WithCancel(r.life)
	target, alive := p.owner.FrameRenderer(life, d.site)
	if target != nil && target == except {
		end()
		return false
	}
	lost := func() {
		if life.Err() == nil {
			p.note("the frame " + d.url.Public() + " lost its renderer: " + context.Cause(alive).Error())
			r.loaded()
		}
		end()
		fetch.cancel(errCancelled)
	}
	if target == nil {
		lost()
		return true
	}
	unhook := context.AfterFunc(alive, lost)
	context.AfterFunc(life, func() {
		unhook()
		fetch.cancel(errCancelled)
	})
	d.life = life
	d.remote = r
	d.leave = sync.OnceFunc(end)
	id := target.newCommit()
	p.Go(func() { _ = target.deliver(id, fetch.request, fetch) })
	return true
}

// goOn takes the frame from d to the page that it has asked for.
func (r *remoteFrame) goOn(d *Document, next *request) {
	d.leave()
	next.client, next.from = d.parent, d
	next.sandbox = r.sandbox
	next.destination = destIframe
	next.initiator = "iframe"
	next.policies = d.parent.newRequest(next.url, "", "").policies
	if !d.parent.mayEmbed(next) {
		r.loaded()
		return
	}
	fetch := d.page.start(next)
	d.page.Go(func() {
		if reached(r.life, fetch.headed) && fetch.response != nil {
			r.show(fetch, nil)
		} else {
			fetch.cancel(errCancelled)
			r.loaded()
		}
	})
}

// comeFrom makes the request for a frame the wish of that frame's own document.
func (r *request) comeFrom(d *Document) error {
	if d.parent != r.client {
		return ipc.Violationf("a frame is navigated by a document that it does not show")
	}
	own := d.newRequest(r.url, "", "")
	r.from, r.referrer, r.referrerPolicy = d, own.referrer, own.referrerPolicy
	return nil
}

// mayEmbed applies the limits on frames. As in Chromium, a document may contain itself once.
func (d *Document) mayEmbed(r *request) bool {
	if r.destination != destIframe {
		return true
	}
	depth := 0
	repeats := 0
	config := d.page.host.config
	for a := d; a != nil; a = a.parent {
		depth++
		if !a.local && a.url.WithoutFragment() == r.url.WithoutFragment() {
			repeats++
		}
	}
	if int(d.page.frames.Add(1)) > config.MaxFrames || depth > config.MaxFrameDepth {
		d.page.note(fmt.Sprintf("a page may have %d frames, nested %d deep; the rest were refused", config.MaxFrames, config.MaxFrameDepth))
		return false
	}
	return repeats < 2
}
