package pagelog

import (
	"time"

	"github.com/forerun-project/forerun/net/netlog"
)

// Painted is a frame that looks different from the one before. Its source is a page.
type Painted struct {
	netlog.Custom
	Delay time.Duration // until it is on the screen
	Cause string        // the URL of the resource that has led to it, or ""

	FirstContentful bool
	Blockers        []string      // the URLs that rendering has waited for. They come with the first contentful paint
	Largest         *LargestPaint // nil unless it has a new one

	Width, Height int     // of the viewport
	Shapes        []Shape `json:"-"`
}

// A LargestPaint is the largest image or block of text so far.
type LargestPaint struct {
	Element, URL string
	Size         int64
	Line         int
	Lazy         bool
}

// A Shape is a rectangle of a wireframe.
type Shape struct {
	Kind                string
	X, Y, Width, Height int
	Largest             bool
}
