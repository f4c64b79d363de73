package report

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

var effectStyles = map[stats.Effect]style{stats.Helps: green, stats.NoEffect: dim, stats.Harmful: red}

func signed(e stats.Estimate) string {
	return strings.Replace(fmt.Sprintf("%.0f ± %.0f ms", e.MS, e.High-e.MS), "-0 ", "0 ", 1)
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
	add(f.Verdict != result.Ignored, "saves "+savings(f.Saving))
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
	t.paragraph("", dim, fmt.Sprintf("%s policy; link %s; %s each way", r.Policy, cmp.Or(r.Network, "none"), count(a.Runs, "cold run")))
	t.paragraph("", plain, fmt.Sprintf("As it is: render ready at %s, load at %s.", duration(n.RenderReady), duration(n.LoadEventStart)))
	t.heading("Hints", "")
	if len(a.Hints) == 0 {
		t.line("  none")
	}
	for _, f := range a.Hints {
		t.line("  ", t.paint(effectStyles[f.Effect], fit(string(f.Effect), 9)), "  ", shorten(fmt.Sprintf("%s %s  (%s, %s)", f.Rel, shortURL(f.URL, a.Page.URL), place(f.Source), f.Verdict), t.width-13))
		t.details(f, a.Page.URL, "fix: ")
	}
	if a.Together != nil {
		t.paragraph("  ", plain, "All of them for this page together save "+savings(*a.Together)+".")
	}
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
	t.paragraph("", dim, fmt.Sprintf("%s policy; link %s; medians of %s, with 95%% intervals", r.Policy, cmp.Or(r.Network, "none"), count(c.Runs, "run")))
	for i, title := range []string{"First byte, mean of all requests", "Render ready", "Load"} {
		table := result.Table{Title: title, Columns: []string{c.Key, "time", "worst", "saved", "share", "effect"}}
		var first result.Millis
		for _, v := range c.Variants {
			m := []audit.Measure{v.FirstByte, v.RenderReady, v.Load}[i]
			row := []string{v.Value, signed(m.Estimate), duration(m.Worst), "", "", string(m.Effect)}
			if m.Saving == nil {
				first = m.MS
			} else {
				row[3], row[4] = signed(*m.Saving), fmt.Sprintf("%.1f%%", 100*m.Saving.MS/max(first, 1))
			}
			table.Rows = append(table.Rows, row)
		}
		t.table(table, "")
	}
}

// Spread writes what repeated runs have measured.
func (t *Terminal) Spread(s *Spread) {
	table := result.Table{Title: "Over " + count(s.Runs, "run"), Columns: []string{"", "median", "least", "most"}}
	for i, m := range []Range{s.FirstByte, s.RenderReady, s.DOMContentLoaded, s.Load} {
		name := []string{"first byte", "render ready", "DOMContentLoaded", "load"}[i]
		table.Rows = append(table.Rows, []string{name, duration(m.Median), duration(m.Min), duration(m.Max)})
	}
	t.table(table, "the one above is the median's")
}

// Budget writes each rule's outcome.
func (t *Terminal) Budget(r *Report) {
	table := result.Table{Title: "Budget", Columns: []string{"", "rule", "actual"}}
	for _, c := range r.Budget {
		table.Rows = append(table.Rows, []string{map[bool]string{true: "ok", false: "OVER"}[c.Passed], c.Rule, strconv.FormatFloat(c.Actual, 'f', -1, 64)})
	}
	t.table(table, "")
}
