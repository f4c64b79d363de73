package resourcedispatcher

import (
	"context"
	"sync"

	"github.com/forerun-project/forerun/ipc"
)

// A remoteFrame is one whose document is in another renderer than its parent. That learns only that it has loaded.
type remoteFrame struct {
	life      context.Context // ends when the parent removes it
	noScripts bool
	loaded    context.CancelFunc
}

// handOver gives a frame's document to the renderer of its site, and reports false if that is this one.
func (f *ResourceMessageFilter) handOver(id uint64, fetch *fetch) bool {
	d, p := fetch.response.document, fetch.page
	if d.origin.SameSite(d.parent.origin) || p.prerender.Hidden() { // whose limits are those of its one process
		return false
	}
	life, remove := context.WithCancel(d.parent.life)
	loading, loaded := context.WithCancel(life)
	defer loaded()
	f.setFrame(id, remove)
	context.AfterFunc(life, func() { f.setFrame(id, nil) })
	frame := &remoteFrame{life, fetch.noScripts, loaded}
	if !frame.show(fetch, f) {
		remove()
		return false
	}
	<-loading.Done()
	_ = f.channel.Send(life, &ipc.ToRenderer{Message: &ipc.ToRenderer_Head{Head: &ipc.Head{Request: id, Elsewhere: true, Timing: fetch.timing()}}})
	return true
}

func (f *ResourceMessageFilter) setFrame(id uint64, remove context.CancelFunc) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.frames[id] = remove
	if remove == nil {
		delete(f.frames, id)
	}
}

func (f *ResourceMessageFilter) removeFrame(id uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if remove := f.frames[id]; remove != nil {
		remove()
	}
}

// show commits a fetch's document, unless its renderer turns out to be except.
func (r *remoteFrame) show(fetch *fetch, except *ResourceMessageFilter) bool {
	d, p := fetch.response.document, fetch.page
	life, end := context.WithCancel(r.life)
	target, alive := p.owner.FrameRenderer(life, d.origin.Site())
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
	next.client = d.parent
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
