package browser

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/forerun-project/forerun/internal/web/weburl"
	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/prerender"
	"github.com/forerun-project/forerun/resourcedispatcher"
)

// This file is what a user does in a tab with the mouse and the keyboard.

// Hover moves the pointer to the first element of the main document that a CSS selector matches, and leaves it there.
// It fails with [ErrNoElement] if there is none.
func (t *Tab) Hover(ctx context.Context, selector string) error {
	_, err := t.point(ctx, ipc.Point_ACTION_HOVER, selector)
	return err
}

// Press is Hover, and puts the button down.
func (t *Tab) Press(ctx context.Context, selector string) error {
	_, err := t.point(ctx, ipc.Point_ACTION_PRESS, selector)
	return err
}

// Click is Press, and lets the button go. If that takes the tab to another page, it returns as Navigate does.
// Otherwise it returns no page.
func (t *Tab) Click(ctx context.Context, selector string) (*Page, error) {
	return t.point(ctx, ipc.Point_ACTION_CLICK, selector)
}

// ScrollTo brings the first element that a selector matches to the top of the viewport, as far as that can scroll.
// It fails with [ErrNoElement] if there is none, or that is not displayed.
func (t *Tab) ScrollTo(ctx context.Context, selector string) error {
	if selector == "" {
		return fmt.Errorf("%w: the selector is empty", ErrNoElement)
	}
	_, err := t.point(ctx, ipc.Point_ACTION_SCROLL, selector)
	return err
}

// ScrollBy scrolls down by so many CSS pixels, or up if they are negative. If the page itself cannot scroll, its largest part that can does.
func (t *Tab) ScrollBy(ctx context.Context, distance float64) error {
	p := t.Page()
	if p == nil {
		return fmt.Errorf("%w: the tab shows no page", ErrNoElement)
	}
	return p.requests.ScrollBy(ctx, distance)
}

func (t *Tab) point(ctx context.Context, action ipc.Point_Action, selector string) (*Page, error) {
	return t.act(ctx, func(p *resourcedispatcher.Page) error { return p.Point(ctx, action, selector) })
}

// act gives the tab's page some input of the user's, and follows if that takes the tab to another page.
func (t *Tab) act(ctx context.Context, input func(*resourcedispatcher.Page) error) (*Page, error) {
	p := t.Page()
	if p == nil {
		return nil, fmt.Errorf("%w: the tab shows no page", ErrNoElement)
	}
	if err := input(p.requests); err != nil && !errors.Is(err, errLeft) {
		return nil, err
	}
	if leaving := p.leaving.Load(); leaving != nil {
		select {
		case <-*leaving:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	if next := p.next.Load(); next != nil {
		return next.last(func(p *Page) error { return p.waitLoad(ctx) })
	}
	return nil, nil
}

// Type adds text to the tab's omnibox. The browser gets ready for where that seems to lead.
// It returns the page of the history that Enter would go to, or "".
func (t *Tab) Type(text string) (suggestion string) {
	t.mu.Lock()
	t.typed += text
	typed := t.typed
	t.mu.Unlock()
	suggestion, sure := t.browser.predictor.Type(typed)
	if namesAnother(strings.TrimSpace(typed), suggestion) {
		suggestion = ""
	}
	if address, _, err := weburl.ParseTyped(strings.TrimSpace(typed)); suggestion == "" && err == nil && address.IsHTTP() {
		t.browser.predictor.TypeAddress(address.NetURL())
	}
	t.mu.Lock()
	t.suggestion = suggestion
	t.mu.Unlock()
	if u, err := weburl.Parse(suggestion); sure && err == nil {
		_, _ = t.prerender(prerender.Request{Trigger: prerender.Omnibox}, resourcedispatcher.Typed(u), nil) // a refusal is recorded
	}
	return suggestion
}

// Enter empties the omnibox, and goes to its suggestion, or else to its text as an address or as a search.
// It returns as Navigate does.
func (t *Tab) Enter(ctx context.Context) (*Page, error) {
	t.mu.Lock()
	typed, suggestion := strings.TrimSpace(t.typed), t.suggestion
	t.typed, t.suggestion = "", ""
	t.mu.Unlock()
	u, err := t.browser.destination(typed, suggestion)
	if err != nil {
		return nil, err
	}
	t.browser.predictor.Enter(typed, u.NetURL())
	return t.navigate(ctx, resourcedispatcher.Typed(u))
}

func (b *Browser) destination(typed, suggestion string) (*weburl.URL, error) {
	address, _, err := weburl.ParseTyped(typed)
	switch {
	case typed == "":
		return nil, errors.New("the omnibox is empty")
	case suggestion != "":
		return weburl.Parse(suggestion)
	case err == nil:
		return address, nil
	case b.searchURL == "":
		return nil, fmt.Errorf("%q is no address and matches no page of the history, and there is no search provider", typed)
	}
	return weburl.Parse(strings.Replace(b.searchURL, "%s", url.QueryEscape(typed), 1))
}

// namesAnother reports whether the text is a whole host, and the suggestion a page deep inside that.
func namesAnother(typed, suggestion string) bool {
	host, _, notAddress := weburl.ParseTyped(typed)
	u, err := weburl.Parse(suggestion)
	return notAddress == nil && err == nil && host.RequestURI() == "/" && u.RequestURI() != "/" && u.Origin().Host == host.Origin().Host
}

func searchProvider(template string) (*url.URL, error) {
	if template == "" {
		return nil, nil
	}
	u, err := weburl.Parse(strings.Replace(template, "%s", "x", 1))
	if err != nil || !u.IsHTTP() || !strings.Contains(template, "%s") {
		return nil, errors.New("the search provider must be a URL with %s in it, such as https://search.example/?q=%s")
	}
	return u.NetURL(), nil
}
