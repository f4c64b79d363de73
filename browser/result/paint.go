package result

import (
	"cmp"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
)

// maxFrames bounds a filmstrip.
const maxFrames = 100

// Paint says when a page has appeared. It is derived from layout: nothing is drawn.
// Its times are 0 if that has not happened. Those of a prerendered page count from its activation.
type Paint struct {
	FirstContentfulPaint   Millis `json:"firstContentfulPaint"`
	LargestContentfulPaint Millis `json:"largestContentfulPaint"`

	// These describe the largest element.
	Element string `json:"element,omitempty"` // a short selector that begins with the tag's name
	URL     string `json:"url,omitempty"`     // of its image. Text has none
	Size    int64  `json:"size,omitempty"`    // in square CSS pixels
	Line    int    `json:"line,omitempty"`    // in the document, unless a script has made it
	Lazy    bool   `json:"lazy,omitempty"`    // it is an image with loading=lazy
	Phases  Phases `json:"phases,omitzero"`

	// Chain has the URLs of the resources that it has waited for, in the order in which they ended.
	Chain []string `json:"chain,omitempty"`

	// Doubt says why Chromium might go on to a larger element: a script has made this one, and some of the page's code has not run.
	Doubt string `json:"doubt,omitempty"`

	Frames []Frame `json:"-"`
}

// Phases are the durations that add up to the largest contentful paint. Text has only the first and the last.
type Phases struct {
	FirstByte   Millis `json:"firstByte"`   // of the document
	LoadDelay   Millis `json:"loadDelay"`   // until the image is asked for
	LoadTime    Millis `json:"loadTime"`    // until it has come
	RenderDelay Millis `json:"renderDelay"` // until it is shown
}

// A Frame is a wireframe of the viewport, from the moment at which that has changed.
type Frame struct {
	Time          Millis
	Width, Height int
	Shapes        []Shape
}

// A Shape is a rectangle in CSS pixels.
type Shape struct {
	Kind                string // box, text or image
	X, Y, Width, Height int
	Largest             bool // it belongs to the largest element so far
}

// A painted is a frame, with the moment at which it is shown.
type painted struct {
	pagelog.Painted
	shown time.Time
}

// paints are those of one page.
type paints struct {
	first, largest painted
	frames         []painted
}

func (p *paints) add(event pagelog.Painted, at time.Time) {
	frame := painted{event, at.Add(event.Delay)}
	if event.FirstContentful && p.first.shown.IsZero() {
		p.first = frame
	}
	if event.Largest != nil {
		p.largest = frame
	}
	p.frames = append(p.frames[:min(len(p.frames), maxFrames-1)], frame)
}

// addPaint fills in the page's paint, and marks the resources that bear on it.
func (p *Recording) addPaint(page *Page) {
	start := page.Navigation.ActivationStart
	visible := func(frame painted) Millis {
		if frame.shown.IsZero() {
			return 0
		}
		return max(p.since(frame.shown)-start, earliest)
	}
	paint := &page.Paint
	paint.FirstContentfulPaint, paint.LargestContentfulPaint = visible(p.paints.first), visible(p.paints.largest)
	for _, frame := range p.paints.frames {
		shapes := make([]Shape, len(frame.Shapes))
		for i, shape := range frame.Shapes {
			shapes[i] = Shape(shape)
		}
		paint.Frames = append(paint.Frames, Frame{visible(frame), frame.Width, frame.Height, shapes})
	}

	byURL := page.resourcesByURL()
	delete(byURL, page.URL) // which a script may fetch again
	for i := range page.Resources {
		if r := &page.Resources[i]; byURL[r.Initiator] == nil || r.Initiator == r.Name {
			r.Initiator = page.URL
		}
	}
	for _, url := range p.paints.first.Blockers {
		if r := byURL[url]; r != nil {
			r.RenderBlocking = true
		}
	}
	if largest := p.paints.largest.Largest; largest != nil {
		paint.Element, paint.URL, paint.Size, paint.Line = largest.Element, largest.URL, largest.Size, largest.Line
		paint.Lazy = largest.Lazy
		paint.Phases = page.phases(byURL[largest.URL])
		paint.Chain = markChain(byURL, largest.URL, p.paints.largest.Cause)
		if largest.Line == 0 {
			paint.Doubt = p.doubts.unrun
		}
	}
}

// resourcesByURL has the fetch that answered each. That is the first, unless it was a hint's and the page has had to ask again.
func (page *Page) resourcesByURL() map[string]*Resource {
	all := map[string]*Resource{}
	for i := range page.Resources {
		r := &page.Resources[i]
		if known := all[r.Name]; known == nil || known.Speculative && !r.Speculative && r.Cache == "" {
			all[r.Name] = r
		}
	}
	return all
}

// phases takes the largest element's image, or nil.
func (page *Page) phases(image *Resource) Phases {
	total, reached := page.Paint.LargestContentfulPaint, Millis(0)
	until := func(moment Millis) (duration Millis) {
		duration = max(min(moment-page.Navigation.ActivationStart, total)-reached, 0)
		reached += duration
		return duration
	}
	phases := Phases{FirstByte: until(page.Navigation.ResponseStart)}
	if image != nil {
		phases.LoadDelay = until(cmp.Or(image.RequestStart, image.StartTime))
		phases.LoadTime = until(image.ResponseEnd)
	}
	phases.RenderDelay = total - reached
	return phases
}

// markChain marks the resources at some URLs and all that have led to them, and returns their URLs.
func markChain(byURL map[string]*Resource, ends ...string) (urls []string) {
	for _, url := range ends {
		for r := byURL[url]; r != nil && !r.Critical; r = byURL[r.Initiator] {
			r.Critical = true
			urls = append(urls, r.Name)
		}
	}
	slices.SortStableFunc(urls, func(a, b string) int { return cmp.Compare(byURL[a].ResponseEnd, byURL[b].ResponseEnd) })
	return urls
}
