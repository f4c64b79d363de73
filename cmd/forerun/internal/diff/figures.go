package diff

import (
	"maps"
	"math"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// A Figure is one time or one size in both versions. A milestone that never came is 0.
type Figure struct {
	Name    string      `json:"name"`
	Unit    budget.Unit `json:"unit"`
	Before  float64     `json:"before"`
	After   float64     `json:"after"`
	Outcome Outcome     `json:"outcome"`
}

// An Outcome is what a figure's change amounts to.
type Outcome string

// The outcomes.
const (
	Same      Outcome = "same"      // within the threshold
	Better    Outcome = "better"    // by more than that
	Worse     Outcome = "worse"     // likewise, in a figure that decides nothing
	Regressed Outcome = "regressed" // likewise, in one that decides

	// TradedOff is a milestone that is later by no more than a weightier one is sooner, as after an audit's patch.
	TradedOff Outcome = "traded off"

	// OtherElement is an LCP that is sooner because the largest element is now a much smaller one. That is no gain.
	OtherElement Outcome = "other element"

	// Inconclusive is one whose runs differ too much to tell.
	Inconclusive Outcome = "inconclusive"
)

// Growth is negative for a figure that has become less.
func (f Figure) Growth() float64 { return f.After - f.Before }

// judge sets the outcome by the two figures alone.
func (f *Figure) judge(t Threshold, decides bool) {
	switch {
	case t.passedBy(-f.Growth(), f.Before):
		f.Outcome = Better
	case !t.passedBy(f.Growth(), f.Before):
		f.Outcome = Same
	case decides:
		f.Outcome = Regressed
	default:
		f.Outcome = Worse
	}
}

type milestone struct {
	name string
	of   func(result.Page) result.Millis
}

// Deciding is how many of a diff's milestones can make it a regression. They come first.
const Deciding = 3

// allMilestones has the weightiest first.
var allMilestones = []milestone{
	{"LCP", func(p result.Page) result.Millis { return p.Paint.LargestContentfulPaint }},
	{"FCP", func(p result.Page) result.Millis { return p.Paint.FirstContentfulPaint }},
	{"load", func(p result.Page) result.Millis { return p.Navigation.LoadEventStart }},
	{"DOMContentLoaded", func(p result.Page) result.Millis { return p.Navigation.DOMContentLoadedEventStart }},
	{"render ready", func(p result.Page) result.Millis { return p.Navigation.RenderReady }},
	{"first byte", func(p result.Page) result.Millis { return p.Navigation.ResponseStart }},
}

// milestones is told whether the page has lost its largest element.
func milestones(before, after Side, t Threshold, lostLargest bool) (figures []Figure) {
	gained := 0.0 // the most, by a weightier milestone
	for i, m := range allMilestones {
		f := m.compare(before, after, t, i < Deciding)
		if i == 0 && lostLargest && f.Outcome == Better {
			f.Outcome = OtherElement
		}
		isPresent := f.Before > 0 && f.After > 0
		if f.Outcome == Regressed && isPresent && f.Growth() <= gained {
			f.Outcome = TradedOff
		}
		if f.Outcome == Better && isPresent {
			gained = max(gained, -f.Growth())
		}
		figures = append(figures, f)
	}
	return figures
}

func (m milestone) samples(s Side) (samples []result.Millis) {
	for _, p := range s.Runs {
		samples = append(samples, m.of(p))
	}
	return samples
}

func (m milestone) compare(before, after Side, t Threshold, decides bool) Figure {
	b, a := m.samples(before), m.samples(after)
	median := func(samples []result.Millis) float64 { return math.Round(float64(stats.Median(samples))*10) / 10 }
	f := Figure{Name: m.name, Unit: budget.Millis, Before: median(b), After: median(a)}
	f.judge(t, decides)

	saving, _ := stats.Saving(b, a)
	if before.Lossy {
		saving, _ = stats.SavingOfDraws(b, a)
	}
	mayHaveGrown, mayBeUnchanged := t.passedBy(float64(-saving.Low), f.Before), saving.Low <= 0 && saving.High >= 0
	switch {
	case f.Before > 0 && f.After == 0:
		f.Outcome = Regressed
	case f.Before == 0 && f.After > 0:
		f.Outcome = Better
	case saving.Low == saving.High:
	case f.Outcome == Same && mayHaveGrown, f.Outcome != Same && mayBeUnchanged:
		f.Outcome = Inconclusive
	}
	return f
}

// Total is the name of the figure for all bytes.
const Total = "total"

func sizes(before, after result.Page, t Threshold) (figures []Figure) {
	b, a := bytesByKind(before), bytesByKind(after)
	either := maps.Clone(b)
	maps.Copy(either, a)
	delete(either, Total)
	for _, kind := range slices.Insert(slices.Sorted(maps.Keys(either)), 0, Total) {
		f := Figure{Name: kind, Unit: budget.Bytes, Before: b[kind], After: a[kind]}
		f.judge(t, kind == Total)
		figures = append(figures, f)
	}
	return figures
}

func bytesByKind(p result.Page) map[string]float64 {
	bytes := map[string]float64{}
	for _, r := range p.Requests() {
		if r.TransferSize > 0 {
			bytes[r.Kind()] += float64(r.TransferSize)
			bytes[Total] += float64(r.TransferSize)
		}
	}
	return bytes
}
