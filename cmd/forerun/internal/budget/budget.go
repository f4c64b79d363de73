// Package budget holds pages to limits that a user has written down, in our own format or in Lighthouse's.
package budget

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/cmd/forerun/internal/thirdparty"
	"github.com/forerun-project/forerun/cmd/forerun/internal/urlpattern"
)

// A Budget is a list of rules, in sections. It is not safe for concurrent use.
type Budget struct {
	// Unchecked has a sentence for each of the file's limits on something that Forerun does not measure.
	Unchecked []string

	sections []*section
	lastWins bool // of the sections that match a page, as in Lighthouse
}

// A section is the rules for some pages.
type section struct {
	line    int
	name    string
	pages   *urlpattern.Pattern // nil for all
	rules   []*rule
	applied bool
}

type rule struct {
	line    int
	text    string
	unit    Unit
	limit   float64
	measure func(result.Page) float64
	isPaint bool

	// pattern is set for a rule that picks its resources by one, and matched once that has found any.
	pattern *urlpattern.Pattern
	matched bool
}

// A Unit is that of a check's figures.
type Unit string

// The units.
const (
	Millis   Unit = "ms"
	Bytes    Unit = "bytes"
	Requests Unit = "requests"
	Hints    Unit = "hints"
)

// Parse reads a budget file of either format.
func Parse(data []byte) (*Budget, error) {
	if textfile.IsJSON(data) {
		return parseLighthouse(data)
	}
	return parseText(data)
}

// A Check is one rule's outcome on one page.
type Check struct {
	URL    string  `json:"url"`
	Line   int     `json:"line"`
	Rule   string  `json:"rule"`
	Limit  float64 `json:"limit"`
	Actual float64 `json:"actual"`
	Unit   Unit    `json:"unit"`
	Passed bool    `json:"passed"`

	// Never says that the rule is on a paint which the page does not have. It has then not passed.
	Never bool `json:"never,omitempty"`
}

// Over reports whether the page is known to break the rule. A check that has neither passed nor is over is of a page that did not load whole.
func (c Check) Over() bool { return !c.Passed && (c.Never || c.Actual > c.Limit) }

// Check applies the rules that are for the page.
func (b *Budget) Check(p result.Page) (checks []Check) {
	sections := slices.DeleteFunc(slices.Clone(b.sections), func(s *section) bool {
		return s.pages != nil && !s.pages.Match(p.URL) && !s.pages.Match(p.Navigation.Name)
	})
	if b.lastWins && len(sections) > 1 {
		sections = sections[len(sections)-1:]
	}
	for _, s := range sections {
		s.applied = true
		for _, r := range s.rules {
			checks = append(checks, r.check(p))
		}
	}
	return checks
}

func (r *rule) check(p result.Page) Check {
	c := Check{URL: p.URL, Line: r.line, Rule: r.text, Limit: r.limit, Actual: r.measure(p), Unit: r.unit}
	loaded := p.Navigation.LoadEventEnd > 0 && p.Error == ""
	c.Never = loaded && r.isPaint && c.Actual == 0
	c.Passed = loaded && !c.Never && c.Actual <= c.Limit
	if r.pattern != nil && !r.matched {
		r.matched = slices.ContainsFunc(p.Requests(), func(resource result.Resource) bool { return r.pattern.Match(resource.Name) })
	}
	return c
}

// Unapplied has a sentence for each section and each pattern that has applied to nothing so far, and so could not have failed.
// A pattern with a limit of none hopes for that.
func (b *Budget) Unapplied() (warnings []string) {
	for _, s := range b.sections {
		if !s.applied {
			if s.pages != nil && s.rules != nil {
				warnings = append(warnings, fmt.Sprintf("line %d: %s applies to no page of this run", s.line, s.name))
			}
			continue
		}
		for _, r := range s.rules {
			if r.pattern != nil && !r.matched && r.limit > 0 {
				warnings = append(warnings, fmt.Sprintf("line %d: %q matches nothing that was loaded", r.line, r.text))
			}
		}
	}
	return warnings
}

// timings are by the names of our own format, in lower case.
var timings = map[string]func(result.Page) result.Millis{
	"fcp":              func(p result.Page) result.Millis { return p.Paint.FirstContentfulPaint },
	"lcp":              func(p result.Page) result.Millis { return p.Paint.LargestContentfulPaint },
	"firstbyte":        func(p result.Page) result.Millis { return p.Navigation.ResponseStart },
	"renderready":      func(p result.Page) result.Millis { return p.Navigation.RenderReady },
	"domcontentloaded": func(p result.Page) result.Millis { return p.Navigation.DOMContentLoadedEventStart },
	"load":             func(p result.Page) result.Millis { return p.Navigation.LoadEventStart },
}

// limitTiming makes it a rule on one of the timings.
func (r *rule) limitTiming(name string) {
	r.unit = Millis
	r.isPaint = name == "fcp" || name == "lcp"
	r.measure = func(p result.Page) float64 { return math.Round(float64(timings[name](p))*10) / 10 }
}

// A filter picks some requests of a page.
type filter func(r result.Resource, page result.Page) bool

func everything(result.Resource, result.Page) bool { return true }

func ofOtherSites(r result.Resource, page result.Page) bool { return thirdparty.Is(r.Name, page.URL) }

// destinedFor takes kinds of resource, with spaces between them.
func destinedFor(destinations string) filter {
	list := strings.Fields(destinations)
	return func(r result.Resource, _ result.Page) bool { return slices.Contains(list, r.Kind()) }
}

// limitRequests makes it a rule on the bytes or the number of some requests. What the user has blocked was never sent, and does not count.
func (r *rule) limitRequests(unit Unit, counts filter) {
	r.unit = unit
	r.measure = func(p result.Page) (total float64) {
		for _, resource := range p.Requests() {
			switch {
			case resource.Blocked || !counts(resource, p):
			case unit == Bytes:
				total += float64(resource.TransferSize)
			default:
				total++
			}
		}
		return total
	}
}
