package report

import (
	"cmp"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/conformance"
	"github.com/forerun-project/forerun/cmd/forerun/internal/escape"
)

// A Conformance is the outcome of a run of cases.
type Conformance struct {
	Version  int                   `json:"version"`
	Chromium string                `json:"chromium,omitempty"` // what it calls itself, if it ran
	Subjects []conformance.Subject `json:"subjects"`
	Results  []conformance.Result  `json:"results"`
}

// NewConformance takes the results in the order of their cases.
func NewConformance(results []conformance.Result, chromium string) *Conformance {
	c := &Conformance{Version: version, Chromium: chromium, Subjects: []conformance.Subject{}, Results: append([]conformance.Result{}, results...)}
	for _, r := range results {
		if !slices.Contains(c.Subjects, r.Subject) {
			c.Subjects = append(c.Subjects, r.Subject)
		}
	}
	return c
}

// WriteJSON writes the report and nothing else.
func (c *Conformance) WriteJSON(w io.Writer) error { return escape.WriteJSON(w, c, "  ") }

// Failed reports whether any case has.
func (c *Conformance) Failed() bool { return tally(c.Results)[conformance.Fail] > 0 }

// A group is the results that have something in common.
type group struct {
	name    string
	results []conformance.Result
}

// groups keeps the order in which names first come.
func groups(results []conformance.Result, name func(conformance.Result) string) (all []group) {
	places := map[string]int{}
	for _, r := range results {
		if _, known := places[name(r)]; !known {
			places[name(r)], all = len(all), append(all, group{name: name(r)})
		}
		g := &all[places[name(r)]]
		g.results = append(g.results, r)
	}
	return all
}

func byCase(r conformance.Result) string    { return r.Case }
func bySubject(r conformance.Result) string { return string(r.Subject) }

// byMechanism lets a case that is in no folder stand for itself.
func byMechanism(r conformance.Result) string {
	if folder := path.Dir(r.Case); folder != "." {
		return folder
	}
	return r.Case
}

func of(results []conformance.Result, s conformance.Subject) []conformance.Result {
	return slices.DeleteFunc(slices.Clone(results), func(r conformance.Result) bool { return r.Subject != s })
}

func tally(results []conformance.Result) map[conformance.Status]int {
	n := map[conformance.Status]int{}
	for _, r := range results {
		n[r.Status]++
	}
	return n
}

// summary is such as "12 pass, 1 differs".
func summary(results []conformance.Result) string {
	var parts []string
	for _, s := range []conformance.Status{conformance.Pass, conformance.Fail, conformance.Differs, conformance.Inapplicable, conformance.Unobservable} {
		n, word := tally(results)[s], string(s)
		if s == conformance.Differs && n > 1 {
			word = "differ"
		}
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, word))
		}
	}
	return strings.Join(parts, ", ")
}

var statusStyles = map[conformance.Status]style{conformance.Pass: green, conformance.Fail: red, conformance.Differs: yellow}

// Conformance shows a row for each case, and then each failure. With verbose it shows all reasons and timelines.
func (t *Terminal) Conformance(c *Conformance, verbose bool) {
	const cell = len(conformance.Unobservable) + 2
	cases, nameWidth := groups(c.Results, byCase), len("case")
	for _, g := range cases {
		nameWidth = max(nameWidth, min(columns(Clean(g.name)), t.width-cell*len(c.Subjects)))
	}
	header := fit("case", nameWidth)
	for _, s := range c.Subjects {
		header += "  " + fit(string(s), cell-2)
	}
	t.line(t.paint(dim, strings.TrimSpace(header)))
	for _, g := range cases {
		row := fit(Clean(g.name), nameWidth)
		for _, s := range c.Subjects {
			var status conformance.Status // an interrupted run lacks some
			if results := of(g.results, s); len(results) > 0 {
				status = results[0].Status
			}
			row += "  " + t.paint(cmp.Or(statusStyles[status], dim), string(status)) + strings.Repeat(" ", cell-2-len(status))
		}
		t.line(row)
		for _, r := range g.results {
			if r.Reason != "" && (verbose || r.Status != conformance.Pass) {
				t.paragraph("    ", dim, string(r.Subject)+": "+r.Reason)
			}
		}
	}
	for _, r := range c.Results {
		if r.Status == conformance.Fail || verbose && r.Timeline != nil {
			t.conformanceResult(r)
		}
	}
	t.line()
	for _, s := range c.Subjects {
		name := string(s)
		if s == conformance.Chromium && c.Chromium != "" {
			name += " (" + Clean(c.Chromium) + ")"
		}
		t.line(name, ": ", summary(of(c.Results, s)))
	}
}

func (t *Terminal) conformanceResult(r conformance.Result) {
	t.line()
	t.line(t.paint(statusStyles[r.Status], strings.ToUpper(string(r.Status))), " ", t.paint(bold, Clean(r.Case)), " under ", string(r.Subject))
	t.paragraph("  ", plain, r.Rule+" ("+r.Source+")")
	for _, line := range evidence(r) {
		t.line("  ", line)
	}
}

// evidence is the failures of a result, and its timeline.
func evidence(r conformance.Result) (lines []string) {
	const shown = 200
	for _, f := range r.Failures {
		place := ""
		if f.Line > 0 {
			place = fmt.Sprintf("line %d", f.Line)
		}
		lines = append(lines, fmt.Sprintf("%-8s expected: %s", place, Clean(f.Expected)), fmt.Sprintf("%-8s observed: %s", "", Clean(f.Observed)))
	}
	for _, e := range r.Timeline[:min(len(r.Timeline), shown)] {
		lines = append(lines, fmt.Sprintf("%9.1f ms  %s", e.At, shorten(Clean(e.Describe()), 200)))
	}
	if len(r.Timeline) > shown {
		lines = append(lines, fmt.Sprintf("and %d more events, which --json has", len(r.Timeline)-shown))
	}
	return lines
}
