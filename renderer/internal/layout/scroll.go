package layout

import (
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file has what scrolls: how far it can, how far it has, and what sticks meanwhile.

// scrollable returns how far the box and what it holds reach, from its own position.
func (b *Box) scrollable() rect {
	if b.knowsReach {
		return b.reach
	}
	b.reach, b.knowsReach = b.PaddingRect(), true
	for _, child := range b.Children {
		if child.isOutOfFlow() && child.Style.Position == style.Fixed {
			continue
		}
		r := child.overflowing()
		if b.Scrolls() && !child.isOutOfFlow() && !child.InLine() {
			own := child.Rect().Moved(child.Position)
			own.Size = own.Size.Plus(vector{b.Padding[right], b.Padding[bottom] + child.Style.Margin[bottom].Of(b.Size[x])})
			b.reach = b.reach.Union(own)
		}
		if !r.Empty() {
			b.reach = b.reach.Union(r)
		}
	}
	return b.reach
}

// overflowing returns the box with what shows outside it, in its parent's coordinates.
func (b *Box) overflowing() rect {
	r := b.Rect()
	if len(b.Children) > 0 && (!b.clips(x) || !b.clips(y)) {
		whole := r.Union(b.scrollable())
		for _, a := range geometry.Axes {
			if !b.clips(a) {
				r.Origin[a], r.Size[a] = whole.Origin[a], whole.Size[a]
			}
		}
	}
	if b.isTransformed() {
		r = b.Style.Matrix(b.Size).Bounds(r)
	}
	return r.Moved(b.Position)
}

// ScrollSize returns the size of what scrolling can show.
func (b *Box) ScrollSize() vector {
	port, reach := b.PaddingRect(), b.scrollable()
	size := vector{reach.End(x) - port.Origin[x], reach.End(y) - port.Origin[y]}
	if b.Style.RightToLeft {
		size[x] = port.End(x) - reach.Origin[x]
	}
	return size
}

// Scroll returns how far a box is scrolled. From right to left that is negative across.
func (t *Tree) Scroll(b *Box) vector {
	if len(t.scroll) == 0 || !b.Scrolls() || t.scroll[b.Node] == (vector{}) {
		return vector{}
	}
	return b.clampScroll(t.scroll[b.Node])
}

// HasScrolled reports whether any box has ever been.
func (t *Tree) HasScrolled() bool { return len(t.scroll) > 0 }

func (b *Box) clampScroll(to vector) vector {
	most := b.ScrollSize().Minus(b.PaddingRect().Size)
	across := span{0, most[x]}
	if b.Style.RightToLeft {
		across = span{-most[x], 0}
	}
	return vector{across.fit(to[x]), span{0, most[y]}.fit(to[y])}
}

// ScrollTo goes as far as it can, and reports whether the box has moved.
func (t *Tree) ScrollTo(b *Box, to vector) bool {
	if !b.Scrolls() || b.clampScroll(to) == t.Scroll(b) {
		return false
	}
	t.scroll[b.Node] = b.clampScroll(to)
	t.version++
	return true
}

// MainScroller returns the viewport's box if that can scroll down, or else the largest one in view that the user can, or nil.
func (t *Tree) MainScroller() (main *Box) {
	largest := 0.0
	var search func(*Box)
	search = func(b *Box) {
		if b.overflow[y] >= style.OverflowAuto && (b != t.root || t.wheelScrolls) && b.ScrollSize()[y] >= b.PaddingRect().Size[y]+1 {
			if area := t.Visible(b, b.Rect()).Area(); area > largest {
				main, largest = b, area
			}
			return
		}
		for _, child := range b.Children {
			search(child)
		}
	}
	search(t.root)
	return main
}

// Nearest is the alignment that scrolls as little as it can. The others are shares from 0, the start, to 1, the end.
const Nearest = -1

// ScrollIntoView scrolls each container of a box so as to show it. It returns those that have moved.
func (t *Tree) ScrollIntoView(b *Box, alignment vector) (moved []*Box) {
	for inner := b; inner.Parent != nil && !inner.isFixedToViewport(); inner = inner.Container() {
		container := inner.Container()
		if !container.Scrolls() {
			continue
		}
		target, port := t.Bounds(b), t.Map(container, container.PaddingRect())
		to := t.Scroll(container)
		for _, a := range geometry.Axes {
			toStart, toEnd := target.Origin[a]-port.Origin[a], target.End(a)-port.End(a)
			if alignment[a] == Nearest {
				to[a] += span{min(toStart, toEnd), max(toStart, toEnd)}.fit(0)
			} else {
				to[a] += toStart + alignment[a]*(toEnd-toStart)
			}
		}
		if t.ScrollTo(container, to) {
			moved = append(moved, container)
		}
	}
	return moved
}

func (b *Box) isFixedToViewport() bool {
	return b.isOutOfFlow() && b.Style.Position == style.Fixed && b.Container().Parent == nil
}

// stickyOffset keeps a box within the nearest scroll container, as far as its parent has room.
func (t *Tree) stickyOffset(b *Box) (offset vector) {
	scroller, origin := b.Parent, vector{} // of the parent, in the scroller's content
	for ; !scroller.Scrolls(); scroller = scroller.Parent {
		origin = origin.Plus(scroller.Position)
	}
	port := scroller.PaddingRect().Moved(t.Scroll(scroller))
	own, room := b.Rect().Moved(origin.Plus(b.Position)), b.Parent.ContentRect().Moved(origin)
	if b.Parent == scroller {
		room = scroller.scrollable()
	}
	z := b.within(port.Size)
	for _, a := range geometry.Axes {
		if end, ok := z.offsetFrom(a.End(), a); ok {
			offset[a] = min(0, max(port.End(a)-end-own.End(a), room.Origin[a]-own.Origin[a]))
		}
		if start, ok := z.offsetFrom(a.Start(), a); ok && port.Origin[a]+start > own.Origin[a]+offset[a] {
			offset[a] = min(port.Origin[a]+start-own.Origin[a], max(room.End(a)-own.End(a), 0))
		}
	}
	return offset
}
