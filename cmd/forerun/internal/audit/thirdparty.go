package audit

import (
	"slices"

	"github.com/forerun-project/forerun/cmd/forerun/internal/thirdparty"
)

// This file measures what other sites cost a page, by loads in which their requests fail.

// maxThirdParties bounds those that are priced one by one. The rest are priced only with all the others.
const maxThirdParties = 10

// AllThirdParties is the site of the row that has them together.
const AllThirdParties = "*"

// A ThirdParty is another site that a page fetches from.
type ThirdParty struct {
	thirdparty.Use

	// Cost is how much later things happen than with the site blocked, or nil if that is not known.
	// It includes what the site's scripts go on to fetch elsewhere.
	Cost *Saving `json:"cost,omitempty"`

	// Needed says what the page lacks without the site. It is then another page, and there is no cost.
	Needed string `json:"needed,omitempty"`
}

type thirdPartyTrials struct {
	*experiment
	parties []ThirdParty
	trials  map[string]*Trial // by site
}

// newThirdPartyTrials plans the trials. A site that has never answered gets none, since it costs nothing here whatever it would.
func newThirdPartyTrials(e *experiment) *thirdPartyTrials {
	t := &thirdPartyTrials{experiment: e, trials: map[string]*Trial{}}
	all := thirdparty.Use{Site: AllThirdParties}
	var sites []string
	for _, use := range thirdparty.Of(e.page) {
		t.parties = append(t.parties, ThirdParty{Use: use})
		if use.Failed < use.Requests && (use.RenderBlocking || len(t.trials) < maxThirdParties) {
			t.trials[use.Site] = e.trial(setup{blocked: []string{use.Site}})
		}
		sites = append(sites, use.Site)
		all.Add(use)
	}
	if len(sites) > 1 {
		t.parties = append(t.parties, ThirdParty{Use: all})
	}
	if len(sites) > 1 && len(t.trials) > 0 {
		t.trials[AllThirdParties] = e.trial(setup{blocked: sites})
	}
	return t
}

// priced needs the trials to have run.
func (t *thirdPartyTrials) priced() []ThirdParty {
	for i := range t.parties {
		party := &t.parties[i]
		without := t.trials[party.Site]
		if without == nil {
			continue
		}
		party.Needed = lacksPaint(without.page(), t.page)
		if party.Needed == "" {
			party.Cost = new(saving(t.asIs(measuredDevice), without))
		}
	}
	return t.parties
}

// alsoBlocking adds some sites to what a browser blocks, which may be nil.
func alsoBlocking(block func(url string) bool, sites []string) func(url string) bool {
	return func(url string) bool {
		return slices.Contains(sites, thirdparty.SiteOf(url)) || block != nil && block(url)
	}
}
