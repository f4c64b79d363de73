package layout

import (
	"math"
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file places what one line holds: across the line, and then up and down from its baseline.

// strut returns how far the box's line-height reaches above and below its baseline.
func (b *Box) strut() (above, below float64) {
	s := b.Style
	ascent, descent, gap := b.Font.Lines(s.FontSize.Pixels)
	height := ascent + descent + gap
	if s.LineHeight.Set {
		height = min(s.LineHeight.Pixels+s.LineHeight.Factor*s.FontSize.Pixels, style.MaxLength)
	}
	above = ascent + math.Floor((height-ascent-descent)/2)
	return above, height - above
}

// A piece is the part of one box that is in a line.
type piece struct {
	box        *Box
	start, end float64 // along the line
	drop       float64 // of its baseline, below the line's

	above, below float64 // how far it needs the line to reach from its own baseline
	counts       bool    // towards the line's height
}

// A line is the pieces so far. The first is the container's own.
type line struct {
	base   vector
	pieces []piece
	open   []int // those of the inline boxes around the pen
	pen    float64
}

func (l *lineBreaker) finishLine() {
	width, spaces := l.trim()
	free := l.band.most - l.band.least - l.indent - width
	align, stretch := l.box.Style.TextAlign.Kind, 0.0
	if align == style.AlignStretch && len(l.rest) > 0 && !l.endsInBreak() && spaces > 0 {
		stretch = max(free, 0) / spaces
	}
	ln := line{base: l.in.base, pen: l.indent + max(free, 0)*alignmentShare(align, false, l.box.Style.RightToLeft)}
	ln.openBox(l.box)
	for _, b := range l.open {
		ln.openBox(b)
	}
	shows := false
	for _, i := range l.line {
		if i.kind == space && i.width > 0 {
			i.width += stretch
		}
		ln.add(i)
		shows = shows || i.isContent() || i.kind == forcedBreak || i.width != 0
	}
	l.open = l.open[:0]
	for _, index := range ln.open[1:] {
		ln.pieces[index].end = ln.pen
		l.open = append(l.open, ln.pieces[index].box)
	}
	l.settle(&ln, shows)
}

// trim takes the width from the spaces at the end of the line. It returns that of the rest, and how many spaces it has.
func (l *lineBreaker) trim() (width, spaces float64) {
	atEnd := true
	for i := range slices.Backward(l.line) {
		each := &l.line[i]
		switch {
		case atEnd && each.kind == space:
			each.width = 0
		case atEnd && each.kind == keptSpace && !each.box.Style.NoWrap:
			continue
		case each.kind == space:
			spaces++
		case each.isContent():
			atEnd = false
		}
		width += each.width
	}
	return width, spaces
}

func (ln *line) parent() *piece { return &ln.pieces[ln.open[len(ln.open)-1]] }

// openBox is for an inline box, or for the container. In quirks mode those count only if they hold text.
func (ln *line) openBox(b *Box) {
	p := piece{box: b, start: ln.pen, counts: !b.quirks}
	p.above, p.below = b.strut()
	if len(ln.open) > 0 {
		p.drop = ln.dropOf(p)
	}
	ln.open, ln.pieces = append(ln.open, len(ln.pieces)), append(ln.pieces, p)
}

func (ln *line) add(i item) {
	b := i.box
	switch i.kind {
	case opening:
		z := b.within(ln.base)
		ln.openBox(b)
		ln.parent().start += z.margin[z.sideOf(opening)]
	case closing:
		z := b.within(ln.base)
		ln.parent().end = ln.pen + z.inset[z.sideOf(closing)]
		ln.open = ln.open[:len(ln.open)-1]
	case atomic:
		z := b.within(ln.base)
		p := piece{box: b, start: ln.pen, end: ln.pen + i.width, above: z.baselineInLine(), counts: true}
		p.below = b.Size[y] + z.margin.Along(y) - p.above
		p.drop = ln.dropOf(p)
		ln.pieces = append(ln.pieces, p)
	default:
		parent := ln.parent()
		parent.counts = parent.counts || i.kind == word || i.kind == keptSpace || i.kind == forcedBreak && len(ln.pieces) == len(ln.open)
		if last := &ln.pieces[len(ln.pieces)-1]; last.box == b {
			last.end += i.width
		} else if i.kind != space || i.width > 0 {
			ln.pieces = append(ln.pieces, piece{box: b, start: ln.pen, end: ln.pen + i.width, drop: parent.drop})
		}
	}
	ln.pen += i.width
}

// baselineInLine returns that of an atomic box which has been laid out, from the top of its margin box.
func (z *sizer) baselineInLine() float64 {
	switch out := z.current.result; {
	case !out.hasBaseline, z.Kind <= Lines && z.Scrolls() && !z.isControl():
		return z.Size[y] + z.margin.Along(y)
	case z.Kind <= Lines:
		return z.margin[top] + out.lastBaseline
	default:
		return z.margin[top] + out.firstBaseline
	}
}

// dropOf follows vertical-align. What is aligned with the line's top or bottom is placed once those are known.
func (ln *line) dropOf(p piece) float64 {
	parent := ln.parent()
	size := parent.box.Style.FontSize.Pixels
	ascent, descent, _ := parent.box.Font.Lines(size)
	switch align := p.box.Style.VerticalAlign; align.Kind {
	case style.Sub:
		return parent.drop + size/5 + 1
	case style.Super:
		return parent.drop - size/3 - 1
	case style.Middle:
		_, xHeight := parent.box.Font.Proportions()
		return parent.drop - xHeight*size/2 + (p.above-p.below)/2
	case style.TextTop:
		return parent.drop - ascent + p.above
	case style.TextBottom:
		return parent.drop + descent - p.below
	default:
		above, below := p.box.strut()
		return parent.drop - align.Raise.Of(above+below)
	}
}

// extent returns how far the line reaches above and below its baseline, and settles the pieces that are aligned with its edges.
func (ln *line) extent() (above, below float64) {
	edgeOf := func(i int) style.VerticalKind {
		if p := ln.pieces[i]; i > 0 && p.counts && !p.box.InLine() {
			return p.box.Style.VerticalAlign.Kind
		}
		return style.OnBaseline
	}
	above, below = -unbounded, -unbounded
	for i, p := range ln.pieces {
		if p.counts && edgeOf(i) < style.LineTop {
			above, below = max(above, p.above-p.drop), max(below, p.below+p.drop)
		}
	}
	if above == -unbounded {
		above, below = 0, 0
	}
	for i, p := range ln.pieces {
		if edge := edgeOf(i); edge == style.LineTop {
			below = max(below, p.above+p.below-above)
		} else if edge == style.LineBottom {
			above = max(above, p.above+p.below-below)
		}
	}
	for i, p := range ln.pieces {
		if edge := edgeOf(i); edge == style.LineTop {
			ln.pieces[i].drop = p.above - above
		} else if edge == style.LineBottom {
			ln.pieces[i].drop = below - p.below
		}
	}
	return above, below
}

// settle gives the pieces to their boxes, and moves on to the next line. One that shows nothing has no height.
func (l *lineBreaker) settle(ln *line, shows bool) {
	above, below := ln.extent()
	if !shows {
		above, below = 0, 0
	}
	baseline := l.top + above
	for _, p := range ln.pieces[1:] {
		start := l.band.least + p.start
		if l.box.Style.RightToLeft {
			start = l.band.most - p.end
		}
		switch b := p.box; {
		case b.isOutOfFlow() && b.Style.WasInline:
			b.static = l.box.staticAt(rect{Origin: vector{start, l.top}})
		case b.isOutOfFlow() && p.start > ln.pieces[0].start:
			b.static = l.box.staticAt(rect{Origin: vector{l.in.origin[x], baseline + below}, Size: vector{l.in.size[x], 0}})
		case b.isOutOfFlow():
			b.static = l.box.staticAt(rect{Origin: vector{l.in.origin[x], l.top}, Size: vector{l.in.size[x], 0}})
		case b.InLine() && shows:
			ascent, descent, _ := b.Font.Lines(b.Style.FontSize.Pixels)
			fragment := rect{Origin: vector{start, baseline + p.drop - ascent}, Size: vector{p.end - p.start, ascent + descent}}
			frame := b.Border.Plus(b.Padding)
			b.Fragments = append(b.Fragments, fragment.Outset(edges{top: frame[top], bottom: frame[bottom]}))
		case b.InLine():
			b.Fragments = append(b.Fragments, rect{Origin: vector{start, l.top}})
		default:
			z := b.within(l.in.base)
			z.place(vector{start, baseline + p.drop - p.above})
		}
		if p.box.Kind == Break {
			below = max(below, l.flow.floats.end(p.box.Style.Clear)-l.flow.origin[y]-baseline)
		}
	}
	if shows {
		l.out.addBaseline(baseline)
	}
	l.top = baseline + below
}
