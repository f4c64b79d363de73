package layout

import (
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file is the way into every algorithm, with the memory of what it has answered.

// A request is what a parent asks of a box.
type request struct {
	size vector // The height may be auto or byContent
	base vector // as in a sizer

	// loose says that the height does not serve the percentages of the box's children.
	loose bool
}

// A result is the answer. An algorithm gives the height of the content, and layout that of the box.
type result struct {
	height float64

	hasBaseline                 bool
	firstBaseline, lastBaseline float64 // from the top of the border box

	// The margins of descendants that collapse with the box's own. With empty set those collapse with each other too.
	above, below margins
	empty        bool

	// rises says that a negative margin within the box may take something above its top, and so beside earlier floats.
	rises bool
}

func (r *result) addBaseline(at float64) {
	if !r.hasBaseline {
		r.hasBaseline, r.firstBaseline = true, at
	}
	r.lastBaseline = at
}

// addBaselinesOf is for a child at the given distance from the top.
func (r *result) addBaselinesOf(child result, at float64) {
	if child.hasBaseline {
		r.addBaseline(at + child.firstBaseline)
		r.addBaseline(at + child.lastBaseline)
	}
}

// baseline returns the first one, or the bottom edge if there is none.
func (r result) baseline() float64 {
	if r.hasBaseline {
		return r.firstBaseline
	}
	return r.height
}

// An interior is the content box that an algorithm fills.
type interior struct {
	origin, size vector // The height is auto unless it is known beforehand
	base         vector // for the children
	heights      span   // within which an auto height will be kept
}

type answer struct {
	request
	result
}

// memory is what a box remembers until it is rebuilt.
type memory struct {
	answers []answer // the last few
	current *answer  // that its children are laid out for, or nil
	joined  bool     // it has shared its parent's floats for that

	widths      span
	knowsWidths bool

	reach      rect // its scrollable overflow
	knowsReach bool

	gaveUp bool

	placement placement
}

// An effort counts down the layouts of one update. Some nestings ask each level new questions, and would never end.
// Once it is used up, a box that has been laid out stays as it is.
type effort struct{ left int }

// layoutsPerBox is some ten times what real pages need.
const layoutsPerBox = 50

func (e *effort) exhausted() bool { return e.left <= 0 }

// GaveUp reports whether the box has kept a layout that does not answer its parent's last question.
func (b *Box) GaveUp() bool { return b.gaveUp }

// maxAnswers is as many different questions as a box is usually asked.
const maxAnswers = 6

// request leaves out what cannot matter, so that more questions are the same.
func (z *sizer) request(width, height float64) request {
	r := request{size: vector{width, height}, base: z.base}
	s := z.Style
	isRelative := func(l style.Length) bool { return l.Kind == style.Percentage || l.Kind == style.Stretch }
	if !isRelative(s.Size[y]) && !isRelative(s.MinSize[y]) && !isRelative(s.MaxSize[y]) && !z.passesHeightOn() {
		r.base[y] = auto
	}
	return r
}

// passesHeightOn reports whether the percentages of its children refer to the height that its own would, while it has none.
func (b *Box) passesHeightOn() bool {
	return b.Kind <= Lines && (b.wrapsBlocks || b.Node == nil && b.Parent != nil && b.Parent.Kind == Blocks || b.quirks && b.isInFlow() && !b.is(style.Cell))
}

// measure answers without a promise that the box is left laid out that way.
func (b *Box) measure(r request) result {
	if i := slices.IndexFunc(b.answers, func(a answer) bool { return a.request == r || b.effort.exhausted() }); i >= 0 {
		return b.answers[i].result
	}
	return b.layout(r)
}

// layout gives the box its size, and lays out what it holds.
func (b *Box) layout(r request) result { return b.layoutIn(flow{}, r) }

// layoutIn is layout for a box in a block formatting context.
func (b *Box) layoutIn(f flow, r request) result {
	if b.current != nil && b.current.request == r && (f.floats != nil) == b.joined && f.isClearOfFloats(b.current.result) {
		return b.current.result
	}
	if b.effort.exhausted() && b.current != nil {
		b.gaveUp = true
		return b.current.result
	}
	b.effort.left--
	earlierFloats := f.floats.total()
	b.current, b.knowsReach, b.joined = nil, false, f.floats != nil
	if b.autoScrollbar > 0 {
		b.scrollbars[x] = 0
	}
	out, overflows := b.run(f, r)
	if overflows && b.autoScrollbar > 0 {
		b.scrollbars[x] = b.autoScrollbar
		out, _ = b.run(f, r)
	}
	b.Size = vector{r.size[x], out.height}
	if f.floats.total() == earlierFloats && f.isClearOfFloats(out) { // what is remembered would not place its floats again
		b.current = &answer{r, out}
		if !slices.Contains(b.answers, *b.current) {
			b.answers = append(b.answers[max(len(b.answers)-maxAnswers+1, 0):], *b.current)
		}
	}
	return out
}

// run also reports whether the content is higher than the box.
func (b *Box) run(f flow, r request) (out result, overflows bool) {
	z := b.within(r.base)
	b.Border, b.Padding = z.border, z.padding
	z.inset = z.border.Plus(z.padding).Plus(b.edgesOf(b.scrollbars))
	height, limits := z.plannedHeight(r)
	in := z.interior(r, height, limits)
	if b.Kind <= Lines {
		out = b.layoutFlow(f, in)
	} else {
		out = b.layoutOther(in)
	}
	needed := out.height + z.inset.Along(y)
	if b.containsSize(y) {
		needed = b.Style.ContainedSize[y].Of(0) + z.inset.Along(y)
	}
	switch {
	case height == auto:
		height = limits.fit(needed)
	case b.Kind == Table, r.size[y] < 0 && z.heightComesFromRatio(r) && z.needsContent(y):
		height = max(height, min(needed, limits.most))
	}
	if height != needed {
		out.below = margins{}
	}
	out.height, out.empty = min(height, style.MaxLength), out.empty && height == 0
	if b.Kind <= Lines {
		b.alignContent(&out, height-needed)
	}
	const rounding = 0.5
	return out, needed > height+rounding
}

func (b *Box) layoutOther(in interior) result {
	switch b.Kind {
	case Flex:
		return b.layoutFlex(in)
	case Grid:
		return b.layoutGrid(in)
	case Table:
		return b.layoutTable(in)
	case Replaced:
		return b.layoutReplaced(in)
	}
	return result{}
}

func (z *sizer) heightComesFromRatio(r request) bool {
	return z.hasRatio() && (r.size[y] == byContent || z.definiteHeight() == auto)
}

// plannedHeight returns auto if the content decides, within the limits.
func (z *sizer) plannedHeight(r request) (height float64, limits span) {
	height, limits = r.size[y], span{z.frame(y), unbounded}
	if height >= 0 {
		return max(height, limits.least), limits
	}
	if height == auto {
		height, limits = z.definiteHeight(), z.limits(y)
	}
	if z.heightComesFromRatio(r) {
		return limits.fit(z.transfer(y, r.size[x])), limits
	}
	return max(height, auto), limits
}

func (z *sizer) interior(r request, height float64, limits span) interior {
	in := interior{
		origin:  vector{z.inset[left], z.inset[top]},
		size:    vector{max(r.size[x]-z.inset.Along(x), 0), auto},
		heights: limits.plus(-z.inset.Along(y)),
	}
	if height != auto {
		in.size[y] = max(height-z.inset.Along(y), 0)
	}
	in.base = in.size
	if r.loose {
		in.base[y] = auto
	}
	if in.base[y] == auto && z.passesHeightOn() {
		in.base[y] = r.base[y]
	}
	return in
}
