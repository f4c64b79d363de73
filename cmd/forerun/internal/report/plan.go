package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// This file has an audit's plan, for the terminal and for HTML.

var numberWords = strings.Fields("No One Two Three Four Five Six Seven Eight Nine")

// headline says in a sentence or two what the plan is worth.
func headline(p *audit.Plan) string {
	name, before, after := "LCP", p.Before.LCP, p.After.LCP
	if before == 0 {
		name, before, after = "Nothing is painted, and load", p.Before.Load, p.After.Load
	}
	var byHand result.Millis
	for _, c := range p.ByHand {
		byHand += c.Saving.LCP.MS
	}
	from, to := apart(before, after)
	text := fmt.Sprintf("%s is %s.", name, inSeconds(before, 1))
	switch deciding := p.Saving.Deciding(); {
	case len(p.Changes) > 0 && (deciding.Name == "LCP" || deciding.Name == "load" && p.Before.LCP == 0):
		text = fmt.Sprintf("%s is %s. %s it %s.", name, from, changesMake(len(p.Changes), ""), to)
	case len(p.Changes) > 0:
		text += fmt.Sprintf(" %s %s %s sooner.", changesMake(len(p.Changes), ""), deciding.Name, amount(deciding.Estimate))
	case p.ByHand != nil:
	case p.Inconclusive:
		text += " The runs differ too much to tell whether any change brings it forward."
	default:
		text += " No change that was tried brings it forward."
	}
	if byHand >= 1 {
		text += fmt.Sprintf(" %s LCP %s.", changesMake(len(p.ByHand), " to a script"), inSeconds(after-byHand, 1))
	}
	return text
}

// changesMake begins a sentence.
func changesMake(n int, where string) string {
	switch {
	case n == 1:
		return "One change" + where + " makes"
	case n < len(numberWords):
		return numberWords[n] + " changes" + where + " make"
	}
	return fmt.Sprint(n, " changes", where, " make")
}

func inSeconds(m result.Millis, decimals int) string {
	if m < 1000 {
		return duration(m)
	}
	return fmt.Sprintf("%.*f s", decimals, m/1000)
}

// apart writes two times, with another digit if they are close.
func apart(a, b result.Millis) (first, second string) {
	decimals := 1
	if a-b < 200 {
		decimals = 2
	}
	return inSeconds(a, decimals), inSeconds(b, decimals)
}

// worthOf gives what a change adds to the milestone that it moves.
func worthOf(c *audit.Change) string {
	m := c.Saving.Deciding()
	if m.Effect != stats.Helps {
		return "with the rest"
	}
	return fmt.Sprintf("%.0f ms %s", m.MS, m.Name)
}

func placeOfChange(c *audit.Change) string {
	switch {
	case c.Line == 0:
		return "in " + c.File
	case c.Remove == nil && c.Kind == audit.Add:
		return fmt.Sprintf("in the head of %s, after line %d", c.File, c.Line)
	}
	return fmt.Sprintf("in %s, line %d", c.File, c.Line)
}

// diffLines returns what a change takes out and puts in.
func diffLines(c *audit.Change) (lines []string) {
	for _, text := range c.Remove {
		lines = append(lines, "- "+strings.Join(strings.Fields(text), " "))
	}
	for _, text := range c.Add {
		lines = append(lines, "+ "+strings.Join(strings.Fields(text), " "))
	}
	return lines
}

// planRemarks returns the sentences that follow the changes.
func planRemarks(p *audit.Plan) (remarks []string) {
	if doubt := doubtOf(p.Page.Paint); doubt != "" {
		remarks = append(remarks, doubt+" So no change is offered that delays the load event.")
	}
	if p.ByHand != nil {
		remarks = append(remarks, "A change to a script has to be made by hand. It is in neither the patch nor the plan's saving.")
	}
	if p.Inconclusive {
		remarks = append(remarks, "Some changes were inconclusive, and are left out. More --runs narrow that.")
	}
	if len(p.Changes) == 0 {
		return remarks
	}
	remark := "The plan " + savings(p.Saving) + "."
	if len(p.Changes) > 1 {
		remark += " Each change's figure is what the plan would lose without it."
	}
	if p.Other != nil {
		remark += fmt.Sprintf(" On %s it %s.", p.Other.Name, savings(p.Other.Saving))
	}
	remarks = append(remarks, remark)
	if p.Stale != nil {
		remarks = append(remarks, "Compress the edited files again, or a host will go on sending "+list(p.Stale)+".")
	}
	return remarks
}

var cures = map[audit.ObstacleKind]string{
	audit.BlockingScript: "try defer", audit.Uncompressed: "turn on brotli or gzip", audit.Redirect: "link to where it leads",
}

func obstacleLine(o audit.Obstacle) string {
	m := o.Cost.Deciding()
	if o.Kind == audit.Several {
		return fmt.Sprintf("%s. They hide each other, and together cost %s on %s.", o.Summary, amount(m.Estimate), m.Name)
	}
	return fmt.Sprintf("%s, which costs %s on %s: %s.", o.Summary, amount(m.Estimate), m.Name, cures[o.Kind])
}

// Plan writes the headline, and then the changes by their worth.
func (t *Terminal) Plan(a *audit.Audit) {
	t.paragraph("", bold, headline(a.Plan))
	column, changes := 0, slices.Concat(a.Plan.Changes, a.Plan.ByHand)
	for _, c := range changes {
		column = max(column, len(worthOf(c)))
	}
	indent := strings.Repeat(" ", column+4)
	for _, c := range changes {
		t.line()
		t.line("  ", t.paint(green, fmt.Sprintf("%*s", column, worthOf(c))), "  ", shorten(Clean(c.Summary), t.width-len(indent)))
		t.paragraph(indent, dim, placeOfChange(c))
		t.tags(indent, strings.Join(diffLines(c), "\n"))
		t.paragraph(indent, yellow, c.Saving.TradeOff())
		t.paragraph(indent, yellow, c.Caution)
	}
	for _, remark := range planRemarks(a.Plan) {
		t.line()
		t.paragraph("", plain, remark)
	}
}
