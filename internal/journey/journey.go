// Package journey reads and plays what a user does in one browser, a step to a line.
package journey

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/internal/inspect"
	"github.com/forerun-project/forerun/internal/textfile"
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
	Type           Verb = "type"
	Enter          Verb = "enter"
	Reload         Verb = "reload"
	NewTab         Verb = "tab"
	Restart        Verb = "restart"
	Clear          Verb = "clear"
	ExtensionFetch Verb = "extension-fetch"
	Inspect        Verb = "inspect"
)

var verbs = []Verb{Open, Wait, Hover, Press, Click, Type, Enter, Reload, NewTab, Restart, Clear, ExtensionFetch, Inspect}

var clearers = map[string]func(*browser.Browser){
	"cache": (*browser.Browser).ClearCache, "sockets": (*browser.Browser).ClearSockets, "dns": (*browser.Browser).ClearDNS,
}

// A Step is one line.
type Step struct {
	Line int
	Verb Verb
	URL  *weburl.URL // of open and extension-fetch

	text     string // the rest of the line
	duration time.Duration
	view     inspect.View
}

// An Error is the fault of one line.
type Error struct {
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// Parse checks all that can be known of a journey before it runs.
func Parse(data []byte) (steps []Step, err error) {
	var hasPage, hasText bool
	for line, text := range textfile.Lines(data) {
		text = strings.TrimSpace(text)
		word := strings.Fields(text + " .")[0]
		s := Step{Line: line, Verb: Verb(strings.ToLower(word)), text: strings.TrimSpace(strings.TrimPrefix(text, word))}
		switch err = s.parseArgument(); {
		case err != nil:
		case !hasPage && slices.Contains([]Verb{Hover, Press, Click, Reload}, s.Verb):
			err = fmt.Errorf("%s needs a page, and this tab has opened none", s.Verb)
		case !hasText && s.Verb == Enter:
			err = errors.New("enter needs a type before it")
		}
		if err != nil {
			return nil, &Error{line, err}
		}
		switch steps = append(steps, s); s.Verb {
		case Open, Enter, Reload:
			hasPage, hasText = true, false
		case NewTab, Restart:
			hasPage, hasText = false, false
		case Type:
			hasText = true
		}
	}
	if steps == nil {
		return nil, errors.New("the journey has no steps")
	}
	return steps, nil
}

func (s *Step) parseArgument() (err error) {
	switch s.Verb {
	case Enter, Reload, NewTab, Restart:
		if s.text != "" {
			return fmt.Errorf("%s takes nothing after it", s.Verb)
		}
	case Open, ExtensionFetch:
		if s.URL, _, err = weburl.ParseTyped(s.text); err != nil || !s.URL.IsHTTP() || strings.Contains(s.text, " #") {
			return fmt.Errorf("%s needs an http or https URL, and nothing after it", s.Verb)
		}
	case Wait:
		if s.duration, err = time.ParseDuration(strings.ToLower(strings.ReplaceAll(s.text, " ", ""))); err != nil || s.duration < 0 {
			return errors.New("wait needs a time with its unit, such as 500ms")
		}
	case Hover, Press, Click:
		if selector.Parse(cssvalue.Parse(s.text), nil) == nil {
			return fmt.Errorf("%s needs a CSS selector, and %.100q is none", s.Verb, s.text)
		}
	case Type:
		if s.text == "" {
			return errors.New("type needs some text")
		}
	case Clear:
		s.text = strings.ToLower(strings.ReplaceAll(s.text, ",", " "))
		if words := strings.Fields(s.text); len(words) == 0 || slices.ContainsFunc(words, func(w string) bool { return clearers[w] == nil }) {
			return errors.New("clear needs any of cache, sockets and dns")
		}
	case Inspect:
		s.view, err = inspect.Parse(strings.Fields(s.text))
	default:
		return fmt.Errorf("%.40q is no step: use one of %s", s.Verb, strings.ReplaceAll(strings.Trim(fmt.Sprint(verbs), "[]"), " ", ", "))
	}
	return err
}
