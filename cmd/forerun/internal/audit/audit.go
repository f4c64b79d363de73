// Package audit measures what each hint is worth, by loading its page with and without it.
package audit

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// An Audit is what a page's hints save, and what others would.
type Audit struct {
	Runs        int       `json:"runs"`
	Hints       []Finding `json:"hints"`
	Suggestions []Finding `json:"suggestions"`

	// Together is what all the hints for this page save, if it has several.
	Together *Saving `json:"together,omitempty"`

	Page result.Page `json:"-"` // a typical run, as the page is
}

// A Finding is a hint with its price. That of a suggestion has its tag as the Fix.
type Finding struct {
	result.Hint
	Saving Saving       `json:"saving"`
	Effect stats.Effect `json:"effect"`

	// PricedOn is the later page whose load was measured, for a hint that is meant for one.
	PricedOn string `json:"pricedOn,omitempty"`

	// Delayed is what a harmful hint holds up.
	Delayed []string `json:"delayed,omitempty"`

	// Shared names the hints that cover for this one, or do their harm with it. The saving is then theirs together.
	Shared []string `json:"shared,omitempty"`

	// Corrected is what the Fix would save over the hint as it is.
	Corrected *Saving `json:"corrected,omitempty"`

	Advice string `json:"advice,omitempty"`
}

// A Saving is how much sooner things happen with a hint than without. Resource is the arrival of what the hint is for.
type Saving struct {
	Resource    stats.Estimate `json:"resource"`
	RenderReady stats.Estimate `json:"renderReady"`
	Load        stats.Estimate `json:"load"`

	resource, render, load stats.Effect
}

// effect goes by the page's milestones. One that is held up is a harm, unless the other gains more.
func (s Saving) effect() stats.Effect {
	switch {
	case s.render == stats.Harmful, s.load == stats.Harmful && (s.render != stats.Helps || s.RenderReady.MS < -s.Load.MS):
		return stats.Harmful
	case s.render == stats.Helps, s.load == stats.Helps:
		return stats.Helps
	case s.render == stats.Inconclusive, s.load == stats.Inconclusive:
		return stats.Inconclusive
	}
	return stats.NoEffect
}

func (s Saving) total() result.Millis { return s.RenderReady.MS + s.Load.MS }

func originOf(url string) string {
	if u, err := weburl.Parse(url); err == nil {
		return u.Origin().String()
	}
	return ""
}

func hostOf(url string) string {
	if u, err := weburl.Parse(url); err == nil {
		return u.Origin().Host
	}
	return ""
}

func forHost(h result.Hint) bool { return h.Rel == "preconnect" || h.Rel == "dns-prefetch" }

// ForLater reports whether a hint is meant for a later navigation.
func ForLater(h result.Hint) bool { return h.Rel == "prefetch" || h.Rel == "prerender" }

// arrival is the metric of a hint's own resource: the last copy of its URL, or the first response from its host.
func arrival(h result.Hint) Metric {
	return func(p result.Page) (at result.Millis, ok bool) {
		for _, r := range append([]result.Resource{p.Navigation.Resource}, p.Resources...) {
			if r.Error != "" {
				continue
			}
			if end := max(0, r.ResponseEnd-p.Navigation.ActivationStart); forHost(h) && hostOf(r.Name) == hostOf(h.URL) && (!ok || end < at) || r.Name == h.URL && !forHost(h) {
				at, ok = end, true
			}
		}
		return at, ok
	}
}

// awaited reports whether a page that is without a hint has yet to fetch what that was used for.
func awaited(h result.Hint, p result.Page) bool {
	_, arrived := arrival(h)(p)
	return !arrived && (h.Verdict == result.Used || h.Verdict == result.Mismatched)
}

func saving(h result.Hint, without, with *Trial) (s Saving) {
	s.Resource, s.resource = with.saves(arrival(h), without)
	s.RenderReady, s.render = with.saves(RenderReady, without)
	s.Load, s.load = with.saves(Load, without)
	return s
}

// An experiment is a plan of trials, and what is to be read off them.
type experiment struct {
	config browser.Config
	trials []*Trial
	asIs   map[string]*Trial // by the page that comes next
}

func (e *experiment) add(next string, without []result.Hint, with ...string) *Trial {
	t := &Trial{Config: e.config, Next: next}
	t.Config.WithoutHints, t.Config.WithHints = without, with
	t.watch = func(p result.Page) bool {
		return slices.ContainsFunc(without, func(h result.Hint) bool { return awaited(h, p) })
	}
	e.trials = append(e.trials, t)
	return t
}

func (e *experiment) baseline(next string) *Trial {
	if e.asIs[next] == nil {
		e.asIs[next] = e.add(next, nil)
	}
	return e.asIs[next]
}

// Audit prices the page's hints. nextPages has, for the URL of a hint that is for later, the page that it is for.
func (b *Bench) Audit(ctx context.Context, config browser.Config, nextPages map[string]string) (*Audit, error) {
	e := &experiment{config: config, asIs: map[string]*Trial{}}
	asIs := e.baseline("")
	asIs.watch = always
	first, err := b.warmUp(ctx, asIs)
	if err != nil {
		return nil, err
	}
	hints := slices.DeleteFunc(slices.Clone(first.Hints), func(h result.Hint) bool { return h.Source.Kind == "anchor" })
	without := make([]*Trial, len(hints))
	corrected := make([]*Trial, len(hints))
	a := &Audit{Runs: b.Runs, Hints: make([]Finding, len(hints)), Suggestions: []Finding{}}
	for i, h := range hints {
		a.Hints[i] = Finding{Hint: h, Effect: stats.NoEffect}
		if ForLater(h) {
			a.Hints[i].PricedOn = nextPages[h.URL]
		}
		next := a.Hints[i].PricedOn
		if h.Verdict != result.Ignored { // which does nothing, and so needs no runs
			e.baseline(next)
			without[i] = e.add(next, hints[i:i+1])
		}
		if at, ok := arrival(h)(first); ok && h.Verdict == result.Used {
			b.tail = max(b.tail, 2*time.Duration(at-first.Navigation.LoadEventStart)*time.Millisecond)
		}
		if link := asLink(h.Fix, h.Source.URL); link != "" {
			corrected[i] = e.add("", hints[i:i+1], link)
		}
	}
	groups := groupsOf(hints)
	for _, g := range groups {
		g.trial = e.add("", g.hints(hints))
	}
	candidates := candidatesFor(first, hints)
	for _, c := range candidates {
		c.trial = e.add("", nil, asLink(c.Fix, first.URL))
	}
	if err := b.run(ctx, e.trials...); err != nil {
		return nil, err
	}

	for i := range a.Hints {
		f := &a.Hints[i]
		if without[i] != nil {
			f.price(without[i], e.baseline(f.PricedOn))
		}
		if corrected[i] != nil {
			f.Corrected = new(saving(f.Hint, asIs, corrected[i]))
		}
	}
	for _, g := range groups {
		g.settle(a, asIs)
	}
	for i := range a.Hints {
		a.Hints[i].advise()
	}
	a.Suggestions, a.Page = append(a.Suggestions, choose(candidates, asIs)...), Typical(asIs.Pages)
	return a, nil
}

func (f *Finding) price(without, with *Trial) {
	f.Saving, f.Delayed = saving(f.Hint, without, with), nil
	f.Effect = f.Saving.effect()
	if f.Effect == stats.Harmful {
		f.Delayed = delayed(without, with)
	}
}

// delayed returns the few resources that arrive latest for a change, those that block rendering first.
func delayed(without, with *Trial) []string {
	const most = 3
	page, losses := Typical(with.Pages), map[string]result.Millis{}
	for _, r := range page.Resources {
		metric := arrival(result.Hint{URL: r.Name})
		if loss, effect := with.saves(metric, without); effect == stats.Harmful && (!r.Speculative || blocksRendering(r, page)) {
			losses[r.Name] = loss.MS
			if blocksRendering(r, page) {
				losses[r.Name] -= page.Navigation.LoadEventStart
			}
		}
	}
	names := slices.SortedFunc(maps.Keys(losses), func(a, b string) int { return cmp.Or(cmp.Compare(losses[a], losses[b]), cmp.Compare(a, b)) })
	return names[:min(len(names), most)]
}

// A group is hints that are also switched off all at once, since each alone may change nothing.
type group struct {
	members []int
	whole   bool // it has all the hints for this page
	trial   *Trial
}

func (g *group) hints(all []result.Hint) (hints []result.Hint) {
	for _, i := range g.members {
		hints = append(hints, all[i])
	}
	return hints
}

// groupsOf returns the hints that do the same work, then those that fetch, and last all.
func groupsOf(hints []result.Hint) (groups []*group) {
	collect := func(key func(result.Hint) string) {
		byKey := map[string][]int{}
		for i, h := range hints {
			if h.Verdict != result.Ignored && !ForLater(h) && key(h) != "" {
				byKey[key(h)] = append(byKey[key(h)], i)
			}
		}
		for _, name := range slices.Sorted(maps.Keys(byKey)) {
			i := slices.IndexFunc(groups, func(g *group) bool { return slices.Equal(g.members, byKey[name]) })
			if i < 0 && len(byKey[name]) > 1 {
				i, groups = len(groups), append(groups, &group{members: byKey[name]})
			}
			if i >= 0 && name == "all" {
				groups[i].whole = true
			}
		}
	}
	collect(func(h result.Hint) string { return map[bool]string{true: hostOf(h.URL), false: h.URL}[forHost(h)] })
	collect(func(h result.Hint) string { return map[bool]string{false: "fetches"}[forHost(h)] })
	collect(func(result.Hint) string { return "all" })
	return groups
}

// settle gives the group's price to its members, if it has an effect that none of them has alone.
func (g *group) settle(a *Audit, asIs *Trial) {
	together := saving(a.Hints[g.members[0]].Hint, g.trial, asIs)
	if g.whole {
		a.Together = new(saving(result.Hint{}, g.trial, asIs))
	}
	sameWork := !slices.ContainsFunc(g.members, func(i int) bool {
		h, first := a.Hints[i].Hint, a.Hints[g.members[0]].Hint
		return h.URL != first.URL && (!forHost(h) || !forHost(first) || hostOf(h.URL) != hostOf(first.URL))
	})
	explained := slices.ContainsFunc(g.members, func(i int) bool {
		f := a.Hints[i]
		return f.Effect == together.effect() && (f.Effect == stats.Helps || f.Saving.total() <= together.total()/2)
	})
	for _, i := range g.members {
		f := &a.Hints[i]
		wasted := f.Verdict != result.Used && f.Verdict != result.Redundant
		if f.Effect != stats.NoEffect || !together.effect().Counts() || together.effect() == stats.Helps && wasted || explained && !sameWork {
			continue
		}
		for _, other := range g.members {
			if other != i {
				f.Shared = append(f.Shared, a.Hints[other].Rel+" "+a.Hints[other].URL)
			}
		}
		if !explained {
			f.price(g.trial, asIs)
		}
	}
}

var replacements = map[string]string{"subresource": "rel=preload with an as attribute", "prerender": "a speculation rule"}

func (f *Finding) advise() {
	switch {
	case f.Legacy:
		f.Advice = "today's Chromium ignores it: use " + replacements[f.Rel]
	case f.Corrected != nil && f.Corrected.effect() == stats.Helps:
		f.Advice = "correct it"
	case f.Corrected != nil && f.Corrected.effect() != stats.Inconclusive:
		f.Advice = "correct it or remove it: the page is no faster with the correction"
	case f.Corrected != nil:
		f.Advice = "correct it or remove it"
	case f.Effect == stats.Harmful:
		f.Advice = "remove it"
	case f.Effect == stats.NoEffect && f.Shared != nil:
		f.Advice = "it adds nothing while " + f.Shared[0] + " is there"
	case f.Effect == stats.NoEffect && f.Verdict != result.Unknown && ForLater(f.Hint) && f.PricedOn == "":
		f.Advice = "no page that this one links to was seen to use it: name one with --next"
	case f.Effect == stats.NoEffect && f.Saving.resource == stats.Helps:
		f.Advice = fmt.Sprintf("its resource comes %.0f ms sooner, but neither rendering nor the load event waits for that", f.Saving.Resource.MS)
	}
}
