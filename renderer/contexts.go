package renderer

import (
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/window"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file has a page's browsing contexts as scripts see them: its main one, its frames, and those in other renderers.
// Each implements [window.Context].

func (d *document) context() window.Context {
	if d.shownIn == nil {
		return mainContext{d.page}
	}
	return d.shownIn
}

// frameOf returns nil for an element that has none.
func (d *document) frameOf(n *html.Node) window.Context {
	if f := d.frames[n]; f != nil {
		return f
	}
	return nil
}

// childContexts returns the document's frames in tree order. It may be called on nil.
func (d *document) childContexts() (children []window.Context) {
	if d == nil || len(d.frames) == 0 {
		return nil
	}
	for n := range d.tree.All() {
		if f := d.frames[n]; f != nil {
			children = append(children, f)
		}
	}
	return children
}

func (d *document) realmFor(a *script.Agent) *script.Realm {
	if d == nil || d.agent.Agent != a {
		return nil
	}
	return d.scripts.OpenRealm()
}

// deliver drops a message for a document that has never run a script.
func (d *document) deliver(m window.Message) {
	if d.window != nil {
		d.window.Deliver(m)
	}
}

type mainContext struct{ page *page }

func (c mainContext) Post(m window.Message)               { c.page.main.deliver(m) }
func (c mainContext) Parent() window.Context              { return c.page.ancestor(1) }
func (c mainContext) Children() ([]window.Context, bool)  { return c.page.main.childContexts(), true }
func (c mainContext) Realm(a *script.Agent) *script.Realm { return c.page.main.realmFor(a) }
func (mainContext) Navigate(*weburl.URL) bool             { return false }
func (mainContext) Element() *html.Node                   { return nil }
func (mainContext) Closed() bool                          { return false }

func (f *frame) Parent() window.Context { return f.owner.context() }
func (f *frame) Element() *html.Node    { return f.node }
func (f *frame) Closed() bool           { return f.closed }

func (f *frame) Children() ([]window.Context, bool) {
	return f.document.childContexts(), f.document != nil || !f.foreign
}

func (f *frame) Realm(a *script.Agent) *script.Realm {
	reachable := f.owner.agent.Agent == a && !f.foreign && !f.sandbox().Has(sandboxing.Origin)
	if f.document == nil && !f.closed && reachable && f.hasRoom() {
		f.showBlank()
	}
	return f.document.realmFor(a)
}

func (f *frame) Navigate(u *weburl.URL) bool {
	if !f.closed && f.redirects < maxFrameRedirects {
		f.redirects++
		f.navigate(window.Navigation{URL: u}, nil)
	}
	return true
}

func (f *frame) Post(m window.Message) {
	if f.document != nil {
		f.document.deliver(m)
	} else if f.request != 0 {
		sendMessage(m, &ipc.FrameMessage{Other: &ipc.FrameMessage_Frame{Frame: f.request}})
	}
}

// A remoteContext is in another renderer, and is not one of this page's own frames.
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

func (c remoteContext) Parent() window.Context {
	if c.ancestor == 0 {
		return nil
	}
	return c.page.ancestor(c.ancestor + 1)
}

func (remoteContext) Children() ([]window.Context, bool) { return nil, false }
func (remoteContext) Realm(*script.Agent) *script.Realm  { return nil }
func (remoteContext) Element() *html.Node                { return nil }
func (remoteContext) Navigate(*weburl.URL) bool          { return false }
func (remoteContext) Closed() bool                       { return false }

func (c remoteContext) Post(m window.Message) {
	if c.ancestor > 0 {
		sendMessage(m, &ipc.FrameMessage{Other: &ipc.FrameMessage_Ancestor{Ancestor: c.ancestor}})
	} else {
		sendMessage(m, &ipc.FrameMessage{Other: &ipc.FrameMessage_Peer{Peer: c.peer}})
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
			if source := p.sourceOf(m); source != nil {
				d.deliver(window.Message{Source: source, Origin: m.GetOrigin(), TargetOrigin: "*", Data: m.GetData()})
			}
		})
	}
}

// sourceOf returns nil for a frame that has been removed meanwhile.
func (p *page) sourceOf(m *ipc.FrameMessage) (source window.Context) {
	if m.GetFrame() == 0 {
		return remoteContext{p, m.GetAncestor(), m.GetPeer()}
	}
	p.main.each(func(d *document) {
		for _, f := range d.frames {
			if f.request == m.GetFrame() {
				source = f
			}
		}
	})
	return source
}
