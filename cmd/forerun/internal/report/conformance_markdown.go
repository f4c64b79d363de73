package report

import (
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/cmd/forerun/internal/conformance"
)

var markdownSyntax = regexp.MustCompile("[\\\\|`*_<>\\[\\]&~]")

// WriteMarkdown writes a table of the mechanisms, and one of the reasons for which subjects differ.
func (c *Conformance) WriteMarkdown(w io.Writer) error {
	var b strings.Builder
	row := func(cells ...string) {
		for _, cell := range cells {
			b.WriteString("| " + markdownSyntax.ReplaceAllString(Clean(cell), `\$0`) + " ")
		}
		b.WriteString("|\n")
	}
	header := func(cells ...string) {
		row(cells...)
		b.WriteString(strings.Repeat("|---", len(cells)) + "|\n")
	}

	titles := []string{"Mechanism"}
	for _, s := range c.Subjects {
		titles = append(titles, string(s))
		if s == conformance.Chromium && c.Chromium != "" {
			titles[len(titles)-1] = c.Chromium
		}
	}
	header(titles...)
	for _, g := range append(groups(c.Results, byMechanism), group{"all", c.Results}) {
		cells := []string{g.name}
		for _, s := range c.Subjects {
			cells = append(cells, summary(of(g.results, s)))
		}
		row(cells...)
	}

	differing := slices.DeleteFunc(slices.Clone(c.Results), func(r conformance.Result) bool {
		return r.Reason == "" || r.Status != conformance.Pass && r.Status != conformance.Differs
	})
	if len(differing) > 0 {
		b.WriteString("\n")
		header("Under", "What was seen to differ", "Cases")
	}
	for _, subject := range groups(differing, bySubject) {
		for _, g := range groups(subject.results, func(r conformance.Result) string { return r.Reason }) {
			names := g.results[0].Case
			if len(g.results) > 1 {
				names += " and " + count(len(g.results)-1, "other")
			}
			row(subject.name, g.name, names)
		}
	}
	if c.Failed() {
		b.WriteString("\n")
		header("Failed", "Under", "Expected", "Observed")
	}
	for _, r := range c.Results {
		for _, f := range r.Failures {
			row(r.Case, string(r.Subject), f.Expected, f.Observed)
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}
