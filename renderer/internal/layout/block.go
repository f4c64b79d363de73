package layout

import (
	"slices"

	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file stacks block-level boxes, and collapses their margins.

// margins are some that adjoin.
type margins struct{ positive, negative float64 }

func marginOf(size float64) margins { return margins{max(size, 0), min(size, 0)} }

func (m margins) with(other margins) margins {
	return margins{max(m.positive, other.positive), min(m.negative, other.negative)}
}

func (m margins) size() float64 { return m.positive + m.negative }

// layoutFlow is for a block container. f is the zero value if that starts a block formatting context.
func (b *Box) layoutFlow(f flow, in interior) (out result) {
	isRoot := f.floats == nil
	if isRoot {
		f.floats = new(floats)
	}
	opensTop := !isRoot && in.origin[y] == 0
	if b.Kind == Lines {
		out = b.layoutLines(f, in)
		out.empty = opensTop && !out.hasBaseline
	} else {
		s := stack{box: b, flow: f, in: in, end: in.origin[y], atTop: opensTop}
		out = s.run(!isRoot && in.size[y] == auto && b.Border[bottom]+b.Padding[bottom] == 0)
	}
	if isRoot {
		out.height = max(out.height, f.floats.end(style.FloatLeft|style.FloatRight)-in.origin[y])
	}
	return out
}

// A stack is the children of one box, while they are being placed.
type stack struct {
	box  *Box
	flow flow
	in   interior
	out  result

	end     float64 // of the last border box
	pending margins // after that
	atTop   bool    // nothing parts those from the box's own top margin
}

// run takes whether the last margins collapse with the box's bottom one.
func (s *stack) run(opensBottom bool) result {
	for _, child := range s.box.Children {
		z := child.within(s.in.base)
		switch {
		case child.isOutOfFlow():
			child.static = s.box.staticAt(rect{Origin: vector{s.in.origin[x], s.after(s.pending)}, Size: vector{s.in.size[x], 0}})
		case child.isFloat():
			z.layoutShrunk(s.in.size[x])
			s.flow.addFloat(&z, s.in, s.after(s.pending))
		default:
			s.add(&z)
		}
	}
	switch {
	case s.atTop:
		s.out.above, s.out.empty = s.pending, true
	case opensBottom:
		s.out.below = s.pending
	default:
		s.end += s.pending.size()
	}
	s.out.height = max(s.end-s.in.origin[y], 0)
	return s.out
}

// after returns where a box begins that has these margins before it.
func (s *stack) after(m margins) float64 {
	if s.atTop {
		return s.end
	}
	return s.end + m.size()
}

func (s *stack) add(z *sizer) {
	before := s.pending.with(marginOf(z.margin[top]))
	expected := s.after(before)
	if s.flow.floats.any() {
		expected = s.after(before.with(z.leadingMargins()))
	}
	at := max(expected, s.flow.floats.end(z.Style.Clear)-s.flow.origin[y])
	room := span{s.in.origin[x], s.in.origin[x] + s.in.size[x]}
	earlierFloats := s.flow.floats.count
	var out result
	if z.joinsFlow() {
		width := z.blockWidth(s.in.size[x])
		origin := vector{s.across(z, room, width) + z.margin[left], at}
		out = z.layoutIn(s.flow.at(origin), z.request(width, auto))
	} else {
		out, room, at = s.layoutBesideFloats(z, at)
	}

	cleared := at > expected
	if !cleared {
		s.pending = before.with(out.above)
		at = s.after(s.pending)
		s.flow.floats.move(earlierFloats, at-expected)
	}
	z.place(vector{s.across(z, room, z.Size[x]), at - z.margin[top]})
	s.out.addBaselinesOf(out, at)
	s.out.rises = s.out.rises || out.rises || z.margin[top] < 0 || z.margin[bottom] < 0
	after := out.below.with(marginOf(z.margin[bottom]))
	if out.empty && !cleared {
		s.pending = s.pending.with(after)
		return
	}
	if s.atTop {
		s.out.above, s.atTop = s.pending, false
	}
	s.end, s.pending = at+out.height, after
}

// leadingMargins foresees those within the box that will collapse with its top one.
func (z *sizer) leadingMargins() margins {
	first := slices.IndexFunc(z.Children, (*Box).isInFlow)
	if z.Kind != Blocks || first < 0 || z.inset[top] != 0 || !z.joinsFlow() {
		return margins{}
	}
	child := z.Children[first].within(z.base)
	return marginOf(child.margin[top]).with(child.leadingMargins())
}

func (z *sizer) blockWidth(available float64) float64 {
	return z.width(available, fill(!z.shrinks()), auto)
}

// layoutShrunk is for a float or an inline block.
func (z *sizer) layoutShrunk(available float64) result {
	return z.layout(z.request(z.width(available, shrinking, auto), auto))
}

// layoutBesideFloats is for a box that keeps clear of them. It returns the room for its margin box, and where it begins.
func (s *stack) layoutBesideFloats(z *sizer, at float64) (result, span, float64) {
	whole := span{s.in.origin[x], s.in.origin[x] + s.in.size[x]}
	for height := 0.0; ; {
		band, next := s.flow.band(whole, at, height)
		room := whole
		if band.least > whole.least { // a margin can lie under a float
			room.least = max(whole.least, band.least-z.margin[left])
		}
		if band.most < whole.most {
			room.most = min(whole.most, band.most-z.margin[right])
		}
		width := z.blockWidth(room.most - room.least)
		if band != whole && width > band.most-band.least+tolerance {
			at, height = next, 0
			continue
		}
		out := z.layout(z.request(width, auto))
		if narrower, _ := s.flow.band(whole, at, out.height); narrower == band || out.height <= height {
			return out, room, at
		}
		height = out.height
	}
}

// across returns where a margin box begins within its room.
func (s *stack) across(z *sizer, room span, width float64) float64 {
	free := room.most - room.least - width - z.margin.Along(x)
	parent := s.box.Style
	share := 0.0
	switch justify := z.Style.PlaceSelf[x]; {
	case free > 0 && z.hasAutoMargin(x):
		share = z.shareOfAutoMargins(x)
	case free > 0 && parent.TextAlign.Blocks:
		share = physicalShare(parent.TextAlign.Kind, parent.RightToLeft)
	case justify.Kind > style.AlignStretch:
		share = physicalShare(justify.Kind, parent.RightToLeft)
	case parent.RightToLeft:
		share = 1
	}
	return room.least + share*free
}

// alignContent moves what a block container holds down into the room that it has to spare.
func (b *Box) alignContent(out *result, spare float64) {
	share := physicalShare(b.Style.PlaceContent[y].Kind, false)
	switch align := b.Style.VerticalAlign.Kind; {
	case b.IsElement(atom.Button), b.is(style.Cell) && align == style.Middle:
		share = 0.5
	case b.is(style.Cell) && align == style.LineBottom:
		share = 1
	}
	if distance := share * spare; distance > 0 {
		for _, child := range b.Children {
			child.Position[y] += distance
			child.static.area.Origin[y] += distance
		}
		out.firstBaseline += distance
		out.lastBaseline += distance
	}
}

func (b *Box) blockWidths(base vector) (widths span) {
	var floated [2]float64 // side by side so far, on the left and on the right
	for _, child := range b.Children {
		if child.isOutOfFlow() {
			continue
		}
		z := child.within(base)
		own := z.contribution()
		for i, side := range []style.Float{style.FloatLeft, style.FloatRight} {
			if child.Style.Clear&side != 0 {
				floated[i] = 0
			}
		}
		beside := floated[0] + floated[1]
		switch {
		case child.isFloat():
			floated[child.Style.Float/style.FloatRight] += own.most
		case child.joinsFlow():
			floated, beside = [2]float64{}, 0
		default:
			floated = [2]float64{}
		}
		widths = widths.widen(span{own.least, own.most + beside})
	}
	return widths
}
