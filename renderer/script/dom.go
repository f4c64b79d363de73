package script

import (
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// This file has the released way to a DOM, for a tree that is no renderer's.

// An Observer is the document whose tree scripts change.
type Observer interface {
	Inserted(root *html.Node)
	Removed(root *html.Node)
	ChildrenChanged(parent *html.Node)
	AttributeChanged(n *html.Node, name string)

	// A script element that has started never runs again, and nor do its copies. The DOM keeps track of that itself.
	Started(script *html.Node) bool
	MarkStarted(script *html.Node)

	BaseURL() *weburl.URL
}

// NewDOM returns the DOM of the document at root, in an agent of its own.
func NewDOM(root *html.Node, observer Observer) *DOM {
	a := NewAgent()
	tree := a.forest.NewTree(root)
	tree.EffectOf = func(*html.Node) dom.Effect { return dom.Effect{} }
	tree.Observe(dom.Observer{
		Met:              func(n *html.Node, _ dom.Cause) { observer.Inserted(n) },
		Removed:          func(n *html.Node) { observer.Removed(n) },
		Changed:          func() { observer.ChildrenChanged(root) },
		AttributeChanged: func(n *html.Node, name string, _ bool) { observer.AttributeChanged(n, name) },
	})
	return a.DOM(tree, func() *weburl.URL { return observer.BaseURL() })
}

// IsShadowRoot reports whether n is one, or the template that declares one.
func IsShadowRoot(n *html.Node) bool {
	return dom.IsShadowRoot(n) || n.Data == "template" && dom.TagOf(n).Has("shadowrootmode")
}

// TextOf returns the text of all that n holds.
func TextOf(n *html.Node) string { return dom.TextOf(n) }
