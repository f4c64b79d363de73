package window

import (
	"math"

	"golang.org/x/net/html/atom"

	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/style"
	"github.com/forerun-project/forerun/renderer/script"
)

// This file has what scripts can measure and scroll. A rectangle goes to them as its x, y, width and height,
// and the node 0 stands for the viewport.

func (w *Window) boxes() *layout.Tree { return w.parts.Pipeline.Layout() }

// box returns nil for an element that has none.
func (w *Window) box(id script.NodeID) *layout.Box {
	if id == 0 {
		return w.boxes().Root()
	}
	return w.parts.Pipeline.Box(w.nodes.Node(id))
}

func numbersOf(r geometry.Rect) []float64 { return append(r.Origin[:], r.Size[:]...) }

// ViewportSize includes the scrollbars.
func (w *Window) ViewportSize() []float64 {
	return []float64{w.parts.Env.Page.Viewport.Width, w.parts.Env.Page.Viewport.Height}
}

// Bounds returns nothing for an element that has no box.
func (w *Window) Bounds(id script.NodeID) []float64 {
	if b := w.box(id); b != nil {
		return numbersOf(w.boxes().Bounds(b))
	}
	return []float64{}
}

// ClientRects returns one for each line of an inline element.
func (w *Window) ClientRects(id script.NodeID) [][]float64 {
	rects := [][]float64{}
	switch b := w.box(id); {
	case b == nil:
	case b.InLine():
		for _, fragment := range b.Fragments {
			rects = append(rects, numbersOf(w.boxes().Map(b, fragment)))
		}
	default:
		rects = append(rects, w.Bounds(id))
	}
	return rects
}

// measures are an element's, under their names in CSSOM View where it has some. They are all 0 if it has no box.
type measures struct {
	Displayed bool

	OffsetParent                                     script.NodeID
	OffsetLeft, OffsetTop, OffsetWidth, OffsetHeight float64
	ClientLeft, ClientTop, ClientWidth, ClientHeight float64
	ScrollLeft, ScrollTop, ScrollWidth, ScrollHeight float64

	// These are not rounded, and are 0 for an inline element.
	BorderBox, ContentBox []float64
}

func (w *Window) Measure(id script.NodeID) measures {
	m := measures{BorderBox: make([]float64, 4), ContentBox: make([]float64, 4)}
	b := w.box(id)
	if b == nil {
		return m
	}
	m.Displayed = true
	offset := b.Rect()
	parent := offsetParent(b)
	for above := b; above != nil && (above != parent || isStaticBody(parent)); above = above.Parent {
		offset = offset.Moved(above.Position)
	}
	if parent != nil {
		m.OffsetParent = w.nodes.ID(parent.Node.DOM)
	}
	if parent != nil && !isStaticBody(parent) {
		offset.Origin = offset.Origin.Minus(parent.PaddingRect().Origin)
	}
	m.OffsetLeft, m.OffsetTop = rounded(offset.Origin)
	m.OffsetWidth, m.OffsetHeight = rounded(offset.Size)
	if b.InLine() {
		return m
	}
	client, scroll := b.PaddingRect(), w.boxes().Scroll(b)
	m.ClientLeft, m.ClientTop = rounded(client.Origin)
	m.ClientWidth, m.ClientHeight = rounded(client.Size)
	m.ScrollWidth, m.ScrollHeight = rounded(b.ScrollSize())
	m.ScrollLeft, m.ScrollTop = scroll[geometry.X], scroll[geometry.Y]
	m.BorderBox = numbersOf(b.Rect())
	m.ContentBox = numbersOf(geometry.Rect{Origin: b.ContentRect().Origin.Minus(client.Origin), Size: b.ContentRect().Size})
	return m
}

func rounded(v geometry.Vector) (x, y float64) {
	return math.Round(v[geometry.X]), math.Round(v[geometry.Y])
}

func isStaticBody(b *layout.Box) bool {
	return b != nil && b.IsElement(atom.Body) && !b.IsPositioned()
}

// offsetParent returns nil for the root element, the body and what is fixed.
func offsetParent(b *layout.Box) *layout.Box {
	if b.IsElement(atom.Body) || b.Style.Position == style.Fixed {
		return nil
	}
	for above := b.Parent; above != nil; above = above.Parent {
		inTable := b.Style.Position == style.Static && (above.IsElement(atom.Td) || above.IsElement(atom.Th) || above.IsElement(atom.Table))
		if above.Node != nil && (above.IsPositioned() || above.IsElement(atom.Body) || inTable) {
			return above
		}
	}
	return nil
}

// ScrollOffset is cheaper than Measure, and needs no layout while nothing has scrolled.
func (w *Window) ScrollOffset(id script.NodeID) []float64 {
	var offset geometry.Vector
	if w.parts.Pipeline.HasScrolled() {
		if b := w.box(id); b != nil {
			offset = w.boxes().Scroll(b)
		}
	}
	return offset[:]
}

func (w *Window) ScrollTo(id script.NodeID, x, y float64) {
	if x == 0 && y == 0 && !w.parts.Pipeline.HasScrolled() {
		return
	}
	if b := w.box(id); b != nil && !math.IsNaN(x+y) {
		w.parts.Pipeline.ScrollTo(b, geometry.Vector{x, y})
	}
}

// ScrollIntoView takes the alignments of [layout.Tree.ScrollIntoView].
func (w *Window) ScrollIntoView(id script.NodeID, across, down float64) {
	if b := w.box(id); b != nil {
		w.parts.Pipeline.ScrollIntoView(b, geometry.Vector{across, down})
	}
}

func (w *Window) ScrollToFragment() { w.parts.Pipeline.ScrollToFragment() }

// Intersection returns the part of an element that lies within a root and its four margins, or nothing if they do not touch.
func (w *Window) Intersection(id, root script.NodeID, margins []float64, scrollMargin float64) []float64 {
	b, around := w.parts.Pipeline.ShownBox(w.nodes.Node(id)), w.box(root)
	if b != nil && around != nil {
		if r, ok := w.boxes().Intersect(b, around, geometry.Edges(margins), scrollMargin); ok {
			return numbersOf(r)
		}
	}
	return []float64{}
}

// UsedValue returns the pixels of a size or a padding. It returns nothing for other properties, and where layout has not decided it.
func (w *Window) UsedValue(id script.NodeID, property string) []float64 {
	b := w.box(id)
	if b == nil || b.InLine() {
		return []float64{}
	}
	size := b.ContentRect().Size
	if b.Style.BorderBox {
		size = b.Size
	}
	if value, ok := map[string]float64{
		"width": size[geometry.X], "height": size[geometry.Y],
		"padding-top": b.Padding[geometry.Top], "padding-right": b.Padding[geometry.Right],
		"padding-bottom": b.Padding[geometry.Bottom], "padding-left": b.Padding[geometry.Left],
	}[property]; ok {
		return []float64{value}
	}
	return []float64{}
}

// Matrix returns the six numbers of an element's transform, or nothing if it has none.
func (w *Window) Matrix(id script.NodeID) []float64 {
	b := w.box(id)
	if b == nil || len(b.Style.Transform) == 0 {
		return []float64{}
	}
	m := style.Product(b.Style.Transform, b.Size)
	return m[:]
}

// Observe says whether the page has observers, which get the hook "rendered".
func (w *Window) Observe(on bool) { w.parts.Pipeline.SetObserved(on) }

func (w *Window) NoteDrawing(canvas script.NodeID) {
	w.parts.Pipeline.NoteDrawing(w.nodes.Node(canvas))
}

// RequestFrame asks for the hook "frame".
func (w *Window) RequestFrame() { w.parts.Pipeline.RequestCallbacks() }

// A paintEntry is a [rendering.PaintEntry] for scripts.
type paintEntry struct {
	Time, Size float64
	Element    script.NodeID
	URL        string
}

// PaintEntries returns those after the first few.
func (w *Window) PaintEntries(from int) []paintEntry {
	entries := []paintEntry{}
	for _, e := range w.parts.Pipeline.PaintEntries()[from:] {
		entries = append(entries, paintEntry{e.Time, e.Size, w.nodes.ID(e.Element), e.URL})
	}
	return entries
}
