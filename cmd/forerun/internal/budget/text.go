package budget

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/cmd/forerun/internal/urlpattern"
)

// This file reads our own format, which has a rule to a line.

var kinds = sync.OnceValue(func() map[string]filter {
	kinds := map[string]filter{
		"failed":      func(r result.Resource, _ result.Page) bool { return r.Failed() },
		"third-party": ofOtherSites,
	}
	for destination := range strings.FieldsSeq("document iframe script style image font audio video fetch") {
		kinds[destination] = destinedFor(destination)
	}
	return kinds
})

var verdicts = []result.Verdict{result.Used, result.Ready, result.Unused, result.Mismatched, result.Redundant, result.Ignored, result.Failed, result.Unknown}

// ruleForm also takes a comment that has no space before it.
var ruleForm = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(\S+?)(?:\s+(\S+?))?\s*(?:<=|≤)\s*(\d+(?:\.\d+)?)\s*([A-Za-z]*)(?:#.*)?$`)
})

func parseText(data []byte) (*Budget, error) {
	current := new(section)
	b := &Budget{sections: []*section{current}}
	for line, text := range textfile.Lines(data) {
		text = textfile.WithoutComment(text)
		if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
			current = &section{line: line, name: text, pages: urlpattern.Glob(strings.TrimSpace(text[1 : len(text)-1]))}
			b.sections = append(b.sections, current)
			continue
		}
		r := &rule{line: line, text: text}
		if err := r.parse(); err != nil {
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
		current.rules = append(current.rules, r)
	}
	if !b.hasRules() {
		return nil, errors.New("it has no rules")
	}
	return b, nil
}

func (b *Budget) hasRules() bool {
	return slices.ContainsFunc(b.sections, func(s *section) bool { return s.rules != nil })
}

func (r *rule) parse() error {
	parts := ruleForm().FindStringSubmatch(r.text)
	if parts == nil {
		return errors.New("want KEY <= LIMIT, such as: load <= 2.5s")
	}
	key, which, number, suffix := parts[1], parts[2], parts[3], parts[4]
	if err := r.parseSubject(key, which); err != nil {
		return err
	}
	scale, ok := r.unit.Scale(suffix)
	if !ok {
		return fmt.Errorf("%s takes %s", key, r.unit.Suffixes())
	}
	n, _ := strconv.ParseFloat(number, 64)
	r.limit = n * scale
	if math.IsInf(r.limit, 0) {
		return errors.New("the limit is too large")
	}
	return nil
}

func (r *rule) parseSubject(key, which string) error {
	name, kind := strings.ToLower(key), strings.ToLower(which)
	switch {
	case timings[name] != nil && which == "":
		r.limitTiming(name)
	case timings[name] != nil:
		return fmt.Errorf("%s is the whole page's", key)
	case Unit(name) == Hints:
		if which != "" && !slices.Contains(verdicts, result.Verdict(kind)) {
			return fmt.Errorf("%q is no verdict: use one of %v", which, verdicts)
		}
		r.limitHints(result.Verdict(kind))
	case Unit(name) != Bytes && Unit(name) != Requests:
		return fmt.Errorf("unknown key %q: use fcp, lcp, firstByte, renderReady, domContentLoaded, load, bytes, requests or hints", key)
	case which == "":
		r.limitRequests(Unit(name), everything)
	case strings.ContainsAny(which, "*/"):
		r.pattern = urlpattern.Glob(which)
		r.limitRequests(Unit(name), func(resource result.Resource, _ result.Page) bool { return r.pattern.Match(resource.Name) })
	case kinds()[kind] != nil:
		r.limitRequests(Unit(name), kinds()[kind])
	default:
		return fmt.Errorf("%q is neither a pattern with * or / nor one of %v", which, slices.Sorted(maps.Keys(kinds())))
	}
	return nil
}

// limitHints makes it a rule on those with one verdict, or with "" on all that the page has written.
func (r *rule) limitHints(verdict result.Verdict) {
	r.unit = Hints
	r.measure = func(p result.Page) (total float64) {
		for _, h := range p.Hints {
			if h.Source.Kind != "anchor" && (verdict == "" || verdict == h.Verdict) {
				total++
			}
		}
		return total
	}
}

var scales = map[Unit]map[string]float64{
	Millis: {"ms": 1, "s": 1000},
	Bytes:  {"b": 1, "kb": 1e3, "mb": 1e6, "kib": 1 << 10, "mib": 1 << 20},
}

// Scale returns how many of the unit a number's suffix stands for, such as 1000 for "kB". It reports false if the suffix is not one of the unit's.
func (u Unit) Scale(suffix string) (scale float64, ok bool) {
	if scales[u] == nil {
		return 1, suffix == ""
	}
	scale, ok = scales[u][strings.ToLower(suffix)]
	return scale, ok
}

// Suffixes lists them for a message.
func (u Unit) Suffixes() string {
	switch u {
	case Millis:
		return "ms or s"
	case Bytes:
		return "B, kB, MB, KiB or MiB"
	}
	return "no unit"
}
