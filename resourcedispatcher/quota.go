package resourcedispatcher

import (
	"fmt"
	"sync"
)

// This file bounds what one page can make the browser keep. The renderer has a cap of its own, and the browser has none.

const (
	// maxHeldBytes bounds the bodies that have arrived and that the page has yet to take, such as those of preloads.
	maxHeldBytes = 256 << 20

	// maxSaidBytes bounds all that a page ever sends: URLs, headers and uploads.
	maxSaidBytes = 64 << 20
)

// hear counts a message of the page's. Past the limit it closes the page, and reports false.
func (p *Page) hear(size int) bool {
	if p.saidBytes.Add(int64(size)) <= maxSaidBytes {
		return true
	}
	p.Close(fmt.Errorf("%w: the page's URLs, headers and uploads add up to more than %d MB", ErrTooLarge, maxSaidBytes>>20))
	return false
}

var errHoarding = fmt.Errorf("%w: the page has left more than %d MB of responses unread", ErrTooLarge, maxHeldBytes>>20)

// A holding is one body's part of what its page holds.
type holding struct {
	page *Page

	mu    sync.Mutex
	bytes int64
	ended bool
}

// add takes a negative number for bytes that have been passed on.
func (h *holding) add(n int) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ended {
		return nil
	}
	h.bytes += int64(n)
	if h.page.heldBytes.Add(int64(n)) > maxHeldBytes && n > 0 {
		return errHoarding
	}
	return nil
}

// discard frees a body that nobody will read.
func (f *fetch) discard(reason error) {
	f.content.Break(reason)
	f.held.end()
}

func (h *holding) end() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.page.heldBytes.Add(-h.bytes)
	h.bytes, h.ended = 0, true
}
