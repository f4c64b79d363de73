package css

import (
	"cmp"
	"hash/maphash"
	"reflect"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file turns the rules that match into a style. Elements with the same rules under like parents share the result.

// maxShared bounds the results that are kept for that, since a script can make new style attributes without end.
const maxShared = 20_000

// A computed is what some rules come to.
type computed struct {
	style     *style.Style
	cascade   *cascade
	variables *cascade // what the children inherit. It stays the same while the rules with custom properties do

	backgrounds []style.Image
	fetches     []Reference // all its images
	content     specified
}

// A sharingKey has all that a result depends on.
type sharingKey struct {
	parent    *style.Style
	variables *cascade
	container geometry.Vector
	rules     uint64
}

// hashOf stands for the blocks of some entries, in their order.
func (s *Styles) hashOf(entries []*entry) uint64 {
	var h maphash.Hash
	h.SetSeed(s.seed)
	for _, e := range entries {
		maphash.WriteComparable(&h, e.block)
	}
	return h.Sum64()
}

// compute takes the entries for a child of parent, in their order.
func (s *Styles) compute(parent *element, entries []*entry) *computed {
	if slices.ContainsFunc(entries, func(e *entry) bool { return e.container != nil }) {
		entries = slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool { return !e.container.holdsIn(parent) })
	}
	key := sharingKey{parent.Style, parent.computed.variables, s.containerSize(parent), s.hashOf(entries)}
	if known := s.shared[key]; known != nil {
		return known
	}
	if len(s.shared) > maxShared {
		s.forgetShared()
	}
	c := &computed{cascade: &cascade{parent: key.variables, entries: entries, registered: s.index.registered}}
	c.variables = s.variablesOf(c.cascade)
	winners := c.cascade.winners()
	value := func(p property) specified { return c.cascade.resolve(winners[p]) }
	c.content = value(content)
	for p := range content + 1 {
		s.addImages(c, p, value(p))
	}
	context := style.Context{
		Parent:      parent.Style,
		Font:        style.Font(font(parent.Style.Font).with(value(fontFamily), value(fontWeight), value(fontStyle))),
		Viewport:    geometry.Vector{s.Viewport.Width, s.Viewport.Height},
		Container:   key.container,
		Quirks:      s.Quirks,
		Proportions: s.Proportions,
	}
	if parent != s.top {
		context.Root = s.rootStyle
	}
	c.style = style.Compute(c.cascade.declarations(), context)
	s.shared[key] = c
	return c
}

// withScrollbar gives an element that may have scrollbars the width of its ::-webkit-scrollbar.
func (s *Styles) withScrollbar(e *element, c *computed) *computed {
	entries := e.pseudo[scrollbar]
	if len(entries) == 0 || !c.style.Scrolls() && e.parent != s.top || c.style.ScrollbarWidth != style.ScrollbarWidth {
		return c
	}
	own := *c.style
	switch bar := s.compute(&element{Node: style.Node{Style: c.style}, computed: c}, entries).style; {
	case bar.Display.Inside == style.None:
		own.ScrollbarWidth = 0
	case bar.Size[geometry.X].Kind == style.Pixels:
		own.ScrollbarWidth = bar.Size[geometry.X].Pixels
	}
	changed := *c
	changed.style = &own
	return &changed
}

func (s *Styles) forgetShared() {
	clear(s.shared)
	clear(s.variables)
	clear(s.inlines)
}

func (s *Styles) variablesOf(c *cascade) *cascade {
	entries := slices.DeleteFunc(slices.Clone(c.entries), func(e *entry) bool { return e.block.custom == nil })
	if len(entries) == 0 {
		return c.parent
	}
	key := sharingKey{variables: c.parent, rules: s.hashOf(entries)}
	if s.variables[key] == nil {
		s.variables[key] = &cascade{parent: c.parent, entries: entries, registered: c.registered}
	}
	return s.variables[key]
}

// declarations returns those that a style has, from the weakest to the strongest.
func (c *cascade) declarations() (all []style.Declaration) {
	var important []winner
	add := func(d *declaration, e *entry) {
		all = append(all, style.Declaration{Name: d.name, Value: c.substitute(d.value), Builtin: e.layer.isBuiltin() && !d.important})
	}
	for _, e := range c.entries {
		for i := range e.block.declarations {
			if d := &e.block.declarations[i]; d.important {
				important = append(important, winner{d, e})
			} else {
				add(d, e)
			}
		}
	}
	strength := func(l *layer) int { // among important ones the order of layers is reversed
		if l == inline {
			return -1
		}
		return -l.rank
	}
	slices.SortStableFunc(important, func(a, b winner) int { return cmp.Compare(strength(a.from.layer), strength(b.from.layer)) })
	for _, w := range important {
		add(w.declaration, w.from)
	}
	return all
}

func (s *Styles) addImages(c *computed, p property, value specified) {
	for _, layer := range value.value.Split() {
		image := style.Image{Base: value.base}
		for _, ref := range s.referencesIn(layer) {
			image.Ref = ref
			c.fetches = append(c.fetches, Reference{
				Ref: ref, Base: value.base, CORS: p == maskImage || p == shapeOutside, SameOrigin: p == filter || p == clipPath,
			})
		}
		if p == backgroundImage {
			c.backgrounds = append(c.backgrounds, image)
		}
	}
	if p == backgroundImage && len(c.fetches) == 0 {
		c.backgrounds = nil
	}
}

func (s *Styles) referencesIn(values cssvalue.List) (refs []string) {
	for _, v := range values {
		ref := v.Text
		if v.Kind == cssvalue.Function && strings.HasSuffix(v.Text, "image-set") {
			ref = s.pickFromSet(v.Args)
		} else if v.Kind != cssvalue.URL {
			refs = append(refs, s.referencesIn(v.Args)...)
			continue
		}
		if ref != "" && ref[0] != '#' {
			refs = append(refs, ref)
		}
	}
	return refs
}

func (s *Styles) pickFromSet(options cssvalue.List) string {
	var candidates []media.Candidate
	for _, option := range options.Split() {
		words := option.Words()
		if len(words) == 0 {
			continue
		}
		c, usable := media.Candidate{Density: 1}, true
		if words[0].Kind == cssvalue.URL || words[0].Kind == cssvalue.String {
			c.Ref = words[0].Text
		}
		for i, word := range words[1:] {
			if density, ok := media.Resolution(words[1+i : 2+i]); ok {
				c.Density = density
			} else {
				usable = usable && media.Supports("image", strings.Trim(word.Args.Trim().String(), `"`))
			}
		}
		if usable {
			candidates = append(candidates, c)
		}
	}
	return s.Viewport.Best(candidates)
}

// sameStyle reports whether a new style has the values of an old one, which may be nil.
func sameStyle(old, next *style.Style) bool { return old == next || reflect.DeepEqual(old, next) }
