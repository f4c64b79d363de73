package script

import (
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/selector"
)

// An Observer is the document whose tree scripts change.
type Observer interface {
	Inserted(root *html.Node)
	Removed(root *html.Node)
	ChildrenChanged(parent *html.Node)
	AttributeChanged(n *html.Node, name string)

	// A script element that has started never runs again, and nor do its copies.
	Started(script *html.Node) bool
	MarkStarted(script *html.Node)

	BaseURL() *weburl.URL
}

// A NodeID is how a node is known to JavaScript. 0 is none, and 1 the document.
type NodeID = int

// fragmentData tells a fragment from a document, which have one type of node.
const fragmentData = "#document-fragment"

// A DOM gives scripts the document's own tree. Nodes that they have seen live as long as it does.
type DOM struct {
	root     *html.Node
	observer Observer
	nodes    []*html.Node
	ids      map[*html.Node]NodeID

	inert     map[*html.Node]bool       // the roots of trees that load nothing, such as DOMParser's
	contents  map[*html.Node]*html.Node // of templates that have been asked for theirs
	byID      map[string]*html.Node     // a cache, checked at each use
	selectors map[string]selector.List
}

// NewDOM returns the DOM of the document at root.
func NewDOM(root *html.Node, observer Observer) *DOM {
	return &DOM{
		root: root, observer: observer, nodes: []*html.Node{nil, root}, ids: map[*html.Node]NodeID{nil: 0, root: 1},
		inert: map[*html.Node]bool{}, contents: map[*html.Node]*html.Node{}, byID: map[string]*html.Node{}, selectors: map[string]selector.List{},
	}
}

// ID returns the number of n.
func (d *DOM) ID(n *html.Node) NodeID {
	id, ok := d.ids[n]
	if !ok {
		id = len(d.nodes)
		d.nodes, d.ids[n] = append(d.nodes, n), id
	}
	return id
}

// Node returns the node with a number.
func (d *DOM) Node(id NodeID) *html.Node { return d.nodes[id] }

// IsShadowRoot reports whether n stands for one. They are kept as the templates that declare them.
func IsShadowRoot(n *html.Node) bool {
	if n.DataAtom != atom.Template {
		return false
	}
	_, ok := selector.Attribute(n, "shadowrootmode")
	return ok
}

// top returns the root of the tree that n is in, or nil if n is inside a template.
func top(n *html.Node) *html.Node {
	for ; n.Parent != nil; n = n.Parent {
		if n.Parent.DataAtom == atom.Template && !IsShadowRoot(n.Parent) {
			return nil
		}
	}
	return n
}

// Connected reports whether n is in the document.
func (d *DOM) Connected(n *html.Node) bool { return top(n) == d.root }

// Live reports whether n belongs to the document, in it or not, and so may load images.
func (d *DOM) Live(n *html.Node) bool { return top(n) != nil && !d.inert[top(n)] }

// TextOf returns the text of all that n holds.
func TextOf(n *html.Node) string {
	if only := n.FirstChild; only != nil && only == n.LastChild && only.Type == html.TextNode {
		return only.Data
	}
	var b strings.Builder
	for child := n.FirstChild; child != nil; child = selector.Following(child, n) {
		if child.Type == html.TextNode {
			b.WriteString(child.Data)
		}
	}
	return b.String()
}
