package layout

import (
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file places the boxes that are out of flow, once all others have their places.

// A staticPosition is where a box would have been, in its parent's coordinates.
type staticPosition struct {
	area  rect
	share vector // of the free space there that comes before it

	// contains says that the area is also its containing block.
	contains bool
}

func (b *Box) staticAt(area rect) staticPosition {
	return staticPosition{area: area, share: vector{pick(b.Style.RightToLeft, 1), 0}}
}

// holdsFixed reports whether the box is the containing block of all its descendants that are out of flow.
func (b *Box) holdsFixed() bool {
	return b.Parent == nil || b.isTransformed() || b.contains(style.ContainLayout|style.ContainPaint)
}

func (b *Box) isTransformed() bool { return b.Style.Transformed() && !b.InLine() && !b.wrapsBlocks }

// IsPositioned reports whether the box is the containing block of those that are positioned absolutely.
func (b *Box) IsPositioned() bool { return b.Style.Position != style.Static || b.holdsFixed() }

func (b *Box) isInTopLayer() bool { return b.isOutOfFlow() && b.Style.TopLayer }

// Container returns the box that this one moves with and is clipped by. It returns nil for the viewport's.
func (b *Box) Container() *Box {
	container := b.Parent
	for b.isInTopLayer() && container.Parent != nil {
		container = container.Parent
	}
	for b.isOutOfFlow() && !container.holdsFixed() && (b.Style.Position == style.Fixed || !container.IsPositioned()) {
		container = container.Parent
	}
	return container
}

// layoutOutOfFlow takes the containing blocks of absolute boxes, of fixed ones and of the top layer, in the box's own coordinates.
func (b *Box) layoutOutOfFlow(absolute, fixed, viewport rect) {
	if !b.holdsAbsolute {
		return
	}
	b.knowsReach = false
	if b.IsPositioned() {
		absolute = b.PaddingRect()
	}
	if b.holdsFixed() {
		fixed = absolute
	}
	for _, child := range b.Children {
		switch {
		case !child.isOutOfFlow():
		case child.isInTopLayer():
			child.layoutAbsolute(viewport)
		case child.static.contains:
			child.layoutAbsolute(child.static.area)
		case child.Style.Position == style.Fixed:
			child.layoutAbsolute(fixed)
		default:
			child.layoutAbsolute(absolute)
		}
		back := vector{}.Minus(child.Position)
		child.layoutOutOfFlow(absolute.Moved(back), fixed.Moved(back), viewport.Moved(back))
	}
}

// A slot is the room for a margin box on one axis, between its insets.
type slot struct {
	start, size float64
	share       float64 // of the free space that comes before the box
	pinned      bool    // at both ends
}

func (z *sizer) slotOn(a axis, block rect) slot {
	start, hasStart := z.offsetFrom(a.Start(), a)
	end, hasEnd := z.offsetFrom(a.End(), a)
	s := slot{start: block.Origin[a] + start, size: block.Size[a] - start - end, pinned: hasStart && hasEnd}
	switch {
	case s.pinned:
		s.share = physicalShare(z.Style.PlaceSelf[a].Kind, a == x && z.Container().Style.RightToLeft)
	case hasEnd:
		s.share = 1
	case !hasStart:
		s.share = z.static.share[a]
		anchor := z.static.area.Origin[a] + s.share*z.static.area.Size[a]
		before, after := anchor-block.Origin[a], block.End(a)-anchor
		switch s.share {
		case 0:
			s.size = after
		case 1:
			s.size = before
		default:
			s.size = 2 * min(before, after)
		}
		s.start = anchor - s.share*s.size
	}
	return s
}

func (b *Box) layoutAbsolute(block rect) {
	z := b.within(block.Size)
	slots := [2]slot{z.slotOn(x, block), z.slotOn(y, block)}
	fills := func(a axis) bool {
		hasOwnSize := !b.Style.Size[a].IsAuto() || b.Kind == Replaced || b.Kind == Table
		return slots[a].pinned && !hasOwnSize && b.Style.PlaceSelf[a].Kind <= style.AlignStretch
	}
	height := auto
	if fills(y) && (!z.hasRatio() || !fills(x) && b.Style.Size[x].IsAuto()) {
		height = z.limits(y).fit(slots[y].size - z.margin.Along(y))
	}
	z.layout(z.request(z.width(max(slots[x].size, 0), fill(fills(x)), height), height))

	var at vector
	for _, a := range geometry.Axes {
		s := slots[a]
		free := s.size - b.Size[a] - z.margin.Along(a)
		if s.pinned && z.hasAutoMargin(a) && (free >= 0 || a == y || z.shareOfAutoMargins(a) != 0.5) {
			s.share = z.shareOfAutoMargins(a)
		}
		at[a] = s.start + s.share*free
	}
	z.place(at)
}
