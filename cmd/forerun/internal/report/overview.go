package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/overview"
)

// This file has the table of many pages.

// Overview writes the pages, the worst first, and then their findings.
func (t *Terminal) Overview(r *Report) {
	t.Gap()
	t.paragraph("", bold, overviewHeadline(r.Overview))
	t.paragraph("", dim, r.Conditions())
	t.sections(overviewSections(r.Overview)...)
}

func overviewHeadline(o *overview.Overview) string {
	var failed, over, checked int
	for _, p := range o.Pages {
		switch {
		case p.Error != "":
			failed++
		case p.Broken > 0:
			over++
		case p.Rules > 0:
			checked++
		}
	}
	var faults []string
	if failed > 0 {
		faults = append(faults, fmt.Sprint(failed, " did not load"))
	}
	if over > 0 {
		faults = append(faults, fmt.Sprint(over, " did not pass the budget"))
	}
	text := count(len(o.Pages), "page")
	switch {
	case faults != nil:
		return text + ", of which " + list(faults) + "."
	case checked > 0:
		return text + ", and none is over its budget."
	}
	return text + "."
}

// homeOf returns the URL of a page whose origin goes without saying: that of all of them, or "" if they have several.
func homeOf(o *overview.Overview) string {
	loaded := slices.DeleteFunc(slices.Clone(o.Pages), func(p overview.Row) bool { return !strings.Contains(p.URL, "://") })
	if len(loaded) == 0 || slices.ContainsFunc(loaded, func(p overview.Row) bool { return !strings.HasPrefix(shortURL(p.URL, loaded[0].URL), "/") }) {
		return ""
	}
	return loaded[0].URL
}

func overviewSections(o *overview.Overview) []section {
	home := homeOf(o)
	sections := []section{pagesSection(o, home)}
	if len(o.Findings) > 0 {
		sections = append(sections, findingsSection(o, home))
	}
	return sections
}

func pagesSection(o *overview.Overview, home string) section {
	s := section{Title: "Pages", Detail: "the worst first", Columns: []column{
		{"page", literalColumn}, {"", verdictColumn}, {"LCP", numberColumn}, {"with plan", numberColumn}, {"FCP", numberColumn}, {"load", numberColumn},
		{"bytes", numberColumn}, {"requests", numberColumn}, {"findings", numberColumn},
	}}
	for _, p := range o.Pages {
		name := p.Name
		if name == "" {
			name = shortURL(p.URL, home)
		}
		r := row{Link: pageAnchor(p.Index), Note: p.Error, Cells: make([]string, len(s.Columns))}
		r.Cells[0] = name
		r.Cells[1], r.tone = statusOf(p)
		if p.Error == "" {
			planned := ""
			if p.PlannedLCP != nil {
				planned = durationOrNever(*p.PlannedLCP)
			}
			copy(r.Cells[2:], []string{
				durationOrNever(p.LCP), planned, durationOrNever(p.FCP), durationOrNever(p.Load), size(p.Bytes), strconv.Itoa(p.Requests), strconv.Itoa(p.Findings),
			})
		}
		s.Rows = append(s.Rows, r)
	}
	return s.withoutEmptyColumns()
}

func pageAnchor(index int) string { return fmt.Sprint("page-", index+1) }

func statusOf(p overview.Row) (string, style) {
	switch {
	case p.Error != "":
		return "FAILED", red
	case p.Broken > 0:
		return "OVER", red
	case p.Rules > 0:
		return "ok", green
	}
	return "", plain
}

func findingsSection(o *overview.Overview, home string) section {
	s := section{Title: "Findings", Detail: "each counted once", brief: 20, Columns: []column{{"pages", numberColumn}, {"", verdictColumn}, {"what", literalColumn}}}
	for _, f := range o.Findings {
		what, note := f.Subject, f.Reason
		switch {
		case f.Kind == overview.Note && f.URL == "":
			what, note = "the page itself", f.Subject
		case f.Kind == overview.Note:
			what, note = shortURL(f.URL, home), f.Subject
		case f.URL != "":
			what += " " + shortURL(f.URL, home)
		}
		where := "on " + shortURL(f.Pages[0], home)
		if len(f.Pages) > 1 {
			where += fmt.Sprintf(" and %d more", len(f.Pages)-1)
		}
		r := row{Cells: []string{strconv.Itoa(len(f.Pages)), string(f.Kind), what}, Note: strings.TrimPrefix(note+"; "+where, "; "), tone: yellow}
		if f.Kind == overview.OverBudget || f.Kind == overview.FailedRequest || f.Kind == overview.Harmful {
			r.tone = red
		}
		s.Rows = append(s.Rows, r)
	}
	return s
}
