package window

import (
	"strconv"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/environment"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file has what a script can reach beyond its own realm: other frames, and whatever takes messages.
// It knows each by a number that holds for the whole page, and 0 is none.

// A Recipient is a frame or a worker.
type Recipient interface{ Post(Message) }

// A Message is on its way to a recipient.
type Message struct {
	Source Recipient
	Origin string // the source's

	// From is the document in whose name it is sent. It is nil for a message from another renderer.
	From *environment.Environment

	TargetOrigin string // or "*"
	Data         string // as the platform has serialized it
}

// A Context is a browsing context, in this renderer or another.
type Context interface {
	Recipient

	// Parent returns nil for the top one. It and Children may have to ask the browser, in the name of the given document.
	Parent(asker *environment.Environment) Context
	Children(asker *environment.Environment) []Child

	// Element returns the one that holds it, or nil if that is not here.
	Element() *html.Node

	// Realm returns that of its document, which is made if need be, or nil if that is not one of the agent's.
	Realm(*script.Agent) *script.Realm

	// Navigate reports false if that cannot be done from here.
	Navigate(*weburl.URL) bool

	Closed() bool
}

// A Child is a context, with what its element calls it.
type Child struct {
	Context Context
	Name    string
}

// A Directory has all that the scripts of one page can send messages to. The zero value is empty.
type Directory struct {
	recipients handles[Recipient]
	windows    []*Window
	workers    int // that are running
}

func (w *Window) recipients() *handles[Recipient] { return &w.parts.Directory.recipients }
func (w *Window) context(number int) Context      { return w.recipients().at(number).(Context) }

func (w *Window) ParentOf(context int) int {
	return w.recipients().number(w.context(context).Parent(w.parts.Env))
}
func (w *Window) IsClosed(context int) bool { return w.context(context).Closed() }

// FrameOf returns the context of an <iframe> or its kin.
func (w *Window) FrameOf(id script.NodeID) int {
	return w.recipients().number(w.parts.FrameOf(w.nodes.Node(id)))
}

// ChildrenOf returns them in tree order.
func (w *Window) ChildrenOf(context int) []int {
	numbers := []int{}
	for _, child := range w.context(context).Children(w.parts.Env) {
		numbers = append(numbers, w.recipients().number(child.Context))
	}
	return numbers
}

// ChildNamed returns the first of that name, or 0.
func (w *Window) ChildNamed(context int, name string) int {
	for _, child := range w.context(context).Children(w.parts.Env) {
		if child.Name == name {
			return w.recipients().number(child.Context)
		}
	}
	return 0
}

// NameOf returns what the context's element calls it.
func (w *Window) NameOf(context int) string {
	if n := w.context(context).Element(); n != nil {
		return dom.TagOf(n).Get("name")
	}
	return ""
}

// FrameElement returns the one that holds the window's own context, if that has the same origin.
func (w *Window) FrameElement() script.NodeID {
	own := w.parts.Context
	if own.Element() == nil || own.Parent(w.parts.Env).Realm(w.parts.Agent) == nil {
		return 0
	}
	return w.nodes.ID(own.Element())
}

// GlobalOf returns null for a context whose document has another origin.
func (w *Window) GlobalOf(context int) script.Object {
	return w.realm().GlobalOf(w.context(context).Realm(w.parts.Agent))
}

// NavigateFrame is for a context of another origin.
func (w *Window) NavigateFrame(context int, href string) {
	target := w.context(context)
	if target.Parent(w.parts.Env) != w.parts.Context || !target.Navigate(w.parts.Env.Resolve(href)) {
		w.parts.Env.NoteGap("a frame navigates one of another origin that is not its child, which Forerun does not do")
	}
}

func (w *Window) message(targetOrigin, data string) Message {
	env := w.parts.Env
	return Message{Source: w.self(), Origin: env.Origin.String(), From: env, TargetOrigin: targetOrigin, Data: data}
}

func (w *Window) self() Recipient {
	if w.worker != nil {
		return w.worker
	}
	return w.parts.Context
}

func (w *Window) PostMessage(recipient int, targetOrigin, data string) {
	w.recipients().at(recipient).Post(w.message(targetOrigin, data))
}

// Broadcast sends to the page's other realms of the same origin.
func (w *Window) Broadcast(data string) {
	for _, other := range w.parts.Directory.windows {
		if other != w && other.parts.Agent == w.parts.Agent {
			other.Deliver(w.message("*", data))
		}
	}
}

// Deliver calls the hook "message" in a task of its own, if the window has the origin that m is for.
func (w *Window) Deliver(m Message) {
	own := w.parts.Env.Origin
	if m.TargetOrigin != "*" && (own.Opaque() || m.TargetOrigin != own.String()) {
		return
	}
	w.parts.Env.After(0, func() {
		w.realm().Tell("message", strconv.Itoa(w.recipients().number(m.Source)), m.Origin, m.Data)
	})
}
