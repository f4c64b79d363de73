package rendering

import (
	"math"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/html"
	"google.golang.org/protobuf/proto"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/internal/dom"
	"github.com/forerun-project/forerun/renderer/internal/excerpt"
	"github.com/forerun-project/forerun/renderer/internal/geometry"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/paint"
	"github.com/forerun-project/forerun/renderer/internal/style"
)

// This file tells the browser and the page's scripts of its paints.

// maxWireframes bounds the frames that the browser hears of though they bring no milestone.
const maxWireframes = 60

// maxEntries bounds the milestones, of which a page that keeps growing could have any number.
const maxEntries = 1000

// A PaintEntry is one of the performance timeline. One without a size is the first contentful paint.
type PaintEntry struct {
	Time    float64
	Element *html.Node
	URL     string
	Size    float64
}

type painting struct {
	timing  *paint.Timing
	entries []PaintEntry

	unpainted  bool // something looks different that has moved no box
	paintedAt  int  // the version of the layout
	shapes     []*ipc.Shape
	wireframes int
	fadesEnd   time.Duration // as far as the browser has been told
	fades      int
	doubts     []paint.Doubt // of the last frame
	doubted    []string      // the kinds that have had their note
}

func (p *Pipeline) startPainting() {
	p.timing = paint.NewTiming(sources{p.fonts, p.images})
	p.life.AfterLoad(func() {
		if len(p.doubts) > 0 {
			p.repaint()
		}
	})
}

// repaint is Invalidate for a change that is not the tree's or the sheets'.
func (p *Pipeline) repaint() { p.repaintBy(0) }

func (p *Pipeline) repaintBy(deadline time.Duration) {
	p.dirty, p.unpainted = true, true
	p.cause = p.env.Cause()
	p.bookFrameAt(deadline)
}

// repaintFor is for an image. One that has only begun gets no frame at once, which would hold up that for its end.
func (p *Pipeline) repaintFor(picture *paint.Picture) {
	if picture != nil && picture.Partial {
		p.repaintBy(p.elapsed() + frameTime)
	} else {
		p.repaint()
	}
}

// PaintEntries returns all so far. The caller must not change them.
func (p *Pipeline) PaintEntries() []PaintEntry { return p.entries }

// NoteInput is for the user's first press or scroll, which ends the search for the largest paint.
func (p *Pipeline) NoteInput() { p.timing.Stop() }

func (p *Pipeline) paint() {
	page := p.env.Page
	if p.env.Framed() || page.Hidden || page.Prerendering() || p.life.Leaving() {
		return
	}
	tree := p.Layout()
	p.announceFades()
	if !p.unpainted && tree.Version() == p.paintedAt {
		return
	}
	p.unpainted, p.paintedAt = false, tree.Version()
	frame := p.timing.Paint(tree)
	p.doubts = frame.Doubts
	if p.life.Phase() == lifecycle.Complete {
		p.noteDoubts()
	}
	delay := p.env.Clock().Takes(vclock.Presentation, 1)
	m := &ipc.Paint{
		Document: p.env.ID, Delay: int64(delay), Cause: p.cause, FirstContentful: frame.FirstContentful,
		Width: uint32(page.Viewport.Width), Height: uint32(page.Viewport.Height), Shapes: shapesOf(frame.Shapes),
	}
	milestone := p.addEntries(frame, m, delay)
	changed := !slices.EqualFunc(m.GetShapes(), p.shapes, func(a, b *ipc.Shape) bool { return proto.Equal(a, b) })
	if milestone || changed && p.wireframes < maxWireframes {
		p.shapes = m.GetShapes()
		p.wireframes++
		p.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Paint{Paint: m}})
	}
	if milestone {
		p.Hooks.Painted()
	}
}

// noteDoubts gives each kind one note. It waits for the load event, by which a larger paint has settled most.
func (p *Pipeline) noteDoubts() {
	for _, d := range p.doubts {
		if !slices.Contains(p.doubted, d.What) {
			p.doubted = append(p.doubted, d.What)
			text := "in Chromium the largest paint may differ: " + describe(d.Node) + " has " + d.What + ", which Forerun does not measure"
			p.env.Note(&ipc.Note{Url: p.env.SourceURL().String(), Line: p.Hooks.LineOf(d.Node.DOM), Text: text})
		}
	}
}

// announceFades lets the browser wait until content has faded in.
func (p *Pipeline) announceFades() {
	const longest, most = 5 * time.Second, 100
	now := p.elapsed()
	if end := p.styles.LastFade(now, now+longest); end > max(p.fadesEnd, now) && p.fades < most {
		p.fadesEnd = end
		p.fades++
		p.env.Send(&ipc.ToBrowser{Message: &ipc.ToBrowser_Fading{Fading: &ipc.Fading{Document: p.env.ID, Duration: int64(end - now)}}})
	}
}

// addEntries also adds them to the message, and reports whether there are any.
func (p *Pipeline) addEntries(frame paint.Frame, m *ipc.Paint, delay time.Duration) bool {
	shown := p.env.Relative(p.env.Clock().Now().Add(delay))
	if frame.FirstContentful {
		p.entries = append(p.entries, PaintEntry{Time: shown})
		m.Blockers = p.life.Blockers()
	}
	c := frame.Largest
	if c == nil || len(p.entries) > maxEntries {
		return frame.FirstContentful
	}
	url := c.URL
	if strings.HasPrefix(url, "data:") {
		const shownOfData = 100
		url = excerpt.Of(url, shownOfData)
	}
	p.entries = append(p.entries, PaintEntry{shown, c.Node.DOM, url, c.Size})
	m.Largest = &ipc.LargestPaint{Element: describe(c.Node), Url: url, Size: uint64(c.Size), Line: p.Hooks.LineOf(c.Node.DOM)}
	m.Largest.Lazy = c.Node.DOM.Data == "img" && p.loader.IsLazy(dom.TagOf(c.Node.DOM))
	return true
}

// describe returns a short selector.
func describe(n *style.Node) string {
	const mostClasses, longestName = 2, 40
	t := dom.TagOf(n.DOM)
	selector := excerpt.Of(n.DOM.Data, longestName)
	if id := t.Get("id"); id != "" {
		return selector + "#" + excerpt.Of(id, longestName)
	}
	classes := strings.Fields(t.Get("class"))
	for _, class := range classes[:min(len(classes), mostClasses)] {
		selector += "." + excerpt.Of(class, longestName)
	}
	return selector
}

func shapesOf(shapes []paint.Shape) []*ipc.Shape {
	pixels := func(length float64) uint32 { return uint32(math.Round(length)) }
	all := make([]*ipc.Shape, len(shapes))
	for i, s := range shapes {
		all[i] = &ipc.Shape{
			Kind: ipc.Shape_Kind(s.Kind), Largest: s.Largest,
			X: pixels(s.Origin[geometry.X]), Y: pixels(s.Origin[geometry.Y]), Width: pixels(s.Size[geometry.X]), Height: pixels(s.Size[geometry.Y]),
		}
	}
	return all
}
