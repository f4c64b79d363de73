package renderer

import (
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/mimetype"
	"github.com/forerun-project/forerun/internal/web/sandboxing"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/internal/window"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file has a page's browsing contexts as scripts see them: its main one and its frames.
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
func (d *document) childContexts() (children []window.Child) {
	if d == nil || len(d.frames) == 0 {
		return nil
	}
	for n := range d.tree.All() {
		if f := d.frames[n]; f != nil {
			children = append(children, window.Child{Context: f, Name: dom.TagOf(n).Get("name")})
		}
	}
	return children
}

func (d *document) realmFor(a *script.Agent) *script.Realm {
	if d == nil || d.agent.Agent != a {
		return nil
	}
	if !d.isHTML() && mimetype.IsXML(d.env.Head.GetMimeType()) {
		d.env.NoteGap("a script reads a frame whose type is XML, which Forerun leaves empty")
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

func (c mainContext) Post(m window.Message)                          { c.page.main.deliver(m) }
func (c mainContext) Parent(*environment.Environment) window.Context { return c.page.ancestor(1) }
func (c mainContext) Children(*environment.Environment) []window.Child {
	return c.page.main.childContexts()
}
func (c mainContext) Realm(a *script.Agent) *script.Realm { return c.page.main.realmFor(a) }
func (mainContext) Navigate(*weburl.URL) bool             { return false }
func (mainContext) Element() *html.Node                   { return nil }
func (mainContext) Closed() bool                          { return false }

func (f *frame) Parent(*environment.Environment) window.Context { return f.owner.context() }
func (f *frame) Element() *html.Node                            { return f.node }
func (f *frame) Closed() bool                                   { return f.closed }

func (f *frame) Children(asker *environment.Environment) []window.Child {
	if f.document == nil && f.foreign {
		_, children := f.owner.page.findRelatives(asker, f.address())
		return children
	}
	return f.document.childContexts()
}

func (f *frame) address() *ipc.FrameMessage {
	return &ipc.FrameMessage{Other: &ipc.FrameMessage_Frame{Frame: f.request}}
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
		sendMessage(m, f.address())
	}
}
