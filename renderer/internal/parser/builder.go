package parser

import (
	"io"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// A builder builds a tree while its text arrives, and walks behind that to hand out each new node.
type builder struct {
	internals
	input   *feed
	ended   bool
	failure error

	cursor *html.Node // the last node that next has passed

	// before has the sibling that came before each template which has become a shadow root, or nil.
	before map[*html.Node]*html.Node
}

func newBuilder(scripting bool) *builder {
	b := &builder{before: map[*html.Node]*html.Node{}}
	b.input = newFeed(func(r io.Reader) {
		_, b.failure = html.ParseWithOptions(r, html.ParseOptionEnableScripting(scripting), b.option())
		b.ended = true
	})
	return b
}

// current returns the innermost element that the parser has not closed, or nil.
func (b *builder) current() *html.Node {
	if b.ended {
		return nil
	}
	return b.innermost()
}

// next returns the node after the last that it returned, in the order of the markup, or nil if there is none yet.
// It stops short of a script or style whose text is still to come.
func (b *builder) next() *html.Node {
	if b.cursor == nil || !dom.Within(b.cursor, b.root) {
		b.cursor = b.root
	}
	n, open := b.following(b.cursor), b.current()
	if n == nil || n == open && (n.DataAtom == atom.Script || n.DataAtom == atom.Style) {
		return nil
	}
	// What a script has put behind an open element must not take the cursor past the rest of that.
	if n.Parent != b.cursor && open != nil && dom.Within(b.cursor, open) && !dom.Within(n, open) {
		return nil
	}
	b.cursor = n
	return n
}

// following passes over what a template holds, and leaves a shadow root at the place where it was declared.
func (b *builder) following(n *html.Node) *html.Node {
	if n.FirstChild != nil && (n.DataAtom != atom.Template || dom.IsShadowRoot(n)) {
		return n.FirstChild
	}
	for ; n != nil; n = n.Parent {
		next := n.NextSibling
		if before := b.before[n]; before != nil {
			next = before.NextSibling
		} else if dom.IsShadowRoot(n) {
			next = n.Parent.FirstChild
		}
		if next != nil {
			return next
		}
	}
	return nil
}

// rewind makes next start again. Misplaced markup, as in tables, lands before the point where the parser is.
func (b *builder) rewind() { b.cursor = nil }
