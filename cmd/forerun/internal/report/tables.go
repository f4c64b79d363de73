package report

import (
	"fmt"
	"math"
	"strconv"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// This file has the tables of comparisons, repeated runs and budgets.

// Comparison writes a table for each measure.
func (t *Terminal) Comparison(r *Report) {
	c := r.Comparison
	method := "medians of " + count(c.Runs, "run") + ", with 95% intervals"
	if c.Runs == 1 {
		method = "1 run each"
	}
	t.paragraph("", dim, r.Conditions()+"; "+method)
	inconclusive := false
	for i, title := range []string{"First paint (FCP)", "Largest paint (LCP)", "First byte, mean of all requests", "Render ready", "Load"} {
		measureOf := func(v audit.Variant) *audit.Measure {
			return []*audit.Measure{v.FCP, v.LCP, &v.FirstByte, &v.RenderReady, &v.Load}[i]
		}
		if measureOf(c.Variants[0]) == nil {
			continue
		}
		table := result.Table{Title: title, Columns: []string{c.Key, "time", "worst", "difference", "share", "it is"}}
		var first result.Millis
		for _, v := range c.Variants {
			m := measureOf(v)
			row := []string{v.Value, amount(m.Estimate), duration(m.Worst), "", "", string(m.Change)}
			if m.Saving == nil {
				first = m.MS
			} else {
				row[3], row[4] = difference(*m.Saving), fmt.Sprintf("%.1f%%", math.Abs(float64(100*m.Saving.MS/max(first, 1))))
			}
			table.Rows = append(table.Rows, row)
			inconclusive = inconclusive || m.Effect == stats.Inconclusive
		}
		t.table(table, "")
	}
	if inconclusive {
		t.paragraph("", yellow, inconclusiveAdvice(r))
	}
}

// Spread writes what repeated runs have measured.
func (t *Terminal) Spread(s *Spread) {
	table := result.Table{Title: "Over " + count(s.Runs, "run"), Columns: []string{"", "median", "least", "most"}}
	for i, m := range []Range{s.FCP, s.LCP, s.FirstByte, s.RenderReady, s.DOMContentLoaded, s.Load} {
		name := []string{"first paint (FCP)", "largest paint (LCP)", "first byte", "render ready", "DOMContentLoaded", "load"}[i]
		table.Rows = append(table.Rows, []string{name, durationOrNever(m.Median), durationOrNever(m.Min), durationOrNever(m.Max)})
	}
	t.table(table, "the one above is the median's")
	if s.Unstable {
		t.paragraph("  ", yellow, "Unstable: the runs differ by more than a tenth. --clock virtual gives figures that repeat.")
	}
}

// Budget writes each rule's outcome.
func (t *Terminal) Budget(r *Report) {
	table := result.Table{Title: "Budget", Columns: []string{"", "rule", "actual"}}
	for _, c := range r.Budget {
		actual := strconv.FormatFloat(c.Actual, 'f', -1, 64)
		if c.Never {
			actual = "never"
		}
		outcome := "ok"
		if !c.Passed && (c.Never || c.Actual > c.Limit) {
			outcome = "OVER"
		} else if !c.Passed {
			outcome = "UNKNOWN" // the page did not load, or has missed its own files
		}
		table.Rows = append(table.Rows, []string{outcome, c.Rule, actual})
	}
	t.table(table, "")
}
