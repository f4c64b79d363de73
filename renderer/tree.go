package renderer

import (
	"io"
	"reflect"

	"github.com/PuerkitoBio/goquery"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/script"
	"github.com/forerun-project/forerun/renderer/selector"
)

// A tree is a document that is built while its text arrives.
type tree struct {
	*goquery.Document
	root    *html.Node
	input   *feed
	open    reflect.Value // the parser's stack of open elements
	ended   bool
	failure error

	cursor *html.Node // the last node that next has passed
}

func newTree(scripting bool) *tree {
	t := new(tree)
	t.input = newFeed(func(r io.Reader) {
		_, t.failure = html.ParseWithOptions(r, html.ParseOptionEnableScripting(scripting), t.attach())
		t.ended = true
	})
	t.Document = goquery.NewDocumentFromNode(t.root)
	return t
}

// attach gets at the tree while it is being built, which x/net/html offers no way to do. A browser cannot wait
// for the end, since scripts run in the middle. An option is called with the parser, whose type only reflection can name.
func (t *tree) attach() html.ParseOption {
	return reflect.MakeFunc(reflect.TypeFor[html.ParseOption](), func(args []reflect.Value) []reflect.Value {
		parser := args[0].Elem()
		t.root, t.open = (*html.Node)(parser.FieldByName("doc").UnsafePointer()), parser.FieldByName("oe")
		return nil
	}).Interface().(html.ParseOption)
}

// current returns the innermost element that the parser has not closed, or nil.
func (t *tree) current() *html.Node {
	if t.ended || t.open.Len() == 0 {
		return nil
	}
	return (*html.Node)(t.open.Index(t.open.Len() - 1).UnsafePointer())
}

// next returns the element after the last that it returned, in tree order, or nil if there is none yet.
// It stops short of a script or style whose text is still to come.
func (t *tree) next() *html.Node {
	if t.cursor == nil || !t.contains(t.cursor) {
		t.cursor = t.root
	}
	for {
		n := following(t.cursor, t.root)
		if n == nil || (n.DataAtom == atom.Script || n.DataAtom == atom.Style) && n == t.current() {
			return nil
		}
		// What a script has put behind an open element must not take the cursor past the rest of that.
		if open := t.current(); n.Parent != t.cursor && open != nil && within(t.cursor, open) && !within(n, open) {
			return nil
		}
		if t.cursor = n; n.Type == html.ElementNode {
			return n
		}
	}
}

// rewind makes next start again. Misplaced markup, as in tables, lands before the point where the parser is.
func (t *tree) rewind() { t.cursor = nil }

func (t *tree) contains(n *html.Node) bool { return within(n, t.root) }

func within(n, ancestor *html.Node) bool {
	for n != nil && n != ancestor {
		n = n.Parent
	}
	return n != nil
}

// following returns the node after n in tree order within root. What a template holds is not part of the document,
// unless it stands for a shadow root.
func following(n, root *html.Node) *html.Node {
	if n.FirstChild != nil && script.IsShadowRoot(n) {
		return n.FirstChild
	}
	return selector.Following(n, root)
}
