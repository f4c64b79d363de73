package conformance

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// An expectation is PATTERN [COUNT] [before|after PATTERN]: how many such events a timeline, or a part of it, has.
type expectation struct {
	line int
	text string

	pattern
	least, most int

	anchor *pattern // whose first event divides the timeline
	after  bool
}

func parseExpectation(line int, text string, words []string, negated bool) (x expectation, err error) {
	x = expectation{line: line, text: text, least: 1, most: math.MaxInt}
	if x.pattern, words, err = parsePattern(words); err != nil {
		return x, err
	} else if negated {
		x.least, x.most = 0, 0
	} else if words, err = x.parseCount(words); err != nil {
		return x, err
	}
	if len(words) > 0 && (strings.EqualFold(words[0], "before") || strings.EqualFold(words[0], "after")) {
		x.anchor, x.after = new(pattern), strings.EqualFold(words[0], "after")
		if *x.anchor, words, err = parsePattern(words[1:]); err != nil {
			return x, err
		}
	}
	if len(words) > 0 {
		return x, fmt.Errorf("%.40q is out of place: want EVENT [with CONDITION...] [COUNT] [before|after EVENT]", words[0])
	}
	return x, nil
}

// parseCount reads "once", "twice" or "N times", which "at least" or "at most" may precede.
func (x *expectation) parseCount(words []string) (rest []string, err error) {
	word := func(i int) string {
		if i >= len(words) {
			return ""
		}
		return strings.ToLower(words[i])
	}
	bound := ""
	if word(0) == "at" && (word(1) == "least" || word(1) == "most") {
		bound, words = word(1), words[2:]
	}
	n, notNumber := strconv.Atoi(word(0))
	switch {
	case word(0) == "once" || word(0) == "twice":
		n, rest = map[string]int{"once": 1, "twice": 2}[word(0)], words[1:]
	case notNumber == nil && n > 0 && word(1) == "times":
		rest = words[2:]
	case notNumber == nil || bound != "":
		return nil, errors.New(`a count is "once", "twice" or such as "3 times", perhaps after "at least" or "at most"; for none, write "must not see"`)
	default:
		return words, nil
	}
	x.least, x.most = n, n
	switch bound {
	case "least":
		x.most = math.MaxInt
	case "most":
		x.least = 0
	}
	return rest, nil
}

func (x expectation) patterns() []pattern {
	if x.anchor == nil {
		return []pattern{x.pattern}
	}
	return []pattern{x.pattern, *x.anchor}
}

// count is -1 until the anchor has been seen.
func (x expectation) count(events []Event) int {
	places := x.find(events)
	if x.anchor == nil {
		return len(places)
	}
	anchors := x.anchor.find(events)
	if len(anchors) == 0 {
		return -1
	}
	return len(slices.DeleteFunc(places, func(i int) bool { return i == anchors[0] || i > anchors[0] != x.after }))
}

// reached reports whether all has been seen that it asks for, though perhaps more than it allows.
func (x expectation) reached(events []Event) bool { return x.count(events) >= x.least }

// decided reports whether waiting can no longer make it hold.
func (x expectation) decided(events []Event) bool {
	return x.reached(events) || x.anchor != nil && !x.after && x.count(events) >= 0
}

// A Failure is one line of a case that did not hold.
type Failure struct {
	Line     int    `json:"line,omitempty"`
	Expected string `json:"expected"`
	Observed string `json:"observed"`
}

// judge returns nothing if the expectation holds.
func (x expectation) judge(events []Event) []Failure {
	n := x.count(events)
	if x.lacksPriorities(events) {
		return []Failure{{x.line, x.text, "it came over HTTP/1.1, which carries no priorities"}}
	} else if n >= x.least && n <= x.most {
		return nil
	}
	observed := times(n)
	switch all := len(x.find(events)); {
	case n < 0:
		observed = fmt.Sprintf("no %s %s to go by%s", x.anchor.kind, x.anchor.target.text, x.anchor.others(events))
	case n != all:
		observed = fmt.Sprintf("%s then, and %s in all", observed, times(all))
	default:
		observed += x.others(events)
	}
	return []Failure{{x.line, x.text, observed}}
}

// lacksPriorities reports whether it asks about the priority of a request that can have none.
func (p pattern) lacksPriorities(events []Event) bool {
	return slices.ContainsFunc(p.conditions, func(c condition) bool { return c.name == "urgency" || c.name == "incremental" }) &&
		slices.ContainsFunc(p.candidates(events), func(i int) bool { return events[i].Fields["urgency"] == "" })
}

// others shows the fields that a pattern asks about, as the events of its target had them.
func (p pattern) others(events []Event) string {
	var seen []string
	for _, i := range p.candidates(events) {
		var fields []string
		for _, c := range p.conditions {
			if value, ok := events[i].Fields[c.name]; ok {
				fields = append(fields, c.name+"="+value)
			} else {
				fields = append(fields, "!"+c.name)
			}
		}
		if text := strings.Join(fields, " "); text != "" && !slices.Contains(seen, text) {
			seen = append(seen, text)
		}
	}
	if seen == nil {
		return ""
	}
	return "; it came with " + strings.Join(seen, ", and with ")
}

func times(n int) string {
	if n >= 0 && n <= 2 {
		return []string{"never", "once", "twice"}[n]
	}
	return fmt.Sprintf("%d times", n)
}
