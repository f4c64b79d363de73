package dom

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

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

	// Changed is called when the document has gained nodes or text, or an attribute in it has changed.
	Changed func()
}

// A Membership knows which nodes belong to the document.
type Membership interface {
	// Connected reports whether n is in the document.
	Connected(n *html.Node) bool

	// Live reports whether n may load images, in the document or not.
	Live(n *html.Node) bool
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

// Changed is for the parser, when it has taken more text.
func (t *Tree) Changed() {
	for _, o := range t.observers {
		if o.Changed != nil {
			o.Changed()
		}
	}
}

// loadsDetached reports whether an element fetches even outside the document, as new Image() does.
func loadsDetached(n *html.Node) bool {
	return n.DataAtom == atom.Img || n.DataAtom == atom.Audio || n.DataAtom == atom.Video
}

// Inserted is for a script that has given root a parent, or has just made it.
func (t *Tree) Inserted(root *html.Node, m Membership) {
	connected := m.Connected(root)
	if m.Live(root) {
		for _, n := range elementsToMeet(root, connected) {
			if loadsDetached(n) || m.Connected(n) { // a script before it may have taken it out again
				t.Meet(n, Scripted)
			}
		}
	}
	if connected {
		t.Changed()
		t.ChildrenChanged(root.Parent, m)
	}
}

func elementsToMeet(root *html.Node, connected bool) (found []*html.Node) {
	for n := range Subtree(root) {
		if n.Type == html.ElementNode && (connected || loadsDetached(n)) {
			found = append(found, n)
		}
		if n == root && n.DataAtom == atom.Template && !TagOf(n).Has("shadowrootmode") {
			break
		}
	}
	return found
}

// ChildrenChanged is for a script that has changed what n holds. n may be nil.
func (t *Tree) ChildrenChanged(n *html.Node, m Membership) {
	if n == nil || !m.Connected(n) {
		return
	}
	t.Changed()
	if n.DataAtom == atom.Style || n.DataAtom == atom.Script {
		t.Meet(n, Scripted)
	}
}

// Removed is for a script that has taken root from its parent.
func (t *Tree) Removed(root *html.Node) {
	for _, o := range t.observers {
		if o.Removed != nil {
			o.Removed(root)
		}
	}
}

// AttributeChanged is for a script that has set or removed an attribute.
func (t *Tree) AttributeChanged(n *html.Node, name string, m Membership) {
	connected := m.Connected(n)
	for _, o := range t.observers {
		if o.AttributeChanged != nil {
			o.AttributeChanged(n, name, connected)
		}
	}
	if connected {
		t.Changed()
	}
	matters := slices.Contains(strings.Fields(t.EffectOf(n).Attributes), name)
	if matters && (connected || loadsDetached(n) && m.Live(n)) {
		t.Meet(n, Scripted)
	}
}
