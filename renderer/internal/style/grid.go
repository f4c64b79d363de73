package style

import (
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
)

// MaxTracks bounds a grid on each axis, and how far a line's number or a span reaches.
const MaxTracks = 1000

// A Track is the sizing of a row or a column. The zero value is auto.
type Track struct {
	Min, Max Length
	Limit    Length // of fit-content()
}

// A TrackList has tracks, and the names of the lines around them. Names is empty or has one more item than Tracks.
type TrackList struct {
	Tracks []Track
	Names  [][]string
}

// Append returns the list followed by another. Where they meet a line has the names of both.
func (l TrackList) Append(next TrackList) TrackList {
	if len(l.Tracks)+len(next.Tracks) > MaxTracks {
		return l
	}
	if len(l.Names) == 0 {
		l.Names = make([][]string, 1)
	}
	if len(next.Names) > 0 {
		last := len(l.Names) - 1
		l.Names[last] = slices.Concat(l.Names[last], next.Names[0])
		l.Names = append(l.Names, next.Names[1:]...)
	}
	l.Tracks = append(l.Tracks, next.Tracks...)
	return l
}

// A Template is the explicit tracks on one axis. Repeated comes as often as it fits.
type Template struct {
	Before, Repeated, After TrackList
	AutoFit                 bool // those of the repeated tracks that stay empty collapse
	Subgrid                 bool
}

// Areas has the cells of grid-template-areas, by their rows.
type Areas [][]string

// A GridFlow is the order in which free cells are filled.
type GridFlow struct {
	Axis  geometry.Axis
	Dense bool
}

// A Line is an item's start or end. The zero value is auto.
type Line struct {
	Number int
	Name   string
	Span   bool
}

func (c *computer) breadth(v cssvalue.Value) (Length, bool) {
	if n, unit, _ := v.Number(); unit == "fr" {
		return Length{Kind: Fraction, Pixels: bounded(n)}, n >= 0
	}
	l, ok := c.size(v)
	return l, ok && !v.Is("none")
}

func (c *computer) track(v cssvalue.Value) (Track, bool) {
	args := v.Args.Split()
	switch {
	case v.Text == "minmax" && len(args) == 2 && len(args[0]) == 1 && len(args[1]) == 1:
		least, okLeast := c.breadth(args[0][0])
		most, okMost := c.breadth(args[1][0])
		return Track{Min: least, Max: most}, okLeast && okMost && least.Kind != Fraction
	case v.Text == "fit-content" && len(args[0]) == 1:
		limit, ok := c.extent(args[0][0])
		return Track{Max: Length{Kind: FitContent}, Limit: limit}, ok
	}
	l, ok := c.breadth(v)
	if l.Kind == Fraction {
		return Track{Max: l}, ok
	}
	return Track{Min: l, Max: l}, ok
}

func parseTracks(c *computer, words cssvalue.List) ([]Track, bool) {
	list, ok := c.trackList(words)
	return list.Tracks, ok
}

// trackList reads one without repeat().
func (c *computer) trackList(words cssvalue.List) (list TrackList, ok bool) {
	for _, word := range words {
		if word.Kind == cssvalue.Brackets {
			names, _ := parseNames(c, word.Args.Words())
			list = list.Append(TrackList{Names: [][]string{names}})
			continue
		}
		track, ok := c.track(word)
		if !ok {
			return list, false
		}
		list = list.Append(TrackList{[]Track{track}, make([][]string, 2)})
	}
	return list, true
}

func parseTemplate(c *computer, words cssvalue.List) (t Template, ok bool) {
	if words.Keyword() == "none" || words[0].Is("subgrid") {
		return Template{Subgrid: words[0].Is("subgrid")}, true
	}
	current := &t.Before
	for i, word := range words {
		count, tracks := cssvalue.Value{Kind: cssvalue.Number, Text: "1"}, words[i:i+1]
		if args := word.Args.Words(); word.Text == "repeat" && len(args) > 2 {
			count, tracks = args[0], args[2:]
		}
		list, ok := c.trackList(tracks)
		times, isNumber := c.count(count)
		switch {
		case ok && isNumber && times >= 1:
			for range int(min(times, MaxTracks)) {
				*current = current.Append(list)
			}
		case ok && (count.Is("auto-fill") || count.Is("auto-fit")) && current == &t.Before:
			t.Repeated, t.AutoFit, current = list, count.Is("auto-fit"), &t.After
		default:
			return t, false
		}
	}
	return t, true
}

func parseAreas(_ *computer, words cssvalue.List) (areas Areas, ok bool) {
	if words.Keyword() == "none" {
		return nil, true
	}
	for _, word := range words {
		row := strings.Fields(word.Text)
		if word.Kind != cssvalue.String || len(areas) > 0 && len(row) != len(areas[0]) || max(len(row), len(words)) > MaxTracks {
			return nil, false
		}
		areas = append(areas, row)
	}
	return areas, true
}

func parseGridFlow(_ *computer, words cssvalue.List) (flow GridFlow, ok bool) {
	for _, word := range words {
		switch word.Keyword() {
		case "row":
		case "column":
			flow.Axis = geometry.Y
		case "dense":
			flow.Dense = true
		default:
			return flow, false
		}
	}
	return flow, true
}

func parseLine(c *computer, words cssvalue.List) (line Line, ok bool) {
	for _, word := range words {
		n, isNumber := c.number(word)
		switch {
		case isNumber && int(n) != 0:
			line.Number = min(max(int(n), -MaxTracks), MaxTracks)
		case word.Is("span"):
			line.Span = true
		case word.Is("auto"):
		case word.Kind == cssvalue.Ident:
			line.Name = word.Text
		default:
			return line, false
		}
	}
	return line, !line.Span || line.Number >= 0
}

// bySlashes returns the parts between them. There is always one.
func bySlashes(words cssvalue.List) (parts []cssvalue.List) {
	for {
		i := slices.IndexFunc(words, func(v cssvalue.Value) bool { return v.Is("/") })
		if i < 0 {
			return append(parts, words)
		}
		parts, words = append(parts, words[:i]), words[i+1:]
	}
}

// gridLines expands a shorthand for so many lines. One that is left out is the same as its opposite, if that is a name.
func gridLines(count int) expander {
	return func(_ *computer, words cssvalue.List) []cssvalue.List {
		parts := bySlashes(words)
		if len(parts) > count {
			return nil
		}
		for len(parts) < count {
			opposite := parts[max(len(parts)-2, 0)]
			if opposite.Keyword() == "" {
				opposite = nil
			}
			parts = append(parts, opposite)
		}
		return parts
	}
}

// expandGridTemplate gives the rows, the columns and the areas.
func expandGridTemplate(_ *computer, words cssvalue.List) []cssvalue.List {
	parts := append(bySlashes(words), nil)
	var rows, areas cssvalue.List
	for i, word := range parts[0] {
		if word.Kind != cssvalue.String {
			rows = append(rows, word)
			continue
		}
		areas = append(areas, word)
		if rest := parts[0][i+1:]; len(rest) == 0 || rest[0].Kind == cssvalue.String || rest[0].Kind == cssvalue.Brackets {
			rows = append(rows, keyword("auto")...)
		}
	}
	return []cssvalue.List{rows, parts[1], areas}
}

// expandGrid also gives the automatic rows and columns, and the flow.
func expandGrid(c *computer, words cssvalue.List) []cssvalue.List {
	isFlow := func(v cssvalue.Value) bool { return v.Is("auto-flow") || v.Is("dense") }
	parts := bySlashes(words)
	flowing := slices.IndexFunc(parts, func(part cssvalue.List) bool { return slices.ContainsFunc(part, isFlow) })
	if flowing < 0 || len(parts) != 2 {
		return append(expandGridTemplate(c, words), nil, nil, nil)
	}
	all := make([]cssvalue.List, 6)
	all[1-flowing] = parts[1-flowing]
	all[3+flowing] = slices.DeleteFunc(slices.Clone(parts[flowing]), isFlow)
	all[5] = keyword([2]string{"row", "column"}[flowing])
	if slices.ContainsFunc(words, func(v cssvalue.Value) bool { return v.Is("dense") }) {
		all[5] = append(all[5], keyword("dense")...)
	}
	return all
}
