package resourcedispatcher

import "github.com/forerun-project/forerun/ipc"

// This file lets a script find the frames around one that another renderer shows.

// A childFrame has neither a document nor a request while it is blank.
type childFrame struct {
	name     string
	document *Document
	request  uint64
	embedder *ResourceMessageFilter
}

func (c childFrame) shown() *Document {
	if frame := c.embedder.frame(c.request); frame != nil {
		return frame.shown.Load()
	}
	return c.document
}

func (f *ResourceMessageFilter) setChildFrames(m *ipc.ChildFrames) error {
	if len(m.GetChildren()) > ipc.MaxChildFrames {
		return ipc.Violationf("it lists more than %d frames of a document", ipc.MaxChildFrames)
	}
	return f.with(m.GetDocument(), func(d *Document) error {
		var children []childFrame
		f.mu.Lock()
		for _, c := range m.GetChildren() {
			children = append(children, childFrame{clip(c.GetName()), f.documents[c.GetDocument()], c.GetRequest(), f})
		}
		f.mu.Unlock()
		for _, c := range children {
			if c.document != nil && c.document.parent != d {
				return ipc.Violationf("it lists another document's frame as its own")
			}
		}
		d.page.mu.Lock()
		defer d.page.mu.Unlock()
		d.children = children
		return nil
	})
}

// findRelatives answers even for a closed page, since a script waits.
func (f *ResourceMessageFilter) findRelatives(m *ipc.FrameMessage) error {
	answer := new(ipc.Relatives)
	f.size = 0 // nothing is kept
	err := f.with(m.GetDocument(), func(asker *Document) error {
		target, err := f.addressee(asker, m)
		if target != nil && target.page == asker.page {
			answer = target.relativesFor(asker)
		}
		return err
	})
	if err != nil {
		return err
	}
	return f.answer(&ipc.ToRenderer{Message: &ipc.ToRenderer_Relatives{Relatives: answer}})
}

func (d *Document) relativesFor(asker *Document) *ipc.Relatives {
	d.page.mu.Lock()
	children := d.children
	d.page.mu.Unlock()
	relatives := &ipc.Relatives{Parent: d.parent.addressFor(asker)}
	for _, c := range children {
		relatives.Children = append(relatives.Children, c.shown().addressFor(asker))
		relatives.Names = append(relatives.Names, c.name)
	}
	return relatives
}

// addressFor names the document as the asker's renderer knows it. It may be called on nil.
func (d *Document) addressFor(asker *Document) *ipc.FrameMessage {
	address := new(ipc.FrameMessage)
	if d == nil || d.page != asker.page {
		return address
	}
	d.page.mu.Lock()
	defer d.page.mu.Unlock()
	if d.localRoot() == asker.localRoot() {
		address.Document = d.view.id
	} else {
		nameSender(address, d, asker)
	}
	return address
}
