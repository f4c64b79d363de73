package css

import (
	"slices"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/style"
	"github.com/forerun-project/forerun/renderer/selector"
)

// This file keeps the tree of styled nodes in step with the document's.

// An element is what the cascade keeps of an element, a pseudo-element or some text.
type element struct {
	style.Node
	parent   *element
	children []*element // from the flat tree, displayed or not
	depth    int
	dirt     dirt
	dropped  bool

	matches
	inner    *treeScope // that of its own children
	flat     *treeScope // that of its children in the flat tree
	computed *computed

	before, after *element
	container     *element // the nearest one, which may be itself
	contentSize   *geometry.Vector
	animations    []*animation
	transitions   []*playback

	volatileBelow bool // it or some descendant has had a volatile rule
	revealed      bool // content-visibility: auto no longer skips it
	watched       bool // it is among those that wait for their sizes
}

// dirt says what is to be done for an element.
type dirt uint8

const (
	rematch   dirt = 1 << iota // its rules
	recompute                  // its style
	resync                     // its list of children
	below                      // something for a descendant

	// These hold for the element and all its descendants.
	rematchAll
	recomputeAll
	resyncAll
	recheckAll // the volatile rules

	spreading = rematchAll | recomputeAll | resyncAll | recheckAll
)

// mark may be called on nil.
func (e *element) mark(d dirt) {
	if e == nil {
		return
	}
	e.dirt |= d
	for above := e.parent; above != nil && above.dirt&below == 0; above = above.parent {
		above.dirt |= below
	}
}

func (e *element) isText() bool    { return e.DOM.Type == html.TextNode }
func (e *element) displayed() bool { return e.Style == nil || e.Style.Display.Inside != style.None }

func (e *element) outcomesChanged() bool {
	return slices.ContainsFunc(e.volatile, func(o outcome) bool { return o.selector.Match(e.DOM, nil) != o.matched })
}

func (s *Styles) recheckRelational() {
	s.restless = false
	for e := range s.relational {
		if e.outcomesChanged() {
			e.mark(rematch)
		}
	}
}

// update reports whether the element's node has changed, or any below it.
func (s *Styles) update(e *element, d dirt) (changed bool) {
	d, e.dirt = d|e.dirt, 0
	if !e.volatileBelow {
		d &^= recheckAll
	}
	if d == 0 {
		return false
	}
	if d&(rematch|rematchAll) != 0 || d&recheckAll != 0 && e.outcomesChanged() {
		s.rematch(e)
		d |= recompute
	}
	passed := d & spreading
	if d&(recompute|recomputeAll) != 0 {
		var inherited dirt
		changed, inherited = s.restyle(e)
		passed |= inherited
		changed = s.updateGenerated(e) || changed
		if changed {
			d |= resync
		}
	}
	changed = s.updateChildren(e, d, passed) || changed
	if changed {
		e.Revision++
	}
	return changed
}

func (s *Styles) rematch(e *element) {
	e.matches, e.inner = s.match(e.DOM, e.parent.flat)
	delete(s.relational, e)
	if slices.ContainsFunc(e.volatile, func(o outcome) bool { return o.reach == toDescendants }) {
		s.relational[e] = true
	}
	for above := e; len(e.volatile) > 0 && above != nil && !above.volatileBelow; above = above.parent {
		above.volatileBelow = true
	}
}

// restyle gives an element its style. It returns whether that looks different, and what follows for its children.
func (s *Styles) restyle(e *element) (changed bool, inherited dirt) {
	before, old := e.Style, e.computed
	e.computed = s.animate(e, s.withScrollbar(e, s.compute(e.parent, e.own)))
	if !sameStyle(before, e.computed.style) {
		e.Style, changed = e.computed.style, true
	}
	if changed || e.computed.variables != old.variables {
		inherited = recompute
	}
	if changed && before != nil && e.displayed() && before.Display.Inside != style.None && len(e.animations) == 0 {
		s.startTransitions(e, before)
	}
	if e.parent == s.top && changed {
		if before != nil && before.FontSize != e.Style.FontSize {
			s.forgetShared()
			inherited = recomputeAll
		}
		s.rootStyle = e.Style
	}
	fadingIn := s.isFadingIn(e)
	changed = changed || !slices.Equal(e.Backgrounds, e.computed.backgrounds) || e.FadingIn != fadingIn
	e.Backgrounds, e.FadingIn = e.computed.backgrounds, fadingIn
	if content := s.replacementOf(e); content != e.Content {
		e.Content, changed = content, true
	}
	if s.settleContainment(e) {
		changed, inherited = true, recomputeAll
	}
	if e.displayed() {
		s.fresh = append(s.fresh, e)
	} else if s.Dropped != nil {
		s.Dropped(&e.Node)
	}
	return changed, inherited
}

// updateChildren does what d says for the element's list of them, and what passed says for each.
func (s *Styles) updateChildren(e *element, d, passed dirt) (changed bool) {
	if d&(resync|resyncAll|rematchAll) != 0 {
		changed = s.resync(e)
	}
	for _, child := range e.children {
		if child.isText() {
			changed = s.updateText(child, passed) || changed
		} else {
			changed = s.update(child, passed) || changed
		}
	}
	if changed || d&resync != 0 {
		e.listDisplayed()
	}
	if changed && e == s.top {
		e.Revision++
	}
	return changed
}

func (s *Styles) updateText(e *element, passed dirt) (changed bool) {
	changed = e.Text != e.DOM.Data
	e.Text = e.DOM.Data
	if changed || passed&(recompute|recomputeAll|rematchAll) != 0 {
		s.fresh = append(s.fresh, e)
	}
	return changed
}

func (e *element) listDisplayed() {
	e.Children = e.Children[:0]
	add := func(child *element) {
		if child != nil && child.displayed() {
			e.Children = append(e.Children, &child.Node)
		}
	}
	add(e.before)
	for _, child := range e.children {
		add(child)
	}
	add(e.after)
}

// showsChildren is false too for the elements whose content is for browsers that lack them.
func (e *element) showsChildren() bool {
	switch e.DOM.DataAtom {
	case atom.Iframe, atom.Video, atom.Audio, atom.Canvas, atom.Object:
		return false
	}
	return e.displayed() && !e.Skipped && e.depth < maxDepth
}

// shownChildren returns those in the flat tree that may be displayed, and sets their scope.
func (s *Styles) shownChildren(e *element) []*html.Node {
	if !e.showsChildren() {
		return nil
	}
	nodes, scope := s.flatChildren(e.DOM, e.inner)
	if scope == nil {
		nodes, scope = slices.Collect(e.DOM.ChildNodes()), e.inner
	}
	e.flat = scope
	_, open := selector.Attribute(e.DOM, "open")
	return slices.DeleteFunc(nodes, func(n *html.Node) bool {
		if n.Type == html.TextNode {
			return e.DOM.DataAtom == atom.Details && !open
		}
		return n.Type != html.ElementNode || n.DataAtom == atom.Noscript && !s.Viewport.NoScripts
	})
}

// resync reports whether the element has other children than before.
func (s *Styles) resync(e *element) (changed bool) {
	nodes := s.shownChildren(e)
	if slices.EqualFunc(e.children, nodes, func(child *element, n *html.Node) bool { return s.elements[n] == child }) {
		return false
	}
	old := e.children
	e.children = make([]*element, len(nodes))
	for _, child := range old {
		child.dropped = true
	}
	for i, n := range nodes {
		child := s.elements[n]
		if child == nil || child.parent != e {
			child = e.newChild(n)
			child.dirt = rematchAll | resync
			s.elements[n] = child
		}
		child.dropped, e.children[i] = false, child
	}
	for _, child := range old {
		if child.dropped {
			s.drop(child)
		}
	}
	return true
}

func (e *element) newChild(n *html.Node) *element {
	return &element{Node: style.Node{DOM: n, Parent: &e.Node}, parent: e, depth: e.depth + 1}
}

// drop forgets an element, which may be nil, and all below it.
func (s *Styles) drop(e *element) {
	if e == nil {
		return
	}
	e.dropped = true
	if s.elements[e.DOM] == e {
		delete(s.elements, e.DOM)
	}
	delete(s.relational, e)
	if s.Dropped != nil {
		s.Dropped(&e.Node)
	}
	s.drop(e.before)
	s.drop(e.after)
	for _, child := range e.children {
		s.drop(child)
	}
}

// updateGenerated reports whether the element's ::before or ::after has changed.
func (s *Styles) updateGenerated(e *element) bool {
	before := s.updatePseudo(e, &e.before, "before")
	after := s.updatePseudo(e, &e.after, "after")
	return before || after
}

func (s *Styles) updatePseudo(e *element, slot **element, name string) (changed bool) {
	entries, pseudo := e.pseudo[name], *slot
	if len(entries) == 0 || !e.showsChildren() || !s.compute(e, entries).hasContent() {
		s.drop(pseudo)
		*slot = nil
		return pseudo != nil
	}
	if pseudo == nil {
		pseudo = e.newChild(e.DOM)
		pseudo.Generated = true
		*slot = pseudo
	}
	pseudo.own = entries
	changed, _ = s.restyle(pseudo)
	content := s.contentOf(pseudo)
	same := func(a *element, b style.Node) bool { return a.Text == b.Text && a.Content == b.Content }
	if !changed && slices.EqualFunc(pseudo.children, content, same) {
		return false
	}
	for _, child := range pseudo.children {
		s.drop(child)
	}
	pseudo.children = nil
	for _, node := range content {
		pseudo.children = append(pseudo.children, &element{Node: node, parent: pseudo})
	}
	pseudo.listDisplayed()
	pseudo.Revision++
	return true
}

func (c *computed) hasContent() bool {
	keyword := c.content.value.Keyword()
	return !c.content.inherits() && keyword != "none" && keyword != "normal" && keyword != "initial"
}

// replacementOf returns the image that the property content puts in an element's place, if any.
func (s *Styles) replacementOf(e *element) style.Image {
	if refs := s.referencesIn(e.computed.content.value); len(refs) == 1 && !e.Generated {
		return style.Image{Ref: refs[0], Base: e.computed.content.base}
	}
	return style.Image{}
}

// contentOf returns the text and the images of a pseudo-element. A counter is taken to have one digit.
func (s *Styles) contentOf(pseudo *element) (nodes []style.Node) {
	for _, v := range pseudo.computed.content.value {
		node := style.Node{DOM: pseudo.DOM, Generated: true, Parent: &pseudo.Node}
		switch refs := s.referencesIn(cssvalue.List{v}); {
		case v.Is("/"): // what follows is for screen readers
			return nodes
		case len(refs) > 0:
			node.Content = style.Image{Ref: refs[0], Base: pseudo.computed.content.base}
			node.Style = style.AnonymousInline(pseudo.Style)
		case v.Kind == cssvalue.String:
			node.Text = v.Text
		case v.Text == "attr":
			node.Text, _ = selector.Attribute(pseudo.DOM, v.Args.Keyword())
		case v.Text == "counter" || v.Text == "counters":
			node.Text = "1"
		case v.Is("open-quote") || v.Is("close-quote"):
			node.Text = "“"
		}
		if node.Text != "" || node.Style != nil {
			nodes = append(nodes, node)
		}
	}
	return nodes
}
