package css

import (
	"cmp"
	"math"
	"slices"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A property is a longhand that bears on what is fetched. Package style has those for layout.
type property int

const (
	backgroundImage property = iota // the first few hold images
	maskImage
	borderImage
	listImage
	shapeOutside
	cursor
	filter // and the other properties that refer to an element of an SVG file
	clipPath
	content

	fontFamily
	fontWeight
	fontStyle

	propertyCount
)

// longhands says which of those each name sets.
var longhands = map[string][]property{
	"background": {backgroundImage}, "background-image": {backgroundImage},
	"mask": {maskImage}, "mask-image": {maskImage}, "-webkit-mask": {maskImage}, "-webkit-mask-image": {maskImage},
	"border-image": {borderImage}, "border-image-source": {borderImage}, "-webkit-border-image": {borderImage},
	"list-style": {listImage}, "list-style-image": {listImage}, "shape-outside": {shapeOutside}, "cursor": {cursor}, "content": {content},
	"filter": {filter}, "clip-path": {clipPath},
	"font": {fontFamily, fontWeight, fontStyle}, "font-family": {fontFamily}, "font-weight": {fontWeight}, "font-style": {fontStyle},
}

// pseudoElements are those that we style, with whether they exist only if they have content. "" is the element itself.
var pseudoElements = map[string]bool{"": false, "before": true, "after": true, "first-letter": false, "first-line": false, scrollbar: false}

const scrollbar = "-webkit-scrollbar"

// A cascade is the rules that match one element or pseudo-element, from the weakest to the strongest.
type cascade struct {
	parent  *cascade
	entries []*entry
	custom  map[string]cssvalue.List // resolved so far; nil for one that is invalid

	registered map[string]registration
}

// A registration is what an @property says.
type registration struct {
	initial  cssvalue.List
	inherits bool
}

// inline is the layer of style attributes.
var inline = &layer{rank: math.MaxInt}

// presentational is that of other attributes. It comes after the browser's own, whose rank is 0.
var presentational = &layer{rank: 1}

func (l *layer) isBuiltin() bool { return l.rank == 0 }

// sortEntries puts the weakest first.
func sortEntries(entries []*entry) {
	slices.SortFunc(entries, func(a, b *entry) int {
		return cmp.Or(
			min(a.layer.rank, 2)-min(b.layer.rank, 2), // the browser's own layer and the presentational one are the first in each tree
			a.tree-b.tree,
			cmp.Compare(a.layer.rank, b.layer.rank),
			a.selector.Specificity-b.selector.Specificity,
			a.order-b.order,
		)
	})
}

// A winner is the declaration that decides a property.
type winner struct {
	*declaration
	from *entry
}

// offer takes declarations from the weakest rule to the strongest. Among important ones the order of layers is reversed.
func (w *winner) offer(d *declaration, e *entry) {
	if w.declaration == nil || !w.important || d.important && (e.layer == w.from.layer || e.layer == inline) {
		*w = winner{d, e}
	}
}

func (c *cascade) winners() (all [propertyCount]winner) {
	for _, e := range c.entries {
		for i := range e.block.declarations {
			d := &e.block.declarations[i]
			for _, p := range longhands[d.name] {
				all[p].offer(d, e)
			}
		}
	}
	return all
}

// winner returns the strongest declaration whose name passes a test.
func (c *cascade) winner(wanted func(name string) bool) (w winner) {
	for _, e := range c.entries {
		for i, d := range e.block.declarations {
			if wanted(d.name) {
				w.offer(&e.block.declarations[i], e)
			}
		}
	}
	return w
}

// maxExpansion bounds a value whose variables refer to others many times over.
const maxExpansion = 10_000

// substitute replaces each var(). It returns nil if one has no value.
func (c *cascade) substitute(values cssvalue.List) cssvalue.List {
	if !usesVariables(values) {
		return values
	}
	out := cssvalue.List{}
	for _, v := range values {
		replacement := cssvalue.List{v}
		if args := v.Args.Trim(); v.Kind == cssvalue.Function && v.Text == "var" && len(args) > 0 {
			comma := args.Index(cssvalue.Comma)
			replacement = c.variable(args[0].Text)
			if replacement == nil && comma < len(args) {
				replacement = c.substitute(args[comma+1:].Trim())
			}
		} else if len(v.Args) > 0 {
			replacement[0].Args = c.substitute(v.Args)
			if replacement[0].Args == nil {
				return nil
			}
		}
		out = append(out, replacement...)
		if replacement == nil || size(out) > maxExpansion {
			return nil
		}
	}
	return out
}

func size(values cssvalue.List) int {
	n := len(values)
	for _, v := range values {
		n += size(v.Args)
	}
	return n
}

func usesVariables(values cssvalue.List) bool {
	return slices.ContainsFunc(values, func(v cssvalue.Value) bool {
		return v.Kind == cssvalue.Function && v.Text == "var" || usesVariables(v.Args)
	})
}

// variable resolves a custom property only when something that we keep refers to it. Pages declare thousands.
func (c *cascade) variable(name string) cssvalue.List {
	registration, registered := c.registered[name]
	value, declared := c.declared(name)
	for above := c.parent; above != nil && !declared && (!registered || registration.inherits); above = above.parent {
		value, declared = above.declared(name)
	}
	if value == nil {
		return registration.initial
	}
	return value
}

// declared returns the value that the cascade's own rules give to a custom property, which is nil if that is invalid.
func (c *cascade) declared(name string) (value cssvalue.List, ok bool) {
	if value, known := c.custom[name]; known {
		return value, true
	}
	var w winner
	for _, e := range c.entries {
		if d, ok := e.block.custom[name]; ok {
			w.offer(&d, e)
		}
	}
	if w.declaration == nil || w.value.Keyword() == "inherit" || w.value.Keyword() == "unset" {
		return nil, false
	}
	if c.custom == nil {
		c.custom = map[string]cssvalue.List{}
	}
	c.custom[name] = nil
	if w.value.Keyword() != "initial" { // nil is also what a cycle finds
		c.custom[name] = c.substitute(append(cssvalue.List{}, w.value...))
	}
	return c.custom[name], true
}

// specified is the value of one property on one element.
type specified struct {
	name  string // as it was declared, which may be a shorthand
	value cssvalue.List
	base  *weburl.URL
}

func (c *cascade) resolve(w winner) specified {
	if w.declaration == nil {
		return specified{}
	}
	return specified{w.name, c.substitute(w.value), w.from.block.base}
}

// inherits reports whether a property that is inherited by default takes its parent's value.
func (s specified) inherits() bool {
	switch s.value.Keyword() {
	case "inherit", "unset", "revert", "revert-layer":
		return true
	}
	return len(s.value) == 0
}
