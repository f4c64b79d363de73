package css

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/style"
	"github.com/forerun-project/forerun/renderer/selector"
)

// This file finds the images and the fonts that styled nodes need.

type needs struct {
	fresh      []*element // that have been styled since the last collection
	fallbacks  map[font]*fallback
	seenImages map[Reference]bool
	seenFaces  map[*Face]bool
}

// Collect adds to Images and Faces what the nodes need that have been styled since it was last called.
func (s *Styles) Collect() {
	for _, e := range s.fresh {
		switch {
		case e.dropped || !e.displayed():
		case !e.isText():
			s.collect(e)
		case len(s.index.families) > 0 && strings.Trim(e.Text, " \t\n\f\r") != "":
			s.needText(e.parent.Style, e.Text)
		}
	}
	s.fresh = nil
}

var (
	phrasing      = []atom.Atom{atom.A, atom.B, atom.Code, atom.Em, atom.I, atom.Label, atom.Small, atom.Span, atom.Strong}
	textlessKinds = []string{"checkbox", "radio", "range", "color", "image"}
)

func (s *Styles) collect(e *element) {
	s.needImages(e.computed)
	for _, a := range e.animations {
		for _, frame := range a.keyframes.withImages {
			s.needImages(s.compute(e.parent, []*entry{frame}))
		}
	}
	if e.Generated {
		for _, child := range e.Children {
			s.needText(e.Style, child.Text)
		}
		return
	}
	for _, name := range []string{"first-letter", "first-line"} {
		if entries := e.pseudo[name]; entries != nil {
			c := s.compute(e, entries)
			s.needImages(c)
			s.needText(c.style, "")
		}
	}
	switch n := e.DOM; {
	case n.DataAtom == atom.Input, n.DataAtom == atom.Textarea, n.DataAtom == atom.Select:
		value, _ := selector.Attribute(n, "value")
		placeholder, _ := selector.Attribute(n, "placeholder")
		if kind, _ := selector.Attribute(n, "type"); !slices.Contains(textlessKinds, strings.ToLower(kind)) {
			s.needText(e.Style, cmp.Or(value, placeholder))
		}
	case slices.Contains(phrasing, n.DataAtom) && e.Style.Display == style.Initial().Display:
		s.needText(e.parent.Style, "") // even without text, both fonts have a say in the height of the line
		s.needText(e.Style, "")
	}
}

func (s *Styles) needImages(c *computed) {
	for _, image := range c.fetches {
		if !s.seenImages[image] {
			s.seenImages[image], s.Images = true, append(s.Images, image)
		}
	}
}

// needText notes the faces that draw it, and the one that has the space, which gives the line its height.
func (s *Styles) needText(in *style.Style, text string) {
	if len(s.index.families) == 0 {
		return
	}
	f := font(in.Font)
	if s.fallbacks[f] == nil {
		s.fallbacks[f] = s.index.fallbackFor(f)
	}
	for _, part := range []string{" ", text} {
		s.fallbacks[f].use(part, func(face *Face) {
			if !s.seenFaces[face] {
				s.seenFaces[face], s.Faces = true, append(s.Faces, face)
			}
		})
	}
}
