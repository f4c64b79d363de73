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
	at         location
	removal    *Change
	correction *Change // nil if it has no fix

	// isTwin says that it repeats a hint that no file holds, and cannot be switched off without that.
	isTwin bool

	batch *batch // nil if it is not priced
}

// A batch is hints that are taken out together, with the trials that price them.
type batch struct {
	entries       []*entry
	without, with *Trial
}

func (b *batch) removals() (changes []*Change) {
	for _, member := range b.entries {
		changes = append(changes, member.removal)
	}
	return changes
}

type pricing struct {
	*experiment
	entries []*entry
	batches []*batch
	covers  []*cover
	groups  int // ever made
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
	for _, alike := range groupBy(p.entries, p.likeness) {
		p.addAlike(alike)
	}
	p.covers = p.findCovers()
	return p
}

func (p *pricing) newEntry(h result.Hint, at location) *entry {
	n := &entry{Finding: Finding{Hint: h, Effect: stats.NoEffect}, at: at, removal: p.removal(h, at)}
	n.removal.subjects = []string{fmt.Sprint("hint ", n.removal.serial)}
	if ForLater(h) && h.Verdict != result.Failed {
		n.PricedOn = p.Survey.NextPages[h.URL]
	}
	if h.Verdict == result.Waiting {
		n.Effect = NotPriced
	}
	p.setFix(n, h.Fix)
	return n
}

// setFix takes tags or headers, a line each, or "".
func (p *pricing) setFix(n *entry, fix string) {
	n.Fix, n.correction = fix, nil
	if links := patch.ParseLinks(fix); links != nil {
		n.correction = p.correction(n.Hint, n.at, links)
		n.correction.subjects = slices.Concat(n.removal.subjects, subjectsOf(links, n.Source.URL))
	}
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

// addAlike prices like hints one by one, or as a group if they are many.
func (p *pricing) addAlike(entries []*entry) {
	group := 0
	if len(entries) > maxAlike {
		p.groups++
		group = p.groups
		p.addBatch(entries...)
	}
	for _, n := range entries {
		n.Group, n.removal.group = group, group
		if n.correction != nil {
			n.correction.group = group
		}
		if group == 0 {
			p.addBatch(n)
		}
	}
}

// splitGroups parts the hints for what the page asks for before its largest paint from those for what it does not.
// The first kind may help though the second does harm. A group's trial, which must have run, shows which is which.
func (p *pricing) splitGroups() {
	for _, b := range slices.Clone(p.batches) {
		if len(b.entries) == 1 || b.without.Next != "" || !saving(b.without, b.with).effect().Counts() {
			continue
		}
		without := b.without.page()
		kinds := groupBy(b.entries, func(n *entry) string {
			at := slices.IndexFunc(without.Resources, func(r result.Resource) bool {
				return r.Name == n.URL || forHost(n.Hint) && hostOf(r.Name) == hostOf(n.URL)
			})
			return fmt.Sprint(at >= 0 && without.Resources[at].ResponseEnd <= deadline(without))
		})
		if len(kinds) > 1 {
			p.batches = slices.DeleteFunc(p.batches, func(known *batch) bool { return known == b })
			p.addAlike(kinds[0])
			p.addAlike(kinds[1])
		}
	}
}

func (p *pricing) addBatch(entries ...*entry) {
	b, first := &batch{entries: entries}, entries[0]
	s := setup{next: first.PricedOn}
	if first.Verdict == result.Waiting {
		s.link = selectorFor(first.Href)
	}
	b.with = p.trial(s)
	s.changes = b.removals()
	b.without = p.trial(s)
	for _, n := range entries {
		n.batch, n.PricedOn = b, first.PricedOn
	}
	p.batches = append(p.batches, b)
}

// selectorFor returns one for the links that have an href.
func selectorFor(href string) string {
	return `:any-link[href="` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\a `, "\r", `\d `).Replace(href) + `"]`
}

// findings reads the trials, which must have run, and makes those that its advice needs.
func (p *pricing) findings(ctx context.Context) (all []Finding, together *Saving, err error) {
	p.splitGroups()
	if err := p.run(ctx); err != nil {
		return nil, nil, err
	}
	for _, b := range p.batches {
		p.price(b)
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

func (p *pricing) price(b *batch) {
	without, with := b.without.page(), b.with.page()
	lack := p.lacks(without, with)
	if lack == "" && b.with.Next == "" && len(b.entries) == 1 && isOnlyReference(b.entries[0].Hint, without, with) {
		lack = "never fetches " + shortName(b.entries[0].URL, p.page.URL)
	}
	for _, n := range b.entries {
		switch {
		case with.Error != "":
			n.Effect, n.Advice = NotPriced, with.Error
		case lack != "" && b.with.Next == "":
			n.Effect, n.Advice = Needed, "keep it: without it the page "+lack
		case n == b.entries[0]:
			n.setPrice(b.without, b.with)
		default:
			first := b.entries[0]
			n.Saving, n.Effect, n.TradeOff, n.Delayed = first.Saving, first.Effect, first.TradeOff, first.Delayed
			n.Saving.Resource, n.Saving.resource = b.with.saves(arrival(n.Hint), b.without)
		}
	}
}

// isOnlyReference reports whether the page has a use for a preload's file while it has the hint, and none without it.
func isOnlyReference(h result.Hint, without, with result.Page) bool {
	sameFile := func(r result.Resource) bool { return withoutQuery(r.Name) == withoutQuery(h.URL) }
	return !forHost(h) && !ForLater(h) && find(served(with), h.URL) != nil && !slices.ContainsFunc(without.Resources, sameFile)
}

func (f *Finding) setPrice(without, with *Trial) {
	f.Saving = savingOf(f.Hint, without, with)
	f.Effect, f.TradeOff, f.Delayed = f.Saving.effect(), f.Saving.TradeOff(), nil
	if f.Effect == stats.Harmful {
		f.Delayed = delayed(f.Hint, without, with)
	}
}
