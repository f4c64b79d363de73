// Package dom has the trees of documents, and the one path by which they change.
//
// The nodes are those of x/net/html. Scripts change them through a [Forest], and the parser tells a [Tree] what it has built.
// Either way the forest's watcher hears of it, for what scripts can observe, and so do the parts of the document.
package dom

import (
	"iter"

	"github.com/PuerkitoBio/goquery"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// A Tree is a document that a frame shows.
type Tree struct {
	*Document
	Forest *Forest

	// EffectOf says what each element does. Dispatch takes an event to scripts. Both must be set before the tree changes.
	EffectOf func(*html.Node) Effect
	Dispatch func(target *html.Node, event string)

	observers []Observer
	met       map[*html.Node]bool // the elements that have had their effect
	scripted  map[*html.Node]bool // what scripts have put in the parser's way; nil once that has finished
}

// NewTree returns the tree of the document node root, which a parser is about to fill.
func (f *Forest) NewTree(root *html.Node) *Tree {
	t := &Tree{Document: f.adoptDocument(root, false), Forest: f, met: map[*html.Node]bool{}, scripted: map[*html.Node]bool{}}
	t.tree = t
	return t
}

// Close is for a document that its frame no longer shows. Its nodes then load nothing.
func (t *Tree) Close() { t.tree = nil }

// All returns the nodes in shadow-including tree order.
func (t *Tree) All() iter.Seq[*html.Node] { return t.Forest.Subtree(t.Root) }

// Contains reports whether n is the root or lies below it.
func (t *Tree) Contains(n *html.Node) bool { return Within(n, t.Root) }

// Sections returns the children of the root element, such as <head> and <body>.
func (t *Tree) Sections() []*html.Node {
	return goquery.NewDocumentFromNode(t.Root).Children().Children().Nodes
}

// HasDoctype reports whether the document begins with one. Without it, it is in quirks mode.
func (d *Document) HasDoctype() bool {
	for n := range d.Root.ChildNodes() {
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
