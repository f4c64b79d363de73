package layout

import (
	"slices"
	"strings"

	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file makes boxes of styled nodes, with the anonymous ones that CSS puts between them.

// whitespace is what CSS can collapse.
const whitespace = " \t\n\r\f"

// MaxBoxes bounds the memory of a tree, which is some 500 bytes for each. The nodes beyond it get none.
const MaxBoxes = 200_000

// build returns the box of an element, which is the old one if nothing in it has changed.
func (t *Tree) build(n *style.Node) *Box {
	if b := t.boxes[n]; b != nil && b.revision == n.Revision {
		return b
	}
	b := t.newBox(n.Style)
	b.Node, b.revision = n, n.Revision
	b.Content = t.contentOf(b)
	if b.Content != nil {
		b.Kind = Replaced
	} else {
		t.fill(b, t.appendChildren(nil, n))
	}
	if b.Kind <= Replaced && !b.wrapsBlocks {
		t.setOverflow(b, b.Style.Overflow)
	}
	t.boxes[n] = b
	return b
}

func (t *Tree) newBox(s *style.Style) *Box {
	return &Box{Style: s, Font: t.resources.Font(s.Font), quirks: t.viewport.Quirks, effort: &t.effort}
}

func (t *Tree) setOverflow(b *Box, overflow [2]style.Overflow) {
	b.overflow, b.scrollbars, b.autoScrollbar = overflow, vector{}, 0
	if !t.viewport.Scrollbars || b.Kind >= Table {
		return
	}
	for a, each := range overflow {
		if each == style.OverflowScroll {
			b.scrollbars[axis(a).Other()] = b.Style.ScrollbarWidth
		}
	}
	if overflow[y] == style.OverflowAuto {
		b.autoScrollbar = b.Style.ScrollbarWidth
	}
}

func (t *Tree) appendChildren(boxes []*Box, n *style.Node) []*Box {
	for _, child := range n.Children {
		switch {
		case len(t.boxes) >= MaxBoxes && t.boxes[child] == nil:
			t.truncated = true
		case child.Style == nil:
			text := t.newBox(n.Style)
			text.Node, text.Kind = child, Text
			boxes, t.boxes[child] = append(boxes, text), text
		case child.Style.Display.Inside == style.Contents:
			delete(t.boxes, child)
			boxes = t.appendChildren(boxes, child)
		default:
			boxes = append(boxes, t.build(child))
		}
	}
	return boxes
}

// IsElement reports whether the box is that of an HTML element with the given name.
func (b *Box) IsElement(name atom.Atom) bool {
	return b.Node != nil && !b.Node.Generated && b.Node.DOM.DataAtom == name
}

// isBlank reports whether the box is text that collapses to nothing.
func (b *Box) isBlank() bool {
	if b.Kind != Text || strings.TrimLeft(b.Node.Text, whitespace) != "" {
		return false
	}
	return b.Style.Spaces == style.Collapse || b.Node.Text == ""
}

func (b *Box) isSpace() bool {
	return b.Kind == Text && strings.TrimLeft(b.Node.Text, whitespace) == ""
}

// fill gives a box its kind and its children.
func (t *Tree) fill(b *Box, children []*Box) {
	switch inside := b.Style.Display.Inside; inside {
	case style.Flex, style.Grid:
		b.Kind = Flex
		if inside == style.Grid {
			b.Kind = Grid
		}
		children = t.wrapRuns(b, children, style.Flow, func(child *Box) bool { return child.Kind == Text })
		children = slices.DeleteFunc(children, (*Box).isSpace)
	case style.Table:
		b.Kind = Table
		children = t.wrapParts(b, children, style.RowGroup, (*Box).belongsInTable)
	case style.RowGroup, style.HeaderGroup, style.FooterGroup:
		b.Kind = TablePart
		children = t.wrapParts(b, children, style.Row, func(child *Box) bool { return child.is(style.Row) })
	case style.Row:
		b.Kind = TablePart
		children = t.wrapParts(b, children, style.Cell, func(child *Box) bool { return child.is(style.Cell) })
	case style.Column, style.ColumnGroup:
		b.Kind = TablePart
		children = slices.DeleteFunc(children, func(child *Box) bool { return !child.is(style.Column) })
	default:
		children = t.fillFlow(b, t.wrapRuns(b, children, style.Table, (*Box).isTablePart))
	}
	b.Children = children
	for _, child := range children {
		child.Parent = b
		b.holdsAbsolute = b.holdsAbsolute || child.holdsAbsolute || child.isOutOfFlow()
	}
}

func (t *Tree) fillFlow(b *Box, children []*Box) []*Box {
	isInline := b.Style.Display.Inline && b.is(style.Flow) && !b.isControl()
	hasBlocks := slices.ContainsFunc(children, func(child *Box) bool { return child.isInFlow() && !child.isInlineLevel() })
	hasLines := slices.ContainsFunc(children, func(child *Box) bool { return child.isInlineLevel() && !child.isBlank() })
	switch {
	case b.IsElement(atom.Br) && isInline:
		b.Kind = Break
		return nil
	case isInline && !hasBlocks:
		b.Kind = Inline
		return children
	case hasLines && !hasBlocks:
		b.Kind = Lines
		return children
	}
	b.Kind, b.wrapsBlocks = Blocks, isInline
	children = t.wrapRuns(b, children, style.Flow, func(child *Box) bool { return child.isInlineLevel() || !child.isInFlow() })
	return slices.DeleteFunc(children, (*Box).isBlank)
}

func (b *Box) isTablePart() bool { return b.belongsInTable() || b.is(style.Row) || b.is(style.Cell) }

func (b *Box) isRowGroup() bool {
	return b.is(style.RowGroup) || b.is(style.HeaderGroup) || b.is(style.FooterGroup)
}

func (b *Box) belongsInTable() bool {
	return b.isRowGroup() || b.is(style.Caption) || b.is(style.Column) || b.is(style.ColumnGroup)
}

// wrapParts is for the children of a table or of one of its parts. Those that do not belong there get a wrapper.
func (t *Tree) wrapParts(parent *Box, children []*Box, wrapper style.Inside, belongs func(*Box) bool) []*Box {
	children = t.wrapRuns(parent, children, wrapper, func(child *Box) bool { return !belongs(child) })
	return slices.DeleteFunc(children, (*Box).isSpace)
}

// wrapRuns puts an anonymous box around each run of children that pass a test, with the white space between them.
// A run that would show nothing of its own is left as it is.
func (t *Tree) wrapRuns(parent *Box, children []*Box, inside style.Inside, inRun func(*Box) bool) (wrapped []*Box) {
	needsWrapper := func(child *Box) bool {
		if inside == style.Flow && parent.Kind == Blocks {
			return !child.isBlank() && child.isInFlow()
		}
		return !child.isSpace()
	}
	for len(children) > 0 {
		end := 0
		for end < len(children) && (inRun(children[end]) || end > 0 && children[end].isSpace()) {
			end++
		}
		run := children[:max(end, 1)]
		children = children[len(run):]
		if end == 0 || !slices.ContainsFunc(run, needsWrapper) {
			wrapped = append(wrapped, run...)
			continue
		}
		wrapper := t.newBox(style.Anonymous(parent.Style, inside))
		t.fill(wrapper, slices.Clone(run))
		wrapped = append(wrapped, wrapper)
	}
	return wrapped
}
