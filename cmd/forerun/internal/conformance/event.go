package conformance

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/prerender"
)

// A Kind is a kind of event.
type Kind string

// What the servers see.
const (
	kindDNS      Kind = "dns"
	kindAnswer   Kind = "answer"  // to a lookup
	kindConnect  Kind = "connect" // by TCP
	kindQUIC     Kind = "quic"
	kindClose    Kind = "close"
	kindRequest  Kind = "request"
	kindResponse Kind = "response" // its last bytes are about to go
	kindCancel   Kind = "cancel"   // the browser gave up on one that was held
)

// What they cannot see.
const (
	kindStep      Kind = "step"      // of the journey, as it begins
	kindPrerender Kind = "prerender" // with its state, by the browser's account
	kindCPU       Kind = "cpu"       // the priority of a prerender's process, by the kernel's
)

// The values of fields that are no browser's own.
const stateHidden, cpuLowest, cpuNormal = "hidden", "lowest", "normal"

var kinds = []Kind{kindDNS, kindAnswer, kindConnect, kindQUIC, kindClose, kindRequest, kindResponse, kindCancel, kindStep, kindPrerender, kindCPU}

func (k Kind) aboutHost() bool {
	return k == kindDNS || k == kindAnswer || k == kindConnect || k == kindQUIC || k == kindClose
}

// fields returns the names of an event's fields, unless they are those of a request.
func (k Kind) fields() (names []string, fixed bool) {
	switch k {
	case kindRequest, kindResponse, kindCancel:
		return nil, false
	case kindPrerender:
		return []string{"state"}, true
	case kindCPU:
		return []string{"priority"}, true
	}
	return nil, true
}

// An Event is one line of a timeline.
type Event struct {
	At     result.Millis `json:"at"`
	Kind   Kind          `json:"kind"`
	Target string        `json:"target"` // a host, a URL without its scheme, or a step

	// Fields are, for a request, its headers in lower case, and its method, protocol, urgency and incremental flag.
	Fields map[string]string `json:"fields,omitempty"`
}

// Describe gives the event with the fields that tell most.
func (e Event) Describe() string {
	text := string(e.Kind) + " " + e.Target
	if e.Kind == kindResponse || e.Kind == kindCancel {
		return text
	}
	for _, name := range []string{"method", "urgency", "sec-purpose", "state", "priority"} {
		if value, ok := e.Fields[name]; ok && (name != "priority" || e.Kind == kindCPU) && value != "GET" {
			text += " " + name + "=" + value
		}
	}
	if e.Fields["protocol"] == "h3" {
		text += " protocol=h3"
	}
	return text
}

// A target picks events by what they are about.
type target struct {
	text string
	glob *regexp.Regexp
	nth  int // if it picks only one, counting from 1
}

func parseTarget(word string) (target, error) {
	if _, rest, ok := strings.Cut(word, "://"); ok {
		return target{}, fmt.Errorf("leave out the scheme: %.60s", rest)
	}
	text, digits, numbered := strings.Cut(word, "#")
	host, path, hasPath := strings.Cut(text, "/")
	text = strings.ToLower(host)
	if hasPath {
		text += "/" + path
	}
	t := target{text: text}
	t.nth, _ = strconv.Atoi(digits)
	if numbered && t.nth < 1 {
		return t, fmt.Errorf("%.60s: want a number from 1 after #", word)
	}
	var err error
	if t.glob, err = regexp.Compile("^" + strings.ReplaceAll(regexp.QuoteMeta(unescaped(text)), `\*`, ".*") + "$"); err != nil {
		return t, fmt.Errorf("%.60q is no host or path", word)
	}
	return t, nil
}

func (t target) hasPath() bool { return strings.Contains(t.text, "/") }

// matches disregards a query, unless the target has one too.
func (t target) matches(text string) bool {
	if !strings.Contains(t.text, "?") {
		text, _, _ = strings.Cut(text, "?")
	}
	return t.glob.MatchString(unescaped(text))
}

func unescaped(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return strings.ToValidUTF8(plain, "\ufffd")
	}
	return text
}

// A condition is NAME=VALUE, NAME~PART, NAME or !NAME.
type condition struct {
	name, value string
	test        byte
}

var conditionForm = regexp.MustCompile(`^(!?)([A-Za-z][\w-]*)(?:([=~])(.*))?$`)

func parseCondition(word string) (condition, error) {
	parts := conditionForm.FindStringSubmatch(word)
	if parts == nil || parts[1] != "" && parts[3] != "" {
		return condition{}, fmt.Errorf("%.60q is none of NAME=VALUE, NAME~PART, NAME and !NAME", word)
	}
	return condition{strings.ToLower(parts[2]), parts[4], (parts[1] + parts[3] + " ")[0]}, nil
}

// possible catches a slip in a value that is one of few.
func (c condition) possible(kind Kind) bool {
	switch {
	case c.test != '=':
	case kind == kindCPU:
		return c.value == cpuLowest || c.value == cpuNormal
	case kind == kindPrerender: // Chromium's own names begin with a capital
		return c.value == stateHidden || prerender.Reason(c.value).Error() != "" || c.value != strings.ToLower(c.value)
	case c.name == "urgency":
		return len(c.value) == 1 && c.value >= "0" && c.value <= "7"
	case c.name == "protocol":
		return c.value == "h1" || c.value == "h2" || c.value == "h3"
	case c.name == "method":
		return c.value == strings.ToUpper(c.value)
	}
	return true
}

func (c condition) holds(e Event) bool {
	value, present := e.Fields[c.name]
	value = strings.ReplaceAll(value, " ", "")
	switch c.test {
	case '=':
		return present && value == c.value
	case '~':
		return present && strings.Contains(value, c.value)
	}
	return present != (c.test == '!')
}

// A pattern is KIND TARGET [with CONDITION...]. It numbers the events of its target before it looks at their fields.
type pattern struct {
	kind       Kind
	target     target
	conditions []condition
}

// parsePattern returns the words that follow it.
func parsePattern(words []string) (p pattern, rest []string, err error) {
	if len(words) < 2 {
		return p, nil, errors.New("want an event, such as: request a.test/app.js")
	}
	p.kind = Kind(strings.ToLower(words[0]))
	if !slices.Contains(kinds, p.kind) {
		return p, nil, fmt.Errorf("%.40q is no kind of event: use one of %s", words[0], strings.ReplaceAll(strings.Trim(fmt.Sprint(kinds), "[]"), " ", ", "))
	}
	p.target, err = parseTarget(words[1])
	if err != nil {
		return p, nil, err
	}
	if wantsPath := !p.kind.aboutHost() && p.kind != kindStep; wantsPath && !p.target.hasPath() {
		return p, nil, fmt.Errorf("%s needs a host and a path, such as %.60s/", p.kind, p.target.text)
	} else if !wantsPath && p.target.hasPath() {
		return p, nil, fmt.Errorf("%s takes no path", p.kind)
	}
	rest = words[2:]
	if len(rest) == 0 || !strings.EqualFold(rest[0], "with") {
		return p, rest, nil
	}
	for rest = rest[1:]; len(rest) > 0 && !clauseStart.MatchString(rest[0]); rest = rest[1:] {
		c, err := parseCondition(rest[0])
		if err != nil {
			return p, nil, err
		} else if names, fixed := p.kind.fields(); fixed && !slices.Contains(names, c.name) {
			return p, nil, fmt.Errorf("%s has no field %.40s", p.kind, c.name)
		} else if !c.possible(p.kind) {
			return p, nil, fmt.Errorf("%s is never %.40q", c.name, c.value)
		}
		p.conditions = append(p.conditions, c)
	}
	if p.conditions == nil {
		return p, nil, errors.New("with needs a condition, such as urgency=1")
	}
	return p, rest, nil
}

var clauseStart = regexp.MustCompile(`^(?i:once|twice|at|before|after|\d+)$`)

// candidates returns the places of the events that are about its target.
func (p pattern) candidates(events []Event) (places []int) {
	for i, e := range events {
		about := e.Target
		if e.Kind == kindStep {
			about, _, _ = strings.Cut(about, " ")
		}
		if e.Kind == p.kind && p.target.matches(about) {
			places = append(places, i)
		}
	}
	if n := p.target.nth; n > 0 {
		return places[min(n-1, len(places)):min(n, len(places))]
	}
	return places
}

func (p pattern) find(events []Event) []int {
	return slices.DeleteFunc(p.candidates(events), func(i int) bool {
		return slices.ContainsFunc(p.conditions, func(c condition) bool { return !c.holds(events[i]) })
	})
}
