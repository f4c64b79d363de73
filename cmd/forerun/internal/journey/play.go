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
	"github.com/forerun-project/forerun/cmd/forerun/internal/trace"
	"github.com/forerun-project/forerun/cmd/forerun/internal/wait"
	"github.com/forerun-project/forerun/net/throttle"
)

// An Outcome is all that a journey has brought about.
type Outcome struct {
	Pages       []result.Page
	Prerenders  []result.Prerender
	Fetches     []Fetch
	Inspections []Inspection

	// State is the last tab's at the end. FormPages has the URLs of those in which text was entered.
	State     *browser.StorageState
	FormPages []string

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

// A Play is a journey under way.
type Play struct {
	player  Player
	outcome Outcome
	browser *browser.Browser
	tab     *browser.Tab
	tabs    []*browser.Tab
	pages   []*browser.Page // of this browser. A later page can change their verdicts

	touched, edited *browser.Page // the last that the user has clicked in, and whose form the user has changed
	inOmnibox       bool          // the last text has gone there
}

// Play goes on after a page that does not load. It stops at a step that cannot be taken, and returns what it has so far.
func (player Player) Play(ctx context.Context, steps []Step) (Outcome, error) {
	p, err := player.Begin()
	if err != nil {
		return Outcome{}, err
	}
	var failure error
	for _, s := range steps {
		if err := p.Take(ctx, s); err != nil || ctx.Err() != nil {
			failure = &Error{s.Line, errors.Join(context.Cause(ctx), err)}
			break
		}
	}
	if failure == nil && p.player.Linger > 0 {
		p.Settle(ctx)
		wait.Sleep(ctx, p.player.Linger)
	}
	return p.End(ctx), failure
}

// Begin starts a browser, for a caller that has things to do between the steps. The caller must end the play.
func (player Player) Begin() (*Play, error) {
	p := &Play{player: player}
	return p, p.start()
}

// End closes the browser once its pages are idle.
func (p *Play) End(ctx context.Context) Outcome {
	p.stop(ctx)
	return p.outcome
}

func (p *Play) start() (err error) {
	if p.browser, err = p.player.Start(); err == nil {
		p.newTab()
	}
	return err
}

func (p *Play) newTab() {
	p.tab = p.browser.NewTab()
	p.tabs = append(p.tabs, p.tab)
}

// Settle waits until no tab has anything in flight.
func (p *Play) Settle(ctx context.Context) { p.waitFor(ctx, (*browser.Tab).WaitIdle) }

func (p *Play) waitFor(ctx context.Context, rest func(*browser.Tab, context.Context) (*browser.Page, error)) {
	ctx, cancel := wait.WithTimeout(ctx, p.player.Timeout)
	defer cancel()
	for _, tab := range p.tabs {
		page, _ := rest(tab, ctx) // its report has the error
		p.see(page)
	}
}

func (p *Play) stop(ctx context.Context) {
	if p.browser == nil {
		return
	}
	p.waitFor(ctx, (*browser.Tab).WaitPaints)
	for _, page := range p.pages {
		p.outcome.Pages = append(p.outcome.Pages, page.Report())
	}
	p.outcome.State = p.tab.StorageState()
	p.outcome.Prerenders = append(p.outcome.Prerenders, p.browser.Prerenders()...)
	if p.player.Closing != nil {
		p.player.Closing(p.browser)
	}
	if err := p.browser.Close(); err != nil {
		p.outcome.Warnings = append(p.outcome.Warnings, err)
	}
	p.browser = nil
	p.tabs = nil
	p.pages = nil
}

// see adds a page, which may be nil, after those that sent the tab on to it.
func (p *Play) see(page *browser.Page) {
	if page != nil && !slices.Contains(p.pages, page) {
		p.see(page.From())
		p.pages = append(p.pages, page)
	}
}

// Take returns an error for a step that cannot be taken, and not for a page that does not load.
func (p *Play) Take(journey context.Context, s Step) error {
	ctx, cancel := wait.WithTimeout(journey, p.player.Timeout)
	defer cancel()
	p.see(p.tab.Page())
	arrive := func(page *browser.Page, err error) error {
		p.see(page)
		if page == nil || errors.Is(err, browser.ErrNoSandbox) {
			return err
		} else if err != nil {
			p.outcome.Failures = append(p.outcome.Failures, &Error{s.Line, fmt.Errorf("%.200s did not load: %w", page.Report().Navigation.Name, err)})
		}
		return nil
	}
	switch s.Verb {
	case Open:
		return arrive(p.tab.Navigate(ctx, s.URL.String()))
	case Click:
		return arrive(p.click(ctx, s.Text))
	case Fill, Select, Check, Uncheck:
		return arrive(p.edit(ctx, s))
	case Type:
		return arrive(p.typeText(ctx, s))
	case Enter:
		if p.inOmnibox {
			return arrive(p.tab.Enter(ctx))
		}
		return arrive(p.submit(ctx, p.tab.EnterInField))
	case Reload:
		return arrive(p.tab.Reload(ctx))
	case Hover:
		return p.tab.Hover(ctx, s.Text)
	case Press:
		p.touched = p.tab.Page()
		return p.tab.Press(ctx, s.Text)
	case Scroll:
		if s.Distance == 0 {
			return p.tab.ScrollTo(ctx, s.Text)
		}
		return p.tab.ScrollBy(ctx, s.Distance)
	case Wait:
		wait.Sleep(journey, s.Duration)
	case NewTab:
		p.newTab()
	case Restart:
		p.stop(journey)
		return p.start()
	case Clear:
		for word := range strings.FieldsSeq(s.Text) {
			clearers[word](p.browser)
		}
	case ExtensionFetch:
		p.fetch(ctx, s)
	case Inspect:
		p.outcome.Inspections = append(p.outcome.Inspections, Inspection{s.Line, s.view.Name, s.view.Tables(p.browser, p.player.Tape.Trace(), p.player.Redactor)})
	}
	return nil
}

func (p *Play) fetch(ctx context.Context, s Step) {
	status, err := p.browser.ExtensionFetch(ctx, s.URL.String())
	f := Fetch{Line: s.Line, URL: s.URL.Public(), Status: status}
	_, f.Throttled = errors.AsType[*throttle.Error](err)
	if err != nil {
		f.Error = err.Error()
	}
	p.outcome.Fetches = append(p.outcome.Fetches, f)
}
