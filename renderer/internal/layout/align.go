package layout

import (
	"cmp"
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file has what flex and grid containers share: the order of their items, and CSS Box Alignment.

// alignmentShare returns the part of the free space that comes first, in the direction in which items are placed.
// reversed says that this is against the writing mode, and flipped that it is to the left or upwards.
func alignmentShare(kind style.AlignmentKind, reversed, flipped bool) float64 {
	switch {
	case kind == style.AlignCenter, kind == style.SpaceAround, kind == style.SpaceEvenly:
		return 0.5
	case kind == style.AlignFlexEnd, kind == style.AlignEnd && !reversed, kind == style.AlignStart && reversed:
		return 1
	case kind == style.AlignRight && !flipped, kind == style.AlignLeft && flipped:
		return 1
	}
	return 0
}

// physicalShare is alignmentShare from the left or the top, outside a flex container.
func physicalShare(kind style.AlignmentKind, rightToLeft bool) float64 {
	if rightToLeft {
		return 1 - alignmentShare(kind, false, true)
	}
	return alignmentShare(kind, false, false)
}

// A direction is the way in which items are placed on an axis.
type direction struct{ reversed, flipped bool }

func (b *Box) directionOn(a axis, reversed bool) direction {
	return direction{reversed, reversed != (a == x && b.Style.RightToLeft)}
}

// offset returns the free space that comes first.
func (d direction) offset(how style.Alignment, free float64) float64 {
	if free < 0 && (how.Safe || how.Kind == style.SpaceAround || how.Kind == style.SpaceEvenly) {
		how.Kind = style.AlignStart
	}
	return free * alignmentShare(how.Kind, d.reversed, d.flipped)
}

// distribute returns the free space that comes before some items, and that which comes between each two.
func (d direction) distribute(how style.Alignment, free float64, items int) (before, between float64) {
	count := float64(items)
	switch {
	case free <= 0 || items == 0:
	case how.Kind == style.SpaceBetween && items > 1:
		return 0, free / (count - 1)
	case how.Kind == style.SpaceAround:
		return free / count / 2, free / count
	case how.Kind == style.SpaceEvenly:
		return free / (count + 1), free / (count + 1)
	}
	return d.offset(how, free), 0
}

// physical returns how far from the left or the top something begins that has a size and an offset within a whole.
func (d direction) physical(offset, size, whole float64) float64 {
	if d.flipped {
		return whole - offset - size
	}
	return offset
}

// selfAlignment returns that of an item on the axis of the justify-* or the align-* properties.
func (b *Box) selfAlignment(a axis) style.Alignment {
	how := b.Style.PlaceSelf[a]
	if how.Kind == style.AlignAuto {
		how = b.Parent.Style.PlaceItems[a]
	}
	how.Kind = max(how.Kind, style.AlignNormal)
	return how
}

// inOrder returns the children of a flex or grid container that are its items.
func (b *Box) inOrder() []*Box {
	items := slices.DeleteFunc(slices.Clone(b.Children), (*Box).isOutOfFlow)
	slices.SortStableFunc(items, func(a, b *Box) int { return cmp.Compare(a.Style.Order, b.Style.Order) })
	return items
}

func (b *Box) gap(a axis, base vector) float64 { return max(b.Style.Gap[a].Of(max(base[a], 0)), 0) }

// gaps returns the room that so many things need between them.
func gaps(gap float64, count int) float64 { return gap * float64(max(count-1, 0)) }
