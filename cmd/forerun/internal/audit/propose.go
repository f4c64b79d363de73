package audit

import (
	"cmp"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
)

// This file gathers the changes that might make a page paint sooner. Only trials say which do.

// maxSingles bounds the resources that get a preload of their own to try, in one round.
const maxSingles = 8

// An option is changes that are tried together, since each alone may gain nothing while the others are missing.
type option []*Change

// A proposer makes each change once, so that a later round finds the trials of an earlier one.
type proposer struct {
	*experiment
	prices *pricing
	made   map[string]*Change // nil for what cannot be done
}

func newProposer(e *experiment, prices *pricing) *proposer {
	return &proposer{experiment: e, prices: prices, made: map[string]*Change{}}
}

func (p *proposer) once(key string, create func() *Change) *Change {
	if _, known := p.made[key]; !known {
		p.made[key] = create()
	}
	return p.made[key]
}

// propose returns the options for the page as it has loaded with the changes that are chosen so far.
func (p *proposer) propose(chosen []*Change) (options []option) {
	page := p.with(chosen...).page()
	add := func(changes ...*Change) {
		changes = slices.DeleteFunc(slices.Clone(changes), func(c *Change) bool { return c == nil || !c.isOffered() })
		repeats := slices.ContainsFunc(options, func(o option) bool { return slices.Equal(o, changes) })
		if len(changes) > 0 && !repeats {
			options = append(options, changes)
		}
	}
	late := foundLate(page)
	var chain, all, connections option
	eager, raised := p.loadEagerly(), p.raiseLargest()
	for i, r := range late {
		if r.Name == page.Paint.URL && eager != nil && !slices.Contains(chosen, eager) { // which cures the cause, where a preload would work round it
			chain, all = append(chain, eager, raised), append(all, eager, raised)
			continue
		}
		if preload := p.preload(r); preload != nil && i < maxSingles {
			add(preload)
			all = append(all, preload)
			if r.Critical || r.RenderBlocking {
				chain = append(chain, preload)
			}
		}
	}
	for _, r := range late {
		if preconnect := p.preconnect(r, page); preconnect != nil && !slices.Contains(connections, preconnect) && len(connections) < maxSingles {
			add(preconnect)
			connections = append(connections, preconnect)
		}
	}
	modules := p.preloadModules(late)
	add(modules)
	add(chain...)
	add(slices.Concat(option{modules}, chain)...)
	add(slices.Concat(option{modules}, all, connections)...)
	add(connections...)

	add(eager)
	add(raised)
	add(eager, raised)
	add(p.lowerCompetitors())
	if lazy := p.delayCompetitors(); lazy != nil {
		add(lazy)
		add(slices.Concat(chain, option{lazy})...)
	}
	add(p.swapFonts(page))
	early := p.earlyHints()
	for _, c := range early {
		add(c)
	}
	add(early...)
	for _, changes := range p.repairs() {
		add(changes...)
	}
	return options
}

// repairs returns the corrections and the removals that the findings advise, and all removals together.
func (p *proposer) repairs() (options []option) {
	var removals option
	for _, n := range p.prices.entries {
		if n.Group != 0 && n != n.batch.entries[0] {
			continue
		}
		if n.Corrected != nil {
			options = append(options, p.prices.corrections(n))
		}
		if changes := n.advisedRemovals(); changes != nil && p.harmElsewhere(changes) == "" {
			options, removals = append(options, changes), append(removals, changes...)
		}
	}
	return append(options, removals)
}

// deadline is the moment that a plan is to bring forward: the largest paint, or the load event of a page that has none.
func deadline(p result.Page) result.Millis {
	return cmp.Or(p.Paint.LargestContentfulPaint, p.Paint.FirstContentfulPaint, p.Navigation.LoadEventStart)
}

// awaited returns what the paints may have waited for and no hint has fetched. What they are known to wait for comes first, and then the latest.
func awaited(p result.Page) []result.Resource {
	resources := slices.DeleteFunc(slices.Clone(p.Resources), func(r result.Resource) bool {
		isLesserImage := r.Destination == "image" && !r.Critical && p.Paint.LargestContentfulPaint > 0
		return r.Speculative || !succeeded(r) || isLesserImage || r.ResponseEnd > deadline(p) && !r.Critical
	})
	urgency := func(r result.Resource) int {
		switch {
		case r.Name == p.Paint.URL:
			return 0
		case r.Critical || r.RenderBlocking:
			return 1
		case r.Destination == "font":
			return 2
		}
		return 3
	}
	slices.SortStableFunc(resources, func(a, b result.Resource) int {
		return cmp.Or(urgency(a)-urgency(b), cmp.Compare(b.ResponseEnd, a.ResponseEnd))
	})
	return resources
}

// foundLate returns those of the awaited that were not asked for as soon as the document's first bytes had come.
func foundLate(p result.Page) []result.Resource {
	const scanning = 50 // the milliseconds that a renderer may need to begin
	return slices.DeleteFunc(awaited(p), func(r result.Resource) bool {
		return r.StartTime < p.Navigation.FinalResponseHeadersStart+scanning
	})
}
