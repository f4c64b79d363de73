package elements

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/loader"
	"github.com/forerun-project/forerun/renderer/internal/rendering"
)

// UpdateImage is for an <img> or an <input>.
func (e *Embedded) UpdateImage(n *html.Node, cause dom.Cause) {
	e.soon(n, cause, func() {
		t := dom.TagOf(n)
		switch {
		case n.DataAtom == atom.Input && t.Keyword("type") != "image":
		case n.DataAtom == atom.Img && e.loader.IsLazy(t) && e.shown[n] == nil:
			e.pipeline.WhenNear(n, rendering.LazyImageMargin, func(width float64) { e.show(n, e.imageOf(n, width), false) })
		default:
			e.show(n, e.imageOf(n, 0), true)
			e.pipeline.RaiseIfVisible(n, func() *loader.Resource { return e.shown[n] })
		}
	})
}

// imageOf takes the width at which the image is shown, if that is known, for sizes=auto.
func (e *Embedded) imageOf(n *html.Node, width float64) loader.Target {
	var sources []dom.Tag
	if n.Parent != nil && n.Parent.DataAtom == atom.Picture {
		for sibling := n.Parent.FirstChild; sibling != n; sibling = sibling.NextSibling {
			if sibling.DataAtom == atom.Source {
				sources = append(sources, dom.TagOf(sibling))
			}
		}
	}
	t := dom.TagOf(n)
	if width > 0 && strings.HasPrefix(t.Keyword("sizes"), "auto") {
		t.Attrs = slices.Concat([]html.Attribute{{Key: "sizes", Val: fmt.Sprint(width, "px")}}, t.Attrs)
	}
	return loader.ImageTarget(t, sources, e.env.Page.Viewport, e.env.BaseURL())
}

// UpdateSVGImage is for SVG's <image>, <feImage> and <use>.
func (e *Embedded) UpdateSVGImage(n *html.Node, cause dom.Cause) {
	e.soon(n, cause, func() {
		t := dom.TagOf(n)
		ref, ok := t.Lookup("href")
		if !ok {
			ref = t.Get("xlink:href")
		}
		m := loader.NewRequest(t, ipc.Destination_DESTINATION_IMAGE)
		m.Initiator = n.Data
		if n.Data == "use" {
			u := e.env.Resolve(ref)
			if u == nil || strings.HasPrefix(ref, "#") || u.WithoutFragment() == e.env.URL().WithoutFragment() {
				return
			}
			m.Mode = ipc.Mode_MODE_SAME_ORIGIN
		}
		e.show(n, loader.Target{Ref: ref, Request: m}, true)
	})
}
