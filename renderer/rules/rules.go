// Package rules reads speculation rules.
package rules

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/referrer"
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
	Tags           []string // its own and its set's

	// It has one of these.
	URLs  []*weburl.URL
	Where Predicate

	listed map[string]bool
}

// A Predicate picks links.
type Predicate func(link *html.Node, href *weburl.URL) bool

// Covers reports whether the rule is about a link. Without one, only a list can be about the URL.
func (r Rule) Covers(link *html.Node, href *weburl.URL) bool {
	if r.Where != nil {
		return link != nil && r.Where(link, href)
	}
	return r.listed[href.WithoutFragment()]
}

type ruleText struct {
	Source, Eagerness   string
	Tag                 *string
	URLs                *[]string
	Where               json.RawMessage
	Requires            []string
	RelativeTo          string `json:"relative_to"`
	ReferrerPolicy      string `json:"referrer_policy"`
	TargetHint          string `json:"target_hint"`
	ExpectsNoVarySearch string `json:"expects_no_vary_search"`
}

var ruleKeys = strings.Fields("source eagerness tag urls where requires relative_to referrer_policy target_hint expects_no_vary_search")

type object = map[string]json.RawMessage

func decode[T any](data []byte) (value T, err error) {
	err = json.Unmarshal(data, &value)
	return value, err
}

// decodeRule checks the keys itself, since the decoder would take them in any case.
func decodeRule(raw []byte) (ruleText, error) {
	fields, err := decode[object](raw)
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if !slices.Contains(ruleKeys, key) {
			err = cmp.Or(err, fmt.Errorf("there is no key %q", key))
		}
	}
	text, malformed := decode[ruleText](raw)
	return text, cmp.Or(err, malformed)
}

// withTag adds one, which may be nil, unless it would not fit in a header.
func withTag(tags []string, tag *string) ([]string, error) {
	if tag == nil {
		return tags, nil
	} else if strings.ContainsFunc(*tag, func(r rune) bool { return r < ' ' || r > '~' }) {
		return nil, errors.New("a tag must be printable ASCII")
	}
	return append(slices.Clone(tags), *tag), nil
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
	set, err := decode[object]([]byte(text))
	var tags []string
	if raw := set["tag"]; raw != nil {
		tag, notString := decode[*string](raw)
		tags, err = withTag(nil, tag)
		err = cmp.Or(notString, err)
	}
	if err != nil {
		return nil, []error{err}
	}
	for _, action := range []string{"prerender", "prefetch"} {
		list, err := decode[[]json.RawMessage](set[action])
		if err != nil && set[action] != nil {
			faults = append(faults, fmt.Errorf("%s must be a list", action))
		}
		for _, raw := range list {
			if rule, err := parseRule(raw, bases{base, document}, tags); err != nil {
				faults = append(faults, err)
			} else {
				rule.Action = action
				valid = append(valid, rule)
			}
		}
	}
	return valid, faults
}

func parseRule(raw []byte, b bases, tags []string) (r Rule, err error) {
	text, err := decodeRule(raw)
	if err == nil {
		r.Tags, err = withTag(tags, text.Tag)
	}
	if err == nil {
		b, err = b.choose(text.RelativeTo)
	}
	r.ReferrerPolicy = text.ReferrerPolicy
	switch {
	case err != nil:
		return r, err
	case string(referrer.Parse(text.ReferrerPolicy)) != text.ReferrerPolicy:
		return r, fmt.Errorf("referrer_policy cannot be %q", text.ReferrerPolicy)
	case len(text.Requires) > 0:
		return r, errors.New("it requires a proxy that hides the client's address")
	case text.URLs != nil && text.Where == nil && cmp.Or(text.Source, "list") == "list":
		r.listed = map[string]bool{}
		for _, ref := range *text.URLs {
			if u, err := b.own.Resolve(ref); err == nil && u.IsHTTP() {
				r.URLs, r.listed[u.WithoutFragment()] = append(r.URLs, u), true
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
	text, err := decode[object](raw)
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
