package audit

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
)

// This file makes one run of a trial.

// How long a page gets to fall idle after its load event: for its verdicts, or only to be timed. One that polls never does.
const longTail, shortTail = 10 * time.Second, 300 * time.Millisecond

// A user who follows a link rests the pointer on it for HoverTime, and then holds the button down for PressTime.
const HoverTime, PressTime = 400 * time.Millisecond, 100 * time.Millisecond

func always(result.Page) bool { return true }

func (b *Bench) load(ctx context.Context, t *Trial, round int, tail time.Duration) (result.Page, error) {
	config := t.Config
	if t.lossy() {
		config.Network.Link.Seed += uint64(round)
	}
	var page result.Page
	err := b.World.PlayRevised(ctx, config, t.revision, func(ctx context.Context, config browser.Config) (err error) {
		page, err = b.loadIn(ctx, config, t, tail)
		return err
	})
	b.World.NoteGaps(&page)
	return page, err
}

func (b *Bench) newBrowser(config browser.Config) (*browser.Browser, error) {
	if b.Admit != nil {
		if err := b.Admit(&config.Network); err != nil {
			return nil, err
		}
	}
	return browser.New(config)
}

func (b *Bench) loadIn(ctx context.Context, config browser.Config, t *Trial, tail time.Duration) (result.Page, error) {
	instance, err := b.newBrowser(config)
	if err != nil {
		return result.Page{}, err
	}
	defer instance.Close()
	page, err := b.browse(ctx, instance, t, tail)
	if failure, ok := errors.AsType[*LoadError](err); ok && t.mayFail && ctx.Err() == nil {
		return result.Page{URL: failure.URL, Error: failure.Err.Error()}, nil
	}
	return page, err
}

func (b *Bench) browse(ctx context.Context, instance *browser.Browser, t *Trial, tail time.Duration) (result.Page, error) {
	tab, url := instance.NewTab(), cmp.Or(t.url, b.URL)
	if !t.Learned && t.Next == "" {
		return b.visit(ctx, tab, url, tail, t.watch)
	}
	if _, err := b.visit(ctx, tab, url, longTail, always); err != nil {
		return result.Page{}, err
	}
	if t.Learned {
		instance.ClearCache()
		instance.ClearStorage()
		instance.ClearSockets()
		instance.ClearDNS()
	}
	if t.link != "" {
		return b.arrive(ctx, tab, t.Next, tail, nil, func(ctx context.Context) (*browser.Page, error) { return follow(ctx, tab, t.link) })
	}
	return b.visit(ctx, tab, cmp.Or(t.Next, url), tail, nil)
}

var errStayed = errors.New("a click on its link leads to no new page")

// follow clicks a link as a user would.
func follow(ctx context.Context, tab *browser.Tab, selector string) (*browser.Page, error) {
	if err := tab.Hover(ctx, selector); err != nil {
		return nil, err
	}
	wait.Sleep(ctx, HoverTime)
	if err := tab.Press(ctx, selector); err != nil {
		return nil, err
	}
	wait.Sleep(ctx, PressTime)
	page, err := tab.Click(ctx, selector)
	if page == nil && err == nil {
		return nil, errStayed
	}
	return page, err
}

// visit returns the report of the page where the tab has come to rest. watch is as in a trial.
func (b *Bench) visit(ctx context.Context, tab *browser.Tab, url string, tail time.Duration, watch func(result.Page) bool) (result.Page, error) {
	return b.arrive(ctx, tab, url, tail, watch, func(ctx context.Context) (*browser.Page, error) { return tab.Navigate(ctx, url) })
}

// A navigation takes a tab to a page, and returns at its load event.
type navigation func(context.Context) (*browser.Page, error)

// arrive is visit for any way to get to url.
func (b *Bench) arrive(ctx context.Context, tab *browser.Tab, url string, tail time.Duration, watch func(result.Page) bool, navigate navigation) (result.Page, error) {
	loading, cancel := wait.WithTimeout(ctx, b.Timeout)
	defer cancel()
	page, err := navigate(loading)
	if err != nil {
		return result.Page{}, &LoadError{url, err}
	}
	loaded := time.Now()
	idle, cancel := context.WithTimeout(loading, tail)
	defer cancel()
	if last, _ := tab.WaitPaints(idle); last != nil && last.Report().Navigation.LoadEventEnd > 0 {
		page = last
	}
	if b.Linger > 0 && watch != nil && watch(page.Report()) {
		wait.Sleep(ctx, b.Linger-time.Since(loaded))
		idle, cancel := context.WithTimeout(ctx, tail-time.Since(loaded.Add(b.Linger)))
		defer cancel()
		_, _ = tab.WaitIdle(idle) // for what its timers have asked for
	}
	return page.Report(), context.Cause(ctx)
}
