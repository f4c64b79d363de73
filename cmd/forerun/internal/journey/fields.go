package journey

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
)

// This file takes the steps that are for an element of the page.

// A script may add an element after its page has loaded. It gets appearTime for that once the page is idle.
const appearTime, appearInterval = 2 * time.Second, 100 * time.Millisecond

// An action is one try at a step. It returns the page that it has led to, if any.
type action func(context.Context) (*browser.Page, error)

// onElement takes an action, and waits for its element if that is not there yet.
func (p *Play) onElement(ctx context.Context, act action) (*browser.Page, error) {
	page, err := act(ctx)
	if !errors.Is(err, browser.ErrNoElement) {
		return page, err
	}
	p.awaitIdle(ctx)
	for waited := time.Duration(0); waited <= appearTime && ctx.Err() == nil; waited += appearInterval {
		if page, err := act(ctx); !errors.Is(err, browser.ErrNoElement) {
			return page, err
		}
		wait.Sleep(ctx, appearInterval)
	}
	return nil, err
}

// awaitIdle waits for what the page has in flight, but not for all of the step's time, since a page that polls is never idle.
func (p *Play) awaitIdle(ctx context.Context) {
	ctx, cancel := wait.WithTimeout(ctx, p.player.Timeout/3)
	defer cancel()
	page, _ := p.tab.WaitIdle(ctx) // its report has the error
	p.see(page)
}

// edit changes a field.
func (p *Play) edit(ctx context.Context, s Step) (*browser.Page, error) {
	page, err := p.onElement(ctx, func(ctx context.Context) (*browser.Page, error) {
		p.touched, p.edited = p.tab.Page(), p.tab.Page()
		switch s.Verb {
		case Select:
			return p.tab.Select(ctx, s.selector, s.value)
		case Check:
			return p.tab.Check(ctx, s.Text)
		case Uncheck:
			return p.tab.Uncheck(ctx, s.Text)
		}
		return p.tab.Fill(ctx, s.selector, s.value)
	})
	if errors.Is(err, browser.ErrNoElement) && strings.Contains(s.selector, " ") {
		return nil, fmt.Errorf("%w (a value with spaces in it needs quotes)", err)
	}
	if err == nil && s.Verb == Fill {
		p.inOmnibox = false
		p.outcome.FormPages = append(p.outcome.FormPages, p.edited.Report().URL)
	}
	return page, err
}

func (p *Play) click(ctx context.Context, selector string) (*browser.Page, error) {
	return p.submit(ctx, func(ctx context.Context) (*browser.Page, error) {
		return p.onElement(ctx, func(ctx context.Context) (*browser.Page, error) {
			p.touched = p.tab.Page()
			return p.tab.Click(ctx, selector)
		})
	})
}

// submit is for an action that may send a form. If a script sends that, the next step must not cut its request short.
func (p *Play) submit(ctx context.Context, act action) (*browser.Page, error) {
	page, err := act(ctx)
	if page == nil && err == nil && p.edited == p.tab.Page() {
		p.awaitIdle(ctx)
	}
	return page, err
}

// typeText goes to the field that the user is in, and else to the omnibox.
func (p *Play) typeText(ctx context.Context, s Step) (*browser.Page, error) {
	if p.touched == p.tab.Page() && s.mayBeInField {
		page, err := p.tab.TypeInField(ctx, s.value)
		if !errors.Is(err, browser.ErrNoFocus) {
			p.edited, p.inOmnibox = p.touched, false
			p.outcome.FormPages = append(p.outcome.FormPages, p.touched.Report().URL)
			return page, errors.Join(s.badValue, err)
		}
		if s.value != s.Text && s.badValue == nil {
			return nil, fmt.Errorf("%w: click on one first, or use fill", err) // the value is none for the omnibox
		}
	}
	p.inOmnibox = true
	p.tab.Type(s.Text)
	return nil, nil
}
