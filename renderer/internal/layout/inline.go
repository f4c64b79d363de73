package layout

import (
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file breaks a list of items into lines.

// A lineBreaker is one box's, while its lines are being made.
type lineBreaker struct {
	box  *Box
	flow flow
	in   interior
	out  result

	rest  []item
	taken float64 // of the first one's width, if that is a word which has been broken
	open  []*Box  // the inline boxes that the line begins within

	top    float64
	band   span
	indent float64
	line   []item
	width  float64 // of the line so far
	filled bool    // it has some content
	later  []*Box  // the floats that did not fit beside it
}

func (b *Box) layoutLines(f flow, in interior) result {
	l := lineBreaker{box: b, flow: f, in: in, rest: b.lineItems(), top: in.origin[y], indent: b.indent(in.size[x])}
	for i := range l.rest {
		l.prepare(&l.rest[i])
	}
	end := l.top
	for count := 1.0; len(l.rest) > 0; count++ {
		l.fill()
		l.finishLine()
		if limit := b.Style.LineClamp; limit == 0 || count <= limit {
			end = l.top
		}
		for _, float := range l.later {
			l.addFloat(float)
		}
		l.line, l.later, l.indent = l.line[:0], nil, 0
	}
	l.out.height = end - in.origin[y]
	return l.out
}

// indent returns that of the first line. An anonymous box has one only if it is its parent's first.
func (b *Box) indent(width float64) float64 {
	if b.Node == nil && b.Parent.Kind == Blocks && b.Parent.Children[0] != b {
		return 0
	}
	return b.Style.TextIndent.Of(width)
}

// edgeWidth returns the room that the opening or the closing of an inline box takes.
func (z *sizer) edgeWidth(kind itemKind) float64 {
	side := z.sideOf(kind)
	return z.margin[side] + z.inset[side]
}

func (z *sizer) sideOf(kind itemKind) geometry.Side {
	if (kind == opening) != z.Style.RightToLeft {
		return left
	}
	return right
}

// prepare gives an item the width that depends on the container's, and clears its box of the last layout.
func (l *lineBreaker) prepare(i *item) {
	b := i.box
	if b.InLine() {
		b.Fragments, b.Position, b.knowsReach = b.Fragments[:0], vector{}, false
	}
	if b.Kind == Text || i.kind == positioned {
		return
	}
	z := b.within(l.in.base)
	switch i.kind {
	case opening, closing:
		i.width = z.edgeWidth(i.kind)
		b.Position, b.Border, b.Padding = z.relativeOffset(), z.border, z.padding
	case atomic:
		z.layoutShrunk(l.in.size[x])
		i.width = b.Size[x] + z.margin.Along(x)
	case floating:
		z.layoutShrunk(l.in.size[x])
	}
}

// unbreakable returns how many items there are up to the next chance to break, and their width without the spaces at the end.
func unbreakable(items []item) (count int, width float64) {
	spaces := 0.0
	for i, each := range items {
		switch {
		case i > 0 && each.mayBreak:
			return i, width
		case each.kind == forcedBreak:
			for i++; i < len(items) && items[i].kind == closing; {
				i++
			}
			return i, width
		case each.kind == space, each.kind == keptSpace && !each.box.Style.NoWrap:
			spaces += each.width
		case each.isContent():
			width, spaces = width+spaces+each.width, 0
		default:
			width += each.width
		}
	}
	return len(items), width
}

func (l *lineBreaker) whole() span   { return span{l.in.origin[x], l.in.origin[x] + l.in.size[x]} }
func (l *lineBreaker) room() float64 { return l.band.most - l.band.least - l.indent - l.width }

// findBand returns where the floats could first leave more room.
func (l *lineBreaker) findBand() (next float64) {
	above, below := l.box.strut()
	l.band, next = l.flow.band(l.whole(), l.top, above+below)
	return next
}

// fill takes the items of one line.
func (l *lineBreaker) fill() {
	l.width, l.filled = 0, false
	l.findBand()
	for len(l.rest) > 0 {
		if l.rest[0].kind == floating {
			l.take()
			continue
		}
		count, width := unbreakable(l.rest)
		fits := width-l.taken <= l.room()+tolerance || width == 0
		switch {
		case !fits && l.filled:
			return
		case !fits && l.band != l.whole() && !l.box.Style.NoWrap:
			l.top = l.findBand()
			l.findBand()
			continue
		}
		for range count {
			if !fits && l.breakWord() {
				return
			}
			l.take()
		}
		if l.endsInBreak() {
			return
		}
	}
}

func (l *lineBreaker) endsInBreak() bool {
	last := len(l.line) - 1
	for last > 0 && l.line[last].kind == closing {
		last--
	}
	return last >= 0 && l.line[last].kind == forcedBreak
}

// breakWord takes as much of the next item as fits, if that is a word which is too long and may be broken.
func (l *lineBreaker) breakWord() bool {
	next := l.rest[0]
	s := next.box.Style
	breaks := !s.NoWrap && (s.OverflowWrap != style.BreakNormally || s.WordBreak == style.BreakAnywhere)
	piece := max(l.room(), s.FontSize.Pixels/2, 1)
	if next.kind != word || !breaks || next.width-l.taken <= piece+tolerance {
		return false
	}
	next.width = piece
	l.taken += piece
	l.line, l.filled = append(l.line, next), true
	return true
}

func (l *lineBreaker) take() {
	next := l.rest[0]
	next.width -= l.taken
	l.rest, l.taken = l.rest[1:], 0
	switch {
	case next.kind == space && !l.filled:
	case next.kind != floating:
		l.line = append(l.line, next)
		l.width += next.width
		l.filled = l.filled || next.isContent()
	case len(l.later) == 0 && (!l.filled || next.box.Size[x] <= l.room()+tolerance):
		l.addFloat(next.box)
		l.findBand()
	default:
		l.later = append(l.later, next.box)
	}
}

func (l *lineBreaker) addFloat(b *Box) {
	z := b.within(l.in.base)
	l.flow.addFloat(&z, l.in, l.top)
}

func (b *Box) lineWidths(base vector) (widths span) {
	indent := b.indent(0)
	piece, line, spaces := indent, indent, 0.0 // since the last chance to break, since the last forced break, and at the end of that
	for _, i := range b.lineItems() {
		own := i.widths(base)
		if i.mayBreak {
			piece = 0
		}
		switch {
		case i.kind == forcedBreak:
			piece, line, spaces = 0, 0, 0
		case i.kind == space:
			spaces += own.most
		case i.kind == keptSpace && !i.box.Style.NoWrap:
			line += own.most
		case i.kind == floating:
			line += own.most
			widths.least = max(widths.least, own.least)
		case i.isContent():
			if !i.mayBreak && piece > 0 {
				piece += spaces
			}
			piece, line, spaces = piece+own.least, line+spaces+own.most, 0
		default:
			piece, line = piece+own.least, line+own.most
		}
		widths = widths.widen(span{piece, line})
	}
	widths.most = max(widths.most, widths.least)
	return widths
}

// widths returns what an item adds to those of its container's content.
func (i item) widths(base vector) span {
	switch s := i.box.Style; i.kind {
	case opening, closing:
		z := i.box.within(base)
		return span{z.edgeWidth(i.kind), z.edgeWidth(i.kind)}
	case atomic, floating:
		z := i.box.within(base)
		return z.contribution()
	case word:
		if !s.NoWrap && (s.OverflowWrap == style.BreakAnywhere || s.WordBreak == style.BreakAnywhere) {
			return span{min(i.width, s.FontSize.Pixels), i.width}
		}
	}
	return span{i.width, i.width}
}
