package paint

import (
	"slices"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file finds what could be Chromium's largest paint, and cannot be measured here.

// A Doubt is such a box in the viewport.
type Doubt struct {
	Node *style.Node
	What string // such as "the first frame of a video"

	area float64
}

func (p *painter) doubt(b *layout.Box) {
	var what string
	switch {
	case b.IsElement(atom.Video) && p.sources.Shown(b.Node) == nil:
		what = "the first frame of a video"
	case b.IsElement(atom.Svg) && hasCandidates(b.Node.DOM):
		what = "text or an image within SVG"
	case b.Style.ColumnCount || b.Style.ColumnWidth:
		what = "content in columns"
	case b.IsElement(atom.Object), b.IsElement(atom.Embed):
		what = "embedded content"
	case b.Style.Zoomed:
		what = "zoomed content"
	case b.GaveUp():
		what = "content too deeply nested to lay out"
	case b.Style.Vertical:
		what = "vertical text"
	default:
		return
	}
	p.frame.Doubts = append(p.frame.Doubts, Doubt{b.Node, what, p.tree.Visible(b, b.Rect()).Area()})
}

func hasCandidates(svg *html.Node) bool {
	for n := range svg.Descendants() {
		if n.Type == html.ElementNode && (n.Data == "text" || n.Data == "image" || n.Data == "foreignObject") {
			return true
		}
	}
	return false
}

// dropSmallDoubts leaves those that have room for something as large as the largest paint.
func (p *painter) dropSmallDoubts() {
	p.frame.Doubts = slices.DeleteFunc(p.frame.Doubts, func(d Doubt) bool { return p.stopped || d.area == 0 || d.area < p.largest.Size })
}
