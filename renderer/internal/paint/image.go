package paint

import (
	"slices"

	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// leastEntropy is how many bits an image must have for each pixel that it covers. One with fewer is taken for a placeholder.
const leastEntropy = 0.05

func (p *painter) backgroundsOf(b *layout.Box) (pictures []*Picture) {
	for _, image := range b.Node.Backgrounds {
		pictures = append(pictures, p.sources.Background(image))
	}
	return pictures
}

// paintBackgrounds takes those of the root element and of the body for the page's own. Like those of inline boxes, they are no candidates.
func (p *painter) paintBackgrounds(b *layout.Box) {
	name := b.Node.DOM.DataAtom
	isPages := !b.Node.Generated && (name == atom.Html || name == atom.Body)
	for i, picture := range p.backgroundsOf(b) {
		switch {
		case picture == nil:
		case isPages:
			p.contentful = true
		case b.InLine():
			p.contentful = p.contentful || p.isPainted(b, b.Rect())
		default:
			p.paintPicture(b, picture, backgroundRect(b, picture, i))
		}
	}
}

// backgroundRect returns what a layer covers.
func backgroundRect(b *layout.Box, picture *Picture, layer int) geometry.Rect {
	background, area, covered := b.Style.Background, b.Rect().Inset(b.Border), b.Rect()
	tile := layout.FitImage(picture.Content, area.Size, style.Nth(background.Sizes, layer))
	if tile.Area() == 0 {
		return geometry.Rect{}
	}
	for _, a := range geometry.Axes {
		if len(background.Repeats) > 0 && !style.Nth(background.Repeats, layer)[a] {
			covered.Origin[a] = area.Origin[a] + style.Nth(background.Positions, layer)[a].Of(area.Size[a]-tile[a])
			covered.Size[a] = tile[a]
		}
	}
	return covered.Intersect(b.Rect())
}

// paintContent is for what a replaced element shows.
func (p *painter) paintContent(b *layout.Box, text *textBlock) {
	if b.Content == nil {
		return
	}
	area := b.ContentRect()
	centred := func(size geometry.Vector) geometry.Rect {
		spare := area.Size.Minus(size)
		return geometry.Rect{Origin: area.Origin.Plus(geometry.Vector{spare[geometry.X] / 2, spare[geometry.Y] / 2}), Size: size}.Intersect(area)
	}
	switch picture := p.sources.Shown(b.Node); {
	case picture != nil:
		p.paintPicture(b, picture, centred(layout.FitImage(picture.Content, area.Size, b.Style.ObjectFit)))
	case b.Content.Label != "":
		label := centred(b.LabelSize())
		label.Origin[geometry.X] = area.Origin[geometry.X]
		p.paintLine(b, label, text)
	case (b.IsElement(atom.Svg) && len(b.Node.Children) > 0 || p.sources.Drawn(b.Node)) && p.isPainted(b, area):
		p.contentful = true
		p.addShape(ImageShape, b, p.tree.Visible(b, area))
	}
}

func (p *painter) paintPicture(b *layout.Box, picture *Picture, r geometry.Rect) {
	p.contentful = p.contentful || p.isPainted(b, r)
	if picture.Partial {
		return
	}
	record, visible := p.record(b.Node), p.tree.Visible(b, r)
	if visible.Empty() {
		record.aside = !p.tree.Map(b, r).Intersect(p.viewport.Outset(geometry.Edges{reach, reach, reach, reach})).Empty()
		return
	}
	p.addShape(ImageShape, b, visible)
	scrolledIn := record.aside && p.scrolled
	record.aside = false
	if slices.Contains(record.images, picture.URL) {
		return
	}
	const remembered = 16 // of the images that a slide show has had
	record.images = append(record.images[max(len(record.images)-remembered, 0):], picture.URL)
	size := visible.Area()
	if scrolledIn || size >= p.viewport.Area() { // one that large is taken for the page's background
		return
	}
	if picture.Pixels > 0 {
		size *= min(picture.Pixels/r.Area(), 1)
	}
	if float64(picture.Bytes)*8 >= leastEntropy*size {
		p.offer(Candidate{Node: b.Node, URL: picture.URL, Size: size})
	}
}
