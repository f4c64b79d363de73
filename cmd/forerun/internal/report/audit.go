package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

var effectStyles = map[stats.Effect]style{
	stats.Helps: green, stats.NoEffect: dim, stats.Harmful: red, stats.Inconclusive: yellow, audit.Needed: cyan, audit.NotPriced: dim,
}

// A shownFinding is one hint, or a group of like ones, in words.
type shownFinding struct {
	audit.Finding
	name, place string
	lines       []string
}

// shownFindings also returns how many links of rules it has left out.
func shownFindings(a *audit.Audit) (shown []shownFinding, unlisted int) {
	findings, unlisted := withoutLongLists(a.Hints, func(f audit.Finding) result.Hint { return f.Hint })
	sizes := map[int]int{}
	for _, f := range findings {
		sizes[f.Group]++
	}
	for _, f := range findings {
		s := shownFinding{f, f.Rel + " " + shortURL(f.URL, a.Page.URL), place(f.Source) + ", " + string(f.Verdict), findingLines(f, a.Page.URL)}
		switch {
		case f.Group == 0:
		case sizes[f.Group] > 0:
			s.lines = slices.Insert(s.lines, 0, fmt.Sprintf("priced together with %d hints like it", sizes[f.Group]-1))
			sizes[f.Group] = 0
		case f.Warning == "" && f.Fix == "":
			continue
		default:
			s.lines = []string{f.Reason}
		}
		shown = append(shown, s)
	}
	return shown, unlisted
}

// findingLines returns what is to be said of a finding, after its name.
func findingLines(f audit.Finding, page string) (lines []string) {
	add := func(wanted bool, text string) {
		if wanted {
			lines = append(lines, text)
		}
	}
	var delayed []string
	for _, url := range f.Delayed {
		delayed = append(delayed, shortURL(url, page))
	}
	priced := f.Effect != audit.NotPriced && f.Effect != audit.Needed
	add(priced && f.Effect != stats.NoEffect, savings(f.Saving))
	add(priced && f.PricedOn != "" && f.Verdict != result.Redundant && f.Verdict != result.Waiting, "measured on the next page, "+shortURL(f.PricedOn, page))
	add(priced && f.Verdict == result.Waiting, fmt.Sprintf("measured on that page, after a hover of %v and a press of %v", audit.HoverTime, audit.PressTime))
	add(f.Shared != nil && f.Effect != stats.NoEffect, "that is together with "+count(len(f.Shared), "other")+"; alone it makes no difference")
	add(delayed != nil, "it delays "+strings.Join(delayed, ", "))
	add(f.Reason != "" && f.Verdict != result.Waiting, f.Reason)
	if f.Corrected != nil {
		add(true, "the fix "+savings(*f.Corrected))
	}
	add(f.Advice != "", f.Advice)
	return lines
}

// Audit writes the plan, and then the price of each hint. howToApply may be empty.
func (t *Terminal) Audit(r *Report, howToApply string) {
	a := r.Audit
	t.Plan(a)
	if howToApply != "" {
		t.line(Clean(howToApply)) // on one line, to be pasted
	}
	t.sections(obstaclesSection(a)...)
	t.findings(r)
	t.notes(a.Page)
	t.sections(r.pageSections()...)

	t.heading("As it is", Clean(a.Page.URL))
	times := a.Plan.Before
	t.paragraph("  ", plain, fmt.Sprintf("FCP %s, LCP %s, load %s.", durationOrNever(times.FCP), durationOrNever(times.LCP), duration(times.Load)))
	if largest := largestElement(a.Page); largest != "" {
		t.paragraph("  ", plain, "The largest paint is "+largest+".")
	}
	t.paragraph("  ", dim, r.Conditions()+"; "+count(a.Runs, "cold run")+" each way")
}

// obstaclesSection returns none for a page that has none.
func obstaclesSection(a *audit.Audit) []section {
	s := section{Title: "What no hint can cure"}
	for _, o := range a.Obstacles {
		s.Remarks = append(s.Remarks, obstacleLine(o))
	}
	return s.unlessEmpty()
}

// pricesSection is the findings as a table, or none for a page without hints.
func pricesSection(a *audit.Audit) []section {
	s := section{Title: "Hints", Columns: []column{{"", verdictColumn}, {"hint", literalColumn}, {"place", wordColumn}}}
	shown, unlisted := shownFindings(a)
	for _, f := range shown {
		note := strings.Join(slices.DeleteFunc(append(f.lines, f.Warning), func(line string) bool { return line == "" }), "; ")
		s.Rows = append(s.Rows, row{Cells: []string{string(f.Effect), f.name, f.place}, Note: note, tone: effectStyles[f.Effect]})
	}
	if unlisted > 0 {
		s.Remarks = []string{unlistedLinks(unlisted)}
	}
	return s.unlessEmpty()
}

func (t *Terminal) findings(r *Report) {
	a := r.Audit
	t.heading("Hints", "")
	if len(a.Hints) == 0 {
		t.line("  none")
	}
	shown, unlisted := shownFindings(a)
	column := len(stats.NoEffect)
	for _, f := range shown {
		column = max(column, len(f.Effect))
	}
	for _, f := range shown {
		t.line("  ", t.paint(effectStyles[f.Effect], fit(string(f.Effect), column)), "  ", shorten(f.name+"  ("+f.place+")", t.width-column-4))
		for _, line := range f.lines {
			t.paragraph("    ", plain, line)
		}
		t.paragraph("    ", red, f.Warning)
		t.tags("    fix: ", f.Fix)
	}
	if unlisted > 0 {
		t.paragraph("  ", dim, unlistedLinks(unlisted))
	}
	if a.Together != nil {
		t.paragraph("  ", plain, "The whole set of hints for this page "+savings(*a.Together)+".")
	}
	if slices.ContainsFunc(a.Hints, func(f audit.Finding) bool { return f.Effect == stats.Inconclusive }) {
		t.paragraph("  ", yellow, inconclusiveAdvice(r))
	}
}
