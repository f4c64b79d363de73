package paint

import (
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// MaxShapes bounds those of one frame. Boxes get half of them at the most.
const MaxShapes = 600

// A Shape is a rectangle of a wireframe.
type Shape struct {
	geometry.Rect
	Kind    ShapeKind
	Largest bool // it is of the largest candidate so far

	node *style.Node
}

// A ShapeKind says what a shape stands for.
type ShapeKind int

// The kinds.
const (
	BoxShape  ShapeKind = iota // with a border or a background, or the room for a replaced element
	TextShape                  // one line of it
	ImageShape
)

func kindOf(c Candidate) ShapeKind {
	if c.URL == "" {
		return TextShape
	}
	return ImageShape
}

func (p *painter) outline(b *layout.Box) {
	shows := b.Content != nil || b.Style.HasBackgroundColor() || b.Border != (geometry.Edges{})
	if shows && len(p.frame.Shapes) < MaxShapes/2 {
		p.addShape(BoxShape, b, p.tree.Visible(b, b.Rect()))
	}
}

func (p *painter) addShape(kind ShapeKind, of *layout.Box, r geometry.Rect) {
	if !r.Empty() && len(p.frame.Shapes) < MaxShapes {
		p.frame.Shapes = append(p.frame.Shapes, Shape{Rect: r, Kind: kind, node: of.Node})
	}
}
