package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/journey"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
)

const maxCaseSize, maxHosts = 1 << 20, 1000

var errTooLarge = errors.New("a case is a text file of at most 1 MB")

type parser struct {
	*Case
	line int

	// What the lines belong to: the case itself, or its latest exception.
	script  *script
	journey journey.Parser
}

// Parse reads the case in a file of the given name. An error names the line at fault.
func Parse(name string, data []byte) (*Case, error) {
	if len(data) > maxCaseSize {
		return nil, fmt.Errorf("%s: %w", name, errTooLarge)
	}
	c := &Case{
		Name: strings.TrimSuffix(name, path.Ext(name)), Text: textfile.Decode(data),
		http1: map[string]bool{}, httpsRecords: map[string]bool{}, twins: map[string]string{}, exceptions: map[Subject]*exception{},
	}
	p := &parser{Case: c, script: &c.script}
	if err := p.parse(); err != nil {
		return nil, fmt.Errorf("%s:%d: %w", name, max(p.line, 1), err)
	}
	return c, nil
}

func (p *parser) parse() error {
	lines := strings.Split(p.Text, "\n")
	files := slices.IndexFunc(lines, fileStart.MatchString)
	if files < 0 {
		files = len(lines)
	}
	for i, text := range lines[:files] {
		p.line, text = i+1, strings.TrimSpace(text)
		if text == "" || text[0] == '#' {
			continue
		}
		if err := p.directive(text); err != nil {
			return err
		}
	}
	if err := p.parseFiles(lines, files); err != nil {
		return err
	}
	return p.check()
}

// cutWords returns what follows some keywords, whatever their case and spacing.
func cutWords(words []string, keywords string) (rest []string, ok bool) {
	n := strings.Count(keywords, " ") + 1
	if len(words) < n || !strings.EqualFold(strings.Join(words[:n], " "), keywords) {
		return nil, false
	}
	return words[n:], true
}

func (p *parser) directive(text string) error {
	words := strings.Fields(text)
	verb, rest := strings.ToLower(words[0]), strings.Join(words[1:], " ")
	text = words[0] + " " + rest
	switch verb {
	case "rule":
		p.Rule = strings.TrimSpace(p.Rule + " " + rest)
	case "source":
		p.Source = strings.TrimSpace(p.Source + " " + rest)
	case "under":
		return p.exception(rest)
	case "must", "control":
		return p.expectation(text, words)
	case "hold":
		return p.hold(text, words[1:])
	case "http1", "https-record", "twins", "set", "metered", "search", "referral":
		if p.script != &p.Case.script {
			return fmt.Errorf("%s is for the whole case, and belongs before any line that begins with under", verb)
		}
		return p.setting(verb, words[1:])
	default:
		return p.step(strings.TrimSpace(text), words)
	}
	return nil
}

func (p *parser) exception(text string) error {
	names, reason, _ := strings.Cut(text, ":")
	e := &exception{reason: strings.TrimSpace(reason)}
	subjects := strings.Fields(strings.ReplaceAll(strings.ToLower(names), ",", " "))
	if e.reason == "" || len(subjects) == 0 {
		return errors.New(`want such as "under classic: the reason why it differs"`)
	}
	for _, name := range subjects {
		if s := Subject(name); !slices.Contains([]Subject{Classic, Modern, Chromium}, s) {
			return fmt.Errorf("%.40q is none of classic, modern and chromium", name)
		} else if p.exceptions[s] != nil {
			return fmt.Errorf("the case has said already what happens under %s", s)
		}
		p.exceptions[Subject(name)] = e
	}
	p.script, p.journey = &e.script, journey.Parser{}
	return nil
}

func (p *parser) expectation(text string, words []string) error {
	event, negated := cutWords(words, "must not see")
	if rest, ok := cutWords(words, "must see"); ok {
		event = rest
	} else if !negated && !strings.EqualFold(words[0], "control") {
		return errors.New(`want "must see" or "must not see"`)
	} else if !negated {
		event, p.script.controlled = words[1:], true
	}
	x, err := parseExpectation(p.line, text, event, negated)
	if err == nil && strings.EqualFold(words[0], "control") {
		if x.least == 0 {
			return errors.New("a control is something that must be seen")
		} else if x.kind == kindStep || p.isFirstRequest(x) {
			return errors.New("this is seen even if the page never runs: a control is something that the page brings about")
		}
	}
	p.script.expectations = append(p.script.expectations, x)
	return err
}

func (p *parser) isFirstRequest(x expectation) bool {
	steps := p.Case.script.steps
	if len(steps) == 0 || steps[0].Verb != journey.Open || x.kind != kindRequest || x.anchor != nil || x.conditions != nil {
		return false
	}
	return x.least == 1 && x.target.nth <= 1 && x.target.matches(withoutScheme(steps[0].URL.Public()))
}

// awaited reads the event of a hold or a wait, for which a count is the least.
func (p *parser) awaited(text string, words []string) (expectation, error) {
	x, err := parseExpectation(p.line, text, words, false)
	if err == nil && x.least == 0 {
		err = errors.New(`there is no waiting for "at most"`)
	}
	return x, err
}

func (p *parser) hold(text string, words []string) (err error) {
	if len(words) == 0 {
		return errors.New("want such as: hold a.test/app.js until request a.test/font.woff2")
	}
	var h hold
	if h.target, err = parseTarget(words[0]); err != nil {
		return err
	}
	_, h.forever = cutWords(words[1:], "forever")
	if h.forever && len(words) == 2 {
		words = words[:1]
	}
	until, ok := cutWords(words[1:], "until")
	switch {
	case !ok && len(words) > 1:
		return fmt.Errorf(`want "until" or "forever" in the place of %.40q`, words[1])
	case !ok:
		until = []string{string(h.pattern().kind), words[0]}
	}
	h.until, err = p.awaited(text, until)
	p.script.holds = append(p.script.holds, h)
	return err
}

func (p *parser) step(text string, words []string) (err error) {
	var s step
	if event, ok := cutWords(words, "wait for"); ok {
		s.until = new(expectation)
		*s.until, err = p.awaited(text, event)
	} else if verb := journey.Verb(strings.ToLower(words[0])); !verb.Known() || verb == journey.Inspect {
		return fmt.Errorf("%.40q begins no line of a case: want rule, source, a step such as open, hold, must, control or under", words[0])
	} else {
		p.mention(text)
		if s.Step, err = p.journey.Step(p.line, text); err == nil && s.URL != nil && !slices.Contains(p.hosts, s.URL.Origin().Host) {
			return errors.New("the hosts of a case end in .test")
		}
	}
	p.script.steps = append(p.script.steps, s)
	return err
}

func (p *parser) setting(verb string, words []string) error {
	line := strings.Join(words, " ")
	p.mention(line)
	takesOneHost := verb == "http1" || verb == "https-record"
	if !takesOneHost && verb != "twins" {
		p.setup.first = cmp.Or(p.setup.first, strings.TrimSpace(verb+" "+line))
	}
	switch verb {
	case "set":
		key, value, _ := strings.Cut(line, "=")
		p.setup.settings = append(p.setup.settings, [2]string{key, value})
		return new(browser.Policy).Set(key, value)
	case "metered":
		p.setup.metered = true
		if line != "" {
			return errors.New("metered takes nothing after it")
		}
		return nil
	case "search":
		p.setup.search = line
		if len(words) != 1 || !strings.Contains(line, "%s") {
			return errors.New("want such as: search https://search.test/?q=%s")
		}
		return nil
	}
	hosts := strings.Fields(strings.ToLower(line))
	if len(hosts) == 0 || len(hosts) == 1 && !takesOneHost || slices.ContainsFunc(hosts, func(h string) bool { return !slices.Contains(p.hosts, h) }) {
		return fmt.Errorf("want such as: %s a.test b.test", verb)
	}
	for i, host := range hosts {
		switch {
		case verb == "http1":
			p.http1[host] = true
		case verb == "https-record":
			p.httpsRecords[host] = true
		case verb == "twins" && (p.twins[host] != "" || slices.Contains(hosts[:i], host)):
			return fmt.Errorf("%s has a twin already", host)
		case verb == "twins":
			p.twins[host] = hosts[0]
		}
	}
	if verb == "referral" {
		if p.setup.referrals == nil {
			p.setup.referrals = map[string][]string{}
		}
		p.setup.referrals[hosts[0]] = append(p.setup.referrals[hosts[0]], hosts[1:]...)
	}
	return nil
}

var hostName = regexp.MustCompile(`[a-z0-9][a-z0-9.-]*\.test\b`)

// mention makes the lab serve the hosts that are named in text.
func (p *parser) mention(text string) {
	for _, host := range hostName.FindAllString(strings.ToLower(text), -1) {
		if len(p.hosts) <= maxHosts && !slices.Contains(p.hosts, host) {
			p.hosts = append(p.hosts, host)
		}
	}
}

// check refuses a case that could not be run, or could not fail.
func (p *parser) check() error {
	p.line = 1
	switch {
	case p.Rule == "" || p.Source == "":
		return errors.New("a case needs a line that begins with rule, and one that begins with source")
	case p.Case.script.steps == nil:
		return errors.New("the case has no steps")
	case p.Case.script.expectations == nil:
		return errors.New("the case expects nothing")
	case len(p.hosts) > maxHosts:
		return fmt.Errorf("the case has more than %d hosts", maxHosts)
	}
	for _, s := range []Subject{"", Classic, Modern, Chromium} {
		if err := p.checkScript(p.scriptFor(s)); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) checkScript(s script) error {
	for _, h := range s.holds {
		p.line = h.until.line
		if !p.serves(h.target) {
			return unmentioned(h.target)
		}
	}
	for _, x := range s.conditions() {
		p.line = x.line
		if x.least == 0 && !s.controlled {
			return errors.New("this would hold if the page never ran: add a control, such as: control request a.test/ran.png")
		}
		for _, event := range x.patterns() {
			if event.kind == kindStep && !slices.ContainsFunc(s.steps, func(s step) bool { return event.target.matches(string(s.Verb)) }) {
				return fmt.Errorf("the journey has no step %.40s", event.target.text)
			} else if event.kind != kindStep && !p.serves(event.target) {
				return unmentioned(event.target)
			} else if first := p.twins[event.target.text]; (event.kind == kindConnect || event.kind == kindClose) && first != "" && first != event.target.text {
				return fmt.Errorf("the connections of %s count as those of its twin %s", event.target.text, first)
			}
		}
	}
	return nil
}

func (p *parser) serves(t target) bool {
	name, _, _ := strings.Cut(t.text, "/")
	host, err := parseTarget(name)
	return err == nil && slices.ContainsFunc(p.hosts, host.matches)
}

func unmentioned(t target) error {
	return fmt.Errorf("no file or step names the host of %.60s", t.text)
}
