package audit

import (
	"context"
	"fmt"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// This file says what to do about each hint. What it advises has been tried on the other devices too.

var replacements = map[string]string{"subresource": "rel=preload with an as attribute", "prerender": "a speculation rule"}

func (p *pricing) advise(ctx context.Context) error {
	if err := p.tryAdvice(ctx); err != nil {
		return err
	}
	for _, n := range p.entries {
		if p.suitsOtherDevice(n) {
			p.setFix(n, n.at.tag.Attributes.OfFetch().With("media", p.otherMedia(n.URL)).String())
		}
	}
	if err := p.tryAdvice(ctx); err != nil {
		return err
	}
	for _, n := range p.entries {
		if n.Advice == "" {
			n.Advice = p.adviceOn(n)
		}
		if n.Verdict == result.Failed && n.Effect == stats.Helps { // what helps is its connection, as the advice says
			n.Effect, n.TradeOff = stats.NoEffect, ""
		}
	}
	return nil
}

func (p *pricing) tryAdvice(ctx context.Context) error {
	for _, n := range p.entries {
		for _, changes := range [][]*Change{p.corrections(n), n.advisedRemovals()} {
			if changes != nil {
				p.tryEverywhere(changes)
			}
		}
	}
	return p.run(ctx)
}

// suitsOtherDevice reports whether a preload harms the measured device and serves the other, so that a media attribute is its fix.
func (p *pricing) suitsOtherDevice(n *entry) bool {
	removals := n.advisedRemovals()
	takesMedia := n.at.tag != nil && n.at.tag.Attributes.Get("rel") == n.Rel && n.at.tag.Attributes.Get("media") == "" && !forHost(n.Hint)
	return len(removals) == 1 && n.correction == nil && takesMedia && p.harmElsewhere(removals) != ""
}

func (p *pricing) servesOtherDevice(h result.Hint) bool {
	return slices.ContainsFunc(p.asIs(otherDevice).page().Hints, func(there result.Hint) bool {
		return there.Verdict == result.Used && there.Rel == h.Rel && there.URL == h.URL
	})
}

// corrections returns a hint's, with those of its group. It returns nil if the hint has none.
func (p *pricing) corrections(n *entry) (changes []*Change) {
	if n.correction == nil {
		return nil
	}
	for _, member := range p.entries {
		if member.correction != nil && (member == n || n.Group != 0 && member.Group == n.Group) {
			changes = append(changes, member.correction)
		}
	}
	return changes
}

// advisedRemovals returns a hint's removal, with those of its group, if the measured device would be better off for it. Otherwise it returns nil.
// A hint that serves the page stays if all that it costs is a later load event, and so does one whose use we cannot see.
func (n *entry) advisedRemovals() []*Change {
	harms := n.Effect == stats.Harmful && (n.Saving.movesPaint() || n.Verdict.Faulty())
	helpsAPaintMore := n.Saving.FCP.MS > max(-n.Saving.LCP.MS, slack)
	if !harms || helpsAPaintMore || n.Verdict == result.Unknown || ForLater(n.Hint) {
		return nil
	}
	return n.batch.removals()
}

func (p *pricing) adviceOn(n *entry) string {
	if n.Legacy {
		return "today's Chromium ignores it: use " + replacements[n.Rel]
	}
	if advice := p.adviceToCorrect(n); advice != "" {
		return advice
	}
	if removals := n.advisedRemovals(); removals != nil {
		if harm := p.harmElsewhere(removals); harm != "" {
			return fmt.Sprintf("keep it for %s, where without it %s", p.nameOf(otherDevice), harm)
		}
		if n.removal.Caution != "" && !n.removal.isOffered() {
			return "take it off this page; its rule also applies to others, which may need it"
		}
		return "remove it"
	}
	switch {
	case n.Effect == stats.Helps && n.Verdict.Faulty() && !forHost(n.Hint) && originOf(n.URL) != originOf(p.page.URL):
		return "what it fetches is lost, but the connection that it opens serves the page: a preconnect would do the same"
	case n.Effect == stats.Harmful && n.Verdict == result.Unknown:
		return "remove it only if you know that the page does not use it"
	case n.Effect == stats.Harmful && !n.Saving.movesPaint() && !ForLater(n.Hint) && n.Verdict == result.Used:
		return "keep it: the page uses it, and it holds up no paint"
	case n.Verdict == result.Waiting:
		return ""
	case ForLater(n.Hint) && n.PricedOn == "" && n.Warning == "" && n.Verdict == result.Ready:
		return "no page that this one links to was seen to use it: name one with --next"
	case n.Effect == stats.NoEffect && n.Shared != nil:
		return "it adds nothing while " + n.Shared[0] + " is there"
	case n.Effect == stats.NoEffect && n.Saving.resource == stats.Helps && n.Group == 0:
		return fmt.Sprintf("its resource comes %.0f ms sooner, but neither a paint nor the load event waits for that", n.Saving.Resource.MS)
	}
	return ""
}

// adviceToCorrect measures a hint's fix. It withdraws one that does harm on either device, and returns "" if none is left.
func (p *pricing) adviceToCorrect(n *entry) string {
	changes := p.corrections(n)
	if changes == nil {
		return ""
	}
	asIs, corrected := p.asIs(measuredDevice), p.with(changes...)
	saved := savingOf(n.Hint, asIs, corrected)
	if p.damage(setup{changes: changes}) != "" || saved.harmsPaint() || p.harmElsewhere(changes) != "" {
		n.Fix = ""
		return ""
	}
	n.Corrected = &saved
	switch {
	case saved.effect() == stats.Helps && n.correction.switchesOff != nil && n.Source.Kind == "script":
		return "take it out of the script, and put the fix in the page's head"
	case saved.effect() == stats.Helps && n.Verdict != result.Mismatched && n.Verdict != result.Ignored:
		return "keep it for " + p.nameOf(otherDevice) + " alone"
	case n.Effect == stats.Helps && forHost(n.Hint):
		return "correct it: as it is, only its lookup serves the page"
	case saved.effect() == stats.Helps, n.Effect == stats.Helps, p.servesOtherDevice(n.Hint):
		return "correct it"
	case saved.effect() == stats.Inconclusive:
		return "correct it or remove it"
	}
	return "correct it or remove it: the page is no faster with the correction"
}
