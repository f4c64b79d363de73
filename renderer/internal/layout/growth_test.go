package layout_test

import (
	"strings"
	"testing"
	"time"
)

// shapes makes pages of some size, each of a kind on which layout could cost more than that.
var shapes = map[string]func(n int) string{
	"paragraphs": func(n int) string { return strings.Repeat("<p>The ferry <b>leaves</b> the harbour at nine.</p>", n) },
	"one line":   func(n int) string { return "<p style='white-space: nowrap'>" + strings.Repeat("<b>a</b> ", n) },
	"floats": func(n int) string {
		return "<i style='float:left;height:9e6px'></i>" + strings.Repeat("<i style='float: left'></i>", n)
	},
	"table": func(n int) string { return "<table>" + strings.Repeat("<tr><td>one<td colspan=2>two", n) },
	"flex items": func(n int) string {
		return "<div style='display: flex; flex-wrap: wrap'>" + strings.Repeat("<p style='flex: 1'>one</p>", n)
	},
	"grid items": func(n int) string {
		return "<div style='display: grid; grid: auto-flow dense / 1fr auto'>" + strings.Repeat("<p>one</p>", n)
	},
	"nested flex": func(n int) string {
		return nested(n, "<div style='display: flex; flex: 1'><p>one</p><div style='display: flex; flex-direction: column; flex: 1'>", "</div></div>")
	},
	"nested grid": func(n int) string {
		return nested(n, "<div style='display: grid; grid-template-columns: auto 1fr'><p>one</p><div style='display: grid; min-height: 50%'>", "</div></div>")
	},
	"nested scrollers": func(n int) string {
		return nested(n, "<div style='overflow: auto; height: 50px'><p>one</p><div style='float: left'>", "</div></div>")
	},
}

// nested returns ten towers, which grow in depth.
func nested(n int, start, end string) string {
	const towers, levelsPerSize = 10, 0.01
	depth := int(float64(n) * levelsPerSize)
	return strings.Repeat(strings.Repeat(start, depth)+strings.Repeat(end, depth), towers)
}

// BenchmarkGrowth reports what ten times the page costs to style and to lay out.
func BenchmarkGrowth(b *testing.B) {
	for name, shape := range shapes {
		b.Run(name, func(b *testing.B) {
			small, large := newPage(b, preamble+shape(2000)), newPage(b, preamble+shape(20_000))
			timed := func(p *page) float64 {
				start := time.Now()
				pageOf(p.root, p.index).update()
				return time.Since(start).Seconds()
			}
			var once, tenfold float64
			for b.Loop() {
				once, tenfold = once+timed(small), tenfold+timed(large)
			}
			b.ReportMetric(tenfold/once, "x")
		})
	}
}

// Layout that doubled its work at each level would not end here.
func TestDeepAndWidePagesEnd(t *testing.T) {
	pages := []string{
		"<div style='display: grid; grid-template: repeat(999999, 1px) / repeat(auto-fill, 0)'>" + strings.Repeat("<p style='grid-area: span 99999 / span 99999'></p>", 50),
		strings.Repeat(`<div style="display: flex; flex-flow: column wrap; height: 90%">a<div style="display: grid; grid: auto / auto 1fr; aspect-ratio: 1">b`, 40),
		"<table>" + strings.Repeat("<tr><td colspan=9999 rowspan=9999>", 50),
	}
	for _, shape := range shapes {
		pages = append(pages, shape(5000))
	}
	for _, markup := range pages {
		if len(newPage(t, preamble+markup).bounds()) == 0 {
			t.Errorf("%.80s has no boxes", markup)
		}
	}
}
