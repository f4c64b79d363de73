package layout

import (
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file has the widths of a table's columns, by the automatic and the fixed layout of CSS Tables.

// maxTableWidth is what Chromium lets percentages ask for.
const maxTableWidth = 1_000_000

type column struct {
	span
	percent float64
	frame   float64 // that comes on top of the percentage, in a fixed layout
	fixed   bool    // a cell or a <col> has given it a length
}

func (t *table) isFixed() bool { return t.Style.FixedTable && !t.Style.Size[x].IsAuto() }

// wish returns what a cell or a <col> asks for.
func (t *table) wish(b *Box) (c column) {
	z := b.within(vector{auto, auto})
	width := b.Style.Size[x]
	if b.Kind != TablePart && !t.isFixed() {
		content, limits := z.contentWidths(), z.limits(x)
		c.span = span{limits.fit(content.least), limits.fit(content.most)}
	}
	if width.Kind == style.Pixels {
		c.most, c.fixed = max(z.limits(x).fit(z.resolve(width, x)), c.least), true
	}
	if c.fixed && t.isFixed() {
		c.least = c.most
	}
	c.percent = width.Percent()
	if c.percent > 0 && t.isFixed() && !b.Style.BorderBox {
		c.frame = z.frame(x)
	}
	return c
}

func (c *column) take(wish column) {
	switch {
	case wish.fixed && !c.fixed:
		c.most = wish.most
	case wish.fixed == c.fixed:
		c.most = max(c.most, wish.most)
	}
	c.least = max(c.least, wish.least)
	c.most = max(c.most, c.least)
	c.frame = max(c.frame, wish.frame)
	c.percent, c.fixed = max(c.percent, wish.percent), c.fixed || wish.fixed
}

func (t *table) measureColumns() {
	t.takeColumnElements()
	cells := slices.Clone(t.cells)
	slices.SortStableFunc(cells, func(a, b cell) int { return a.columns.count - b.columns.count })
	for _, c := range cells {
		columns := t.columns[c.columns.start:c.columns.end()]
		switch {
		case t.isFixed() && (c.rows.start > 0 || columns[0].fixed || columns[0].percent > 0):
		case len(columns) == 1:
			columns[0].take(t.wish(c.Box))
		default:
			t.spread(t.wish(c.Box), columns)
		}
	}
	left := 100.0
	for i := range t.columns {
		t.columns[i].percent = min(t.columns[i].percent, left)
		left -= t.columns[i].percent
	}
}

func (t *table) takeColumnElements() {
	next := 0
	for _, child := range t.Children {
		elements := child.Children
		if len(elements) == 0 {
			elements = []*Box{child}
		}
		for _, b := range elements {
			for i := 0; (b.is(style.Column) || b.is(style.ColumnGroup)) && i < b.spanOf("span") && next < len(t.columns); i++ {
				t.columns[next].take(t.wish(b))
				next++
			}
		}
	}
}

func each(columns []column, size func(column) float64) []float64 {
	sizes := make([]float64, len(columns))
	for i, c := range columns {
		sizes[i] = size(c)
	}
	return sizes
}

func leastOf(c column) float64   { return c.least }
func mostOf(c column) float64    { return c.most }
func percentOf(c column) float64 { return c.percent }

// spread is for a cell that spans several columns.
func (t *table) spread(wish column, columns []column) {
	between := gaps(t.spacing[x], len(columns))
	least, most, percents := each(columns, leastOf), each(columns, mostOf), each(columns, percentOf)
	enlarge(least, wish.least-between, most)
	enlarge(percents, wish.percent, most)
	enlarge(most, wish.most-between, most)
	for i := range columns {
		columns[i].span, columns[i].percent = span{least[i], max(most[i], least[i])}, percents[i]
		columns[i].fixed = columns[i].fixed || wish.fixed && t.isFixed()
	}
}

func (b *Box) tableWidths() span {
	t := b.newTable()
	t.measureColumns()
	widths := span{sum(each(t.columns, leastOf)), sum(each(t.columns, mostOf))}
	others, percents := 0.0, sum(each(t.columns, percentOf))
	for _, c := range t.columns {
		if c.percent > 0 {
			widths.most = max(widths.most, c.most*100/c.percent)
		} else {
			others += c.most
		}
	}
	if others > 0 {
		widths.most = max(widths.most, min(others*100/max(100-percents, 0), maxTableWidth))
	}
	widths = widths.plus(t.allSpacing(x, len(t.columns)))
	for _, child := range b.Children {
		if z := child.within(vector{auto, auto}); child.is(style.Caption) {
			least := z.contribution().least
			widths = widths.widen(span{least, least})
		}
	}
	return widths
}

// columnWidths shares a width out. In turn the columns with percentages, those with lengths and the others get what they ask for.
func (t *table) columnWidths(total float64) []float64 {
	widths := each(t.columns, leastOf)
	for _, asks := range []func(column) float64{
		func(c column) float64 { return c.percent*total/100 + c.frame },
		func(c column) float64 { return pick(c.fixed && c.percent == 0, c.most) },
		func(c column) float64 { return pick(c.percent == 0, c.most) },
	} {
		more := each(t.columns, asks)
		for i := range more {
			more[i] = max(more[i]-widths[i], 0)
		}
		enlarge(widths, min(total, sum(widths)+sum(more)), more)
	}
	for _, weight := range []func(column) float64{
		func(c column) float64 { return pick(!c.fixed && c.percent == 0, c.most) },
		func(c column) float64 { return pick(!c.fixed && c.percent == 0, 1) },
		func(c column) float64 { return pick(c.percent == 0, c.most) },
		percentOf,
	} {
		if weights := each(t.columns, weight); sum(weights) > 0 {
			enlarge(widths, total, weights)
		}
	}
	return widths
}

// pick returns 0 unless the condition holds.
func pick(condition bool, value float64) float64 {
	if condition {
		return value
	}
	return 0
}
