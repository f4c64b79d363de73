// Package dom is a document's tree, and the one path by which the renderer's parts hear of changes to it.
//
// The nodes are those of x/net/html. The parser and scripts change them, and then say so here.
package dom

import (
	"iter"

	"github.com/PuerkitoBio/goquery"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/script"
	"github.com/forerun-project/forerun/renderer/selector"
)

// A Tree is the nodes of one document.
type Tree struct {
	Root *html.Node

	// EffectOf says what each element does. Dispatch takes an event to scripts. Both must be set before the tree changes.
	EffectOf func(*html.Node) Effect
	Dispatch func(target *html.Node, event string)

	observers []Observer
	met       map[*html.Node]bool // the elements that have had their effect
}

// NewTree returns the tree of the document node root.
func NewTree(root *html.Node) *Tree { return &Tree{Root: root, met: map[*html.Node]bool{}} }

// All returns the nodes in tree order.
func (t *Tree) All() iter.Seq[*html.Node] { return Subtree(t.Root) }

// Contains reports whether n is the root or lies below it.
func (t *Tree) Contains(n *html.Node) bool { return Within(n, t.Root) }

// Sections returns the children of the root element, such as <head> and <body>.
func (t *Tree) Sections() []*html.Node {
	return goquery.NewDocumentFromNode(t.Root).Children().Children().Nodes
}

// HasDoctype reports whether the document begins with one. Without it, it is in quirks mode.
func (t *Tree) HasDoctype() bool {
	for n := range t.Root.ChildNodes() {
		if n.Type == html.DoctypeNode {
			return true
		}
	}
	return false
}

// FireOutcome tells an element whether its resource has loaded.
func (t *Tree) FireOutcome(n *html.Node, ok bool) {
	switch {
	case !ok:
		t.Dispatch(n, "error")
	case n.DataAtom == atom.Video || n.DataAtom == atom.Audio:
		t.Dispatch(n, "loadedmetadata")
	default:
		t.Dispatch(n, "load")
	}
}

// Within reports whether n is ancestor or lies below it.
func Within(n, ancestor *html.Node) bool {
	for n != nil && n != ancestor {
		n = n.Parent
	}
	return n != nil
}

// Following returns the node after n in tree order within root. What a template holds is not part of the document,
// unless it stands for a shadow root.
func Following(n, root *html.Node) *html.Node {
	if n.FirstChild != nil && script.IsShadowRoot(n) {
		return n.FirstChild
	}
	return selector.Following(n, root)
}

// Subtree returns root and the nodes that follow within it.
func Subtree(root *html.Node) iter.Seq[*html.Node] {
	return func(yield func(*html.Node) bool) {
		for n := root; n != nil && yield(n); {
			n = Following(n, root)
		}
	}
}
