// Package audit measures what each hint is worth, and finds the changes that make a page paint soonest.
//
// Every figure is the difference between two loads. For most, one of the two is served from edited copies of the site's
// own files, so what is measured is what a patch would do.
package audit

import (
	"context"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// An Audit is what a page's hints save, and what changes would.
type Audit struct {
	Runs  int       `json:"runs"`
	Plan  *Plan     `json:"plan"`
	Hints []Finding `json:"hints"`

	// Suggestions are the new hints that have helped, each by itself.
	Suggestions []Finding `json:"suggestions"`

	// Together is what all the hints for this page save, if it has several.
	Together *Saving `json:"together,omitempty"`

	Obstacles []Obstacle `json:"obstacles,omitempty"`

	// ThirdParties ends with a row for all together, if there are several.
	ThirdParties []ThirdParty `json:"-"`

	Page result.Page `json:"-"` // a typical run, as the page is
}

// A Finding is a hint with its price. That of a suggestion has its tag as the Fix.
type Finding struct {
	result.Hint
	Saving Saving       `json:"saving"`
	Effect stats.Effect `json:"effect"`

	// TradeOff says which milestones move the other way than the one that the effect follows.
	TradeOff string `json:"tradeOff,omitempty"`

	// PricedOn is the later page whose load was measured, for a hint that is meant for one.
	PricedOn string `json:"pricedOn,omitempty"`

	// Delayed is what a harmful hint holds up.
	Delayed []string `json:"delayed,omitempty"`

	// Shared names the hints that cover for this one, or do their harm with it. The saving is then theirs together.
	Shared []string `json:"shared,omitempty"`

	// Group is the same number for many like hints that were priced only together, or 0.
	Group int `json:"group,omitempty"`

	// Corrected is what the Fix would save over the hint as it is.
	Corrected *Saving `json:"corrected,omitempty"`

	Advice string `json:"advice,omitempty"`
}

// The effects that a hint can have besides those of a difference.
const (
	// Needed is that of a tag without which the page is another, such as the only reference to a stylesheet.
	Needed stats.Effect = "needed"

	// NotPriced is that of a rule's link that was not followed.
	NotPriced stats.Effect = "not priced"
)

// A Subject is what an audit needs to know besides the bench's page.
type Subject struct {
	Survey *Survey

	// Config is the browser that is measured. Other is the phone for a desktop, or the reverse. No change is offered that harms it.
	Config, Other browser.Config

	// Folder is the one that a patch is for, or "" if there is none.
	Folder string
}

// Audit prices the page's hints, and makes a plan.
func (b *Bench) Audit(ctx context.Context, subject Subject) (*Audit, error) {
	e, err := newExperiment(ctx, b, subject)
	if err != nil {
		return nil, err
	}
	prices := newPricing(e)
	obstacles := newObstacleTrials(e)
	thirdParties := newThirdPartyTrials(e)
	if err := e.run(ctx); err != nil {
		return nil, err
	}
	a := &Audit{Runs: b.Runs, Page: e.page, ThirdParties: thirdParties.priced()}
	if a.Hints, a.Together, err = prices.findings(ctx); err != nil {
		return nil, err
	}
	s := &search{experiment: e, proposer: newProposer(e, prices)}
	if a.Plan, err = s.plan(ctx); err != nil {
		return nil, err
	}
	a.Suggestions, a.Obstacles = s.suggestions(), obstacles.confirmed()
	return a, nil
}
