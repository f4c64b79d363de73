package rendering

import (
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/selector"
)

// This file scrolls, for scripts, for the user and to a URL's fragment. A smooth scroll arrives at once.

type scrolling struct {
	scrolled      []*html.Node // whose events are due. nil stands for the viewport
	seeksFragment bool
	target        *html.Node // that the URL's fragment names, or nil
}

// HasScrolled reports whether anything has.
func (p *Pipeline) HasScrolled() bool { return p.boxes.HasScrolled() }

// ScrollTo is for a box of the layout as it is now.
func (p *Pipeline) ScrollTo(b *layout.Box, to geometry.Vector) {
	if p.boxes.ScrollTo(b, to) {
		p.seeksFragment = false
		p.noteScrolled(b)
	}
}

// ScrollIntoView is as that of a [layout.Tree].
func (p *Pipeline) ScrollIntoView(b *layout.Box, alignment geometry.Vector) {
	for _, container := range p.boxes.ScrollIntoView(b, alignment) {
		p.noteScrolled(container)
	}
}

func (p *Pipeline) noteScrolled(b *layout.Box) {
	var target *html.Node
	if b.Node != nil {
		target = b.Node.DOM
	}
	if !slices.Contains(p.scrolled, target) {
		p.scrolled = append(p.scrolled, target)
	}
	p.timing.NoteScroll()
	p.repaint()
}

func (p *Pipeline) fireScrollEvents() {
	targets := p.scrolled
	p.scrolled = nil
	for _, target := range targets {
		p.Hooks.Scrolled(target)
	}
}

// ScrollToFragment is for a document whose URL has got another one.
func (p *Pipeline) ScrollToFragment() {
	p.seeksFragment = true
	p.seekFragment()
}

// seekFragment keeps the element that the URL names at the top, until the document has loaded.
func (p *Pipeline) seekFragment() {
	if !p.seeksFragment {
		return
	}
	_, fragment, _ := strings.Cut(p.env.URL().String(), "#")
	p.seeksFragment = fragment != "" && p.life.Phase() != lifecycle.Complete
	if target := p.findFragment(fragment); target != p.target {
		p.setTarget(p.target, false)
		p.setTarget(target, true)
		p.target = target
	}
	if p.target == nil {
		return
	}
	if b := p.Box(p.target); b != nil {
		p.ScrollIntoView(b, geometry.Vector{layout.Nearest, 0})
	}
}

// setTarget may be given nil.
func (p *Pipeline) setTarget(n *html.Node, is bool) {
	if n != nil {
		selector.SetTarget(n, is)
		p.StateChanged(n)
	}
}

// findFragment returns nil if it names no element.
func (p *Pipeline) findFragment(fragment string) *html.Node {
	if fragment == "" {
		return nil
	}
	decoded, _ := url.PathUnescape(fragment) // if that fails it is "", which nothing is taken to have
	for n := range dom.Descendants(p.tree.Root) {
		t := dom.TagOf(n)
		name := t.Get("id")
		if name == "" && n.DataAtom == atom.A {
			name = t.Get("name")
		}
		if name != "" && (name == fragment || name == decoded) {
			return n
		}
	}
	return nil
}
