package audit

import (
	"cmp"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// This file reads times off the runs of trials.

// A Metric is a time that is read off a page. It reports false if the page does not have it.
type Metric func(result.Page) (result.Millis, bool)

// RenderReady and Load count from the user's click, which for a prerendered page is the swap.
func RenderReady(p result.Page) (result.Millis, bool) {
	return max(0, p.Navigation.RenderReady-p.Navigation.ActivationStart), true
}

// Load is the start of the load event.
func Load(p result.Page) (result.Millis, bool) {
	return max(0, p.Navigation.LoadEventStart-p.Navigation.ActivationStart), true
}

// FCP is the first contentful paint.
func FCP(p result.Page) (result.Millis, bool) {
	return p.Paint.FirstContentfulPaint, p.Paint.FirstContentfulPaint > 0
}

// LCP is the largest one.
func LCP(p result.Page) (result.Millis, bool) {
	return p.Paint.LargestContentfulPaint, p.Paint.LargestContentfulPaint > 0
}

// FirstByte is the mean time from a request's start to its first byte.
func FirstByte(p result.Page) (result.Millis, bool) {
	sum, n := p.Navigation.ResponseStart, result.Millis(1)
	for _, r := range p.Resources {
		if r.ResponseStart > 0 {
			sum, n = sum+r.ResponseStart-r.StartTime, n+1
		}
	}
	return sum / n, true
}

func (t *Trial) samples(metric Metric) []result.Millis { return Samples(t.Pages, metric) }

// Samples returns the metric of each run, or nil if some run lacks it.
func Samples(pages []result.Page, metric Metric) (samples []result.Millis) {
	for _, p := range pages {
		sample, ok := metric(p)
		if !ok {
			return nil
		}
		samples = append(samples, sample)
	}
	return samples
}

// lossy reports whether the trial's runs differ by the packets that they lose.
func (t *Trial) lossy() bool { return t.Config.Network.Link.Loss > 0 }

func (t *Trial) estimate(metric Metric) stats.Estimate {
	if t.lossy() {
		return stats.OfDraws(t.samples(metric))
	}
	return stats.Of(t.samples(metric))
}

// saves returns how much less the metric is in t than in another trial.
func (t *Trial) saves(metric Metric, against *Trial) (stats.Estimate, stats.Effect) {
	if t.lossy() || against.lossy() {
		return stats.SavingOfDraws(against.samples(metric), t.samples(metric))
	}
	return stats.Saving(against.samples(metric), t.samples(metric))
}

// Typical returns the page whose load time is the median.
func Typical(pages []result.Page) result.Page {
	return slices.SortedStableFunc(slices.Values(pages), func(a, b result.Page) int {
		return cmp.Compare(a.Navigation.LoadEventStart, b.Navigation.LoadEventStart)
	})[(len(pages)-1)/2]
}

// page returns the trial's typical run.
func (t *Trial) page() result.Page { return Typical(t.Pages) }
