package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

var effectStyles = map[stats.Effect]style{stats.Helps: green, stats.NoEffect: dim, stats.Harmful: red, stats.Inconclusive: yellow}

// signed leaves out an interval of nothing, as a single run has.
func signed(e stats.Estimate) string {
	text := fmt.Sprintf("%.0f ± %.0f ms", e.MS, e.High-e.MS)
	if e.High == e.Low {
		text = fmt.Sprintf("%.0f ms", e.MS)
	}
	return strings.Replace(text, "-0 ", "0 ", 1)
}

// between gives the ends of a saving's interval.
func between(e stats.Estimate) string {
	change := func(saving result.Millis) string {
		if saving < 0 {
			return fmt.Sprintf("%.0f ms slower", -saving)
		}
		return fmt.Sprintf("%.0f ms faster", saving)
	}
	return "between " + change(e.Low) + " and " + change(e.High)
}

// inconclusiveAdvice is for a report that has such a result.
func inconclusiveAdvice(r *Report) string {
	if r.Clock == VirtualClock {
		return "Where a result is inconclusive, the seeds differ too much to tell. More --runs narrow it."
	}
	return "Where a result is inconclusive, the runs differ too much to tell. --clock virtual gives figures that repeat."
}

func savings(s audit.Saving) string {
	text := fmt.Sprintf("%s on render ready, %s on load", signed(s.RenderReady), signed(s.Load))
	if s.Resource != (stats.Estimate{}) {
		text += ", " + signed(s.Resource) + " on its resource"
	}
	return text
}

// findingLines returns what is to be said of a finding, after its name.
func findingLines(f audit.Finding, page string) (lines []string) {
	add := func(wanted bool, text string) {
		if wanted {
			lines = append(lines, text)
		}
	}
	short := func(urls []string) (names []string) {
		for _, url := range urls {
			names = append(names, shortURL(url, page))
		}
		return names
	}
	inconclusive := f.Effect == stats.Inconclusive
	add(inconclusive, "render ready is "+between(f.Saving.RenderReady)+", and load "+between(f.Saving.Load))
	add(f.Verdict != result.Ignored && !inconclusive, "saves "+savings(f.Saving))
	add(f.PricedOn != "", "measured on the next page, "+shortURL(f.PricedOn, page))
	add(f.Shared != nil && f.Effect != stats.NoEffect, "that is together with "+count(len(f.Shared), "other")+"; alone it makes no difference")
	add(f.Delayed != nil, "it delays "+strings.Join(short(f.Delayed), ", "))
	add(f.Reason != "" && f.Verdict != result.Ready, f.Reason)
	if f.Corrected != nil {
		add(true, "the fix saves "+savings(*f.Corrected))
	}
	add(f.Advice != "", f.Advice)
	return lines
}

// Audit writes the price of each hint, and the hints to add.
func (t *Terminal) Audit(r *Report) {
	a, n := r.Audit, r.Page.Navigation
	t.line(t.paint(bold, shorten(Clean(a.Page.URL), t.width)))
	t.paragraph("", dim, r.Conditions()+"; "+count(a.Runs, "cold run")+" each way")
	t.paragraph("", plain, fmt.Sprintf("As it is: render ready at %s, load at %s.", duration(n.RenderReady), duration(n.LoadEventStart)))
	t.heading("Hints", "")
	if len(a.Hints) == 0 {
		t.line("  none")
	}
	inconclusive := slices.ContainsFunc(a.Hints, func(f audit.Finding) bool { return f.Effect == stats.Inconclusive })
	column := len(stats.NoEffect)
	if inconclusive {
		column = len(stats.Inconclusive)
	}
	for _, f := range a.Hints {
		t.line("  ", t.paint(effectStyles[f.Effect], fit(string(f.Effect), column)), "  ", shorten(fmt.Sprintf("%s %s  (%s, %s)", f.Rel, shortURL(f.URL, a.Page.URL), place(f.Source), f.Verdict), t.width-column-4))
		t.details(f, a.Page.URL, "fix: ")
	}
	if a.Together != nil {
		t.paragraph("  ", plain, "All of them for this page together save "+savings(*a.Together)+".")
	}
	if inconclusive {
		t.paragraph("  ", yellow, inconclusiveAdvice(r))
	}
	t.notes(a.Page)
	t.heading("Suggestions", "each was tried by itself")
	if len(a.Suggestions) == 0 {
		t.line("  none that helps")
	}
	for _, f := range a.Suggestions {
		t.line("  ", t.paint(green, Clean(f.Fix)))
		f.Fix = ""
		t.details(f, a.Page.URL, "")
	}
}

func (t *Terminal) details(f audit.Finding, page, fixLabel string) {
	for _, line := range findingLines(f, page) {
		t.paragraph("    ", plain, line)
	}
	if f.Fix != "" {
		t.line("    ", fixLabel, Clean(f.Fix))
	}
}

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
		table := result.Table{Title: title, Columns: []string{c.Key, "time", "worst", "saved", "share", "effect"}}
		var first result.Millis
		for _, v := range c.Variants {
			m := measureOf(v)
			row := []string{v.Value, signed(m.Estimate), duration(m.Worst), "", "", string(m.Effect)}
			if m.Saving == nil {
				first = m.MS
			} else {
				row[3], row[4] = signed(*m.Saving), fmt.Sprintf("%.1f%%", 100*m.Saving.MS/max(first, 1))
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
		table.Rows = append(table.Rows, []string{map[bool]string{true: "ok", false: "OVER"}[c.Passed], c.Rule, actual})
	}
	t.table(table, "")
}
