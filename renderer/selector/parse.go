package selector

import (
	"cmp"
	"slices"
	"strings"

	"github.com/andybalholm/cascadia"
	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
)

// The weights of specificity.
const (
	typeWeight = 1 << (10 * iota)
	classWeight
	idWeight
)

// Parse returns nil if any of the selectors is invalid. Inside another rule, outer is that rule's.
func Parse(values cssvalue.List, outer List) (list List) {
	for _, part := range values.Split() {
		s := parser{outer}.selector(part, outer != nil && !mentionsOuter(part))
		if s == nil {
			return nil
		}
		list = append(list, s)
	}
	return list
}

func mentionsOuter(values cssvalue.List) bool {
	return slices.ContainsFunc(values, func(v cssvalue.Value) bool { return v.Is("&") || v.Is("scope") || mentionsOuter(v.Args) })
}

type parser struct{ outer List }

// selector reads a relative one as if it began with &.
func (p parser) selector(values cssvalue.List, relative bool) *Selector {
	if len(values) == 0 {
		return nil
	}
	if relative {
		values = slices.Concat(cssvalue.List{{Text: "&"}, {Kind: cssvalue.Space}}, values)
	}
	s := new(Selector)
	for combinator := byte(0); ; {
		s.compounds = append(s.compounds, compound{combinator: combinator})
		length := 0
		for len(values) > 0 && combinatorOf(values[0]) == 0 {
			used := p.simple(s, values, length == 0)
			if used == 0 {
				return nil
			}
			values, length = values[used:], length+1
		}
		if length == 0 {
			return nil
		} else if len(values) == 0 {
			return s
		}
		combinator = ' '
		values = values.Trim()
		if combinatorOf(values[0]) != 0 {
			combinator, values = combinatorOf(values[0]), values[1:].Trim()
		}
	}
}

func combinatorOf(v cssvalue.Value) byte {
	switch {
	case v.Kind == cssvalue.Space:
		return ' '
	case v.Kind == cssvalue.Other && (v.Text == ">" || v.Text == "+" || v.Text == "~"):
		return v.Text[0]
	}
	return 0
}

func (s *Selector) last() *compound { return &s.compounds[len(s.compounds)-1] }

func (s *Selector) require(key Key, weight int) {
	s.last().keys, s.Specificity = append(s.last().keys, key), s.Specificity+weight
}

func (s *Selector) check(t test, weight int) {
	s.last().tests, s.Specificity = append(s.last().tests, t), s.Specificity+weight
}

// anyOf is :is(), and with no weight :where().
func (s *Selector) anyOf(list List, weight int) {
	s.check(list.Match, weight)
	s.host = s.host || slices.ContainsFunc(list, (*Selector).MentionsHost)
	s.inheritGuess(list)
	if len(list) == 1 {
		s.last().implied = list[0]
	}
}

func (s *Selector) inheritGuess(list List) {
	for _, inner := range list {
		s.guess = cmp.Or(s.guess, inner.guess)
	}
}

func (l List) specificity() (highest int) {
	for _, s := range l {
		highest = max(highest, s.Specificity)
	}
	return highest
}

// simple adds the simple selector that values begin with, and returns how many of them it took, or 0 if it is invalid.
func (p parser) simple(s *Selector, values cssvalue.List, first bool) int {
	var next cssvalue.Value
	if len(values) > 1 {
		next = values[1]
	}
	switch v := values[0]; {
	case v.Is("*") && next.Is("|") && first && len(values) > 2 && (values[2].Kind == cssvalue.Ident || values[2].Is("*")):
		return 2 + p.simple(s, values[2:], true) // in any namespace
	case v.Kind == cssvalue.Ident && first:
		s.require(Key{'<', v.Keyword()}, typeWeight)
	case v.Is("*") && first:
	case v.Is("&"):
		p.scope(s)
	case v.Kind == cssvalue.Hash:
		s.require(Key{'#', v.Text}, idWeight)
	case v.Is(".") && next.Kind == cssvalue.Ident:
		s.require(Key{'.', next.Text}, classWeight)
		return 2
	case v.Kind == cssvalue.Brackets && s.attribute(v.Args.Words()):
	case v.Kind == cssvalue.Colon && next.Kind == cssvalue.Colon && len(values) > 2 && s.pseudoElement(values[2]):
		return 3
	case v.Kind == cssvalue.Colon && p.pseudoClass(s, next):
		return 2
	default:
		return 0
	}
	return 1
}

func (p parser) scope(s *Selector) {
	if p.outer != nil {
		s.anyOf(p.outer, p.outer.specificity())
		return
	}
	s.check(func(n, scope *html.Node) bool {
		return n == scope || (scope == nil || scope.Type != html.ElementNode) && isRootElement(n)
	}, classWeight)
}

// isRootElement reports whether the parent of n is a document. A fragment and a shadow root have data.
func isRootElement(n *html.Node) bool {
	return n.Type == html.ElementNode && n.Parent != nil && n.Parent.Type == html.DocumentNode && n.Parent.Data == ""
}

var attributeOperators = map[string]func(have, want string) bool{
	"=":  func(have, want string) bool { return have == want },
	"~=": hasWord,
	"|=": func(have, want string) bool { return have == want || strings.HasPrefix(have, want+"-") },
	"^=": func(have, want string) bool { return want != "" && strings.HasPrefix(have, want) },
	"$=": func(have, want string) bool { return want != "" && strings.HasSuffix(have, want) },
	"*=": func(have, want string) bool { return want != "" && strings.Contains(have, want) },
}

func (s *Selector) attribute(words cssvalue.List) (valid bool) {
	if len(words) > 2 && words[0].Is("*") && words[1].Is("|") { // in any namespace
		words = words[2:]
	}
	if len(words) == 0 || words[0].Kind != cssvalue.Ident {
		return false
	}
	name := words[0].Keyword()
	s.require(Key{'[', name}, classWeight)
	if len(words) == 1 {
		return true
	}
	compare := attributeOperators[words[1].Text]
	if compare == nil || len(words) < 3 || len(words) > 4 || words[2].Kind != cssvalue.Ident && words[2].Kind != cssvalue.String {
		return false
	}
	fold := func(text string) string { return text }
	if words[3:].Keyword() == "i" || slices.Contains([]string{"type", "rel", "lang", "dir", "method", "media"}, name) {
		fold = strings.ToLower
	}
	want := fold(words[2].Text)
	s.check(func(n, _ *html.Node) bool {
		have, _ := Attribute(n, name)
		return compare(fold(have), want)
	}, 0)
	return true
}

// otherBrowsers reports whether a name is one that Chromium rejects, and with it the whole rule.
func otherBrowsers(name string) bool {
	return strings.HasPrefix(name, "-") && !strings.HasPrefix(name, "-webkit-")
}

func (s *Selector) pseudoElement(v cssvalue.Value) (valid bool) {
	name := strings.ToLower(v.Text)
	if s.PseudoElement != "" {
		name = s.PseudoElement + "::" + name
	}
	s.PseudoElement = name
	s.Specificity += typeWeight
	switch name {
	case "slotted":
		s.slotted = Parse(v.Args, nil)
		s.Specificity += s.slotted.specificity()
	case "part":
		s.parts = strings.Fields(v.Args.String())
	}
	return (v.Kind == cssvalue.Ident || v.Kind == cssvalue.Function) && !otherBrowsers(v.Text)
}

// The pseudo-classes that no element of an untouched page has, and those that we take all to have.
var (
	never = strings.Fields(`hover active visited autofill -webkit-autofill fullscreen -webkit-full-screen
		invalid user-invalid user-valid out-of-range in-range indeterminate default state playing picture-in-picture
		active-view-transition past future window-inactive horizontal vertical`)
	always = strings.Fields("valid")

	// byUser are those that are sure not to hold before the user has acted.
	byUser = strings.Fields(`hover active visited autofill -webkit-autofill fullscreen -webkit-full-screen user-invalid user-valid
		picture-in-picture window-inactive`)
)

// synonyms gives pseudo-classes that cascadia lacks in terms that it has.
var synonyms = map[string]string{
	"any-link": ":link", "-webkit-any-link": ":link", "required": "[required]", "optional": ":input:not([required])", "open": "[open]",
	"placeholder-shown": "[placeholder]:not([value])", "read-write": ":input:not([readonly])", "read-only": ":not(:input:not([readonly]))",
}

// structural lists what goes to cascadia as it is. It also knows jQuery's own, which browsers reject.
var structural = strings.Fields(`empty first-child last-child only-child first-of-type last-of-type only-of-type
	nth-child nth-last-child nth-of-type nth-last-of-type link enabled disabled lang`)

func (p parser) pseudoClass(s *Selector, v cssvalue.Value) (valid bool) {
	if v.Kind != cssvalue.Ident && v.Kind != cssvalue.Function {
		return false
	}
	switch name := strings.ToLower(v.Text); {
	case name == "before" || name == "after" || name == "first-line" || name == "first-letter":
		return s.pseudoElement(v)
	case name == "is" || name == "-webkit-any":
		list := p.forgiving(v.Args)
		s.anyOf(list, list.specificity())
	case name == "where":
		s.anyOf(p.forgiving(v.Args), 0)
	case name == "not":
		list := p.forgiving(v.Args)
		s.check(func(n, scope *html.Node) bool { return !list.Match(n, scope) }, list.specificity())
		s.inheritGuess(list)
		return len(list) == len(v.Args.Split())
	case name == "has":
		return s.relation(v.Args)
	case name == "root":
		s.check(func(n, _ *html.Node) bool { return isRootElement(n) }, classWeight)
	case states[name] != nil:
		s.check(states[name], classWeight)
	case name == "scope":
		p.scope(s)
	case name == "host" || name == "host-context":
		return s.matchHost(v, name == "host-context")
	case slices.Contains(never, name), slices.Contains(always, name), name == "dir":
		result := slices.Contains(always, name) || name == "dir" && v.Args.Keyword() == "ltr"
		s.check(func(_, _ *html.Node) bool { return result }, classWeight)
		if !slices.Contains(byUser, name) {
			s.guess = name
		}
	case synonyms[name] != "":
		return s.delegate(synonyms[name])
	case slices.Contains(structural, name):
		return s.delegate(":" + cssvalue.List{v}.String())
	default:
		return false
	}
	return true
}

// matchHost is :host, :host(), and with ancestors set :host-context().
func (s *Selector) matchHost(v cssvalue.Value, ancestors bool) (valid bool) {
	condition := Parse(v.Args, nil)
	s.host = true
	s.check(func(n, _ *html.Node) bool {
		if !IsShadowRoot(n) {
			return false
		}
		for n = n.Parent; ancestors && n.Parent != nil && !condition.Match(n, nil); {
			n = n.Parent
		}
		return condition == nil || condition.Match(n, nil)
	}, classWeight+condition.specificity())
	return condition != nil || v.Kind == cssvalue.Ident && !ancestors
}

func (s *Selector) delegate(text string) (valid bool) {
	matcher, err := cascadia.Parse(text)
	s.check(func(n, _ *html.Node) bool { return matcher.Match(n) }, classWeight)
	return err == nil
}

// forgiving leaves out the selectors that are invalid.
func (p parser) forgiving(values cssvalue.List) (list List) {
	for _, part := range values.Split() {
		if s := p.selector(part, false); s != nil {
			list = append(list, s)
		}
	}
	return list
}

// relation is :has().
func (s *Selector) relation(args cssvalue.List) (valid bool) {
	var list List
	amongSiblings := false
	for _, part := range args.Split() {
		relative := parser{}.selector(part, true)
		if relative == nil {
			return false
		}
		list, amongSiblings = append(list, relative), amongSiblings || part[0].Is("+") || part[0].Is("~")
	}
	s.check(func(n, _ *html.Node) bool {
		root := n
		if amongSiblings && n.Parent != nil {
			root = n.Parent
		}
		for other := Following(n, root); other != nil; other = Following(other, root) {
			if list.Match(other, n) {
				return true
			}
		}
		return false
	}, list.specificity()-classWeight)
	return true
}
