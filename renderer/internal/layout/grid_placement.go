package layout

import (
	"math"
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file finds a grid's explicit tracks, and the cells of its items.

// The limits on placement: the tracks on the axis where the grid grows, and the cells that are looked at.
// Items beyond them overlap.
const maxImplicitTracks, maxCellVisits = 100_000, 20_000_000

// An explicitGrid is one axis of that.
type explicitGrid struct {
	tracks   []style.Track
	count    int              // which is more if the areas need more
	lines    map[string][]int // by their names, from 0 and in order
	repeated [2]int           // the first of the tracks that collapse if they are empty, and the one after the last
}

// explicitGridOn takes the room that the tracks may fill, or auto.
func (b *Box) explicitGridOn(a axis, room, gap float64) explicitGrid {
	template := b.Style.GridTemplate[a]
	list := style.TrackList{}.Append(template.Before)
	for range repetitions(template, room, gap) {
		list = list.Append(template.Repeated)
	}
	g := explicitGrid{lines: map[string][]int{}}
	if template.AutoFit {
		g.repeated = [2]int{len(template.Before.Tracks), len(list.Tracks)}
	}
	list = list.Append(template.After)
	g.tracks, g.count = list.Tracks, len(list.Tracks)
	if template.Subgrid {
		g.count = b.span[a]
	}
	for line, names := range list.Names {
		for _, name := range names {
			g.lines[name] = append(g.lines[name], line)
		}
	}
	g.addAreas(b.Style.GridAreas, a)
	return g
}

func repetitions(t style.Template, room, gap float64) int {
	if len(t.Repeated.Tracks) == 0 || room == auto {
		return min(len(t.Repeated.Tracks), 1)
	}
	sum := func(list style.TrackList, least float64) (total float64) {
		for _, track := range list.Tracks {
			size := track.Min.Of(room)
			if isFixed(track.Max, room) {
				size = max(size, track.Max.Of(room))
			}
			total += max(size, least) + gap
		}
		return total
	}
	times := math.Floor((room + gap + tolerance - sum(t.Before, 0) - sum(t.After, 0)) / sum(t.Repeated, 1))
	return int(min(max(times, 1), style.MaxTracks))
}

func (g *explicitGrid) addAreas(areas style.Areas, a axis) {
	extents := map[string][2]int{}
	for row, cells := range areas {
		for column, name := range cells {
			at := [2]int{column, row}[a]
			extent, known := extents[name]
			if !known {
				extent[0] = at
			}
			extents[name] = [2]int{extent[0], at + 1}
			g.count = max(g.count, at+1)
		}
	}
	for name, extent := range extents {
		for i, suffix := range lineSuffixes {
			g.lines[name+suffix] = append(g.lines[name+suffix], extent[i])
			slices.Sort(g.lines[name+suffix])
		}
	}
}

var lineSuffixes = [2]string{"-start", "-end"}

// find returns the line that an item names as its start (0) or its end (1). It reports false for auto and for a span.
func (g *explicitGrid) find(l style.Line, edge int) (line int, ok bool) {
	switch named := g.lines[l.Name]; {
	case l.Span || l == style.Line{}:
		return 0, false
	case l.Name == "" && l.Number > 0:
		return l.Number - 1, true
	case l.Name == "":
		return g.count + 1 + l.Number, true
	case l.Number == 0 && g.lines[l.Name+lineSuffixes[edge]] != nil:
		return g.lines[l.Name+lineSuffixes[edge]][0], true
	case max(l.Number, 1) > len(named) && l.Number >= 0:
		return g.count + max(l.Number, 1) - len(named), true
	case l.Number >= 0:
		return named[max(l.Number, 1)-1], true
	case -l.Number > len(named):
		return l.Number + len(named), true
	default:
		return named[len(named)+l.Number], true
	}
}

// A stretch is some tracks that follow each other.
type stretch struct {
	start, count int
	placed       bool
}

func (s stretch) end() int { return s.start + s.count }

func (g *explicitGrid) stretchOf(lines [2]style.Line) stretch {
	count := 1
	for _, l := range slices.Backward(lines[:]) {
		if l.Span {
			count = max(l.Number, 1)
		}
	}
	start, hasStart := g.find(lines[0], 0)
	end, hasEnd := g.find(lines[1], 1)
	switch {
	case hasStart && hasEnd:
		return stretch{min(start, end), max(start-end, end-start, 1), true}
	case hasEnd:
		return stretch{end - count, count, true}
	}
	return stretch{start, count, hasStart}
}

// A placer knows which cells are taken. Its items flow along the axis minor, and the grid grows along major.
type placer struct {
	minor, major axis
	dense        bool
	counts       [2]int
	taken        [][]bool // by the major axis first
	full         int      // how many of those have no free cell, from the first on
	visits       int
}

// place settles the areas of the items. It returns how many tracks the grid has, and how many come before the explicit ones.
func (g *grid) place() (counts, before [2]int) {
	flow := g.Style.GridFlow
	p := placer{minor: flow.Axis, major: flow.Axis.Other(), dense: flow.Dense}
	for _, a := range geometry.Axes {
		for i := range g.items {
			area := g.explicit[a].stretchOf(g.items[i].Style.GridLines[a])
			g.items[i].area[a], before[a] = area, max(before[a], -area.start)
		}
		p.counts[a] = before[a] + g.explicit[a].count
		for i := range g.items {
			area := &g.items[i].area[a]
			if area.placed {
				area.start += before[a]
			}
			p.counts[a] = max(p.counts[a], area.end())
		}
	}
	p.placeAll(g.items)
	return p.counts, before
}

func (p *placer) placeAll(items []gridItem) {
	for i := range items {
		if area := &items[i].area; area[x].placed && area[y].placed {
			p.take(area)
		}
	}
	cursors := map[int]int{} // by the track that they are in
	for i := range items {
		if area := &items[i].area; area[p.major].placed && !area[p.minor].placed {
			area[p.minor].start = cursors[area[p.major].start]
			for area[p.minor].start < style.MaxTracks && !p.isFree(area) {
				area[p.minor].start++
			}
			p.take(area)
			if !p.dense {
				cursors[area[p.major].start] = area[p.minor].end()
			}
		}
	}
	var cursor [2]int
	for i := range items {
		if area := &items[i].area; !area[p.major].placed {
			if p.dense {
				cursor = p.firstFreeTrack()
			}
			cursor = p.placeFrom(cursor, area)
		}
	}
}

// firstFreeTrack is where a dense flow starts again.
func (p *placer) firstFreeTrack() (cursor [2]int) {
	for p.full < len(p.taken) && len(p.taken[p.full]) == p.counts[p.minor] && !slices.Contains(p.taken[p.full], false) {
		p.full++
	}
	cursor[p.major] = p.full
	return cursor
}

// placeFrom takes the first free area from the cursor on, and returns where that begins.
func (p *placer) placeFrom(cursor [2]int, area *[2]stretch) [2]int {
	minor, major := &area[p.minor], &area[p.major]
	major.start = cursor[p.major]
	if !minor.placed {
		minor.start = cursor[p.minor]
	} else if minor.start < cursor[p.minor] {
		major.start++
	}
	for minor.end() > p.counts[p.minor] || !p.isFree(area) {
		if !minor.placed && minor.end() < p.counts[p.minor] {
			minor.start++
			continue
		}
		if !minor.placed {
			minor.start = 0
		}
		major.start++
	}
	major.start = min(major.start, maxImplicitTracks)
	p.take(area)
	return [2]int{area[x].start, area[y].start}
}

func (p *placer) isFree(area *[2]stretch) bool {
	minor, major := area[p.minor], area[p.major]
	for i := major.start; i < min(major.end(), len(p.taken)) && p.visits < maxCellVisits; i++ {
		cells := p.taken[i]
		p.visits += minor.count
		if slices.Contains(cells[min(minor.start, len(cells)):min(minor.end(), len(cells))], true) {
			return false
		}
	}
	return true
}

func (p *placer) take(area *[2]stretch) {
	for _, a := range geometry.Axes {
		area[a].placed, p.counts[a] = true, max(p.counts[a], area[a].end())
	}
	minor, major := area[p.minor], area[p.major]
	p.taken = append(p.taken, make([][]bool, max(major.end()-len(p.taken), 0))...)
	for i := major.start; i < major.end() && p.visits < maxCellVisits; i++ {
		missing := max(minor.end()-len(p.taken[i]), 0)
		p.taken[i] = append(p.taken[i], make([]bool, missing)...)
		p.visits += minor.count + missing
		for j := minor.start; j < minor.end(); j++ {
			p.taken[i][j] = true
		}
	}
}
