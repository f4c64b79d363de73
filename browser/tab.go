package browser

import (
	"context"
	"fmt"
	"sync"

	"github.com/forerun-project/forerun/internal/web/weburl"
)

// A Tab shows one page at a time. It is safe for concurrent use.
type Tab struct {
	browser *Browser

	mu     sync.Mutex
	page   *Page
	closed error
}

// NewTab opens an empty tab.
func (b *Browser) NewTab() *Tab {
	b.mu.Lock()
	defer b.mu.Unlock()
	t := &Tab{browser: b}
	if b.closed {
		t.closed = ErrClosed
	} else {
		b.tabs[t] = struct{}{}
	}
	return t
}

// Navigate closes the tab's page, loads the one at url, and returns when its load event has fired.
// If ctx ends first, the load is stopped.
//
// Unless url is invalid or the tab is closed, there is a page even when there is an error, and it can give its report.
func (t *Tab) Navigate(ctx context.Context, url string) (*Page, error) {
	u, err := weburl.Parse(url)
	if err != nil {
		return nil, fmt.Errorf("not a URL: %w", err)
	}
	t.mu.Lock()
	if t.closed != nil {
		t.mu.Unlock()
		return nil, t.closed
	}
	previous, p := t.page, t.browser.newPage(u)
	t.page = p
	t.mu.Unlock()
	if previous != nil {
		previous.close(ErrPageClosed)
	}
	return p, p.load(ctx)
}

// Close closes the tab's page.
func (t *Tab) Close() {
	t.browser.mu.Lock()
	delete(t.browser.tabs, t)
	t.browser.mu.Unlock()
	t.close(ErrPageClosed)
}

func (t *Tab) close(cause error) {
	t.mu.Lock()
	p := t.page
	t.page, t.closed = nil, cause
	t.mu.Unlock()
	if p != nil {
		p.close(cause)
	}
}
