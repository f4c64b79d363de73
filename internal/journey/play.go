package journey

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/trace"
	"github.com/forerun-project/forerun/net/throttle"
)

// An Outcome is all that a journey has brought about.
type Outcome struct {
	Pages       []result.Page
	Prerenders  []result.Prerender
	Fetches     []Fetch
	Inspections []Inspection

	// Failures are the steps whose pages did not load. Warnings are about the profile.
	Failures []*Error
	Warnings []error
}

// A Fetch is the outcome of an extension-fetch.
type Fetch struct {
	Line      int    `json:"line"`
	URL       string `json:"url"`
	Status    int    `json:"status"`
	Throttled bool   `json:"throttled"`
	Error     string `json:"error,omitempty"`
}

// An Inspection is the outcome of an inspect.
type Inspection struct {
	Line   int            `json:"line"`
	View   string         `json:"view"`
	Tables []result.Table `json:"tables"`
}

// A Player plays journeys.
type Player struct {
	// Start returns a browser, at the beginning and at each restart.
	Start func() (*browser.Browser, error)

	// Tape has the browsers' log, for inspect. Closing, if set, gets a last look at each browser.
	Tape     *trace.Tape
	Redactor trace.Redactor
	Closing  func(*browser.Browser)

	// Timeout bounds each step but wait. Linger keeps the last page open.
	Timeout, Linger time.Duration
}

type play struct {
	Player
	Outcome
	browser *browser.Browser
	tab     *browser.Tab
	tabs    []*browser.Tab
	pages   []*browser.Page // of this browser. A later page can change their verdicts
}

// Play goes on after a page that does not load. It stops at a step that cannot be taken, and returns what it has so far.
func (player Player) Play(ctx context.Context, steps []Step) (Outcome, error) {
	p := &play{Player: player}
	if err := p.start(); err != nil {
		return Outcome{}, err
	}
	var failure error
	for _, s := range steps {
		if err := p.take(ctx, s); err != nil || ctx.Err() != nil {
			failure = &Error{s.Line, errors.Join(context.Cause(ctx), err)}
			break
		}
	}
	if failure == nil && p.Linger > 0 {
		p.settle(ctx)
		pause(ctx, p.Linger)
	}
	p.stop(ctx)
	return p.Outcome, failure
}

func (p *play) start() (err error) {
	if p.browser, err = p.Start(); err == nil {
		p.newTab()
	}
	return err
}

func (p *play) newTab() {
	p.tab = p.browser.NewTab()
	p.tabs = append(p.tabs, p.tab)
}

func (p *play) bounded(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, p.Timeout, fmt.Errorf("timed out after %v", p.Timeout))
}

func (p *play) settle(ctx context.Context) {
	ctx, cancel := p.bounded(ctx)
	defer cancel()
	for _, tab := range p.tabs {
		page, _ := tab.WaitIdle(ctx) // its report has the error
		p.see(page)
	}
}

func (p *play) stop(ctx context.Context) {
	if p.browser == nil {
		return
	}
	p.settle(ctx)
	for _, page := range p.pages {
		p.Pages = append(p.Pages, page.Report())
	}
	p.Prerenders = append(p.Prerenders, p.browser.Prerenders()...)
	if p.Closing != nil {
		p.Closing(p.browser)
	}
	if err := p.browser.Close(); err != nil {
		p.Warnings = append(p.Warnings, err)
	}
	p.browser, p.tabs, p.pages = nil, nil, nil
}

// see adds a page, which may be nil, after those that sent the tab on to it.
func (p *play) see(page *browser.Page) {
	if page != nil && !slices.Contains(p.pages, page) {
		p.see(page.From())
		p.pages = append(p.pages, page)
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

func (p *play) take(journey context.Context, s Step) error {
	ctx, cancel := p.bounded(journey)
	defer cancel()
	p.see(p.tab.Page())
	arrive := func(page *browser.Page, err error) error {
		if p.see(page); page == nil || errors.Is(err, browser.ErrNoSandbox) {
			return err
		} else if err != nil {
			p.Failures = append(p.Failures, &Error{s.Line, fmt.Errorf("%.200s did not load: %w", page.Report().Navigation.Name, err)})
		}
		return nil
	}
	switch s.Verb {
	case Open:
		return arrive(p.tab.Navigate(ctx, s.URL.String()))
	case Click:
		return arrive(p.tab.Click(ctx, s.text))
	case Enter:
		return arrive(p.tab.Enter(ctx))
	case Reload:
		return arrive(p.tab.Reload(ctx))
	case Hover:
		return p.tab.Hover(ctx, s.text)
	case Press:
		return p.tab.Press(ctx, s.text)
	case Type:
		p.tab.Type(s.text)
	case Wait:
		pause(journey, s.duration)
	case NewTab:
		p.newTab()
	case Restart:
		p.stop(journey)
		return p.start()
	case Clear:
		for word := range strings.FieldsSeq(s.text) {
			clearers[word](p.browser)
		}
	case ExtensionFetch:
		p.fetch(ctx, s)
	case Inspect:
		p.Inspections = append(p.Inspections, Inspection{s.Line, s.view.Name, s.view.Tables(p.browser, p.Tape.Trace(), p.Redactor)})
	}
	return nil
}

func (p *play) fetch(ctx context.Context, s Step) {
	status, err := p.browser.ExtensionFetch(ctx, s.URL.String())
	f := Fetch{Line: s.Line, URL: s.URL.Public(), Status: status}
	if _, f.Throttled = errors.AsType[*throttle.Error](err); err != nil {
		f.Error = err.Error()
	}
	p.Fetches = append(p.Fetches, f)
}
