package css

import (
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file answers questions about single elements, for a caller that has no layout of its own.

// A Rect is an element's place, in pixels from the top of the document.
type Rect struct{ Top, Width, Height float64 }

// Place returns where n lies before any image or font has come, and false if it is not displayed.
func (s *Styles) Place(n *html.Node) (Rect, bool) {
	if s.places == nil {
		s.places = layout.NewTree(layout.NoResources{})
		s.places.Update(s.Tree(), layout.Viewport{Size: geometry.Vector{s.Viewport.Width, s.Viewport.Height}})
	}
	b := s.places.Box(s.Node(n))
	if b == nil {
		return Rect{}, false
	}
	bounds := s.places.Bounds(b)
	return Rect{bounds.Origin[geometry.Y], bounds.Size[geometry.X], bounds.Size[geometry.Y]}, true
}

// valued has the properties beside the custom ones that [Styles.Value] knows.
var valued = strings.Fields(`display content-visibility position float width height min-height aspect-ratio top
	margin-top margin-bottom padding-top padding-bottom flex-direction flex-wrap grid-template-columns`)

// Keeps reports whether [Styles.Value] can know a property.
func Keeps(name string) bool {
	return strings.HasPrefix(name, "--") || len(longhands[name]) == 1 || slices.Contains(valued, name)
}

// Value returns an element's value of a custom property, or of a few others that we keep, as text. Else it returns "".
func (s *Styles) Value(n *html.Node, name string) string {
	e := s.elements[n]
	switch shown := e != nil && e.computed != nil && e.computed.cascade != nil && e.displayed(); {
	case !shown && name == "display":
		return "none"
	case !shown || !Keeps(name):
		return ""
	case strings.HasPrefix(name, "--"):
		return e.computed.cascade.variable(name).String()
	}
	c := e.computed.cascade
	return c.resolve(c.winner(func(declared string) bool {
		return declared == name || style.Covers(declared, name) || len(longhands[name]) == 1 && slices.Contains(longhands[declared], longhands[name][0])
	})).value.String()
}
