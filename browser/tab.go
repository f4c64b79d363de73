package browser

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/pagelog"
	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/resourcedispatcher"
)

// maxClientRedirects bounds the pages that send a tab on one after another.
const maxClientRedirects = 20

// A Tab shows one page at a time. It is safe for concurrent use.
type Tab struct {
	browser *Browser
	id      uint64
	session *resourcedispatcher.Session

	mu                sync.Mutex
	typed, suggestion string // in the omnibox
	page              *Page
	hidden            bool
	closed            error
}

// NewTab opens an empty tab in the foreground.
func (b *Browser) NewTab() *Tab {
	t := &Tab{browser: b, session: b.initial.newSession()}
	b.mu.Lock()
	b.lastTab++
	t.id = b.lastTab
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
	t.hidden = hidden
	if t.page != nil {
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
	return t.navigate(ctx, resourcedispatcher.Typed(u))
}

// Reload loads the tab's page again. The server is asked for the document even if that is fresh in the cache.
func (t *Tab) Reload(ctx context.Context) (*Page, error) {
	p := t.Page()
	if p == nil {
		return nil, errors.New("the tab has no page to reload")
	} else if p.navigation.Posted() {
		return nil, errors.New("the page is the answer to a POST, which is never sent twice")
	}
	return t.navigate(ctx, resourcedispatcher.Reload(cmp.Or(p.navigation.URL(), p.url)))
}

// Page returns the tab's page, or nil.
func (t *Tab) Page() *Page {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.page
}

func (t *Tab) navigate(ctx context.Context, intent *resourcedispatcher.Intent) (*Page, error) {
	t.mu.Lock()
	if t.closed != nil {
		t.mu.Unlock()
		return nil, t.closed
	}
	previous, p := t.page, t.open(intent)
	t.page = p
	t.mu.Unlock()
	if previous != nil {
		previous.requests.Unload()
		previous.close(ErrPageClosed)
	}
	return p.last(func(p *Page) error { return p.waitLoad(ctx) })
}

// open returns the page for a navigation: the one that was prerendered for it, or a new one. The tab is locked.
func (t *Tab) open(intent *resourcedispatcher.Intent) *Page {
	b := t.browser
	u := intent.URL()
	key := ""
	t.typed, t.suggestion = "", ""
	if intent.Plain() {
		key = u.Public()
	}
	if t.page != nil && t.page.loaded() {
		t.page.visit.End() // so that the next profits from it
	}
	at := place{t.id, u.Origin().Site()}
	var p *Page
	if swapped, ok := b.prerenders.Leave(t.id, key).(owner); ok {
		p = swapped.Page
		p.expected.host.wake()
		p.expected.settle(at)
		p.requests.Activate(u, t.hidden)
	} else {
		if t.page != nil {
			t.page.requests.HandOverPrefetches(intent)
		}
		p = t.newPage(intent, b.renderers.claim(at), nil)
	}
	b.work.Go(func() {
		<-p.outcome
		if p.err == nil {
			b.predictor.Remember(p.navigation.URL().NetURL())
		}
		close(p.remembered)
		b.save()
	})
	return p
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

// WaitPaints is WaitIdle, and also waits for content that is fading in, since that may be the largest paint.
// It does so until five seconds after the page's first fade began.
func (t *Tab) WaitPaints(ctx context.Context) (*Page, error) {
	for {
		p, err := t.WaitIdle(ctx)
		if p == nil || p.requests.Context().Err() != nil || ctx.Err() != nil || !time.Now().Before(p.requests.FadesEnd()) {
			return p, err
		}
		fading, cancel := context.WithDeadline(ctx, p.requests.FadesEnd())
		select {
		case <-fading.Done():
		case <-p.requests.Context().Done():
		}
		cancel()
		if ctx.Err() != nil {
			return p, err
		}
	}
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
// The page lives on until the answer has come, and stays if that is a download or has no content.
//
// Under t.mu it checks that from is still the tab's page, and opens the next. The tab moves later, in moveOn, which checks
// that again under the same lock. So a navigation that the user begins meanwhile wins, and exactly one of the two pages is
// closed here. decided is closed once it is settled which. Until then from does not count as idle, and next holds back
// what it asks of the tab.
func (t *Tab) follow(from *Page, intent *resourcedispatcher.Intent) {
	t.mu.Lock()
	defer t.mu.Unlock()
	open := from.requests.Context()
	if t.page != from || open.Err() != nil {
		return
	}
	if from.redirects >= maxClientRedirects && !intent.ByUser() {
		from.requests.Close(fmt.Errorf("%w: pages sent the tab on more than %d times", ErrRedirect, maxClientRedirects))
		return
	}
	next, decided := t.open(intent), make(chan struct{})
	next.arriving = decided
	from.leaving.Store(&decided)
	if !intent.ByUser() {
		next.from.Store(from)
		next.redirects = from.redirects + 1
	}
	t.browser.work.Add(1)
	from.requests.Go(func() {
		defer t.browser.work.Done()
		defer close(decided)
		err := next.navigation.Wait(open)
		if errors.Is(err, resourcedispatcher.ErrNoContent) {
			from.requests.Stay(err)
			next.close(ErrPageClosed)
			return
		}
		from.requests.Unload()
		if t.moveOn(from, next) {
			t.browser.work.Go(func() { from.close(errLeft) })
			return
		}
		next.close(ErrPageClosed)
	})
}

// onArrival runs something that a page has asked of its tab. A page can be quicker than the tab's move to it,
// and then that waits for the move, and for what the page has asked before.
//
// p.arriving, which t.mu guards, is the end of that chain. Each call that has to wait replaces it with a channel of its own,
// so the calls run in their order. do runs without the lock: at once if the chain has ended, and never if the page closes first.
func (p *Page) onArrival(do func()) {
	t := p.tab
	t.mu.Lock()
	before, done := p.arriving, make(chan struct{})
	select {
	case <-before:
		before, p.arriving = nil, nil
	default:
	}
	if before != nil {
		p.arriving = done
	}
	t.mu.Unlock()
	if before == nil {
		do()
		return
	}
	p.requests.Go(func() {
		defer close(done)
		select {
		case <-before:
			do()
		case <-p.requests.Context().Done():
		}
	})
}

func (t *Tab) moveOn(from, next *Page) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.page != from || from.requests.Context().Err() != nil {
		return false
	}
	if next.From() != nil {
		t.browser.log.Add(from.source, pagelog.Noted{Text: "the page went on to " + next.url.Public()})
	}
	t.page = next
	next.requests.SetHidden(t.hidden)
	from.next.Store(next)
	from.requests.Close(errLeft)
	return true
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
	t.browser.prerenders.Leave(t.id, "")
	t.mu.Unlock()
	if p != nil {
		p.close(cause)
	}
}
