// Package css reads stylesheets and runs the cascade. It keeps only the properties that bear on layout, on paint timing,
// and on which images and fonts are fetched.
package css

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/internal/style"
	"github.com/forerun-project/forerun/renderer/selector"
)

// A Sheet is a parsed stylesheet, with its conditions already decided.
type Sheet struct {
	Imports []*Import

	base   *weburl.URL
	layers []layerPath // in the order of their first mention
	rules  []*rule
	faces  []*Face
	skips  []skip

	animations []*keyframes
	registered map[string]registration

	// What Parse was given, and the sheet with all its declarations, once a script has asked for one that we do not keep.
	text     string
	viewport media.Viewport
	whole    *Sheet
}

// An Import is an @import. Its owner fetches it, and fills in Sheet.
type Import struct {
	Ref     string
	Applies bool // its media match. Browsers fetch it either way
	Sheet   *Sheet

	layer layerPath
	after int // how many of the sheet's layers come before it
}

// A layerPath names a layer from the outside in. The empty one is no layer.
type layerPath []string

type rule struct {
	scope
	block *block
}

// A reach says which other elements a selector may look at, at the most.
type reach uint8

const (
	toAncestors reach = iota
	toSiblings
	toDescendants
)

func reachOf(prelude cssvalue.List) (r reach) {
	for i, v := range prelude {
		isPseudoClass := i > 0 && prelude[i-1].Kind == cssvalue.Colon
		switch name := strings.ToLower(v.Text); {
		case isPseudoClass && name == "has":
			return toDescendants
		case v.Is("+"), v.Is("~"), isPseudoClass && (strings.HasSuffix(name, "-child") || strings.HasSuffix(name, "-of-type") || name == "empty"):
			r = max(r, toSiblings)
		}
		r = max(r, reachOf(v.Args))
	}
	return r
}

// A block is the declarations of a rule or of a style attribute.
type block struct {
	base         *weburl.URL
	declarations []declaration
	custom       map[string]declaration
}

type declaration struct {
	name      string
	value     cssvalue.List
	important bool
}

// Parse reads a stylesheet whose URLs are relative to base.
func Parse(text string, base *weburl.URL, viewport media.Viewport) *Sheet {
	return parse(text, base, viewport, false)
}

func parse(text string, base *weburl.URL, viewport media.Viewport, keepAll bool) *Sheet {
	p := parser{Sheet: &Sheet{base: base, text: text, viewport: viewport}, keepAll: keepAll}
	p.contents(cssvalue.Parse(text), scope{})
	return p.Sheet
}

// Viewport returns the one that its conditions were decided for.
func (s *Sheet) Viewport() media.Viewport { return s.viewport }

// inWhole returns the sheet with the declarations of all properties. Its imports are those of s.
func (s *Sheet) inWhole() *Sheet {
	if s.whole == nil {
		s.whole = parse(s.text, s.base, s.viewport, true)
		s.whole.Imports = s.Imports
	}
	return s.whole
}

type parser struct {
	*Sheet
	keepAll   bool
	pastStart bool // after which an @import is invalid
}

// A scope is what the enclosing rules say.
type scope struct {
	selectors selector.List
	reach     reach
	layer     layerPath
	container *containerQuery
}

// contents reads rules and, inside a style rule, declarations.
func (p *parser) contents(values cssvalue.List, in scope) {
	var current *block
	for values = values.Trim(); len(values) > 0; values = values.Trim() {
		atRule := values[0].Kind == cssvalue.AtKeyword
		end := slices.IndexFunc(values, func(v cssvalue.Value) bool {
			return v.Kind == cssvalue.Braces || v.Kind == cssvalue.Semicolon && (atRule || in.selectors != nil)
		})
		if end < 0 {
			values, end = append(slices.Clip(values), cssvalue.Value{Kind: cssvalue.Semicolon}), len(values)
		}
		prelude, body := values[:end], values[end]
		values = values[end+1:]
		switch {
		case atRule:
			p.atRule(prelude[0].Text, prelude[1:].Trim(), body, in)
			current = nil
		case body.Kind == cssvalue.Braces:
			p.styleRule(prelude, body.Args, in)
			current = nil
		case in.selectors != nil:
			d, ok := parseDeclaration(prelude)
			if ok && !p.keeps(d) && IsProperty(d.name) && validValue(d) {
				p.skip("the property "+d.name, d.value)
			}
			if !ok || !p.keeps(d) {
				continue
			}
			if current == nil {
				current = &block{base: p.base}
				p.rules = append(p.rules, &rule{in, current})
			}
			current.add(d)
		}
	}
}

func (p *parser) keeps(d declaration) bool { return matters(d) || p.keepAll && validValue(d) }

func (p *parser) styleRule(prelude, body cssvalue.List, in scope) {
	// The selectors of a rule that says nothing that we keep are never parsed.
	p.pastStart = true
	if !p.keepAll && !slices.ContainsFunc(body, couldMatter) {
		return
	}
	in.selectors = selector.Parse(prelude, in.selectors)
	in.reach = max(in.reach, reachOf(prelude))
	p.skipUnsure(in.selectors, prelude, body)
	if in.selectors != nil {
		p.contents(body, in)
	}
}

func couldMatter(v cssvalue.Value) bool {
	return v.Kind == cssvalue.Braces || v.Kind == cssvalue.URL ||
		v.Kind == cssvalue.Ident && (strings.HasPrefix(v.Text, "--") || isKept(v.Keyword()))
}

func (p *parser) atRule(name string, prelude cssvalue.List, body cssvalue.Value, in scope) {
	if body.Kind != cssvalue.Braces {
		if name == "import" && !p.pastStart {
			p.addImport(prelude)
		} else if name == "layer" {
			for _, layer := range prelude.Split() {
				p.enterLayer(in.layer, layer)
			}
		}
		return
	}
	p.pastStart = true
	applies := false
	switch name {
	case "media":
		applies = p.viewport.MatchesList(prelude)
	case "supports":
		applies = supports(prelude)
	case "container":
		applies, in.container = true, parseContainerQuery(prelude, in.container)
		if strings.Contains(prelude.String(), "style(") {
			p.skip("a query of a container's style", body.Args)
		}
	case "layer":
		applies, in.layer = true, p.enterLayer(in.layer, prelude)
	case "scope":
		applies = true
		if len(prelude) > 0 {
			in.selectors = selector.Parse(prelude[0].Args, in.selectors)
			applies = in.selectors != nil
		}
	case "font-face":
		if face := parseFace(body.Args, p.base); face != nil {
			p.faces = append(p.faces, face)
		}
	case "keyframes", "-webkit-keyframes":
		p.keyframes(prelude, body.Args)
	case "property":
		p.register(prelude, body.Args)
	case "starting-style", "counter-style", "position-try", "function":
		p.skip("@"+name, body.Args)
	}
	if applies {
		p.contents(body.Args, in)
	}
}

func (p *parser) register(prelude, body cssvalue.List) {
	var r registration
	for _, d := range parseDeclarations(body) {
		switch d.name {
		case "initial-value":
			r.initial = d.value
		case "inherits":
			r.inherits = d.value.Keyword() == "true"
		}
	}
	if p.registered == nil {
		p.registered = map[string]registration{}
	}
	p.registered[prelude.String()] = r
}

func (p *parser) enterLayer(outer layerPath, name cssvalue.List) layerPath {
	text := name.Trim().String()
	if text == "" {
		text = fmt.Sprintf("%p#%d", p.Sheet, len(p.layers)) // like no other
	}
	path := slices.Concat(outer, strings.Split(text, "."))
	p.layers = append(p.layers, path)
	return path
}

func (p *parser) addImport(prelude cssvalue.List) {
	if len(prelude) == 0 || prelude[0].Kind != cssvalue.String && prelude[0].Kind != cssvalue.URL {
		return
	}
	i, rest := &Import{Ref: prelude[0].Text}, prelude[1:].Trim()
	if len(rest) > 0 && strings.EqualFold(rest[0].Text, "layer") {
		i.layer, rest = p.enterLayer(nil, rest[0].Args), rest[1:].Trim()
	}
	if len(rest) > 0 && rest[0].Kind == cssvalue.Function && rest[0].Text == "supports" {
		if !supports(cssvalue.List{{Kind: cssvalue.Parens, Args: rest[0].Args}}) {
			return
		}
		rest = rest[1:]
	}
	i.Applies, i.after = p.viewport.MatchesList(rest), len(p.layers)
	p.Imports = append(p.Imports, i)
}

func parseDeclaration(values cssvalue.List) (d declaration, ok bool) {
	colon := values.Index(cssvalue.Colon)
	name := values[:colon].Trim()
	if colon == len(values) || len(name) != 1 || name[0].Kind != cssvalue.Ident {
		return d, false
	}
	d.name, d.value = name[0].Text, values[colon+1:].Trim()
	if !d.isCustom() {
		d.name = strings.ToLower(d.name)
	}
	if n := len(d.value); n >= 2 && d.value[n-1].Is("important") {
		if rest := d.value[:n-1].Trim(); rest[len(rest)-1].Is("!") {
			d.value, d.important = rest[:len(rest)-1].Trim(), true
		}
	}
	return d, true
}

func (d declaration) isCustom() bool { return strings.HasPrefix(d.name, "--") }

// parseDeclarations reads a list without nested rules.
func parseDeclarations(values cssvalue.List) (all []declaration) {
	for len(values) > 0 {
		end := values.Index(cssvalue.Semicolon)
		if d, ok := parseDeclaration(values[:end]); ok {
			all = append(all, d)
		}
		values = values[min(end+1, len(values)):]
	}
	return all
}

func isKept(name string) bool { return longhands[name] != nil || style.Knows(name) }

func matters(d declaration) bool { return d.isCustom() || isKept(d.name) && validValue(d) }

func (b *block) add(d declaration) {
	if !d.isCustom() {
		b.declarations = append(b.declarations, d)
		return
	}
	if b.custom == nil {
		b.custom = map[string]declaration{}
	}
	if d.important || !b.custom[d.name].important {
		b.custom[d.name] = d
	}
}
