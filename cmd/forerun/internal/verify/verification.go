package verify

import (
	"slices"
	"strings"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/audit"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// This file sets the runs of the two browsers side by side.

// A Verification is one page in both browsers.
type Verification struct {
	URL      string `json:"url"`
	Chromium string `json:"chromium"` // its version
	Runs     int    `json:"runs"`

	Milestones []Milestone          `json:"milestones"`
	Largest    Largest              `json:"largest"`
	Requests   Requests             `json:"requests"`
	CPU        Sides[result.Millis] `json:"cpu"`

	Patch *Patch `json:"patch,omitempty"`

	Page result.Page `json:"-"` // a typical run of Forerun's
}

// Sides has something for each browser.
type Sides[T any] struct {
	Forerun  T `json:"forerun"`
	Chromium T `json:"chromium"`
}

func sidesOf[T any](s *series, of func([]run) T) Sides[T] {
	return Sides[T]{of(s.forerun), of(s.chromium)}
}

// A Milestone is the time of one. It is 0 for a browser that has not reached it in every run.
type Milestone struct {
	Name string `json:"name"`
	Sides[stats.Estimate]
}

// Lateness returns by what share of Chromium's time Forerun's is later. It reports false unless both have one.
func (m Milestone) Lateness() (share float64, ok bool) {
	if m.Forerun.MS == 0 || m.Chromium.MS == 0 {
		return 0, false
	}
	return float64(m.Forerun.MS/m.Chromium.MS) - 1, true
}

var milestones = []struct {
	name   string
	metric audit.Metric
}{{"FCP", audit.FCP}, {"LCP", audit.LCP}, {"load", loadEvent}}

// loadEvent never comes in a Chromium whose page has called window.stop.
func loadEvent(p result.Page) (result.Millis, bool) {
	return p.Navigation.LoadEventStart, p.Navigation.LoadEventStart > 0
}

// Largest has the element that is the largest contentful paint in most runs.
type Largest struct {
	Sides[Element]
	Same bool `json:"same"`
}

// An Element is as in a page's paint. All is empty if nothing was painted.
type Element struct {
	Selector string `json:"element,omitempty"` // Chromium has none for one that has been removed
	URL      string `json:"url,omitempty"`
	Size     int64  `json:"size,omitempty"`
}

// A Patch is what one changes in each browser.
type Patch struct {
	Gains []Gain `json:"gains"`

	// Largest is that of the patched page, and SameLargest says that Chromium's is the one from before.
	Largest     Largest `json:"largest"`
	SameLargest bool    `json:"sameLargest"`
}

// A Gain is how much sooner a milestone comes with the patch. Its effect is that in Chromium.
type Gain struct {
	Milestone
	Effect stats.Effect `json:"effect"`
}

// samples returns nil if some run lacks the metric.
func samples(runs []run, metric audit.Metric) []result.Millis {
	return audit.Samples(pagesOf(runs), metric)
}

func pagesOf(runs []run) (pages []result.Page) {
	for _, r := range runs {
		pages = append(pages, r.page)
	}
	return pages
}

// compare is told whether the runs differ by the packets that they have lost.
func compare(s *series, lossy bool) *Verification {
	estimate := stats.Of
	if lossy {
		estimate = stats.OfDraws
	}
	page := audit.Typical(pagesOf(s.forerun))
	v := &Verification{
		URL:      page.URL,
		Runs:     len(s.chromium),
		Largest:  largestOf(s),
		Requests: compareRequests(s),
		CPU:      sidesOf(s, medianCPU),
		Page:     page,
	}
	for _, m := range milestones {
		times := sidesOf(s, func(runs []run) stats.Estimate { return estimate(samples(runs, m.metric)) })
		v.Milestones = append(v.Milestones, Milestone{m.name, times})
	}
	return v
}

func medianCPU(runs []run) result.Millis {
	var all []result.Millis
	for _, r := range runs {
		all = append(all, result.Millis(r.cpu.Milliseconds()))
	}
	return stats.Median(all)
}

// gainsOf leaves out a milestone that either browser has not reached in every run of both versions.
func gainsOf(before, after *series, lossy bool) *Patch {
	saving := stats.Saving
	if lossy {
		saving = stats.SavingOfDraws
	}
	p := &Patch{Gains: []Gain{}, Largest: largestOf(after)}
	p.SameLargest = p.Largest.Chromium.isLike(largestOf(before).Chromium)
	for _, m := range milestones {
		lacks := func(runs []run) bool { return samples(runs, m.metric) == nil }
		if slices.ContainsFunc([][]run{before.forerun, before.chromium, after.forerun, after.chromium}, lacks) {
			continue
		}
		gain := Gain{Milestone: Milestone{Name: m.name}}
		gain.Forerun, _ = saving(samples(before.forerun, m.metric), samples(after.forerun, m.metric))
		gain.Chromium, gain.Effect = saving(samples(before.chromium, m.metric), samples(after.chromium, m.metric))
		p.Gains = append(p.Gains, gain)
	}
	return p
}

func largestOf(s *series) Largest {
	sides := sidesOf(s, usualLargest)
	return Largest{sides, sides.Forerun.isLike(sides.Chromium)}
}

func usualLargest(runs []run) (usual Element) {
	counts := map[Element]int{}
	for _, r := range runs {
		e := Element{r.page.Paint.Element, r.page.Paint.URL, r.page.Paint.Size}
		if e.URL != "" && keyOf(e.URL) == "" {
			scheme, _, _ := strings.Cut(e.URL, ":")
			e.URL = scheme + ":" // the rest of a data: URL is long, and that of a blob: is random
		}
		counts[e]++
		if counts[e] > counts[usual] {
			usual = e
		}
	}
	return usual
}

// isLike reports whether two show the same image, or are text with the same tag, and with the same ID or about the same size.
func (e Element) isLike(other Element) bool {
	const mostGrowth = 1.5 // text is wider in some fonts than in others
	if e.URL != "" || other.URL != "" {
		return e.URL == other.URL || keyOf(e.URL) != "" && keyOf(e.URL) == keyOf(other.URL)
	}
	if e.Selector == other.Selector && strings.HasPrefix(e.Selector, e.tag()+"#") {
		return true
	}
	sameTag := e.tag() == other.tag() || e.Selector == "" || other.Selector == ""
	return sameTag && float64(max(e.Size, other.Size)) <= mostGrowth*float64(min(e.Size, other.Size))
}

func (e Element) tag() string {
	if end := strings.IndexAny(e.Selector, "#."); end >= 0 {
		return e.Selector[:end]
	}
	return e.Selector
}
