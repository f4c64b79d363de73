package audit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// A Saving is how much sooner things happen with a hint or a change than without. Resource is the arrival of what a hint is for.
// A paint that one of the two lacks has 0.
type Saving struct {
	FCP         stats.Estimate `json:"fcp"`
	LCP         stats.Estimate `json:"lcp"`
	Resource    stats.Estimate `json:"resource"`
	RenderReady stats.Estimate `json:"renderReady"`
	Load        stats.Estimate `json:"load"`

	fcp, lcp, resource, render, load stats.Effect
	painted                          bool
}

// A Milestone is one part of a saving.
type Milestone struct {
	Name string
	stats.Estimate
	Effect stats.Effect
}

func (m Milestone) move() string {
	if m.MS < 0 {
		return fmt.Sprintf("%s comes %.0f ms later", m.Name, -m.MS)
	}
	return fmt.Sprintf("%s comes %.0f ms sooner", m.Name, m.MS)
}

func saving(without, with *Trial) (s Saving) {
	s.FCP, s.fcp = with.saves(FCP, without)
	s.LCP, s.lcp = with.saves(LCP, without)
	s.RenderReady, s.render = with.saves(RenderReady, without)
	s.Load, s.load = with.saves(Load, without)
	s.painted = with.samples(FCP) != nil && without.samples(FCP) != nil
	return s
}

// savingOf is saving with that of a hint's own resource.
func savingOf(h result.Hint, without, with *Trial) Saving {
	s := saving(without, with)
	s.Resource, s.resource = with.saves(arrival(h), without)
	return s
}

// Milestones returns those of the page, the weightiest first. For a page that paints nothing, render ready stands in for the paints.
func (s Saving) Milestones() []Milestone {
	load := Milestone{"load", s.Load, s.load}
	if !s.painted {
		return []Milestone{{"render ready", s.RenderReady, s.render}, load}
	}
	return []Milestone{{"LCP", s.LCP, s.lcp}, {"FCP", s.FCP, s.fcp}, load}
}

// Deciding returns the first milestone that moves, or else the first.
func (s Saving) Deciding() Milestone {
	all := s.Milestones()
	return all[max(0, slices.IndexFunc(all, func(m Milestone) bool { return m.Effect != stats.NoEffect }))]
}

func (s Saving) effect() stats.Effect { return s.Deciding().Effect }

// rank orders savings by their deciding milestones, and then by their size there.
func rank(a, b Saving) int {
	place := func(s Saving) int { return slices.Index(s.Milestones(), s.Deciding()) }
	return cmp.Or(place(a)-place(b), cmp.Compare(b.Deciding().MS, a.Deciding().MS))
}

// movesPaint reports whether the effect is that on a paint.
func (s Saving) movesPaint() bool { return s.lcp.Counts() || s.fcp.Counts() }

// TradeOff returns "" unless some milestone moves against the deciding one.
func (s Saving) TradeOff() string {
	deciding := s.Deciding()
	var against []string
	for _, m := range s.Milestones() {
		if deciding.Effect.Counts() && m.Effect.Counts() && m.Effect != deciding.Effect {
			against = append(against, m.move())
		}
	}
	if against == nil {
		return ""
	}
	return deciding.move() + ", but " + strings.Join(against, " and ")
}

// worth ranks savings. Each milestone counts for a fifth of the one before it.
func (s Saving) worth() (total result.Millis) {
	weight := result.Millis(1)
	for _, m := range s.Milestones() {
		total += weight * m.MS
		weight /= 5
	}
	return total
}

// slack is how much later a paint may come for the sake of a lesser milestone: less than a frame.
const slack = 10

// improves reports whether a change is worth making. It must bring a paint forward, unless it is a repair or the page paints nothing.
func (s Saving) improves(isRepair bool) bool {
	switch {
	case !s.painted:
		return s.effect() == stats.Helps
	case s.lcp == stats.Helps:
		return s.FCP.MS > -s.LCP.MS
	case s.fcp == stats.Helps:
		return s.LCP.MS > -slack
	}
	return isRepair && s.load == stats.Helps && min(s.LCP.MS, s.FCP.MS) > -slack
}

// harmsPaint reports whether a visitor would see the page later.
func (s Saving) harmsPaint() bool {
	if !s.painted {
		return s.effect() == stats.Harmful
	}
	return s.lcp == stats.Harmful || s.fcp == stats.Harmful && -s.FCP.MS > s.LCP.MS
}

// arrival is the metric of a hint's own resource: the last copy of its URL, or the first response from its host.
func arrival(h result.Hint) Metric {
	host := hostOf(h.URL)
	return func(p result.Page) (at result.Millis, ok bool) {
		for _, r := range p.Requests() {
			end := max(0, r.ResponseEnd-p.Navigation.ActivationStart)
			switch {
			case r.Error != "":
			case forHost(h) && (!ok || end < at) && hostOf(r.Name) == host, !forHost(h) && r.Name == h.URL:
				at, ok = end, true
			}
		}
		return at, ok
	}
}

// delayed returns the few resources that arrive latest for a hint, those first that a paint waits for.
func delayed(h result.Hint, without, with *Trial) []string {
	const most = 3
	page, losses := with.page(), map[string]result.Millis{}
	for _, r := range served(page) {
		loss, effect := with.saves(arrival(result.Hint{URL: r.Name}), without)
		if effect != stats.Harmful || r.Name == h.URL {
			continue
		}
		losses[r.Name] = loss.MS
		if r.Critical || r.RenderBlocking {
			losses[r.Name] -= page.Navigation.LoadEventStart
		}
	}
	names := slices.SortedFunc(maps.Keys(losses), func(a, b string) int { return cmp.Or(cmp.Compare(losses[a], losses[b]), cmp.Compare(a, b)) })
	return names[:min(len(names), most)]
}
