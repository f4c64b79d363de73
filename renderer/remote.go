package renderer

import (
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/excerpt"
	"github.com/forerun-project/forerun/renderer/internal/window"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file has the browsing contexts in other renderers, which a page reaches through the browser.

// A remoteContext is in another renderer, and is not one of this page's own frames.
// If it has neither number it is a blank frame, to which nothing can be sent.
type remoteContext struct {
	page     *page
	ancestor uint32 // how many levels it lies above the page, or 0
	peer     uint32 // the browser's number for it otherwise
}

// ancestor returns nil past the top.
func (p *page) ancestor(level uint32) window.Context {
	if level > p.ancestors {
		return nil
	}
	return remoteContext{page: p, ancestor: level}
}

// address returns nil for a blank frame.
func (c remoteContext) address() *ipc.FrameMessage {
	switch {
	case c.ancestor > 0:
		return &ipc.FrameMessage{Other: &ipc.FrameMessage_Ancestor{Ancestor: c.ancestor}}
	case c.peer > 0:
		return &ipc.FrameMessage{Other: &ipc.FrameMessage_Peer{Peer: c.peer}}
	}
	return nil
}

func (c remoteContext) Parent(asker *environment.Environment) window.Context {
	if c.ancestor > 0 {
		return c.page.ancestor(c.ancestor + 1)
	}
	parent, _ := c.page.findRelatives(asker, c.address())
	return parent
}

func (c remoteContext) Children(asker *environment.Environment) []window.Child {
	_, children := c.page.findRelatives(asker, c.address())
	return children
}

func (remoteContext) Realm(*script.Agent) *script.Realm { return nil }
func (remoteContext) Element() *html.Node               { return nil }
func (remoteContext) Navigate(*weburl.URL) bool         { return false }
func (remoteContext) Closed() bool                      { return false }

func (c remoteContext) Post(m window.Message) {
	if address := c.address(); address != nil {
		sendMessage(m, address)
	}
}

// sendMessage fills in the rest of one whose target is set.
func sendMessage(m window.Message, addressed *ipc.FrameMessage) {
	addressed.Document = m.From.ID
	addressed.Origin = m.TargetOrigin
	addressed.Data = m.Data
	m.From.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_FrameMessage{FrameMessage: addressed}})
}

// receiveMessage takes one from another renderer. The browser has checked its target's origin.
func (r *renderer) receiveMessage(m *ipc.FrameMessage) {
	for _, p := range r.pages {
		p.main.each(func(d *document) {
			if d.env.ID != m.GetDocument() {
				return
			}
			if source := p.contextAt(m); source != nil {
				d.deliver(window.Message{Source: source, Origin: m.GetOrigin(), TargetOrigin: "*", Data: m.GetData()})
			}
		})
	}
}

// contextAt returns the one that the browser has named, or nil if there is none or it has been removed meanwhile.
func (p *page) contextAt(address *ipc.FrameMessage) (found window.Context) {
	if address.GetAncestor() > 0 || address.GetPeer() > 0 {
		return remoteContext{p, address.GetAncestor(), address.GetPeer()}
	}
	p.main.each(func(d *document) {
		if address.GetOther() == nil && d.env.ID == address.GetDocument() {
			found = d.context()
		}
		for _, f := range d.frames {
			if f.request != 0 && f.request == address.GetFrame() {
				found = f
			}
		}
	})
	return found
}

// findRelatives asks the browser about the frame at an address, which may be nil, and waits for the answer.
func (p *page) findRelatives(asker *environment.Environment, address *ipc.FrameMessage) (parent window.Context, children []window.Child) {
	if address == nil {
		return nil, nil
	}
	address.Document = asker.ID
	asker.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_FindRelatives{FindRelatives: address}})
	relatives := p.renderer.awaitAnswer(func(m *ipc.ToRenderer) bool { return m.GetRelatives() != nil }).GetRelatives()
	for i, at := range relatives.GetChildren() {
		child := window.Child{Context: p.contextAt(at), Name: relatives.GetNames()[i]}
		if child.Context == nil {
			child.Context = remoteContext{page: p}
		}
		children = append(children, child)
	}
	return p.contextAt(relatives.GetParent()), children
}

// framesChanged tells the browser of the document's frames after the current task.
// Until the page has a frame in another renderer, nobody could ask.
func (d *document) framesChanged() {
	if d.listingFrames || !d.page.spansRenderers || len(d.frames) == 0 && !d.listedFrames {
		return
	}
	d.listingFrames = true
	d.env.Post(func() {
		d.listingFrames, d.listedFrames = false, true
		d.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_ChildFrames{ChildFrames: d.listFrames()}})
	})
}

func (d *document) listFrames() *ipc.ChildFrames {
	list := &ipc.ChildFrames{Document: d.env.ID}
	children := d.childContexts()
	for _, child := range children[:min(len(children), ipc.MaxChildFrames)] {
		f := child.Context.(*frame)
		name := excerpt.Of(child.Name, ipc.MaxFrameName)
		entry := &ipc.ChildFrames_Child{Name: name, Request: f.request}
		if f.document != nil {
			entry.Document = f.document.env.ID
		}
		list.Children = append(list.Children, entry)
	}
	return list
}

// spanRenderers is for a page that may be about to have a frame in another renderer.
func (p *page) spanRenderers() {
	if !p.spansRenderers {
		p.spansRenderers = true
		p.main.each((*document).framesChanged)
	}
}
