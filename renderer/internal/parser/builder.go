package parser

import (
	"io"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/dom"
)

// A builder builds a tree while its text arrives, and walks behind that to hand out each new element.
type builder struct {
	internals
	input   *feed
	ended   bool
	failure error

	cursor *html.Node // the last node that next has passed
}

func newBuilder(scripting bool) *builder {
	b := new(builder)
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

// next returns the element after the last that it returned, in tree order, or nil if there is none yet.
// It stops short of a script or style whose text is still to come.
func (b *builder) next() *html.Node {
	if b.cursor == nil || !dom.Within(b.cursor, b.root) {
		b.cursor = b.root
	}
	for {
		n, open := dom.Following(b.cursor, b.root), b.current()
		if n == nil || n == open && (n.DataAtom == atom.Script || n.DataAtom == atom.Style) {
			return nil
		}
		// What a script has put behind an open element must not take the cursor past the rest of that.
		if n.Parent != b.cursor && open != nil && dom.Within(b.cursor, open) && !dom.Within(n, open) {
			return nil
		}
		b.cursor = n
		if n.Type == html.ElementNode {
			return n
		}
	}
}

// rewind makes next start again. Misplaced markup, as in tables, lands before the point where the parser is.
func (b *builder) rewind() { b.cursor = nil }
