// Package journey reads and plays what a user does in one browser, a step to a line.
package journey

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/inspect"
	"github.com/forerun-project/forerun/cmd/forerun/internal/secret"
	"github.com/forerun-project/forerun/cmd/forerun/internal/textfile"
	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/selector"
)

// A Verb is a kind of step.
type Verb string

// The verbs.
const (
	Open           Verb = "open"
	Wait           Verb = "wait"
	Hover          Verb = "hover"
	Press          Verb = "press"
	Click          Verb = "click"
	Scroll         Verb = "scroll"
	Fill           Verb = "fill"
	Select         Verb = "select"
	Check          Verb = "check"
	Uncheck        Verb = "uncheck"
	Type           Verb = "type"
	Enter          Verb = "enter"
	Reload         Verb = "reload"
	NewTab         Verb = "tab"
	Restart        Verb = "restart"
	Clear          Verb = "clear"
	ExtensionFetch Verb = "extension-fetch"
	Inspect        Verb = "inspect"
)

var verbs = []Verb{Open, Wait, Hover, Press, Click, Scroll, Fill, Select, Check, Uncheck, Type, Enter, Reload, NewTab, Restart, Clear, ExtensionFetch, Inspect}

var clearers = map[string]func(*browser.Browser){
	"cache":   (*browser.Browser).ClearCache,
	"sockets": (*browser.Browser).ClearSockets,
	"dns":     (*browser.Browser).ClearDNS,
	"storage": (*browser.Browser).ClearStorage,
}

// A Step is one line.
type Step struct {
	Line     int
	Verb     Verb
	Text     string        // the rest of the line
	URL      *weburl.URL   // of open and extension-fetch
	Duration time.Duration // of wait
	Distance float64       // of a scroll that names no element, in CSS pixels

	view inspect.View

	selector, value string // of fill and select. Only the value has what the environment has given

	// mayBeInField says that a type comes after a click or an edit. It then has a value too, or else badValue says why not.
	mayBeInField bool
	badValue     error
}

// An Error is the fault of one line.
type Error struct {
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// Parse checks all that can be known of a journey before it runs.
func Parse(data []byte) ([]Step, error) { return new(Parser).Parse(data) }

// Parse reads a whole journey.
func (p *Parser) Parse(data []byte) (steps []Step, err error) {
	for line, text := range textfile.Lines(data) {
		s, err := p.Step(line, text)
		if err != nil {
			return nil, &Error{line, err}
		}
		steps = append(steps, s)
	}
	if steps == nil {
		return nil, errors.New("the journey has no steps")
	}
	return steps, nil
}

// A Parser reads the steps of one journey, in their order.
type Parser struct {
	// Locate, if set, returns the URL at which a file or folder is served. For what is none it returns neither that nor an error.
	Locate func(text string) (*weburl.URL, error)

	// Getenv, if set, returns the variables that values name. Secrets, if set, gets those that are used.
	Getenv  func(name string) string
	Secrets *secret.Set

	hasPage, hasText, hasTouched bool
}

// Step reads the next.
func (p *Parser) Step(line int, text string) (Step, error) {
	text = strings.TrimSpace(text)
	word := strings.Fields(text + " .")[0]
	s := Step{Line: line, Verb: Verb(strings.ToLower(word)), Text: strings.TrimSpace(strings.TrimPrefix(text, word))}
	switch err := p.parseArgument(&s); {
	case err != nil:
		return s, err
	case !p.hasPage && (s.Verb.Edits() || slices.Contains([]Verb{Hover, Press, Click, Scroll, Reload}, s.Verb)):
		return s, fmt.Errorf("%s needs a page, and this tab has opened none", s.Verb)
	case !p.hasText && s.Verb == Enter:
		return s, errors.New("enter needs a type or a fill before it")
	}
	switch s.Verb {
	case Open, Reload:
		p.hasPage, p.hasText, p.hasTouched = true, false, false
	case Enter:
		p.hasPage, p.hasText = true, false
	case NewTab, Restart:
		p.hasPage, p.hasText, p.hasTouched = false, false, false
	case Press, Click:
		p.hasTouched = true
	case Fill:
		p.hasText, p.hasTouched = true, true
	case Type:
		p.hasText = true
	}
	return s, nil
}

// Known reports whether there is such a step.
func (v Verb) Known() bool { return slices.Contains(verbs, v) }

// Edits reports whether the step changes a field that it names.
func (v Verb) Edits() bool { return v == Fill || v == Select || v == Check || v == Uncheck }

func (p *Parser) parseArgument(s *Step) (err error) {
	if s.Verb == Open && p.Locate != nil {
		if s.URL, err = p.Locate(s.Text); s.URL != nil || err != nil {
			return err
		}
	}
	switch s.Verb {
	case Enter, Reload, NewTab, Restart:
		if s.Text != "" {
			return fmt.Errorf("%s takes nothing after it", s.Verb)
		}
	case Open, ExtensionFetch:
		if s.Verb == Open && strings.HasPrefix(s.Text, "/") {
			return errors.New("open needs a whole URL here: a path is for a command that has a target, or --root")
		}
		if s.URL, _, err = weburl.ParseTyped(s.Text); err != nil || !s.URL.IsHTTP() || strings.Contains(s.Text, " #") {
			return fmt.Errorf("%s needs an http or https URL, and nothing after it", s.Verb)
		}
	case Wait:
		if s.Duration, err = time.ParseDuration(strings.ToLower(strings.ReplaceAll(s.Text, " ", ""))); err != nil || s.Duration < 0 {
			return errors.New("wait needs a time with its unit, such as 500ms")
		}
	case Hover, Press, Click, Check, Uncheck:
		return s.checkSelector(s.Text)
	case Fill, Select:
		return p.parseEdit(s)
	case Scroll:
		return s.parseScroll()
	case Type:
		if s.Text == "" {
			return errors.New("type needs some text")
		}
		if p.hasTouched {
			s.mayBeInField = true
			s.value, s.badValue = p.expand(s.Text)
		}
	case Clear:
		s.Text = strings.ToLower(strings.ReplaceAll(s.Text, ",", " "))
		if words := strings.Fields(s.Text); len(words) == 0 || slices.ContainsFunc(words, func(w string) bool { return clearers[w] == nil }) {
			return errors.New("clear needs any of cache, sockets, dns and storage")
		}
	case Inspect:
		s.view, err = inspect.Parse(strings.Fields(s.Text))
	default:
		return fmt.Errorf("%.40q is no step: use one of %s", s.Verb, strings.ReplaceAll(strings.Trim(fmt.Sprint(verbs), "[]"), " ", ", "))
	}
	return err
}

func (s *Step) checkSelector(text string) error {
	if selector.Parse(cssvalue.Parse(text), nil) == nil {
		return fmt.Errorf("%s needs a CSS selector, and %.100q is none", s.Verb, text)
	}
	return nil
}

func (p *Parser) parseEdit(s *Step) (err error) {
	if s.selector, s.value, err = splitValue(s.Text); err != nil {
		return fmt.Errorf("%s needs %w", s.Verb, err)
	}
	if err := s.checkSelector(s.selector); err != nil {
		return fmt.Errorf("%w (a value with spaces in it needs quotes, and a comment a line of its own)", err)
	}
	s.value, err = p.expand(s.value)
	return err
}

// farthest is further than any page scrolls.
const farthest = 1e9

func (s *Step) parseScroll() error {
	word := strings.ToLower(strings.ReplaceAll(s.Text, " ", ""))
	pixels, err := strconv.ParseInt(strings.TrimSuffix(word, "px"), 10, 30)
	switch {
	case word == "bottom":
		s.Distance = farthest
	case word == "top":
		s.Distance = -farthest
	case err == nil && pixels != 0:
		s.Distance = float64(pixels)
	case selector.Parse(cssvalue.Parse(s.Text), nil) == nil:
		return errors.New("scroll needs a distance such as 800px, or top, bottom or a CSS selector")
	}
	return nil
}
