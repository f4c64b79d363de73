package rendering

import (
	"math"
	"slices"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// This file acts on how near to the viewport elements lie.

// A Margin is a distance around the viewport, and around each scroll container, in CSS pixels.
type Margin float64

// How far from the viewport Chromium loads lazy elements, on a fast connection.
const (
	LazyImageMargin Margin = 1250
	LazyFrameMargin Margin = 2500

	// Anywhere is for an element that only has to be displayed.
	Anywhere Margin = math.MaxFloat64
)

type proximity struct {
	lazy     []lazyElement
	unplaced []unplacedImage
}

type lazyElement struct {
	node   *html.Node
	margin Margin
	load   func(width float64)
}

// An unplacedImage may turn out to be in the viewport.
type unplacedImage struct {
	node     *html.Node
	resource func() *loader.Resource
}

// WhenNear calls load once n is displayed and within margin of the viewport.
func (p *Pipeline) WhenNear(n *html.Node, margin Margin, load func(width float64)) {
	p.lazy = append(p.lazy, lazyElement{n, margin, load})
	p.Invalidate()
}

// RaiseIfVisible raises an image's priority if a frame finds it in the viewport while it loads.
// resource returns what the image shows by then, or nil.
func (p *Pipeline) RaiseIfVisible(n *html.Node, resource func() *loader.Resource) {
	p.unplaced = append(p.unplaced, unplacedImage{n, resource})
}

func (p *Pipeline) hasWaiters() bool { return len(p.lazy)+len(p.unplaced) > 0 }

// isNear also returns the width of the element's content box.
func (p *Pipeline) isNear(n *html.Node, margin Margin) (width float64, near bool) {
	b := p.boxes.Box(p.styles.Node(n))
	if b == nil {
		return 0, false
	}
	if m := float64(margin); margin != Anywhere {
		_, near = p.boxes.Intersect(b, p.boxes.Root(), geometry.Edges{m, m, m, m}, m)
	}
	return b.ContentRect().Size[geometry.X], near || margin == Anywhere
}

func (p *Pipeline) actOnPlaces() {
	p.unplaced = slices.DeleteFunc(p.unplaced, func(image unplacedImage) bool {
		r := image.resource()
		if r == nil || r.Done() {
			return true
		}
		_, visible := p.isNear(image.node, 0)
		if visible {
			r.Raise(ipc.Role_ROLE_VISIBLE)
		}
		return visible
	})
	var due []func() // which may change the tree
	p.lazy = slices.DeleteFunc(p.lazy, func(element lazyElement) bool {
		width, near := p.isNear(element.node, element.margin)
		if near {
			due = append(due, func() { element.load(width) })
		}
		return near
	})
	for _, load := range due {
		load()
	}
}
