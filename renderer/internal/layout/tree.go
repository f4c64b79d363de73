package layout

import (
	"slices"

	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/fonts"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// Resources are what layout needs from the network.
type Resources interface {
	Font(style.Font) *fonts.Font

	// Image returns that of an <img>, an <input>, a <video> or some generated content.
	Image(*style.Node) (Content, ImageState)
}

// NoResources are those of a document for which nothing has come. The map keeps its fonts.
type NoResources map[style.Font]*fonts.Font

// Font returns a generic one.
func (r NoResources) Font(f style.Font) *fonts.Font {
	if r[f] == nil {
		r[f] = fonts.Generic(f)
	}
	return r[f]
}

// Image returns one that is pending.
func (NoResources) Image(*style.Node) (Content, ImageState) { return Content{}, ImagePending }

// A Viewport is what a document is laid out in.
type Viewport struct {
	Size       vector
	Scrollbars bool // take room, as on a desktop
	Quirks     bool
}

// A Tree is the boxes of one document.
type Tree struct {
	resources Resources
	viewport  Viewport

	root     *Box // the initial containing block
	revision int
	boxes    map[*style.Node]*Box
	scroll   map[*style.Node]vector // by scroll container. That of the viewport is under nil

	effort       effort
	truncated    bool
	wheelScrolls bool // the user can scroll the viewport

	// version rises whenever a box may have moved.
	version int
}

// NewTree returns one that must be updated before it is used.
func NewTree(resources Resources) *Tree {
	return &Tree{resources: resources, boxes: map[*style.Node]*Box{}, scroll: map[*style.Node]vector{}}
}

// Root returns the viewport's box.
func (t *Tree) Root() *Box { return t.root }

// Box returns that of an element or of some text, or nil. The node may be nil too.
func (t *Tree) Box(n *style.Node) *Box {
	if n == nil || n.Style != nil && n.Style.Display.Inside == style.Contents {
		return nil
	}
	return t.boxes[n]
}

// Len returns the number of boxes, but for anonymous ones.
func (t *Tree) Len() int { return len(t.boxes) }

// Truncated reports whether some node has had no box because of [MaxBoxes].
func (t *Tree) Truncated() bool { return t.truncated }

// Version changes whenever a box may have moved.
func (t *Tree) Version() int { return t.version }

// Forget is for a node that is no longer displayed.
func (t *Tree) Forget(n *style.Node) {
	delete(t.boxes, n)
	delete(t.scroll, n)
}

// Reset has the next update build all boxes anew, as it must when a font has changed.
func (t *Tree) Reset() {
	clear(t.boxes)
	t.revision = -1
}

// Update lays out what has changed below the node that stands for the document.
func (t *Tree) Update(document *style.Node, viewport Viewport) {
	if viewport != t.viewport {
		t.viewport = viewport
		t.Reset()
	}
	if t.root != nil && t.revision == document.Revision {
		return
	}
	t.revision = document.Revision
	t.version++
	before := t.root
	overflow := t.buildRoot(document)
	var scrollbars vector // a guess, which spares a second layout if it is right
	const manyBoxes = 100
	if before != nil {
		scrollbars = before.scrollbars
	} else if viewport.Scrollbars && len(t.boxes) > manyBoxes {
		scrollbars[x] = style.ScrollbarWidth
	}
	for range 3 { // each can bring the other about
		t.layoutRoot(scrollbars)
		scrollbars = t.neededScrollbars(overflow)
		if scrollbars == t.root.scrollbars {
			return
		}
	}
}

// neededScrollbars returns the room that those of the viewport take on each axis.
func (t *Tree) neededScrollbars(overflow [2]style.Overflow) (room vector) {
	if !t.viewport.Scrollbars || len(t.root.Children) == 0 {
		return room
	}
	for _, a := range geometry.Axes {
		overflows := t.root.ScrollSize()[a] >= t.root.PaddingRect().Size[a]+1
		if overflow[a] == style.OverflowScroll || overflows && (overflow[a] == style.OverflowVisible || overflow[a] == style.OverflowAuto) {
			room[a.Other()] = t.root.Children[0].Style.ScrollbarWidth
		}
	}
	return room
}

// buildRoot returns the overflow that the viewport takes from the root element, or else from the body.
func (t *Tree) buildRoot(document *style.Node) [2]style.Overflow {
	children := t.appendChildren(nil, document)
	t.root = t.newBox(style.Anonymous(style.Initial(), style.FlowRoot))
	t.root.overflow = [2]style.Overflow{style.OverflowAuto, style.OverflowAuto}
	t.fill(t.root, children)
	if len(children) == 0 {
		return [2]style.Overflow{}
	}
	html := children[0]
	t.root.Style.RightToLeft = html.Style.RightToLeft
	overflow := html.Style.Overflow
	t.changeOverflow(html, [2]style.Overflow{})
	if i := slices.IndexFunc(html.Children, func(b *Box) bool { return b.IsElement(atom.Body) }); i >= 0 {
		body := html.Children[i]
		own := body.Style.Overflow
		if overflow == [2]style.Overflow{} {
			overflow, own = own, overflow
		}
		t.changeOverflow(body, own)
	}
	t.wheelScrolls = overflow[y] != style.OverflowHidden && overflow[y] != style.OverflowClip
	return overflow
}

func (t *Tree) changeOverflow(b *Box, overflow [2]style.Overflow) {
	if b.overflow != overflow {
		t.setOverflow(b, overflow)
		b.memory, b.Parent.memory = memory{}, memory{}
	}
}

func (t *Tree) layoutRoot(scrollbars vector) {
	root := t.root
	const leastBoxes = 200
	t.effort.left = layoutsPerBox * max(len(t.boxes), leastBoxes)
	root.scrollbars, root.memory = scrollbars, memory{}
	root.layout(request{size: t.viewport.Size, base: t.viewport.Size})
	root.layoutOutOfFlow(rect{}, rect{}, root.PaddingRect())
}
