package paint

import (
	"strings"

	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// A textBlock is the text that counts as one candidate.
type textBlock struct {
	box     *layout.Box
	painted bool
	bounds  geometry.Rect // in the viewport's coordinates, if it is painted
}

// collectsText reports whether the text in a box is a candidate of its own. That of an inline box is only if it has a layer.
func collectsText(b *layout.Box) bool {
	if b.Node == nil {
		return false
	}
	isInline := b.Style.Display == style.Initial().Display && b.Kind != layout.Replaced
	return !isInline || b.Style.Position != style.Static || b.Style.Opacity < 1
}

func (p *painter) paintText(b *layout.Box, block *textBlock) {
	if b.Style.Hidden || strings.Trim(b.Node.Text, " \t\n\r\f") == "" {
		return
	}
	for _, fragment := range b.Fragments {
		p.paintLine(b, fragment, block)
	}
}

// paintLine is for some text on one line. It is contentful even while it cannot be seen for its colour or its font.
func (p *painter) paintLine(b *layout.Box, r geometry.Rect, block *textBlock) {
	if scaledAway := !r.Empty() && p.tree.Map(b, r).Empty(); !scaledAway && !p.isPainted(b, r) {
		return
	}
	p.contentful = true
	if b.Style.Color.Transparent && b.Style.TextShadow == (geometry.Edges{}) || p.sources.Invisible(b.Style.Font) || block.box == nil {
		return
	}
	p.addShape(TextShape, block.box, p.tree.Visible(b, r))
	bounds := p.tree.Map(b, r.Outset(b.Style.TextShadow))
	if block.painted {
		bounds = bounds.Union(block.bounds)
	}
	block.bounds, block.painted = bounds, true
}

func (p *painter) finishText(block *textBlock) {
	if !block.painted {
		return
	}
	if r := p.record(block.box.Node); !r.text {
		r.text = true
		p.offer(Candidate{Node: block.box.Node, Size: block.bounds.Intersect(p.tree.Window(block.box)).Area()})
	}
}
