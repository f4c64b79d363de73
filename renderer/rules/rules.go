// Package rules reads speculation rules.
package rules

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/selector"
)

// Eagerness says how sure a sign a rule waits for.
type Eagerness int

// From none at all to the surest.
const (
	Immediate    Eagerness = iota
	Eager                  // a hover
	Moderate               // a hover that lasts
	Conservative           // a press
)

// A Rule asks for some pages to be prefetched or prerendered.
type Rule struct {
	Action         string // the name of the hint
	Eagerness      Eagerness
	ReferrerPolicy string

	// It has one of these.
	URLs  []*weburl.URL
	Where Predicate
}

// A Predicate picks links.
type Predicate func(link *html.Node, href *weburl.URL) bool

// Covers reports whether the rule is about a link.
func (r Rule) Covers(link *html.Node, href *weburl.URL) bool {
	if r.Where != nil {
		return r.Where(link, href)
	}
	return slices.ContainsFunc(r.URLs, func(u *weburl.URL) bool { return u.WithoutFragment() == href.WithoutFragment() })
}

type ruleText struct {
	Source, Eagerness, Tag string
	URLs                   *[]string
	Where                  json.RawMessage
	Requires               []string
	RelativeTo             string `json:"relative_to"`
	ReferrerPolicy         string `json:"referrer_policy"`
	TargetHint             string `json:"target_hint"`
	ExpectsNoVarySearch    string `json:"expects_no_vary_search"`
}

func decode[T any](data []byte) (value T, err error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&value)
	return value, err
}

// bases are what URLs can be relative to.
type bases struct{ own, document *weburl.URL }

func (b bases) choose(relativeTo string) (bases, error) {
	switch relativeTo {
	case "document":
		b.own = b.document
	case "", "ruleset":
	default:
		return b, fmt.Errorf("relative_to cannot be %q", relativeTo)
	}
	return b, nil
}

// Parse returns the valid rules of a set that lies at base, and why each of the others is not.
func Parse(text string, base, document *weburl.URL) (valid []Rule, faults []error) {
	var set struct{ Prerender, Prefetch []json.RawMessage }
	if err := json.Unmarshal([]byte(text), &set); err != nil {
		return nil, []error{err}
	}
	for i, raw := range slices.Concat(set.Prerender, set.Prefetch) {
		rule, err := parseRule(raw, bases{base, document})
		if rule.Action = "prefetch"; i < len(set.Prerender) {
			rule.Action = "prerender"
		}
		if err != nil {
			faults = append(faults, err)
		} else {
			valid = append(valid, rule)
		}
	}
	return valid, faults
}

func parseRule(raw []byte, b bases) (r Rule, err error) {
	text, err := decode[ruleText](raw)
	if err == nil {
		b, err = b.choose(text.RelativeTo)
	}
	r.ReferrerPolicy = text.ReferrerPolicy
	switch {
	case err != nil:
		return r, err
	case len(text.Requires) > 0:
		return r, errors.New("it requires a proxy that hides the client's address")
	case text.URLs != nil && text.Where == nil && cmp.Or(text.Source, "list") == "list":
		for _, ref := range *text.URLs {
			if u, err := b.own.Resolve(ref); err == nil && u.IsHTTP() {
				r.URLs = append(r.URLs, u)
			}
		}
	case text.URLs == nil && text.Where != nil && cmp.Or(text.Source, "document") == "document":
		r.Eagerness = Conservative
		r.Where, err = parsePredicate(text.Where, b)
	case text.URLs == nil && text.Source == "document":
		r.Eagerness, r.Where = Conservative, func(*html.Node, *weburl.URL) bool { return true }
	default:
		return r, errors.New("a rule needs either urls or where")
	}
	if i := slices.Index([]string{"immediate", "eager", "moderate", "conservative"}, text.Eagerness); i >= 0 {
		r.Eagerness = Eagerness(i)
	} else if text.Eagerness != "" {
		return r, fmt.Errorf("eagerness cannot be %q", text.Eagerness)
	}
	return r, err
}

func parsePredicate(raw []byte, b bases) (Predicate, error) {
	text, err := decode[map[string]json.RawMessage](raw)
	if relativeTo, ok := text["relative_to"]; ok && text["href_matches"] != nil {
		name, _ := decode[string](relativeTo)
		b, err = b.choose(name)
		delete(text, "relative_to")
	}
	if err != nil || len(text) != 1 {
		return nil, cmp.Or(err, errors.New("a condition needs exactly one of and, or, not, href_matches and selector_matches"))
	}
	var kind string
	for kind = range text {
	}
	parse, ok := map[string]func([]byte, bases) (Predicate, error){
		"and": parsePredicate, "or": parsePredicate, "not": parsePredicate, "href_matches": parsePattern, "selector_matches": parseSelector,
	}[kind]
	if !ok {
		return nil, fmt.Errorf("there is no condition %q", kind)
	}
	items, notList := decode[[]json.RawMessage](text[kind])
	if notList != nil {
		items = []json.RawMessage{text[kind]}
	}
	parts := make([]Predicate, len(items))
	for i, item := range items {
		if parts[i], err = parse(item, b); err != nil {
			return nil, err
		}
	}
	return func(link *html.Node, href *weburl.URL) bool {
		found := slices.ContainsFunc(parts, func(p Predicate) bool { return p(link, href) != (kind == "and") })
		return found != (kind == "and" || kind == "not")
	}, nil
}

func parseSelector(raw []byte, _ bases) (Predicate, error) {
	text, _ := decode[string](raw)
	list := selector.Parse(cssvalue.Parse(text), nil)
	if list == nil {
		return nil, fmt.Errorf("%s is not a valid selector", raw)
	}
	return func(link *html.Node, _ *weburl.URL) bool { return list.Match(link, link) }, nil
}
