// Package paint goes through the boxes of a frame as a painter would, and draws nothing. It finds the first contentful paint
// and the candidates for the largest one, by the two specifications and by what Chromium does beyond them.
package paint

import (
	"math"
	"slices"

	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/layout"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// A Picture is an image whose size is known.
type Picture struct {
	layout.Content
	URL     string
	Pixels  float64 // of the file. It is 0 for a drawing, which loses nothing by being stretched
	Bytes   int64
	Partial bool // it is still arriving
}

// Sources say what has arrived.
type Sources interface {
	// Shown returns the picture of a replaced element, and Background that of a layer. Both return nil if there is none yet.
	Shown(*style.Node) *Picture
	Background(style.Image) *Picture

	// Drawn reports whether a script has begun to draw on a canvas.
	Drawn(*style.Node) bool

	// Invisible reports whether text waits for its font.
	Invisible(style.Font) bool
}

// A Candidate is an image, or the text of one block.
type Candidate struct {
	Node *style.Node
	URL  string  // empty for text
	Size float64 // in square pixels
}

// A Frame is what one has brought.
type Frame struct {
	FirstContentful bool
	Largest         *Candidate // nil unless it has a larger one than all before
	Shapes          []Shape
	Doubts          []Doubt
}

// A Timing follows one document from frame to frame. As in Chromium, each candidate counts only when it is first painted.
type Timing struct {
	sources Sources
	records map[*style.Node]*record

	contentful bool
	largest    Candidate
	stopped    bool
	scrolled   bool // since the last frame
}

// A record is what has been painted of one node.
type record struct {
	text   bool
	images []string
	aside  bool // an image of its has been painted outside the viewport

	// While it fades in: what its layer held when that was last looked at, and whether it has been painted again since it began.
	layer     layerState
	repainted bool
}

// NewTiming returns that of a document which has painted nothing.
func NewTiming(sources Sources) *Timing {
	return &Timing{sources: sources, records: map[*style.Node]*record{}}
}

// Stop is for the user's first input, after which no paint is a candidate.
func (t *Timing) Stop() { t.stopped = true }

// NoteScroll is for any scroll. That moves what has been painted already, which then is no candidate.
func (t *Timing) NoteScroll() { t.scrolled = true }

// Forget is for a node that is no longer displayed. If it comes back it counts anew.
func (t *Timing) Forget(n *style.Node) { delete(t.records, n) }

func (t *Timing) record(n *style.Node) *record {
	if t.records[n] == nil {
		t.records[n] = new(record)
	}
	return t.records[n]
}

// Paint makes a frame of a tree that is up to date.
func (t *Timing) Paint(tree *layout.Tree) Frame {
	p := painter{Timing: t, tree: tree, viewport: tree.Root().PaddingRect()}
	wasContentful := t.contentful
	p.paint(tree.Root(), new(textBlock))
	p.dropSmallDoubts()
	t.scrolled = false
	p.frame.FirstContentful = t.contentful && !wasContentful
	for i := range p.frame.Shapes {
		shape := &p.frame.Shapes[i]
		shape.Largest = shape.node == t.largest.Node && shape.Kind == kindOf(t.largest)
	}
	return p.frame
}

type painter struct {
	*Timing
	tree     *layout.Tree
	viewport geometry.Rect
	frame    Frame
}

func (p *painter) paint(b *layout.Box, text *textBlock) {
	if b.Kind == layout.Text {
		p.paintText(b, text)
		return
	}
	if b.Style.Opacity == 0 || p.isStillFadingIn(b) {
		return
	}
	if collectsText(b) {
		text = &textBlock{box: b}
		defer p.finishText(text)
	}
	if b.Node != nil && !b.Style.Hidden {
		p.outline(b)
		p.doubt(b)
		p.paintBackgrounds(b)
		p.paintContent(b, text)
	}
	for _, child := range b.Children {
		p.paint(child, text)
	}
}

// reach is how far beyond the viewport Chromium paints, so that it can scroll.
const reach = 4000

// isPainted reports whether some part of a rectangle is, in the viewport or not.
func (p *painter) isPainted(b *layout.Box, r geometry.Rect) bool {
	scrolled := p.tree.Scroll(p.tree.Root())
	area := p.viewport.Outset(geometry.Edges{geometry.Top: min(scrolled[geometry.Y], reach), geometry.Bottom: reach})
	return !p.tree.Clipped(b, r).Intersect(area).Empty()
}

func (p *painter) offer(c Candidate) {
	c.Size = math.Round(c.Size) // so that the first of two that are alike wins
	if c.Size > p.largest.Size && !p.stopped {
		p.largest = c
		p.frame.Largest = &c
	}
}

// A layerState changes whenever a layer has to be painted again.
type layerState struct {
	known    bool
	size     geometry.Vector
	contents int
}

// isStillFadingIn reports whether a box is left as it was painted when its opacity was 0. Chromium animates that
// on another thread, and takes note of the content only when the animation has ended or the content has changed.
func (p *painter) isStillFadingIn(b *layout.Box) bool {
	if b.Node == nil || !b.Node.FadingIn {
		if r := p.records[b.Node]; r != nil {
			r.layer, r.repainted = layerState{}, false
		}
		return false
	}
	r, now := p.record(b.Node), layerState{known: true, size: b.Size, contents: p.contentsOf(b)}
	r.repainted = r.repainted || r.layer.known && r.layer != now
	r.layer = now
	return !r.repainted
}

// contentsOf returns a number that changes with what a box shows, but not with its own style.
func (p *painter) contentsOf(b *layout.Box) (sum int) {
	if b.Node != nil {
		pictures := append(p.backgroundsOf(b), p.sources.Shown(b.Node))
		sum += len(slices.DeleteFunc(pictures, func(picture *Picture) bool { return picture == nil || picture.Partial }))
		if b.Kind == layout.Text && !p.sources.Invisible(b.Style.Font) {
			sum += len(b.Node.Text)
		}
	}
	for _, child := range b.Children {
		sum += 1 + p.contentsOf(child)
	}
	return sum
}
