package report

import (
	"fmt"
	"math"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// This file has the tables of comparisons and of repeated runs.

// Comparison writes a table for each measure.
func (t *Terminal) Comparison(r *Report) {
	t.paragraph("", dim, r.Conditions()+"; "+comparisonMethod(r.Comparison))
	t.sections(comparisonSections(r)...)
}

func comparisonMethod(c *audit.Comparison) string {
	if c.Runs == 1 {
		return "1 run each"
	}
	return "medians of " + count(c.Runs, "run") + ", with 95% intervals"
}

func comparisonHeadline(r *Report) string {
	c := r.Comparison
	return fmt.Sprintf("%s under %s of %s: %s.", c.URL, count(len(c.Variants), "value"), c.Key, comparisonMethod(c))
}

var effectTones = map[stats.Effect]style{stats.Helps: green, stats.Harmful: red, stats.Inconclusive: yellow}

func comparisonSections(r *Report) (sections []section) {
	c := r.Comparison
	inconclusive := false
	for i, title := range []string{"First paint (FCP)", "Largest paint (LCP)", "First byte, mean of all requests", "Render ready", "Load"} {
		measureOf := func(v audit.Variant) *audit.Measure {
			return []*audit.Measure{v.FCP, v.LCP, &v.FirstByte, &v.RenderReady, &v.Load}[i]
		}
		if measureOf(c.Variants[0]) == nil {
			continue
		}
		s := section{Title: title, Columns: []column{
			{c.Key, literalColumn}, {"time", numberColumn}, {"worst", numberColumn}, {"difference", numberColumn}, {"share", numberColumn}, {"it is", verdictColumn},
		}}
		var first result.Millis
		for _, v := range c.Variants {
			m := measureOf(v)
			cells := []string{v.Value, amount(m.Estimate), duration(m.Worst), "", "", string(m.Change)}
			if m.Saving == nil {
				first = m.MS
			} else {
				cells[3], cells[4] = difference(*m.Saving), fmt.Sprintf("%.1f%%", math.Abs(float64(100*m.Saving.MS/max(first, 1))))
			}
			s.Rows = append(s.Rows, row{Cells: cells, tone: effectTones[m.Effect]})
			inconclusive = inconclusive || m.Effect == stats.Inconclusive
		}
		sections = append(sections, s)
	}
	if inconclusive {
		sections[len(sections)-1].Remarks = []string{inconclusiveAdvice(r)}
	}
	return sections
}

func spreadSection(spread *Spread) section {
	s := section{Title: "Over " + count(spread.Runs, "run"), Detail: "the waterfall is the median's", Columns: []column{
		{"", wordColumn}, {"median", numberColumn}, {"least", numberColumn}, {"most", numberColumn},
	}}
	for i, m := range []Range{spread.FCP, spread.LCP, spread.FirstByte, spread.RenderReady, spread.DOMContentLoaded, spread.Load} {
		name := []string{"first paint (FCP)", "largest paint (LCP)", "first byte", "render ready", "DOMContentLoaded", "load"}[i]
		s.Rows = append(s.Rows, row{Cells: []string{name, durationOrNever(m.Median), durationOrNever(m.Min), durationOrNever(m.Max)}})
	}
	if spread.Unstable {
		s.Remarks = []string{"Unstable: the runs differ by more than a tenth. --clock virtual gives figures that repeat."}
	}
	return s
}
