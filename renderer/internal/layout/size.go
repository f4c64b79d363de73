package layout

import (
	"math"

	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file has the rules of sizing that all algorithms share. All sizes are those of border boxes, unless they say otherwise.

// These stand in for sizes that are not known.
const (
	auto      = -1.0
	byContent = -2.0 // a height that is to be the content's, whatever the box's style says
)

var unbounded = math.Inf(1)

// A sizer is a box within a containing block. It changes nothing in the box.
type sizer struct {
	*Box
	base vector // what percentages refer to. Either part may be auto

	margin          edges // 0 where it is auto
	border, padding edges
	inset           edges // those two, and the scrollbars that it always has
}

func (b *Box) within(base vector) sizer {
	z := sizer{Box: b, base: base}
	if b.wrapsBlocks || b.Kind == Text {
		return z
	}
	z.border = b.Style.Border
	for side := range z.margin {
		z.margin[side] = b.Style.Margin[side].Of(max(base[x], 0))
		z.padding[side] = max(b.Style.Padding[side].Of(max(base[x], 0)), 0)
	}
	if b.Kind == Table || b.is(style.Cell) {
		z.adjustForTable()
	}
	scrollbars := b.scrollbars
	if b.autoScrollbar > 0 { // which comes and goes with each layout
		scrollbars[x] = 0
	}
	z.inset = z.border.Plus(z.padding).Plus(b.edgesOf(scrollbars))
	return z
}

// frame returns the size of the box without any content.
func (z *sizer) frame(a axis) float64 { return z.border.Along(a) + z.padding.Along(a) }

// resolve returns auto for what is no number, or a percentage of what is not known.
func (z *sizer) resolve(l style.Length, a axis) float64 {
	switch {
	case z.wrapsBlocks:
		return auto
	case l.Kind == style.Stretch && z.base[a] != auto:
		return max(z.base[a]-z.margin.Along(a), z.frame(a))
	case l.Kind != style.Pixels && (l.Kind != style.Percentage || z.base[a] == auto):
		return auto
	case z.Style.BorderBox:
		return max(l.Of(z.base[a]), z.frame(a))
	}
	return max(l.Of(z.base[a]), 0) + z.frame(a)
}

// resolveWidth also knows the keywords. available is the room for the margin box.
func (z *sizer) resolveWidth(l style.Length, available float64) float64 {
	switch l.Kind {
	case style.MinContent:
		return z.contentWidths().least
	case style.MaxContent:
		return z.contentWidths().most
	case style.FitContent:
		return z.contentWidths().fit(available - z.margin.Along(x))
	}
	return z.resolve(l, x)
}

// A span is a least and a most size. If they disagree the least wins.
type span struct{ least, most float64 }

func (s span) fit(size float64) float64 { return max(min(size, s.most), s.least) }
func (s span) plus(size float64) span   { return span{s.least + size, s.most + size} }
func (s span) widen(by span) span       { return span{max(s.least, by.least), max(s.most, by.most)} }

// limits returns what min-width and max-width say, or their kin for the height.
func (z *sizer) limits(a axis) span {
	s := span{z.resolve(z.Style.MinSize[a], a), z.resolve(z.Style.MaxSize[a], a)}
	if a == x {
		s = span{z.resolveWidth(z.Style.MinSize[x], z.base[x]), z.resolveWidth(z.Style.MaxSize[x], unbounded)}
	}
	if s.most == auto {
		s.most = unbounded
	}
	s.least = max(s.least, z.frame(a))
	return s
}

// ratio returns that of the width to the height, or 0, and whether it holds for the border box.
func (z *sizer) ratio() (ratio float64, ofBorderBox bool) {
	given := z.Style.AspectRatio
	if z.Content != nil && z.Content.Ratio > 0 && (given.Auto || given.Ratio == 0) {
		return z.Content.Ratio, false
	}
	if z.wrapsBlocks {
		return 0, false
	}
	return given.Ratio, z.Style.BorderBox && !given.Auto
}

func (z *sizer) hasRatio() bool {
	ratio, _ := z.ratio()
	return ratio > 0
}

// transfer returns the size on an axis that the ratio makes of that on the other one.
func (z *sizer) transfer(a axis, other float64) float64 {
	ratio, ofBorderBox := z.ratio()
	if a == y {
		ratio = 1 / ratio
	}
	if ofBorderBox {
		return max(other*ratio, z.frame(a))
	}
	return max(other-z.frame(a.Other()), 0)*ratio + z.frame(a)
}

// transferredLimits returns what the limits on the other axis come to on this one.
func (z *sizer) transferredLimits(a axis) span {
	if !z.hasRatio() {
		return span{0, unbounded}
	}
	other := z.limits(a.Other())
	return span{z.transfer(a, other.least), z.transfer(a, other.most)}
}

// definiteHeight returns the one that the style gives, within its limits, or auto.
func (z *sizer) definiteHeight() float64 {
	height := z.resolve(z.Style.Size[y], y)
	if height == auto {
		return auto
	}
	return z.limits(y).fit(height)
}

// A fill says what a box without a width does with the room that it has.
type fill bool

const (
	stretching fill = true
	shrinking  fill = false
)

// width returns the one that the box takes. available is the room for its margin box. height is one that is imposed, or auto.
func (z *sizer) width(available float64, how fill, height float64) float64 {
	width := z.resolveWidth(z.Style.Size[x], available)
	if width == auto {
		width = z.autoWidth(available-z.margin.Along(x), how, height)
	}
	width = z.limits(x).fit(width)
	if z.Kind == Table {
		width = max(width, z.contentWidths().least)
	}
	return min(width, style.MaxLength)
}

func (z *sizer) autoWidth(room float64, how fill, height float64) float64 {
	if height == auto {
		height = z.definiteHeight()
	}
	switch {
	case height != auto && z.hasRatio() && z.needsContent(x):
		return max(z.transfer(x, height), z.innerWidths().least+z.inset.Along(x))
	case height != auto && z.hasRatio():
		return z.transfer(x, height)
	case how == stretching, z.Content != nil && z.Content.Scalable && room != unbounded:
		return z.transferredLimits(x).fit(room)
	}
	return z.contentWidths().fit(room)
}

// needsContent reports whether a size that comes from a ratio must still have room for the content.
func (z *sizer) needsContent(a axis) bool {
	return z.Kind != Replaced && !z.Scrolls() && z.Style.MinSize[a].IsAuto()
}

// contentWidths returns the min-content and the max-content size, whatever the box's own width is.
func (z *sizer) contentWidths() span {
	if height := z.definiteHeight(); height != auto && z.hasRatio() {
		width := z.autoWidth(0, shrinking, height)
		return span{width, width}
	}
	widths, limits := z.innerWidths().plus(z.inset.Along(x)), z.transferredLimits(x)
	return span{limits.fit(widths.least), limits.fit(widths.most)}
}

// contribution returns what the margin box adds to the widths of its parent's content.
func (z *sizer) contribution() span {
	s := z.Style
	widths := span{z.width(0, shrinking, auto), z.width(unbounded, shrinking, auto)}
	if z.Kind == Replaced && (s.Size[x].Kind == style.Percentage || s.MaxSize[x].Kind == style.Percentage) {
		widths.least = z.limits(x).least // it can be squeezed
	}
	return widths.plus(z.margin.Along(x))
}

// innerWidths returns the min-content and the max-content size of what the box holds.
func (b *Box) innerWidths() span {
	if !b.knowsWidths {
		b.widths, b.knowsWidths = b.measureInnerWidths(), true
	}
	return b.widths
}

func (b *Box) measureInnerWidths() span {
	if b.containsSize(x) {
		width := b.Style.ContainedSize[x].Of(0)
		return span{width, width}
	}
	base := vector{auto, auto}
	z := b.within(base)
	if height := z.definiteHeight(); height != auto {
		base[y] = max(height-z.inset.Along(y), 0)
	}
	switch b.Kind {
	case Blocks:
		return b.blockWidths(base)
	case Lines:
		return b.lineWidths(base)
	case Flex:
		return b.flexWidths(base)
	case Grid:
		return b.gridWidths(base)
	case Table:
		return b.tableWidths()
	case Replaced:
		return span{b.Content.Natural[x], b.Content.Natural[x]}
	}
	return span{}
}

// hasAutoMargin reports that for the start or the end of an axis.
func (z *sizer) hasAutoMargin(a axis) bool {
	return z.isAutoMargin(a.Start()) || z.isAutoMargin(a.End())
}

func (z *sizer) isAutoMargin(side geometry.Side) bool {
	return z.Style.Margin[side].IsAuto() && !z.wrapsBlocks
}

// shareOfAutoMargins returns the part of the free space that goes before the box. It must have one such margin on the axis.
func (z *sizer) shareOfAutoMargins(a axis) float64 {
	switch {
	case !z.isAutoMargin(a.Start()):
		return 0
	case z.isAutoMargin(a.End()):
		return 0.5
	}
	return 1
}

// place puts the margin box at a point in the parent, and then moves the box by its relative position.
func (z *sizer) place(at vector) {
	z.Position = at.Plus(vector{z.margin[left], z.margin[top]}).Plus(z.relativeOffset())
}

func (z *sizer) relativeOffset() (offset vector) {
	if z.Style.Position != style.Relative || z.Kind == Text {
		return offset
	}
	for _, a := range geometry.Axes {
		start, hasStart := z.offsetFrom(a.Start(), a)
		end, hasEnd := z.offsetFrom(a.End(), a)
		offset[a] = start
		if hasEnd && (!hasStart || a == x && z.Parent.Style.RightToLeft) {
			offset[a] = -end
		}
	}
	return offset
}

// offsetFrom returns top, left or their kin, and false if that is auto.
func (z *sizer) offsetFrom(side geometry.Side, a axis) (float64, bool) {
	l := z.Style.Inset[side]
	if l.IsAuto() || l.Kind == style.Percentage && z.base[a] == auto {
		return 0, false
	}
	return l.Of(z.base[a]), true
}
