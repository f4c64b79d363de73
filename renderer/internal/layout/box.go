// Package layout says where a document's boxes lie. It has a file for each of the algorithms of CSS, over one tree of boxes.
//
// A parent decides the width of each child and its position, and the child then finds its height. A box remembers what it
// was last asked, and is rebuilt only if its node has changed, so a change costs the path from it to the root.
// Lines run from left to right or from right to left, and never down the page.
package layout

import (
	"github.com/forerun-project/forerun/renderer/internal/fonts"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// The names of package geometry, which nearly every line here uses.
type (
	vector = geometry.Vector
	rect   = geometry.Rect
	edges  = geometry.Edges
	axis   = geometry.Axis
)

const (
	x, y                     = geometry.X, geometry.Y
	top, right, bottom, left = geometry.Top, geometry.Right, geometry.Bottom, geometry.Left
)

// A Kind says which algorithm lays a box out.
type Kind uint8

// The kinds.
const (
	Blocks Kind = iota // it holds block-level boxes
	Lines              // it holds inline-level ones
	Flex
	Grid
	Table
	Replaced

	// These are laid out by an ancestor.
	TablePart
	Inline
	Text
	Break // a <br>
)

// A Box is a rectangle, or for inline content some fragments of lines. Only layout changes it.
type Box struct {
	Node     *style.Node // nil for an anonymous one
	Style    *style.Style
	Font     *fonts.Font
	Kind     Kind
	Parent   *Box
	Children []*Box

	// Position is that of the border box, from the parent's. That of inline content is only what moves it from its lines.
	Position, Size  vector
	Border, Padding edges
	Fragments       []rect // of inline content, from its Position

	Content *Content // of a replaced box

	revision      int
	overflow      [2]style.Overflow // as in its style, unless that has gone to the viewport
	scrollbars    vector            // the room that they take on each axis
	autoScrollbar float64           // the width of one that it gets if its content is too high
	wrapsBlocks   bool              // it is an inline box that has been made a block, because it holds some
	holdsAbsolute bool              // some descendant is out of flow
	quirks        bool
	effort        *effort

	static staticPosition // of one that is out of flow
	items  []item         // of its lines, once they are needed
	span   [2]int         // of a grid item

	memory
}

// Rect returns the border box from its own position. For inline content that is the bounds of the fragments.
func (b *Box) Rect() rect {
	if len(b.Fragments) == 0 {
		return rect{Size: b.Size}
	}
	bounds := b.Fragments[0]
	for _, fragment := range b.Fragments[1:] {
		bounds = bounds.Union(fragment)
	}
	return bounds
}

// PaddingRect returns the padding box without the scrollbars, from the box's own position.
func (b *Box) PaddingRect() rect {
	return b.Rect().Inset(b.Border.Plus(b.edgesOf(b.scrollbars)))
}

// ContentRect returns the content box likewise.
func (b *Box) ContentRect() rect { return b.PaddingRect().Inset(b.Padding) }

// edgesOf returns the sides on which scrollbars take their room.
func (b *Box) edgesOf(scrollbars vector) edges {
	if b.Style.RightToLeft {
		return edges{left: scrollbars[x], bottom: scrollbars[y]}
	}
	return edges{right: scrollbars[x], bottom: scrollbars[y]}
}

// InLine reports whether the box is broken into fragments of lines, and has no size of its own.
func (b *Box) InLine() bool { return b.Kind >= Inline }

// Text has its parent's style, so these must not ask that.

func (b *Box) isOutOfFlow() bool   { return b.Kind != Text && b.Style.OutOfFlow() }
func (b *Box) isFloat() bool       { return b.Kind != Text && b.Style.Float != 0 }
func (b *Box) isInFlow() bool      { return !b.isOutOfFlow() && !b.isFloat() }
func (b *Box) isInlineLevel() bool { return b.Kind == Text || b.Style.Display.Inline && !b.wrapsBlocks }

func (b *Box) is(inside style.Inside) bool {
	return b.Kind != Text && b.Kind != Replaced && b.Style.Display.Inside == inside
}

// Scrolls reports whether the box is a scroll container.
func (b *Box) Scrolls() bool { return b.overflow[x] >= style.OverflowHidden }

func (b *Box) clips(a axis) bool {
	return b.overflow[a] != style.OverflowVisible || b.contains(style.ContainPaint)
}

func (b *Box) contains(ways style.Containment) bool {
	return b.Style.Contain&ways != 0 && !b.InLine() && !b.wrapsBlocks
}

// containsSize reports whether its size on an axis does not depend on what it holds.
func (b *Box) containsSize(a axis) bool {
	return b.contains([2]style.Containment{style.ContainWidth, style.ContainHeight}[a]) || b.Node != nil && b.Node.Skipped
}

// joinsFlow reports whether the box shares the floats of the block formatting context around it, and its margins collapse.
func (b *Box) joinsFlow() bool {
	if b.Kind > Lines || !b.is(style.Flow) || b.Scrolls() || b.Style.ContainerType != 0 {
		return false
	}
	return !b.contains(style.ContainLayout|style.ContainPaint) && b.Style.PlaceContent[y].Kind <= style.AlignNormal && !b.isControl() && b.Parent.Parent != nil
}
