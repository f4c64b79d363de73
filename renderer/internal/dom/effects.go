package dom

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// This file is how a document acts on the changes to its tree, whether the parser or a script has made them.

// A Cause says who has put an element in the document, or has changed it.
type Cause int

// The causes.
const (
	Parsed   Cause = iota // the parser, from the document's own text, which the scanner has seen
	Written               // the parser, from what a script has given to document.write
	Scripted              // a script, through the DOM
)

// An Effect is what an element does once it is in the document, such as to load its resource. The zero value is none.
type Effect struct {
	Apply func(*html.Node, Cause)

	// Attributes lists those whose change has it applied again, with spaces between them.
	Attributes string
}

// An Observer hears of changes. Any of its functions may be nil. They are called before the effects of a change,
// and must not run scripts.
type Observer struct {
	// Met is called for each element that comes into the document, and again whenever its effect is due.
	Met func(*html.Node, Cause)

	// AttributeChanged is called for any element, in the document or not.
	AttributeChanged func(n *html.Node, name string, connected bool)

	// Removed is called with the root of what has left its parent.
	Removed func(root *html.Node)

	// ChildrenChanged is called for a node whose children or their text have. With nil that may be any node.
	ChildrenChanged func(parent *html.Node)

	// Changed is called when the document has gained nodes or text, or an attribute in it has changed.
	Changed func()
}

// Observe adds an observer for as long as the tree lives.
func (t *Tree) Observe(o Observer) { t.observers = append(t.observers, o) }

// Meet gives an element that has come into the document its effect. The parser may come by twice, and that counts once.
func (t *Tree) Meet(n *html.Node, cause Cause) {
	for _, o := range t.observers {
		if o.Met != nil {
			o.Met(n, cause)
		}
	}
	effect := t.EffectOf(n)
	if effect.Apply != nil && (!t.met[n] || cause == Scripted) {
		t.met[n] = true
		effect.Apply(n, cause)
	}
}

// Built is for the parser, with each node that it has added, in their order.
func (t *Tree) Built(n *html.Node) {
	if !t.scripted[n] {
		t.Forest.tell(Change{Kind: Built, Node: n})
	}
}

// Grown is for the parser, when it has taken more text.
func (t *Tree) Grown() {
	t.Forest.version++
	t.changedBelow(nil)
}

// Finish is for the parser, when it will build no more.
func (t *Tree) Finish() {
	t.scripted = nil
	t.Grown()
}

// Reopen empties the document for a new parser.
func (t *Tree) Reopen() {
	t.Forest.splice(t.Root, nil, slices.Collect(t.Root.ChildNodes()), nil)
	t.scripted = map[*html.Node]bool{}
}

// Changed tells the observers that the document may look different.
func (t *Tree) Changed() {
	for _, o := range t.observers {
		if o.Changed != nil {
			o.Changed()
		}
	}
}

func (t *Tree) changedBelow(parent *html.Node) {
	for _, o := range t.observers {
		if o.ChildrenChanged != nil {
			o.ChildrenChanged(parent)
		}
	}
	t.Changed()
}

// loadsDetached reports whether an element fetches even outside the document, as new Image() does.
func loadsDetached(n *html.Node) bool {
	return n.DataAtom == atom.Img || n.DataAtom == atom.Audio || n.DataAtom == atom.Video
}

// inserted is for a node of the document's that a script has given a parent, or has just made.
func (t *Tree) inserted(root *html.Node) {
	connected := t.Contains(root)
	var found []*html.Node
	for n := range t.Forest.Subtree(root) {
		if connected && t.scripted != nil {
			t.scripted[n] = true
		}
		if n.Type == html.ElementNode && (connected || loadsDetached(n)) {
			found = append(found, n)
		}
	}
	for _, n := range found {
		if loadsDetached(n) || t.Contains(n) { // a script before it may have taken it out again
			t.Meet(n, Scripted)
		}
	}
}

// childrenChanged is for a node whose children or their text a script has changed.
func (t *Tree) childrenChanged(n *html.Node) {
	t.changedBelow(n)
	if (n.DataAtom == atom.Style || n.DataAtom == atom.Script) && t.Contains(n) {
		t.Meet(n, Scripted)
	}
}

// removed is for a node that a script has taken out of the document.
func (t *Tree) removed(root *html.Node) {
	for _, o := range t.observers {
		if o.Removed != nil {
			o.Removed(root)
		}
	}
}

// attributeChanged is for an element of the document's, in it or not.
func (t *Tree) attributeChanged(n *html.Node, name string) {
	connected := t.Contains(n)
	for _, o := range t.observers {
		if o.AttributeChanged != nil {
			o.AttributeChanged(n, name, connected)
		}
	}
	if connected {
		t.Changed()
	}
	matters := slices.Contains(strings.Fields(t.EffectOf(n).Attributes), name)
	if matters && (connected || loadsDetached(n)) {
		t.Meet(n, Scripted)
	}
}
