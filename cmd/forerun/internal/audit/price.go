package audit

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/patch"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// This file prices the hints that a page has.

// maxAlike is how many like hints are still priced one by one.
const maxAlike = 8

// An entry is one of the page's hints.
type entry struct {
	Finding
	at         written
	removal    *Change
	correction *Change // nil if it has no fix

	// isTwin says that it repeats a hint that no file holds, and cannot be switched off without that.
	isTwin bool

	lot *lot // nil if it is not priced
}

// A lot is hints that are taken out together, with the trials that price them.
type lot struct {
	entries       []*entry
	without, with *Trial
}

func (l *lot) removals() (changes []*Change) {
	for _, member := range l.entries {
		changes = append(changes, member.removal)
	}
	return changes
}

type pricing struct {
	*experiment
	entries []*entry
	lots    []*lot
	covers  []*cover
}

// newPricing plans the trials.
func newPricing(e *experiment) *pricing {
	p := &pricing{experiment: e}
	type identity struct {
		rel, url string
		source   result.Source
	}
	repeats, switchable := map[identity]int{}, map[identity]bool{}
	for _, h := range slices.Concat(e.page.Hints, e.page.Waiting) {
		if h.Source.Kind != "anchor" {
			id := identity{h.Rel, h.URL, h.Source}
			switchID := identity{h.Rel, h.URL, result.Source{Kind: h.Source.Kind, Line: h.Source.Line}}
			n := p.newEntry(h, e.locate(h, repeats[id]))
			n.isTwin = n.removal.switchesOff != nil && switchable[switchID]
			switchable[switchID] = true
			p.entries = append(p.entries, n)
			repeats[id]++
		}
	}
	groups := 0
	for _, alike := range groupBy(p.entries, p.likeness) {
		if len(alike) <= maxAlike {
			for _, member := range alike {
				p.addLot(member)
			}
			continue
		}
		groups++
		for _, member := range alike {
			member.Group, member.removal.group = groups, groups
			if member.correction != nil {
				member.correction.group = groups
			}
		}
		p.addLot(alike...)
	}
	p.covers = p.findCovers()
	return p
}

func (p *pricing) newEntry(h result.Hint, at written) *entry {
	n := &entry{Finding: Finding{Hint: h, Effect: stats.NoEffect}, at: at, removal: p.removal(h, at)}
	n.removal.subjects = []string{fmt.Sprint("hint ", n.removal.serial)}
	if ForLater(h) && h.Verdict != result.Failed {
		n.PricedOn = p.Survey.NextPages[h.URL]
	}
	if h.Verdict == result.Waiting {
		n.Effect = NotPriced
	}
	if links := patch.ParseLinks(h.Fix); links != nil {
		n.correction = p.correction(h, at, links)
		n.correction.subjects = slices.Concat(n.removal.subjects, subjectsOf(links, h.Source.URL))
	}
	return n
}

// likeness is the same for hints that may be priced as a group. It is "" for one that starts nothing, and so needs no runs.
func (p *pricing) likeness(n *entry) string {
	switch {
	case n.Verdict == result.Ignored, n.isTwin, n.Verdict == result.Waiting && n.PricedOn == "":
		return ""
	case n.URL == p.page.Paint.URL, n.Verdict == result.Waiting:
		return n.URL
	}
	return fmt.Sprintf("%s %s %s %s %t", n.Rel, n.As, n.Verdict, n.Source.Kind, n.PricedOn == "")
}

// groupBy returns the entries that have the same key, in the order of their first. It leaves out those whose key is "".
func groupBy(entries []*entry, key func(*entry) string) (groups [][]*entry) {
	places := map[string]int{}
	for _, n := range entries {
		k := key(n)
		if k == "" {
			continue
		}
		if _, known := places[k]; !known {
			places[k], groups = len(groups), append(groups, nil)
		}
		groups[places[k]] = append(groups[places[k]], n)
	}
	return groups
}

func (p *pricing) addLot(entries ...*entry) {
	l, first := &lot{entries: entries}, entries[0]
	s := setup{next: first.PricedOn}
	if first.Verdict == result.Waiting {
		s.link = selectorFor(first.Href)
	}
	l.with = p.trial(s)
	s.changes = l.removals()
	l.without = p.trial(s)
	for _, n := range entries {
		n.lot, n.PricedOn = l, first.PricedOn
	}
	p.lots = append(p.lots, l)
}

// selectorFor returns one for the links that have an href.
func selectorFor(href string) string {
	return `:any-link[href="` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\a `, "\r", `\d `).Replace(href) + `"]`
}

// findings reads the trials, which must have run, and makes those that its advice needs.
func (p *pricing) findings(ctx context.Context) (all []Finding, together *Saving, err error) {
	for _, l := range p.lots {
		p.price(l)
	}
	for _, c := range p.covers {
		if slices.ContainsFunc(c.entries, func(n *entry) bool { return n.Effect == Needed }) || p.lacks(c.without.page(), p.page) != "" {
			continue
		}
		c.settle()
		if c.whole {
			together = new(saving(c.without, c.with))
		}
	}
	if err := p.advise(ctx); err != nil {
		return nil, nil, err
	}
	all = make([]Finding, len(p.entries))
	for i, n := range p.entries {
		all[i] = n.Finding
	}
	return all, together, nil
}

func (p *pricing) price(l *lot) {
	without, with := l.without.page(), l.with.page()
	lack := p.lacks(without, with)
	if lack == "" && l.with.Next == "" && len(l.entries) == 1 && isOnlyReference(l.entries[0].Hint, without) {
		lack = "never fetches " + shortName(l.entries[0].URL, p.page.URL)
	}
	for _, n := range l.entries {
		switch {
		case with.Error != "":
			n.Effect, n.Advice = NotPriced, with.Error
		case lack != "" && l.with.Next == "":
			n.Effect, n.Advice = Needed, "keep it: without it the page "+lack
		case n == l.entries[0]:
			n.setPrice(l.without, l.with)
		default:
			first := l.entries[0]
			n.Saving, n.Effect, n.TradeOff, n.Delayed = first.Saving, first.Effect, first.TradeOff, first.Delayed
			n.Saving.Resource, n.Saving.resource = l.with.saves(arrival(n.Hint), l.without)
		}
	}
}

// isOnlyReference reports whether a page that is without a preload does without what that was used for.
func isOnlyReference(h result.Hint, without result.Page) bool {
	sameFile := func(r result.Resource) bool { return withoutQuery(r.Name) == withoutQuery(h.URL) }
	return h.Verdict == result.Used && !forHost(h) && !ForLater(h) && !slices.ContainsFunc(without.Resources, sameFile)
}

func (f *Finding) setPrice(without, with *Trial) {
	f.Saving = savingOf(f.Hint, without, with)
	f.Effect, f.TradeOff, f.Delayed = f.Saving.effect(), f.Saving.TradeOff(), nil
	if f.Effect == stats.Harmful {
		f.Delayed = delayed(without, with)
	}
}
