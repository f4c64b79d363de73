package css

import (
	"slices"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file has the styles that depend on layout: container queries, and content-visibility: auto.

// A containerQuery is the prelude of an @container, within the one around it.
type containerQuery struct {
	name      string
	condition cssvalue.List
	outer     *containerQuery
}

func parseContainerQuery(prelude cssvalue.List, outer *containerQuery) *containerQuery {
	q := &containerQuery{condition: prelude, outer: outer}
	if len(prelude) > 0 && prelude[0].Kind == cssvalue.Ident && !prelude[0].Is("not") {
		q.name, q.condition = prelude[0].Text, prelude[1:].Trim()
	}
	return q
}

// holdsIn is for a child of parent. It is false while the container has not been laid out, and true for a nil query.
func (q *containerQuery) holdsIn(parent *element) bool {
	if q == nil {
		return true
	}
	container := parent.container
	for container != nil && q.name != "" && !slices.Contains(container.Style.ContainerNames, q.name) {
		container = container.parent.container
	}
	if container == nil || container.contentSize == nil {
		return false
	}
	size := media.Viewport{Width: container.contentSize[geometry.X], Height: container.contentSize[geometry.Y]}
	return size.MatchesList(q.condition) && q.outer.holdsIn(parent)
}

func (s *Styles) inContainer(n *html.Node, q *containerQuery) bool {
	e := s.elements[n]
	return e != nil && q.holdsIn(e.parent)
}

// containerSize returns what the units of containers refer to for a child of parent.
func (s *Styles) containerSize(parent *element) geometry.Vector {
	if c := parent.container; c != nil && c.contentSize != nil {
		return *c.contentSize
	}
	return geometry.Vector{s.Viewport.Width, s.Viewport.Height}
}

// settleContainment follows an element's new style, and reports whether that bears on all below it.
func (s *Styles) settleContainment(e *element) (changed bool) {
	container, visibility := e.parent.container, e.Style.ContentVisibility
	if e.Style.ContainerType != 0 {
		container = e
	}
	skipped := visibility == style.ContentHidden || visibility == style.ContentAuto && !e.revealed
	changed = e.container != container || e.Skipped != skipped
	e.container, e.Skipped = container, skipped
	if !e.watched && (container == e || visibility == style.ContentAuto) {
		e.watched = true
		s.sized = append(s.sized, e)
	}
	return changed
}

// TakeSizes asks layout about the nodes whose content depends on it: the size of the content box,
// and whether that is near the viewport. If the styles are then dirty, they and the layout must be updated again.
func (s *Styles) TakeSizes(measure func(*style.Node) (size geometry.Vector, near bool)) {
	s.sized = slices.DeleteFunc(s.sized, func(e *element) bool { return e.dropped })
	for _, e := range s.sized {
		size, near := measure(&e.Node)
		if e.Style.ContainerType&style.ContainHeight == 0 {
			size[geometry.Y] = s.Viewport.Height
		}
		if e.container == e && (e.contentSize == nil || *e.contentSize != size) {
			e.contentSize = &size
			e.owner().mark(recomputeAll)
		}
		if near {
			e.reveal()
		}
	}
}

// owner returns the element itself, or the one that a pseudo-element belongs to.
func (e *element) owner() *element {
	if e.Generated {
		return e.parent
	}
	return e
}

// reveal reports whether the element has been skipped, and no longer is to be.
func (e *element) reveal() bool {
	if !e.Skipped || e.revealed {
		return false
	}
	e.revealed = true
	e.owner().mark(recompute)
	return true
}

// Reveal is for a script that measures n. It reports whether an ancestor has been skipped, in which case the styles are dirty.
func (s *Styles) Reveal(n *html.Node) bool {
	if len(s.sized) == 0 || s.elements[n] != nil {
		return false
	}
	for n != nil && s.elements[n] == nil {
		n = n.Parent
	}
	return n != nil && s.elements[n].reveal()
}

// DependsOnLayout reports whether TakeSizes has anything to ask.
func (s *Styles) DependsOnLayout() bool { return len(s.sized) > 0 }
