package report

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// Load writes each page on the tab's way, and then the tables of the last.
func (t *Terminal) Load(r *Report) {
	for i, p := range r.Pages {
		if i > 0 {
			t.Gap()
		}
		t.Page(r, p)
	}
	t.sections(r.pageSections()...)
}

// pageSections returns those that a report has about the page where its tab has ended.
func (r *Report) pageSections() (sections []section) {
	if r.ThirdParties != nil {
		sections = append(sections, thirdPartySection(r.ThirdParties, r.Audit != nil))
	}
	if r.Spread != nil {
		sections = append(sections, spreadSection(r.Spread))
	}
	if r.Budget != nil {
		sections = append(sections, budgetSection(r.Budget))
	}
	return sections
}

func (r *Report) warningsSection() []section {
	return section{Title: "Warnings", Remarks: r.Warnings}.unlessEmpty()
}

// loadHeadline begins with the budget's verdict, if there is one.
func loadHeadline(r *Report) string {
	p := r.Measured()
	verdict := ""
	switch {
	case p.Error != "":
		return p.URL + " did not load: " + p.Error
	case slices.ContainsFunc(r.Budget, func(c budget.Check) bool { return !c.Passed }):
		verdict = "Over its budget: "
	case r.Budget != nil:
		verdict = "Within its budget: "
	}
	return fmt.Sprintf("%s%s has FCP %s, LCP %s and load %s.", verdict, p.URL,
		durationOrNever(p.Paint.FirstContentfulPaint), durationOrNever(p.Paint.LargestContentfulPaint), durationOrNever(p.Navigation.LoadEventStart))
}

// Page writes one load: its phases, its waterfall and its hints.
func (t *Terminal) Page(r *Report, p result.Page) {
	status := t.paint(red, "no response")
	if p.Status != 0 {
		status = t.paint(statusStyle(p.Status), fmt.Sprint(p.Status)) + " " + p.Navigation.NextHopProtocol
	}
	t.line(t.paint(bold, shorten(Clean(p.URL), t.width-15)), "  ", status)
	setting := r.Conditions()
	if p.Renderer.PID != 0 {
		setting += "; sandbox: " + cmp.Or(strings.Join(p.Renderer.Sandbox, ", "), "none")
	}
	if start := p.Navigation.ActivationStart; start > 0 {
		setting += "; prerendered, and swapped in at " + duration(start)
	}
	t.paragraph("", dim, setting)
	if p.Status == 0 {
		return
	}
	t.paints(p)
	t.phases(p.Navigation)
	t.Waterfall("Waterfall", p, 0)
	t.Hints(p)
	t.notes(p)
}

func statusStyle(status int) style {
	if status >= 400 {
		return red
	}
	return green
}

func (t *Terminal) phases(n result.Navigation) {
	t.line()
	t.line(t.paint(bold, fit("Navigation", 20)), t.paint(dim, fmt.Sprintf("%10s%10s", "took", "done at")))
	phase := func(name string, start, end result.Millis) {
		if end > 0 {
			t.line("  ", fit(name, 18), fmt.Sprintf("%10s%10s", duration(end-start), duration(end)))
		}
	}
	phase(count(n.RedirectCount, "redirect"), n.RedirectStart, n.RedirectEnd)
	phase("DNS lookup", n.DomainLookupStart, n.DomainLookupEnd)
	switch {
	case n.NextHopProtocol == "h3":
		phase("QUIC handshake", n.ConnectStart, n.ConnectEnd)
	case n.SecureConnectionStart > 0:
		phase("TCP connect", n.ConnectStart, n.SecureConnectionStart)
		phase("TLS handshake", n.SecureConnectionStart, n.ConnectEnd)
	default:
		phase("TCP connect", n.ConnectStart, n.ConnectEnd)
	}
	phase("first byte", n.RequestStart, n.ResponseStart)
	phase("document", n.ResponseStart, n.ResponseEnd)
	for _, m := range milestones(n) {
		t.line("  ", t.paint(bold, fit(m.name, 18)+fmt.Sprintf("%20s", durationOrNever(m.at))))
	}
}

type milestone struct {
	name string
	at   result.Millis
}

func milestones(n result.Navigation) []milestone {
	return []milestone{{"render ready", n.RenderReady}, {"DOMContentLoaded", n.DOMContentLoadedEventStart}, {"load", n.LoadEventStart}}
}

func fileAndLine(url string, line int) string {
	url, _, _ = strings.Cut(url, "?")
	if strings.HasSuffix(url, "/") {
		url += "index.html"
	}
	if line == 0 {
		return Clean(path.Base(url))
	}
	return fmt.Sprintf("%s:%d", Clean(path.Base(url)), line)
}

func (t *Terminal) notes(p result.Page) {
	if len(p.Notes) > 0 {
		t.heading("Notes", "")
	}
	for _, n := range p.Notes {
		if n.URL != "" {
			n.Text = fileAndLine(n.URL, n.Line) + ": " + n.Text
		}
		t.paragraph("  ", plain, n.Text)
	}
}

// A Column is one load in a comparison.
type Column struct {
	Title string
	Page  result.Page
}

// SideBySide writes the milestones of two loads, and how the second differs.
func (t *Terminal) SideBySide(before, after Column) {
	const nameWidth = 21
	cell := min((t.width-nameWidth)/3, 17)
	right := func(text string) string { return fmt.Sprintf("%*s", cell, shorten(text, cell-1)) }
	t.line()
	t.line(fit("", nameWidth), t.paint(bold, right(before.Title)+right(after.Title)+right("difference")))
	all := func(p result.Page) []milestone { return append(paintMilestones(p.Paint), milestones(p.Navigation)...) }
	for i, b := range all(before.Page) {
		a, saving := all(after.Page)[i], plain
		if a.at == 0 || b.at == 0 {
			continue
		}
		if b.at-a.at > b.at/20 {
			saving = green
		}
		t.line("  ", fit(b.name, nameWidth-2), right(duration(b.at)), right(duration(a.at)), t.paint(saving, right(difference(stats.Estimate{MS: b.at - a.at}))))
	}
}

// Say writes a paragraph.
func (t *Terminal) Say(text string) { t.paragraph("", plain, text) }

// Gap writes an empty line.
func (t *Terminal) Gap() { t.line() }
