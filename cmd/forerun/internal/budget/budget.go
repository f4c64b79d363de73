// Package budget holds pages to limits that a user has written down.
package budget

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
)

// A Budget is a list of rules. It is not safe for concurrent use.
type Budget struct{ rules []*rule }

type rule struct {
	line       int
	text       string
	key, which string
	limit      float64
	pages      *regexp.Regexp // nil for all
	resources  *regexp.Regexp // nil unless which is a pattern
	matched    bool
}

var timings = map[string]func(result.Page) result.Millis{
	"fcp":              func(p result.Page) result.Millis { return p.Paint.FirstContentfulPaint },
	"lcp":              func(p result.Page) result.Millis { return p.Paint.LargestContentfulPaint },
	"firstbyte":        func(p result.Page) result.Millis { return p.Navigation.ResponseStart },
	"renderready":      func(p result.Page) result.Millis { return p.Navigation.RenderReady },
	"domcontentloaded": func(p result.Page) result.Millis { return p.Navigation.DOMContentLoadedEventStart },
	"load":             func(p result.Page) result.Millis { return p.Navigation.LoadEventStart },
}

var (
	kinds    = strings.Fields("document iframe script style image font audio video fetch failed")
	verdicts = []result.Verdict{result.Used, result.Ready, result.Unused, result.Mismatched, result.Redundant, result.Ignored, result.Failed, result.Unknown}

	timeUnits = map[string]float64{"ms": 1, "s": 1000}
	sizeUnits = map[string]float64{"b": 1, "kb": 1e3, "mb": 1e6, "kib": 1 << 10, "mib": 1 << 20}

	ruleForm = regexp.MustCompile(`^(\S+?)(?:\s+(\S+?))?\s*(?:<=|≤)\s*(\d+(?:\.\d+)?)\s*([A-Za-z]*)\s*(?:#.*)?$`)
)

// glob matches all of a URL, or all from its host or its path on. A * stands for anything.
func glob(pattern string) *regexp.Regexp {
	start := `^(?:https?://)?`
	if strings.HasPrefix(pattern, "/") {
		start = `^https?://[^/]*`
	}
	return regexp.MustCompile(start + strings.ReplaceAll(regexp.QuoteMeta(strings.ToValidUTF8(pattern, "")), `\*`, ".*") + "$")
}

// Parse reads a budget file.
func Parse(data []byte) (*Budget, error) {
	b := new(Budget)
	var pages *regexp.Regexp
	for line, text := range textfile.Lines(data) {
		text = strings.TrimSpace(text)
		if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
			pages = glob(strings.TrimSpace(text[1 : len(text)-1]))
			continue
		}
		r := &rule{line: line, text: text, pages: pages}
		if err := r.parse(); err != nil {
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
		b.rules = append(b.rules, r)
	}
	if b.rules == nil {
		return nil, errors.New("it has no rules")
	}
	return b, nil
}

func (r *rule) parse() error {
	parts := ruleForm.FindStringSubmatch(r.text)
	if parts == nil {
		return errors.New("want KEY <= LIMIT, such as: load <= 2.5s")
	}
	r.key, r.which = strings.ToLower(parts[1]), strings.ToLower(parts[2])
	units, unitNames := map[string]float64{"": 1}, "no unit"
	switch {
	case timings[r.key] != nil && r.which == "":
		units, unitNames = timeUnits, "ms or s"
	case timings[r.key] != nil:
		return fmt.Errorf("%s is the whole page's", parts[1])
	case r.key == "hints":
		if r.which != "" && !slices.Contains(verdicts, result.Verdict(r.which)) {
			return fmt.Errorf("%q is no verdict: use one of %v", parts[2], verdicts)
		}
	case r.key != "bytes" && r.key != "requests":
		return fmt.Errorf("unknown key %q: use fcp, lcp, firstByte, renderReady, domContentLoaded, load, bytes, requests or hints", parts[1])
	case strings.ContainsAny(r.which, "*/"):
		r.resources = glob(parts[2])
	case r.which != "" && !slices.Contains(kinds, r.which):
		return fmt.Errorf("%q is neither a pattern with * or / nor one of %v", parts[2], kinds)
	}
	if r.key == "bytes" {
		units, unitNames = sizeUnits, "B, kB, MB, KiB or MiB"
	}
	n, _ := strconv.ParseFloat(parts[3], 64)
	scale, ok := units[strings.ToLower(parts[4])]
	r.limit = n * scale
	if !ok {
		return fmt.Errorf("%s takes %s", parts[1], unitNames)
	}
	return nil
}

// A Check is one rule's outcome on one page. Its numbers are milliseconds, bytes or counts.
type Check struct {
	URL    string  `json:"url"`
	Line   int     `json:"line"`
	Rule   string  `json:"rule"`
	Limit  float64 `json:"limit"`
	Actual float64 `json:"actual"`
	Passed bool    `json:"passed"`

	// Never says that the rule is on a paint which the page does not have. It has then not passed.
	Never bool `json:"never,omitempty"`
}

// Check applies the rules that are for the page.
func (b *Budget) Check(p result.Page) (checks []Check) {
	for _, r := range b.rules {
		if r.pages == nil || r.pages.MatchString(p.URL) || r.pages.MatchString(p.Navigation.Name) {
			actual := r.measure(p)
			loaded := p.Navigation.LoadEventEnd > 0
			never := loaded && actual == 0 && (r.key == "fcp" || r.key == "lcp")
			checks = append(checks, Check{p.URL, r.line, r.text, r.limit, actual, loaded && !never && actual <= r.limit, never})
		}
	}
	return checks
}

func (r *rule) measure(p result.Page) (total float64) {
	// A rule on failures or verdicts, or with a limit of none, hopes to match nothing.
	r.matched = r.matched || r.which == "" || r.which == "failed" || r.key == "hints" || r.limit == 0
	if timing := timings[r.key]; timing != nil {
		return math.Round(float64(timing(p))*10) / 10
	}
	if r.key == "hints" {
		for _, h := range p.Hints {
			if h.Source.Kind != "anchor" && (r.which == "" || r.which == string(h.Verdict)) {
				total++
			}
		}
		return total
	}
	for _, resource := range append([]result.Resource{p.Navigation.Resource}, p.Resources...) {
		if r.covers(resource) {
			r.matched = true
			total += map[string]float64{"bytes": float64(resource.TransferSize), "requests": 1}[r.key]
		}
	}
	return total
}

func (r *rule) covers(resource result.Resource) bool {
	switch {
	case r.resources != nil:
		return r.resources.MatchString(resource.Name)
	case r.which == "failed":
		return resource.Error != "" || resource.ResponseStatus >= 400
	}
	return r.which == "" || r.which == strings.Replace(resource.Destination, "empty", "fetch", 1)
}

// Idle names the first rule that has applied to nothing, and so could never have failed.
func (b *Budget) Idle() error {
	for _, r := range b.rules {
		if !r.matched {
			return fmt.Errorf("line %d: %q matches nothing that was loaded", r.line, r.text)
		}
	}
	return nil
}
