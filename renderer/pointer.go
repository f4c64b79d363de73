package renderer

import (
	"math"
	"time"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/cssvalue"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/window"
	"github.com/forerun-project/forerun/renderer/rules"
	"github.com/forerun-project/forerun/renderer/selector"
)

// How long the pointer must stay on a link for eager and for moderate rules, as in Chromium.
const eagerHover, moderateHover = 10 * time.Millisecond, 200 * time.Millisecond

// A pointer is the user's mouse. It acts on a page's main document.
type pointer struct {
	over    *html.Node
	pressed bool
}

// point moves to the first element that matches, and goes as far towards a click as it is told, or makes an edit there.
func (p *pointer) point(d *document, m *ipc.Point) {
	done := &ipc.Pointed{Document: d.env.ID}
	defer d.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Pointed{Pointed: done}})
	if m.GetAction() == ipc.Point_ACTION_SCROLL && m.GetSelector() == "" {
		done.Found = true
		d.scrollBy(m.GetDistance())
		return
	}
	if m.GetAction() == ipc.Point_ACTION_TYPE || m.GetAction() == ipc.Point_ACTION_ENTER {
		done.Found = true
		done.Refusal = ipc.Pointed_REFUSAL_NO_FOCUS
		if d.scripts.Realm() != nil { // which keeps the focus
			done.Refusal = d.edit(d.tree.Root, m)
		}
		return
	}
	list := selector.Parse(cssvalue.Parse(m.GetSelector()), nil)
	if list == nil {
		done.Invalid = true
		return
	}
	n := firstMatch(d.tree, list)
	if n == nil {
		return
	}
	if m.GetAction() == ipc.Point_ACTION_SCROLL {
		done.Found = d.scrollTo(n)
		return
	}
	done.Found = true
	if m.GetAction() >= ipc.Point_ACTION_FILL {
		done.Refusal = d.edit(n, m)
		return
	}

	link := n // or the nearest around it, or nil
	for link != nil && d.speculator.LinkTarget(link) == nil {
		link = link.Parent
	}
	if p.over != n {
		p.hover(d, n, link)
	}
	if m.GetAction() >= ipc.Point_ACTION_PRESS && !p.pressed {
		p.press(d, n, link)
	}
	if m.GetAction() == ipc.Point_ACTION_CLICK {
		p.release(d, n, link)
	}
}

func firstMatch(tree *dom.Tree, list selector.List) *html.Node {
	for n := range tree.All() {
		if list.Match(n, tree.Root) {
			return n
		}
	}
	return nil
}

// In each of the steps a handler may change the link, so its target is read after the events.

func (p *pointer) hover(d *document, n, link *html.Node) {
	p.over, p.pressed = n, false
	d.scripts.FirePointer(n, "pointerover", "pointerenter", "mouseover", "mouseenter", "pointermove", "mousemove")
	tellPredictor(d, link, ipc.Hint_SOURCE_HOVER)
	stay := func(delay time.Duration, sign rules.Eagerness) {
		d.env.After(delay, func() {
			if u := d.speculator.LinkTarget(link); u != nil && p.over == n {
				d.speculator.Apply(link, u, sign)
			}
		})
	}
	stay(eagerHover, rules.Eager)
	stay(moderateHover, rules.Moderate)
}

func (p *pointer) press(d *document, n, link *html.Node) {
	p.pressed = true
	d.pipeline.NoteInput()
	d.scripts.FirePointer(n, "pointerdown", "mousedown")
	if u := tellPredictor(d, link, ipc.Hint_SOURCE_PRESS); u != nil {
		d.speculator.Apply(link, u, rules.Conservative)
	}
}

// release follows the link, unless that is left to scripts.
func (p *pointer) release(d *document, n, link *html.Node) {
	p.pressed = false
	if d.scripts.FirePointer(n, "pointerup", "mouseup", "click") {
		return
	}
	u := d.speculator.LinkTarget(link)
	if u == nil || dom.TagOf(link).Has("download") {
		return
	}
	toFragment := u.WithoutFragment() == d.env.URL().WithoutFragment() && u.String() != u.WithoutFragment()
	if !toFragment {
		d.navigate(window.Navigation{URL: u})
		return
	}
	d.moveToFragment(u.Parts()["hash"])
}

// scrollBy turns the wheel. The page scrolls if it can, and else the largest part of it that does.
func (d *document) scrollBy(distance float64) {
	d.pipeline.NoteInput()
	boxes := d.pipeline.Layout()
	if b := boxes.MainScroller(); b != nil && !math.IsNaN(distance) {
		d.pipeline.ScrollTo(b, boxes.Scroll(b).Plus(geometry.Vector{0, distance}))
	}
}

// scrollTo reports false for an element that is not displayed.
func (d *document) scrollTo(n *html.Node) bool {
	d.pipeline.NoteInput()
	b := d.pipeline.Box(n)
	if b != nil {
		d.pipeline.ScrollIntoView(b, geometry.Vector{layout.Nearest, 0})
	}
	return b != nil
}

// tellPredictor reports a link, which may be nil, and returns where that leads.
func tellPredictor(d *document, link *html.Node, source ipc.Hint_Source) *weburl.URL {
	u := d.speculator.LinkTarget(link)
	if u != nil {
		d.env.SendHint(&ipc.Hint{Url: u.String(), Source: source})
	}
	return u
}
