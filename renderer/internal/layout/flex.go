package layout

import (
	"math"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file is the layout algorithm of CSS Flexible Box Layout, in the order of its section 9.

type flexItem struct {
	sizer
	basis         float64 // the flex base size
	definiteBasis bool
	mainLimits    span
	size          vector
	frozen        bool

	stretches bool
	baseline  float64 // from the top of its margin box, if it is aligned by that, or auto
}

func (i *flexItem) outer(a axis) float64 { return i.size[a] + i.margin.Along(a) }

type flexLine struct {
	items    []flexItem
	cross    float64
	baseline float64
}

type flexbox struct {
	*Box
	in          interior
	main, cross axis
	gap         vector
}

func (b *Box) newFlexbox(in interior) *flexbox {
	main := b.Style.FlexDirection.Axis
	return &flexbox{b, in, main, main.Other(), vector{b.gap(x, in.size), b.gap(y, in.size)}}
}

func (b *Box) layoutFlex(in interior) result {
	f := b.newFlexbox(in)
	size := in.size
	room := size[f.main]
	if room == auto {
		room = max(in.heights.most, in.heights.least)
	}
	lines := f.collectLines(f.items(), room)
	var needed vector
	for _, line := range lines {
		needed[f.main] = max(needed[f.main], f.length(line.items))
	}
	if size[f.main] == auto {
		size[f.main] = in.heights.fit(needed[f.main])
	}
	for i := range lines {
		f.flex(lines[i].items, size[f.main])
		f.measureAcross(&lines[i])
		needed[f.cross] += lines[i].cross
	}
	needed[f.cross] += gaps(f.gap[f.cross], len(lines))
	if size[f.cross] == auto {
		size[f.cross] = in.heights.fit(needed[f.cross])
	}
	out := f.placeLines(lines, size, size[f.cross]-needed[f.cross])
	f.setStaticPositions(size)
	out.height = needed[y]
	if f.main == y && in.size[y] != auto && len(lines) == 1 {
		out.height = f.length(lines[0].items)
	}
	return out
}

// length returns the room that some items take on the main axis.
func (f *flexbox) length(items []flexItem) float64 {
	sum := gaps(f.gap[f.main], len(items))
	for i := range items {
		sum += items[i].outer(f.main)
	}
	return sum
}

// items returns them with their hypothetical main sizes.
func (f *flexbox) items() []flexItem {
	children := f.inOrder()
	items := make([]flexItem, len(children))
	for n, child := range children {
		i := &items[n]
		i.sizer = child.within(f.in.base)
		i.stretches = child.selfAlignment(y).Kind <= style.AlignStretch && child.Style.Size[f.cross].IsAuto() && !i.hasAutoMargin(f.cross)
		if f.main == x {
			f.sizeInRow(i)
		} else {
			f.sizeInColumn(i)
		}
		i.size[f.main] = i.mainLimits.fit(i.basis)
	}
	return items
}

// stretchedHeight returns that of an item in a row if it is known beforehand, or else auto.
func (f *flexbox) stretchedHeight(i *flexItem) float64 {
	if !i.stretches || f.Style.FlexWrap.Wrap || f.in.base[y] == auto {
		return i.definiteHeight()
	}
	return i.limits(y).fit(f.in.base[y] - i.margin.Along(y))
}

func (i *flexItem) specifiedBasis(main axis) style.Length {
	if i.Style.FlexBasis.IsAuto() {
		return i.Style.Size[main]
	}
	return i.Style.FlexBasis
}

func (f *flexbox) sizeInRow(i *flexItem) {
	content := func() span {
		if height := f.stretchedHeight(i); height != auto && i.hasRatio() {
			width := i.autoWidth(0, shrinking, height)
			return span{width, width}
		}
		if i.Content != nil && i.Content.Scalable {
			return span{i.frame(x), i.autoWidth(max(f.in.size[x]-i.margin.Along(x), 0), shrinking, auto)}
		}
		return i.contentWidths()
	}
	basis := i.specifiedBasis(x)
	i.basis = i.resolveWidth(basis, f.in.size[x])
	i.definiteBasis = i.resolve(basis, x) != auto
	if i.basis == auto {
		i.basis = content().most
	}
	i.setMainLimits(x, func() float64 { return content().least })
	if i.Kind == Table {
		i.mainLimits.least = max(i.mainLimits.least, content().least)
	}
}

func (f *flexbox) sizeInColumn(i *flexItem) {
	i.basis = i.resolve(i.specifiedBasis(y), y)
	i.definiteBasis = i.basis != auto
	fills := i.stretches && !f.Style.FlexWrap.Wrap
	if fills {
		i.size[x] = i.limits(x).fit(f.in.size[x] - i.margin.Along(x))
	} else {
		i.size[x] = i.width(f.in.size[x], shrinking, auto)
	}
	content := func() float64 { return i.measure(i.request(i.size[x], byContent)).height }
	if i.basis == auto {
		i.basis = content()
	}
	i.setMainLimits(y, content)
}

// setMainLimits takes a function for the min-content size, which is what an item without a minimum cannot shrink below.
func (i *flexItem) setMainLimits(main axis, minContent func() float64) {
	i.mainLimits = i.limits(main)
	if !i.Style.MinSize[main].IsAuto() || i.Scrolls() {
		return
	}
	least := min(minContent(), i.mainLimits.most)
	if specified := i.resolve(i.Style.Size[main], main); specified != auto {
		least = min(least, specified)
	}
	i.mainLimits.least = max(i.mainLimits.least, least)
}

func (f *flexbox) collectLines(items []flexItem, room float64) (lines []flexLine) {
	start, length := 0, 0.0
	for n := range items {
		outer := items[n].outer(f.main)
		if f.Style.FlexWrap.Wrap && n > start && length+outer > room+tolerance {
			lines = append(lines, flexLine{items: items[start:n]})
			start, length = n, 0
		}
		length += outer + f.gap[f.main]
	}
	return append(lines, flexLine{items: items[start:]})
}

// flex resolves the flexible lengths of one line.
func (f *flexbox) flex(items []flexItem, room float64) {
	grows := f.length(items) < room
	factorOf := func(i *flexItem) (plain, scaled float64) {
		if grows {
			return i.Style.FlexGrow, i.Style.FlexGrow
		}
		return i.Style.FlexShrink, i.Style.FlexShrink * (i.basis - i.frame(f.main))
	}
	for n := range items {
		i := &items[n]
		factor, _ := factorOf(i)
		i.frozen = factor == 0 || grows && i.basis > i.size[f.main] || !grows && i.basis < i.size[f.main]
	}
	// Each round freezes at least one item. Real pages need two or three.
	const maxRounds = 32
	initialFree := 0.0
	for round := range maxRounds {
		var factors, weights float64
		for n := range items {
			if i := &items[n]; !i.frozen {
				plain, scaled := factorOf(i)
				i.size[f.main], factors, weights = i.basis, factors+plain, weights+scaled
			}
		}
		free := room - f.length(items)
		if round == 0 {
			initialFree = free
		}
		if factors < 1 && math.Abs(initialFree*factors) < math.Abs(free) {
			free = initialFree * factors
		}
		share := func(i *flexItem) float64 {
			if _, weight := factorOf(i); weights > 0 {
				return i.basis + free*weight/weights
			}
			return i.basis
		}
		if f.freezeViolators(items, share) {
			return
		}
	}
}

// freezeViolators gives each item that still flexes the size that it is offered, within its limits. It reports whether that is final.
func (f *flexbox) freezeViolators(items []flexItem, offered func(*flexItem) float64) (final bool) {
	violation := 0.0
	for n := range items {
		if i := &items[n]; !i.frozen {
			i.size[f.main] = i.mainLimits.fit(offered(i))
			violation += i.size[f.main] - offered(i)
		}
	}
	for n := range items {
		i := &items[n]
		i.frozen = i.frozen || (i.size[f.main]-offered(i))*violation > 0
	}
	return math.Abs(violation) < 1e-6
}

// measureAcross finds the hypothetical cross sizes of a line's items, and its own.
func (f *flexbox) measureAcross(line *flexLine) {
	descent := 0.0
	for n := range line.items {
		i := &line.items[n]
		i.baseline = auto
		if f.main == x {
			out := i.measure(i.request(i.size[x], auto))
			i.size[y] = out.height
			if i.selfAlignment(y).Kind == style.AlignBaseline && !i.hasAutoMargin(y) {
				i.baseline = max(i.margin[top]+out.baseline(), 0)
				line.baseline, descent = max(line.baseline, i.baseline), max(descent, i.outer(y)-i.baseline)
			}
		} else if i.hasRatio() && (!i.stretches || f.Style.FlexWrap.Wrap) {
			i.size[x] = i.width(f.in.size[x], shrinking, i.size[y])
		}
		line.cross = max(line.cross, i.outer(f.cross), line.baseline+descent)
	}
}

// placeLines takes the size of the content box, and what the lines leave of that across.
func (f *flexbox) placeLines(lines []flexLine, size vector, free float64) (out result) {
	across := f.directionOn(f.cross, f.Style.FlexWrap.Reverse)
	how, extra := f.Style.PlaceContent[y], 0.0
	if !f.Style.FlexWrap.Wrap || how.Kind <= style.AlignStretch && free > 0 {
		extra, free = free/float64(len(lines)), 0
	}
	offset, between := across.distribute(how, free, len(lines))
	for n := range lines {
		line := &lines[n]
		line.cross += extra
		f.placeItems(line, size[f.main], across.physical(offset, line.cross, size[f.cross]), &out)
		offset += line.cross + between + f.gap[f.cross]
	}
	return out
}

// placeItems takes the length of a line and where it begins across. The first item gives the container its baseline.
func (f *flexbox) placeItems(line *flexLine, length, start float64, out *result) {
	along := f.directionOn(f.main, f.Style.FlexDirection.Reverse)
	free := length - f.length(line.items)
	autoMargin := f.autoMargin(line.items, free)
	if autoMargin > 0 {
		free = 0
	}
	offset, between := along.distribute(f.justification(), free, len(line.items))
	for n := range line.items {
		i := &line.items[n]
		laid := f.layoutItem(i, line.cross)
		if i.isAutoMargin(f.main.Start()) {
			i.margin[f.main.Start()] = autoMargin
		}
		if i.isAutoMargin(f.main.End()) {
			i.margin[f.main.End()] = autoMargin
		}
		var at vector
		at[f.main] = along.physical(offset, i.outer(f.main), length)
		at[f.cross] = start + f.offsetAcross(i, line)
		i.place(f.in.origin.Plus(at))
		if !out.hasBaseline || i.baseline != auto && start == 0 {
			out.hasBaseline = false
			out.addBaseline(f.in.origin[y] + at[y] + i.margin[top] + laid.baseline())
		}
		offset += i.outer(f.main) + between + f.gap[f.main]
	}
}

func (f *flexbox) justification() style.Alignment {
	how := f.Style.PlaceContent[x]
	if f.main == y && (how.Kind == style.AlignLeft || how.Kind == style.AlignRight) {
		how.Kind = style.AlignStart
	}
	return how
}

// autoMargin returns what each one on the main axis gets.
func (f *flexbox) autoMargin(items []flexItem, free float64) float64 {
	count := 0.0
	for n := range items {
		if items[n].isAutoMargin(f.main.Start()) {
			count++
		}
		if items[n].isAutoMargin(f.main.End()) {
			count++
		}
	}
	if count == 0 {
		return 0
	}
	return max(free, 0) / count
}

func (f *flexbox) layoutItem(i *flexItem, lineCross float64) result {
	if i.stretches {
		i.size[f.cross] = i.limits(f.cross).fit(lineCross - i.margin.Along(f.cross))
	}
	r := i.request(i.size[x], i.size[y])
	if f.main == y {
		r.loose = f.in.base[y] == auto && !i.definiteBasis
	} else if !i.stretches {
		r.size[y] = auto
	}
	return i.layout(r)
}

// offsetAcross returns where an item's margin box begins, from the left or the top of its line.
func (f *flexbox) offsetAcross(i *flexItem, line *flexLine) float64 {
	across := f.directionOn(f.cross, f.Style.FlexWrap.Reverse)
	free := line.cross - i.outer(f.cross)
	switch {
	case i.hasAutoMargin(f.cross) && free >= 0:
		return free * i.shareOfAutoMargins(f.cross)
	case i.hasAutoMargin(f.cross):
		return f.directionOn(f.cross, false).physical(0, i.outer(f.cross), line.cross)
	case i.baseline != auto:
		return line.baseline - i.baseline
	}
	return across.physical(across.offset(i.selfAlignment(y), free), i.outer(f.cross), line.cross)
}

// setStaticPositions places each child that is out of flow as if it were the only item.
func (f *flexbox) setStaticPositions(size vector) {
	shareOf := func(how style.Alignment, d direction) float64 {
		return d.physical(alignmentShare(how.Kind, d.reversed, d.flipped), 0, 1)
	}
	for _, child := range f.Children {
		if child.isOutOfFlow() {
			child.static = staticPosition{area: rect{Origin: f.in.origin, Size: size}}
			child.static.share[f.main] = shareOf(f.justification(), f.directionOn(f.main, f.Style.FlexDirection.Reverse))
			child.static.share[f.cross] = shareOf(child.selfAlignment(y), f.directionOn(f.cross, f.Style.FlexWrap.Reverse))
		}
	}
}

func (b *Box) flexWidths(base vector) (widths span) {
	f := b.newFlexbox(interior{size: base, base: base})
	if f.main == y {
		return f.columnWidths()
	}
	items, widest := f.items(), 0.0
	widths = span{}.plus(gaps(f.gap[x], len(items)))
	for n := range items {
		i := &items[n]
		own := i.contribution()
		if i.hasRatio() && i.Style.Size[x].IsAuto() && f.stretchedHeight(i) != auto {
			own = span{i.outer(x), i.outer(x)}
		}
		widths = span{widths.least + i.flexedContribution(own.least), widths.most + i.flexedContribution(own.most)}
		widest = max(widest, own.least)
	}
	if f.Style.FlexWrap.Wrap {
		widths.least = widest
	}
	return span{max(widths.least, 0), max(widths.most, widths.least, 0)}
}

// flexedContribution returns the item's hypothetical size if it cannot flex to the one that it would like.
func (i *flexItem) flexedContribution(liked float64) float64 {
	basis := i.basis + i.margin.Along(x)
	if i.definiteBasis && (i.Style.FlexGrow == 0 && basis < liked || i.Style.FlexShrink == 0 && basis > liked) {
		return i.outer(x)
	}
	return liked
}

func (f *flexbox) columnWidths() (widths span) {
	for _, child := range f.inOrder() {
		z := child.within(f.in.base)
		widths = widths.widen(z.contribution())
	}
	own, room := f.within(vector{auto, auto}), f.in.size[y]
	if room == auto {
		room = own.limits(y).most - own.inset.Along(y)
	}
	if !f.Style.FlexWrap.Wrap || room == unbounded {
		return widths
	}
	f.in.size[x] = widths.most
	lines := f.collectLines(f.items(), room)
	widths.most = gaps(f.gap[x], len(lines))
	for i := range lines {
		f.measureAcross(&lines[i])
		widths.most += lines[i].cross
	}
	return widths
}
