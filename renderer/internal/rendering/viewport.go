package rendering

import (
	"math"
	"slices"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/css"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// This file acts on where elements lie.

// A Margin is a distance below the viewport, in CSS pixels.
type Margin float64

// How far below the viewport Chromium loads lazy elements, on a fast connection.
const (
	LazyImageMargin Margin = 1250
	LazyFrameMargin Margin = 2500

	// Anywhere is for an element that only has to be displayed.
	Anywhere Margin = math.MaxFloat64 / 2
)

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

// RaiseIfVisible raises an image's priority if the next frame finds it in the viewport.
// resource returns what the image shows by then, or nil.
func (p *Pipeline) RaiseIfVisible(n *html.Node, resource func() *loader.Resource) {
	p.unplaced = append(p.unplaced, unplacedImage{n, resource})
}

func (p *Pipeline) dropLoadedImages() {
	p.unplaced = slices.DeleteFunc(p.unplaced, func(image unplacedImage) bool {
		r := image.resource()
		return r == nil || r.Done()
	})
}

func (p *Pipeline) actOnPlaces(styles *css.Styles) {
	bottom := p.env.Page.Viewport.Height
	for _, image := range p.unplaced {
		if at, shown := styles.Place(image.node); shown && at.Top < bottom {
			image.resource().Raise(ipc.Role_ROLE_VISIBLE)
		}
	}
	waiting := p.lazy
	p.lazy, p.unplaced = nil, nil
	for _, element := range waiting {
		if at, shown := styles.Place(element.node); shown && at.Top < bottom+float64(element.margin) {
			element.load(at.Width)
		} else {
			p.lazy = append(p.lazy, element)
		}
	}
}
