package css

import (
	"hash/maphash"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/renderer/internal/fonts"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/style"
	"github.com/forerun-project/forerun/renderer/selector"
)

// maxDepth is as deep as a parser nests elements. Scripts can go deeper, and that is not styled.
const maxDepth = 512

// A Reference is a URL as a stylesheet wrote it.
type Reference struct {
	Ref  string
	Base *weburl.URL
	CORS bool // for an image whose pixels shape the page

	SameOrigin bool // for an SVG file whose elements are used
}

// A Document is what styles are computed for.
type Document struct {
	Root     *html.Node
	Base     *weburl.URL
	Viewport media.Viewport
	Quirks   bool

	// AllowInline says whether a style attribute counts.
	AllowInline func(text string) bool

	// Shadows is nil for a document without shadow trees.
	Shadows Shadows

	// Proportions is as in a [style.Context]. If it is nil, those of the generic families hold.
	Proportions func(style.Font) (ch, ex float64)

	// Dropped, which may be nil, hears of each node that is no longer displayed.
	Dropped func(*style.Node)
}

// Styles are the outcome of the cascade for a whole document. They are told of its changes, and then redo only what those bear on.
type Styles struct {
	Images []Reference // that displayed elements have used, each once. The caller may empty both lists
	Faces  []*Face     // that some text has used, each once

	*matcher
	index     *Index // the document's, which alone has font faces
	top       *element
	rootStyle *style.Style
	elements  map[*html.Node]*element // whose parents are displayed

	seed      maphash.Seed
	shared    map[sharingKey]*computed
	variables map[sharingKey]*cascade

	relational map[*element]bool // those that a rule with :has() could match
	restless   bool              // a change may bear on them
	sized      []*element        // the containers, and those with content-visibility: auto

	needs
	playing []*playback  // the animations and transitions that are not over
	places  *layout.Tree // nil until Place is called
}

// Compute runs the cascade.
func (x *Index) Compute(d Document) *Styles {
	s := NewStyles()
	s.Update(x, d)
	s.Collect()
	return s
}

// NewStyles returns those of no document yet.
func NewStyles() *Styles {
	top := &element{computed: new(computed)}
	top.Style = style.Initial()
	return &Styles{
		matcher:    newMatcher(Document{}, false),
		top:        top,
		elements:   map[*html.Node]*element{},
		seed:       maphash.MakeSeed(),
		shared:     map[sharingKey]*computed{},
		variables:  map[sharingKey]*cascade{},
		relational: map[*element]bool{},
		needs:      needs{seenImages: map[Reference]bool{}, seenFaces: map[*Face]bool{}, fallbacks: map[font]*fallback{}},
	}
}

// Update brings the styles up to date. x has the document's sheets as they are now.
func (s *Styles) Update(x *Index, d Document) {
	if d.Proportions == nil {
		d.Proportions = func(f style.Font) (ch, ex float64) { return fonts.Generic(f).Proportions() }
	}
	if s.index == nil || d.Viewport != s.Viewport || d.Quirks != s.Quirks || d.Base != s.Base || len(x.registered) != len(s.index.registered) {
		s.FontsChanged()
		s.top.dirt |= rematchAll
	}
	if x != s.index || (d.Shadows == nil) != (s.Shadows == nil) {
		clear(s.fallbacks)
		s.top.dirt |= rematchAll | resyncAll
	}
	s.index, s.Document, s.places = x, d, nil
	s.top.DOM, s.top.inner = d.Root, &treeScope{index: x}
	s.elements[d.Root] = s.top
	if s.restless {
		s.recheckRelational()
	}
	passed := s.top.dirt
	s.top.dirt = 0
	s.updateChildren(s.top, passed, passed&spreading)
}

// Tree returns the node that stands for the document. Its only child is the root element, if that is displayed.
func (s *Styles) Tree() *style.Node { return &s.top.Node }

// Node returns nil for what is not displayed.
func (s *Styles) Node(n *html.Node) *style.Node {
	if e := s.elements[n]; e != nil && e.displayed() {
		return &e.Node
	}
	return nil
}

// layoutAttributes are those that layout reads by itself.
var layoutAttributes = strings.Fields("width height viewBox colspan rowspan span size cols rows type value placeholder alt")

// AttributeChanged is for an element in the document.
func (s *Styles) AttributeChanged(n *html.Node, name string) {
	if name == "style" {
		s.elements[n].mark(rematch)
		return
	}
	s.restless = true
	s.elements[n].mark(rematchAll | resync)
	if node := s.Node(n); node != nil && slices.Contains(layoutAttributes, name) {
		node.Touch()
	}
	s.elements[n.Parent].mark(recheckAll)
	if s.Shadows != nil && (name == "slot" || name == "name") {
		s.top.mark(resyncAll)
	}
}

// ChildrenChanged is for a node whose children or their text have changed. With nil that may be any node.
func (s *Styles) ChildrenChanged(n *html.Node) {
	s.restless = true
	e := s.elements[n]
	switch {
	case n == nil, selector.IsShadowRoot(n), s.Shadows != nil && s.Shadows.Root(n) != nil: // a slot elsewhere may show them
		s.top.mark(resyncAll | recheckAll)
	case e != nil:
		e.mark(resync | recheckAll)
	}
}

// Removed is for a node that has left its parent. If it comes back it is styled anew.
func (s *Styles) Removed(n *html.Node) { delete(s.elements, n) }

// Rematch is for a change that may bear on any selector, such as that of the focus or of a shadow tree's sheets.
func (s *Styles) Rematch() { s.top.mark(rematchAll | resyncAll) }

// FontsChanged is for when the proportions of a font have.
func (s *Styles) FontsChanged() {
	s.forgetShared()
	s.top.mark(recomputeAll)
}

// Dirty reports whether Update has anything to do, if the sheets are the same.
func (s *Styles) Dirty() bool { return s.top.dirt != 0 || s.restless }
