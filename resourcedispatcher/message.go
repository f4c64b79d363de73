package resourcedispatcher

import (
	"fmt"

	"github.com/forerun-project/forerun/ipc"
)

// This file carries postMessage between the renderers of one page. The browser states the sender's origin, and checks the target's.

// maxPostedBytes bounds the messages of a page that wait for their renderers.
const maxPostedBytes = 32 << 20

// enlist gives a document its number, once a renderer has it.
func (p *Page) enlist(d *Document, v view) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.documents = append(p.documents, d)
	d.view, d.number = v, uint32(len(p.documents))
}

// localRoot returns the document that the renderer of d takes for the main one.
func (d *Document) localRoot() *Document {
	for d.remote == nil && d.parent != nil {
		d = d.parent
	}
	return d
}

func (f *ResourceMessageFilter) postMessage(m *ipc.FrameMessage) error {
	size := int64(f.size)
	f.size = 0 // a message is kept only until it has been passed on
	return f.with(m.GetDocument(), func(sender *Document) error {
		target, err := f.addressee(sender, m)
		if target == nil || m.GetOrigin() != "*" && (target.origin.Opaque() || target.origin.String() != m.GetOrigin()) {
			return err
		}
		if target.page != sender.page {
			return ipc.Violationf("it posts a message to another page's frame")
		}
		sender.page.post(sender, target, m.GetData(), size)
		return nil
	})
}

// addressee returns nil for a frame that has gone, or has no document yet.
func (f *ResourceMessageFilter) addressee(sender *Document, m *ipc.FrameMessage) (*Document, error) {
	switch other := m.GetOther().(type) {
	case *ipc.FrameMessage_Frame:
		if frame := f.frame(other.Frame); frame != nil {
			return frame.shown.Load(), nil
		}
		return nil, nil
	case *ipc.FrameMessage_Ancestor:
		target := sender.localRoot()
		for level := other.Ancestor; level > 0 && target != nil; level-- {
			target = target.parent
		}
		if target != nil {
			return target, nil
		}
	case *ipc.FrameMessage_Peer:
		p := sender.page
		p.mu.Lock()
		defer p.mu.Unlock()
		if other.Peer > 0 && other.Peer <= uint32(len(p.documents)) {
			return p.documents[other.Peer-1], nil
		}
	}
	return nil, ipc.Violationf("it posts a message to a frame that its page does not have")
}

// post sends a message after all the page's earlier ones, and does not wait for that.
func (p *Page) post(sender, target *Document, data string, size int64) {
	if p.postedBytes.Add(size) > maxPostedBytes {
		p.Close(fmt.Errorf("%w: its frames have left more than %d MB of messages unread", ErrTooLarge, maxPostedBytes>>20))
		return
	}
	p.mu.Lock()
	to := target.view
	m := &ipc.FrameMessage{Document: to.id, Origin: sender.origin.String(), Data: data}
	nameSender(m, sender, target)
	before, sent := p.posting, make(chan struct{})
	p.posting = sent
	p.mu.Unlock()
	if to.channel == nil {
		close(sent)
		return
	}
	p.Go(func() {
		defer close(sent)
		defer p.postedBytes.Add(-size)
		if before == nil || reached(p.ctx, before) {
			_ = to.channel.Send(p.ctx, &ipc.ToRenderer{Message: &ipc.ToRenderer_FrameMessage{FrameMessage: m}}) // fails only when nobody listens
		}
	})
}

// nameSender names it as the target's renderer knows it. The page is locked.
func nameSender(m *ipc.FrameMessage, sender, target *Document) {
	m.Other = &ipc.FrameMessage_Peer{Peer: sender.number}
	if frame := sender.remote; frame != nil && frame.embedder.channel == target.view.channel && sender.parent.localRoot() == target.localRoot() {
		m.Other = &ipc.FrameMessage_Frame{Frame: frame.request}
	}
	level := uint32(1)
	for ancestor := target.localRoot().parent; ancestor != nil; ancestor = ancestor.parent {
		if ancestor == sender {
			m.Other = &ipc.FrameMessage_Ancestor{Ancestor: level}
		}
		level++
	}
}
