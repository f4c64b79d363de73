package rendering

import (
	"time"

	"github.com/forerun-project/forerun/renderer/internal/eventloop"
	"github.com/forerun-project/forerun/renderer/internal/lifecycle"
	"github.com/forerun-project/forerun/renderer/internal/loader"
)

// This file says when frames come, and has the steps of one.

const (
	frameTime = 16 * time.Millisecond

	// After the load event, frames take at most one part in frameShare of the real clock's time, however often the tree changes.
	frameShare = 5

	// While the document is parsed, a change to its tree gets a frame no sooner than this after the last, for each box.
	// A frame goes through all of them, so one for each chunk of a long document would cost the square of its length.
	pausePerBox = 2 * time.Microsecond

	// fontWait is how long Chromium holds the first frame back for fonts that the head has preloaded.
	// It does not wait at all later than latestFontWait after the navigation's start.
	fontWait, latestFontWait = 100 * time.Millisecond, 1500 * time.Millisecond
)

type schedule struct {
	dirty bool   // since the last update
	cause string // the URL of what has last made it so, or ""

	booked    *eventloop.Timer // for the next frame, or nil
	bookedFor time.Duration
	earliest  time.Duration // of the next
	ended     time.Duration // when the last has
	rendered  extent        // so far, on the virtual clock

	wantsCallbacks bool
	observed       bool // a script has observers
	observedAt     int  // the version of the layout that they have last seen, or 0

	preloadedFonts int           // that are still on their way
	fontDeadline   time.Duration // until which they hold frames back, once the first has been due
}

// BookFrame asks for one as soon as it can come.
func (p *Pipeline) BookFrame() { p.bookFrameAt(0) }

// treeChanged is Invalidate for a change to the tree, with a pause while that is being parsed.
func (p *Pipeline) treeChanged() {
	p.markDirty()
	if p.life.Phase() == lifecycle.Parsing {
		p.bookFrameAt(p.ended + time.Duration(p.boxes.Len())*pausePerBox)
	} else {
		p.BookFrame()
	}
}

// Parsed is for the end of the parsing. A frame that has been put off comes at once.
func (p *Pipeline) Parsed() {
	if p.dirty {
		p.BookFrame()
	}
}

func (p *Pipeline) bookFrameAt(at time.Duration) {
	if !p.life.RenderReady() || p.booked != nil && p.bookedFor <= max(at, p.earliest) { // which spares most calls the clock
		return
	}
	now := p.elapsed()
	at = max(at, p.earliest, now)
	if p.booked != nil && p.bookedFor <= at {
		return
	}
	if p.booked != nil {
		p.booked.Cancel()
	}
	p.booked, p.bookedFor = p.env.After(at-now, p.frame), at
}

// RequestCallbacks has the next frame run those of requestAnimationFrame.
func (p *Pipeline) RequestCallbacks() {
	p.wantsCallbacks = true
	p.BookFrame()
}

// SetObserved says whether a script has observers. They are told after the next frame, and after each that moves a box.
func (p *Pipeline) SetObserved(observed bool) {
	p.observed, p.observedAt = observed, 0
	if observed {
		p.BookFrame()
	}
}

// AwaitFont is for the fetch of a font's preload.
func (p *Pipeline) AwaitFont(fetch *loader.Resource) {
	if p.life.RenderReady() {
		return
	}
	p.preloadedFonts++
	fetch.Then(func() {
		p.preloadedFonts--
		p.BookFrame()
	})
}

func (p *Pipeline) waitsForFonts(now time.Duration) bool {
	if p.fontDeadline == 0 {
		p.fontDeadline = min(now+fontWait, latestFontWait)
	}
	return p.preloadedFonts > 0 && now < p.fontDeadline
}

func (p *Pipeline) frame() {
	p.booked = nil
	start := p.elapsed()
	if p.waitsForFonts(start) {
		p.Update()
		p.bookFrameAt(p.fontDeadline)
		return
	}
	p.earliest = start + frameTime
	if !p.env.Page.Hidden {
		p.animate(start)
	}

	began := p.elapsed()
	p.Update()
	if p.observed && !p.env.Page.Hidden && p.Layout().Version() != p.observedAt {
		p.observedAt = p.boxes.Version()
		p.Hooks.Observe()
	}
	p.paint()
	p.ended = p.elapsed()
	if !p.env.Clock().Virtual() && p.life.Phase() == lifecycle.Complete {
		p.earliest = max(p.earliest, began+frameShare*(p.ended-began))
	}
	if p.env.Page.Hidden {
		return
	}
	p.styles.Begin(start)
	if next, due := p.styles.NextAnimationFrame(); due {
		p.bookFrameAt(next)
	}
}

// animate runs what scripts hear of at the start of a frame.
func (p *Pipeline) animate(now time.Duration) {
	p.fireScrollEvents()
	for _, event := range p.styles.Advance(now) {
		p.Hooks.Animated(event)
	}
	p.dirty = p.dirty || p.styles.Dirty()
	if p.wantsCallbacks {
		p.wantsCallbacks = false
		p.Hooks.RunCallbacks()
	}
}
