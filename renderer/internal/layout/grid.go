package layout

import (
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file lays out a grid container: it has the items placed and the tracks sized, and aligns each item in its area.
// A subgrid has as many tracks as it spans, and sizes them by itself.

type gridItem struct {
	*Box
	area [2]stretch
	drop float64 // that puts its baseline on that of its row
}

type grid struct {
	*Box
	in       interior
	items    []gridItem
	explicit [2]explicitGrid
	before   [2]int // the implicit tracks ahead of the explicit ones
	counts   [2]int
	sizers   [2]trackSizer
}

func (b *Box) newGrid(in interior) *grid {
	g := &grid{Box: b, in: in}
	for _, child := range b.inOrder() {
		g.items = append(g.items, gridItem{Box: child})
	}
	for _, a := range geometry.Axes {
		room := in.size[a]
		if a == y && room == auto && in.heights.most != unbounded {
			room = in.heights.most
		}
		g.explicit[a] = b.explicitGridOn(a, room, b.gap(a, in.size))
	}
	g.counts, g.before = g.place()
	for _, i := range g.items {
		if span := [2]int{i.area[x].count, i.area[y].count}; span != i.span && i.Kind == Grid {
			i.span, i.memory = span, memory{}
		}
	}
	return g
}

// resetTracks is for an axis on which percentages refer to base.
func (g *grid) resetTracks(a axis, base float64) *trackSizer {
	explicit, implicit := g.explicit[a], g.Style.GridAutoTracks[a]
	used := make([]bool, g.counts[a])
	for _, i := range g.items {
		for n := i.area[a].start; n < i.area[a].end() && explicit.repeated[1] > 0; n++ {
			used[n] = true
		}
	}
	tracks := make([]track, g.counts[a])
	for n := range tracks {
		switch i := n - g.before[a]; {
		case i >= explicit.repeated[0] && i < explicit.repeated[1] && !used[n]:
			tracks[n] = newTrack(style.Track{Min: style.Px(0), Max: style.Px(0)}, base)
			tracks[n].collapsed = true
		case i >= 0 && i < len(explicit.tracks):
			tracks[n] = newTrack(explicit.tracks[i], base)
		case i >= 0:
			tracks[n] = newTrack(style.Nth(implicit, i-len(explicit.tracks)), base)
		default:
			tracks[n] = newTrack(style.Nth(implicit, i+len(implicit)*g.before[a]), base)
		}
	}
	g.sizers[a] = trackSizer{
		tracks: tracks, gap: g.gap(a, vector{base, base}), room: base, limits: span{0, unbounded},
		stretches: g.Style.PlaceContent[a].Kind <= style.AlignStretch,
	}
	return &g.sizers[a]
}

// demands returns those of the items that lie in a track which depends on its content.
func (g *grid) demands(a axis) (demands []demand) {
	s := &g.sizers[a]
	for n := range g.items {
		i := &g.items[n]
		tracks := s.of(i.area[a])
		if !slices.ContainsFunc(tracks, func(t track) bool { return t.hasIntrinsicMin() || t.Max.Kind != style.Pixels }) {
			continue
		}
		d := demand{stretch: i.area[a], flexible: slices.ContainsFunc(tracks, func(t track) bool { return t.isFlexible() })}
		var z sizer
		if a == x {
			z = i.within(vector{auto, g.fixedHeight(i)})
			d.content = z.contribution()
		} else {
			z = i.within(vector{g.areaOn(x, i.area[x]).most - g.areaOn(x, i.area[x]).least, auto})
			height := z.measure(z.request(z.gridWidth(auto), auto)).height + z.margin.Along(y) + i.drop
			d.content = span{height, height}
		}
		d.minimum = s.minimumOf(&z, a, d)
		demands = append(demands, d)
	}
	return demands
}

// fixedHeight returns that of an item's rows if it is known before they are sized, or else auto.
func (g *grid) fixedHeight(i *gridItem) float64 {
	rows := g.sizers[y].of(i.area[y])
	if slices.ContainsFunc(rows, func(t track) bool { return t.size != t.limit }) {
		return auto
	}
	return g.sizers[y].sum(rows)
}

// minimumOf returns an item's minimum contribution.
func (s *trackSizer) minimumOf(z *sizer, a axis, d demand) float64 {
	if size := z.Style.Size[a]; !size.IsAuto() && size.Kind != style.Percentage {
		return d.content.least
	}
	least := z.limits(a).least + z.margin.Along(a)
	tracks := s.of(d.stretch)
	hasAuto := slices.ContainsFunc(tracks, func(t track) bool { return t.Min.IsAuto() })
	if !z.Style.MinSize[a].IsAuto() || z.Scrolls() || !hasAuto || d.flexible && d.count > 1 {
		return least
	}
	most := gaps(s.gap, d.count)
	for _, t := range tracks {
		if t.Max.Kind != style.Pixels {
			return d.content.least
		}
		most += t.Max.Pixels
	}
	return max(min(d.content.least, most), least)
}

func (b *Box) gridWidths(base vector) span {
	g := b.newGrid(interior{size: base, base: base, heights: span{0, unbounded}})
	g.resetTracks(y, base[y])
	widthIn := func(room float64) float64 {
		s := g.resetTracks(x, auto)
		s.room, s.intrinsic = room, true
		s.run(g.demands(x))
		return s.sum(s.tracks)
	}
	return span{widthIn(0), widthIn(unbounded)}
}

func (b *Box) layoutGrid(in interior) (out result) {
	g := b.newGrid(in)
	rows := g.resetTracks(y, in.size[y])
	g.resetTracks(x, in.size[x]).run(g.demands(x))
	g.alignTracks(x, in.size[x])
	g.alignBaselines()
	rows.limits = in.heights
	rows.run(g.demands(y))
	out.height = rows.sum(rows.tracks)
	size := in.size
	if size[y] == auto {
		size[y] = in.heights.fit(out.height)
		if g.dependsOnHeight() {
			g.resetTracks(y, size[y]).run(g.demands(y))
		}
	}
	g.alignTracks(y, size[y])

	var first *gridItem // in the first row
	for n := range g.items {
		i := &g.items[n]
		laid := g.layoutItem(i, size)
		if first == nil || i.area[y].start < first.area[y].start {
			first, out.hasBaseline = i, false
			out.addBaseline(i.Position[y] + laid.baseline())
		}
	}
	g.setStaticPositions(size)
	return out
}

// dependsOnHeight reports whether the rows have percentages, which get their meaning once the grid has a height.
func (g *grid) dependsOnHeight() bool {
	isRelative := func(t style.Track) bool { return t.Min.Kind == style.Percentage || t.Max.Kind == style.Percentage }
	return g.Style.Gap[y].Kind == style.Percentage || slices.ContainsFunc(g.explicit[y].tracks, isRelative)
}

func (g *grid) alignTracks(a axis, room float64) {
	s := &g.sizers[a]
	count := 0
	for _, t := range s.tracks {
		if !t.collapsed {
			count++
		}
	}
	offset, between := g.directionOn(a, false).distribute(g.Style.PlaceContent[a], room-s.sum(s.tracks), count)
	for i := range s.tracks {
		t := &s.tracks[i]
		t.start = offset
		if !t.collapsed {
			offset += t.size + between + s.gap
		}
	}
}

// areaOn returns where some tracks begin and end, from the start of the content box.
func (g *grid) areaOn(a axis, s stretch) span {
	tracks := g.sizers[a].tracks
	last := tracks[s.end()-1]
	return span{tracks[s.start].start, last.start + last.size}
}

func (g *grid) alignBaselines() {
	lowest := map[int]float64{} // by row
	var aligned []*gridItem
	for n := range g.items {
		if i := &g.items[n]; i.selfAlignment(y).Kind == style.AlignBaseline && !i.Style.Margin[top].IsAuto() && !i.Style.Margin[bottom].IsAuto() {
			columns := g.areaOn(x, i.area[x])
			z := i.within(vector{columns.most - columns.least, auto})
			i.drop = -z.margin[top] - z.measure(z.request(z.gridWidth(auto), auto)).baseline()
			lowest[i.area[y].start], aligned = max(lowest[i.area[y].start], -i.drop), append(aligned, i)
		}
	}
	for _, i := range aligned {
		i.drop += lowest[i.area[y].start]
	}
}

// stretchesInGrid reports whether an item fills its area on an axis.
func (z *sizer) stretchesInGrid(a axis) bool {
	kind := z.selfAlignment(a).Kind
	hasOwnSize := z.hasRatio() && (a == y || z.Kind == Replaced || z.definiteHeight() != auto) || z.Kind == Replaced && z.Content.baseline == 0
	return z.Style.Size[a].IsAuto() && !z.hasAutoMargin(a) && (kind == style.AlignStretch || kind == style.AlignNormal && !hasOwnSize)
}

// gridWidth takes the height that the item is stretched to, or auto.
func (z *sizer) gridWidth(height float64) float64 {
	if z.stretchesInGrid(x) && (height == auto || z.selfAlignment(x).Kind == style.AlignStretch || !z.hasRatio()) {
		return z.limits(x).fit(z.transferredLimits(x).fit(z.base[x] - z.margin.Along(x)))
	}
	return z.width(z.base[x], shrinking, height)
}

// areaRect returns an area from the top left of the content box, which has the given size.
func (g *grid) areaRect(extents [2]span, size vector) (area rect) {
	for _, a := range geometry.Axes {
		area.Size[a] = max(extents[a].most-extents[a].least, 0)
		area.Origin[a] = g.in.origin[a] + g.directionOn(a, false).physical(extents[a].least, area.Size[a], size[a])
	}
	return area
}

func (g *grid) layoutItem(i *gridItem, size vector) result {
	area := g.areaRect([2]span{g.areaOn(x, i.area[x]), g.areaOn(y, i.area[y])}, size)
	z := i.within(area.Size)
	height := auto
	if z.stretchesInGrid(y) {
		height = z.limits(y).fit(area.Size[y] - z.margin.Along(y))
	}
	out := z.layout(z.request(z.gridWidth(height), height))
	at := area.Origin.Plus(vector{0, i.drop})
	for _, a := range geometry.Axes {
		outer := z.Size[a] + z.margin.Along(a)
		free, d := area.Size[a]-outer, g.directionOn(a, false)
		switch {
		case !z.hasAutoMargin(a):
			at[a] += d.physical(d.offset(z.selfAlignment(a), free), outer, area.Size[a])
		case free > 0:
			at[a] += free * z.shareOfAutoMargins(a)
		default:
			at[a] += d.physical(0, outer, area.Size[a])
		}
	}
	z.place(at)
	return out
}

// setStaticPositions is for the children that are out of flow. If the grid is their containing block, their lines narrow that.
func (g *grid) setStaticPositions(size vector) {
	for _, child := range g.Children {
		if !child.isOutOfFlow() {
			continue
		}
		static := staticPosition{area: rect{Origin: g.in.origin, Size: size}}
		if child.Container() == g.Box {
			static.area = g.areaRect([2]span{g.extentOfLines(child, x, size), g.extentOfLines(child, y, size)}, size)
			static.contains = true
		}
		for _, a := range geometry.Axes {
			static.share[a] = physicalShare(child.selfAlignment(a).Kind, a == x && g.Style.RightToLeft)
		}
		child.static = static
	}
}

// extentOfLines takes the edge of the padding for a line that is auto, or is not in the grid.
func (g *grid) extentOfLines(child *Box, a axis, size vector) span {
	first, last := g.Padding[a.Start()], g.Padding[a.End()]
	if a == x && g.Style.RightToLeft {
		first, last = last, first
	}
	extent := span{-first, size[a] + last}
	lines, tracks := child.Style.GridLines[a], g.sizers[a].tracks
	s := g.explicit[a].stretchOf(lines)
	start, end := s.start+g.before[a], s.end()+g.before[a]
	if !s.placed || len(tracks) == 0 {
		return extent
	}
	if lines[0] != (style.Line{}) && start >= 0 && start <= len(tracks) {
		extent.least = g.areaOn(a, stretch{count: len(tracks)}).most
		if start < len(tracks) {
			extent.least = tracks[start].start
		}
	}
	if lines[1] != (style.Line{}) && end >= 0 && end <= len(tracks) {
		extent.most = tracks[0].start
		if end > 0 {
			extent.most = g.areaOn(a, stretch{count: end}).most
		}
	}
	return extent
}
