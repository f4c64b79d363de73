package browser

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/resourcedispatcher"
)

// maxClientRedirects bounds the pages that send a tab on one after another.
const maxClientRedirects = 20

// A Tab shows one page at a time. It is safe for concurrent use.
type Tab struct {
	browser *Browser

	mu     sync.Mutex
	page   *Page
	hidden bool
	closed error
}

// NewTab opens an empty tab in the foreground.
func (b *Browser) NewTab() *Tab {
	t := &Tab{browser: b}
	b.mu.Lock()
	if b.closed {
		t.closed = ErrClosed
	} else {
		b.tabs[t] = struct{}{}
	}
	b.mu.Unlock()
	t.Activate()
	return t
}

// Activate brings the tab to the foreground. Its requests then go before those of all others, whose pages are hidden.
func (t *Tab) Activate() {
	b := t.browser
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.foreground != nil && b.foreground != t {
		b.foreground.setHidden(true)
	}
	b.foreground = t
	t.setHidden(false)
}

func (t *Tab) setHidden(hidden bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.hidden = hidden; t.page != nil {
		t.page.requests.SetHidden(hidden)
	}
}

// Navigate closes the tab's page, loads the one at url, and returns when its load event has fired.
// If that page sends the tab on before then, Navigate returns the next. If ctx ends first, the load is stopped.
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
	previous, p := t.page, t.newPage(resourcedispatcher.Typed(u), nil)
	t.page = p
	t.mu.Unlock()
	if previous != nil {
		previous.close(ErrPageClosed)
	}
	return p.last(func(p *Page) error { return p.waitLoad(ctx) })
}

// WaitIdle returns the tab's page when that has loaded and has nothing in flight. Prefetches, scripts and a refresh
// may outlast the load event, so verdicts are final only after this. Its errors are those of Navigate,
// except that a page which has loaded stays open when ctx ends. An empty tab has no page.
func (t *Tab) WaitIdle(ctx context.Context) (*Page, error) {
	t.mu.Lock()
	p, closed := t.page, t.closed
	t.mu.Unlock()
	if p == nil {
		return nil, closed
	}
	return p.last(func(p *Page) error {
		err := p.waitLoad(ctx)
		if p.loaded() {
			return cmp.Or(p.waitIdle(ctx), err)
		}
		return err
	})
}

// last calls wait on p, and on each page that the tab is sent on to meanwhile.
func (p *Page) last(wait func(*Page) error) (*Page, error) {
	for {
		if err := wait(p); !errors.Is(err, errLeft) {
			return p, err
		}
		p = p.next.Load()
	}
}

// follow takes the tab where its page wants to go. It is called from the renderer's channel, and so cannot wait.
func (t *Tab) follow(from *Page, intent *resourcedispatcher.Intent) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.page != from || from.requests.Context().Err() != nil:
	case from.redirects >= maxClientRedirects:
		from.requests.Close(fmt.Errorf("%w: pages sent the tab on more than %d times", ErrRedirect, maxClientRedirects))
	default:
		t.browser.log.Add(from.source, pagelog.Noted{Text: "the page went on to " + intent.URL().Public()})
		t.page = t.newPage(intent, from)
		from.next.Store(t.page)
		from.requests.Close(errLeft)
		go from.close(errLeft)
	}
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
