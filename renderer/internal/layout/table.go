package layout

import (
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file lays out a table's rows and cells. table_columns.go has the widths.
// Where borders collapse, each cell is taken to have neighbours like itself.

type cell struct {
	*Box
	columns, rows stretch
}

type table struct {
	*Box
	spacing vector
	groups  []*Box // with the header first and the footer last
	rows    []*Box
	cells   []cell
	columns []column
}

// adjustForTable is for a table or a cell.
func (z *sizer) adjustForTable() {
	if z.Kind != Table {
		z.margin = edges{}
	}
	if !z.Style.CollapseBorders {
		return
	}
	own := z.border
	if z.Kind == Table {
		z.padding = edges{}
	}
	cell := z.Box
	for !cell.is(style.Cell) && len(cell.Children) > 0 {
		cell = cell.Children[len(cell.Children)-1]
	}
	for side := range own {
		width := max(own[side], cell.Style.Border[side])
		if z.Kind != Table {
			row := z.Parent.Style.Border
			width = max(width, own[(side+2)%4], float64(1-side%2)*max(row[top], row[bottom]))
		}
		z.border[side] = width / 2
	}
}

func (b *Box) newTable() *table {
	t := &table{Box: b}
	if !b.Style.CollapseBorders {
		t.spacing = b.Style.BorderSpacing
	}
	for _, kind := range []style.Inside{style.HeaderGroup, style.RowGroup, style.FooterGroup} {
		for _, child := range b.Children {
			if child.is(kind) {
				t.addGroup(child)
			}
		}
	}
	return t
}

// spanOf returns what a colspan, a rowspan or a span says.
func (b *Box) spanOf(attribute string) int {
	if b.Node == nil || b.Node.Generated {
		return 1
	}
	return int(min(number(b.Node.DOM, attribute, 1), style.MaxTracks))
}

func (t *table) addGroup(group *Box) {
	t.groups = append(t.groups, group)
	end := len(t.rows) + len(group.Children)
	var busyUntil [style.MaxTracks]int // the row, for each column
	for _, row := range group.Children {
		next := 0
		for _, b := range row.Children {
			for next < len(busyUntil)-1 && busyUntil[next] > len(t.rows) {
				next++
			}
			c := cell{
				Box:     b,
				columns: stretch{start: next, count: min(b.spanOf("colspan"), len(busyUntil)-next)},
				rows:    stretch{start: len(t.rows), count: min(b.spanOf("rowspan"), end-len(t.rows))},
			}
			for i := next; i < c.columns.end(); i++ {
				busyUntil[i] = c.rows.end()
			}
			t.cells = append(t.cells, c)
			t.columns = append(t.columns, make([]column, max(c.columns.end()-len(t.columns), 0))...)
		}
		t.rows = append(t.rows, row)
	}
}

// offsets returns where each of some sizes begins, and where a next one would.
func offsets(sizes []float64, start, spacing float64) []float64 {
	all := make([]float64, len(sizes)+1)
	all[0] = start + spacing
	for i, size := range sizes {
		all[i+1] = all[i] + size + spacing
	}
	return all
}

func extentOf(s stretch, offsets []float64, spacing float64) float64 {
	return max(offsets[s.end()]-offsets[s.start]-spacing, 0)
}

func (b *Box) layoutTable(in interior) (out result) {
	t := b.newTable()
	t.measureColumns()
	across := offsets(t.columnWidths(in.size[x]-t.allSpacing(x, len(t.columns))), 0, t.spacing[x])
	start := t.layoutCaptions(in, in.origin[y], false)
	heights := t.rowHeights(across, in)
	down := offsets(heights, start, t.spacing[y])

	width := max(in.size[x]-2*t.spacing[x], 0)
	next := 0
	for _, group := range t.groups {
		rows := stretch{start: next, count: len(group.Children)}
		group.setPart(rect{Origin: vector{in.origin[x] + t.spacing[x], down[next]}, Size: vector{width, extentOf(rows, down, t.spacing[y])}})
		for _, row := range group.Children {
			row.setPart(rect{Origin: vector{0, down[next] - down[rows.start]}, Size: vector{width, heights[next]}})
			next++
		}
	}
	for _, c := range t.cells {
		z := c.within(vector{width, auto})
		r := z.request(extentOf(c.columns, across, t.spacing[x]), extentOf(c.rows, down, t.spacing[y]))
		r.loose = c.Style.Size[y].IsAuto() && in.size[y] == auto
		laid := z.layout(r)
		z.place(vector{t.directionOn(x, false).physical(across[c.columns.start]-t.spacing[x], r.size[x], width), 0})
		if !out.hasBaseline {
			out.addBaseline(down[0] + laid.baseline())
		}
	}
	end := start
	if len(t.rows) > 0 {
		end = down[len(t.rows)]
	}
	out.height = t.layoutCaptions(in, end, true) - in.origin[y]
	return out
}

func (b *Box) setPart(r rect) { b.Position, b.Size, b.knowsReach = r.Origin, r.Size, false }

// allSpacing returns that around and between so many rows or columns.
func (t *table) allSpacing(a axis, count int) float64 {
	if count == 0 {
		return 0
	}
	return t.spacing[a] * float64(count+1)
}

// layoutCaptions stacks those of one side from a height on, and returns where they end.
func (t *table) layoutCaptions(in interior, at float64, below bool) float64 {
	for _, child := range t.Children {
		if child.is(style.Caption) && child.Style.CaptionBelow == below {
			z := child.within(vector{in.size[x], auto})
			out := z.layout(z.request(z.blockWidth(in.size[x]), auto))
			z.place(vector{in.origin[x], at})
			at += out.height + z.margin.Along(y)
		}
	}
	return at
}

func (t *table) rowHeights(across []float64, in interior) []float64 {
	heights := make([]float64, len(t.rows))
	for i, row := range t.rows {
		heights[i] = row.Style.Size[y].Of(max(in.size[y], 0))
	}
	cells := slices.Clone(t.cells)
	slices.SortStableFunc(cells, func(a, b cell) int { return a.rows.count - b.rows.count })
	for _, c := range cells {
		z := c.within(vector{max(in.size[x]-2*t.spacing[x], 0), auto})
		needed := max(z.measure(z.request(extentOf(c.columns, across, t.spacing[x]), byContent)).height, z.definiteHeight())
		rows := heights[c.rows.start:c.rows.end()]
		enlarge(rows, needed-gaps(t.spacing[y], len(rows)), rows)
	}
	enlarge(heights, max(in.size[y], in.heights.least)-t.allSpacing(y, len(heights)), heights)
	return heights
}

// enlarge raises some sizes until they come to a total. It does so by their weights, or evenly if those are all 0.
func enlarge(sizes []float64, total float64, weights []float64) {
	missing, whole := total-sum(sizes), sum(weights)
	for i := 0; i < len(sizes) && missing > 0; i++ {
		if whole > 0 {
			sizes[i] += missing * weights[i] / whole
		} else {
			sizes[i] += missing / float64(len(sizes))
		}
	}
}

func sum(numbers []float64) (total float64) {
	for _, n := range numbers {
		total += n
	}
	return total
}
