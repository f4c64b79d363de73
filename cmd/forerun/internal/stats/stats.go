// Package stats sums up repeated measurements.
package stats

import (
	"math"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
)

// An Estimate is a median with its 95% confidence interval.
type Estimate struct {
	MS   result.Millis `json:"ms"`
	Low  result.Millis `json:"low"`
	High result.Millis `json:"high"`
}

// Median returns 0 for no samples.
func Median[N ~float64](samples []N) N {
	if len(samples) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(samples))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// student has the two-sided 95% points of the t distribution, by degrees of freedom from 1.
var student = []float64{12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23, 2.20, 2.18, 2.16, 2.14, 2.13, 2.12, 2.11, 2.10, 2.09}

// Of estimates the median. The spread comes from the median absolute deviation, so that one run on a busy machine counts little.
func Of(samples []result.Millis) Estimate {
	const deviationsPerMAD, medianPerMean = 1.4826, 1.2533
	middle, distances := Median(samples), make([]result.Millis, len(samples))
	if len(samples) < 2 {
		return Estimate{middle, middle, middle}
	}
	for i, s := range samples {
		distances[i] = max(s-middle, middle-s)
	}
	t := student[min(len(samples)-2, len(student)-1)]
	margin := Median(distances) * result.Millis(t*deviationsPerMAD*medianPerMean/math.Sqrt(float64(len(samples))))
	return Estimate{middle, middle - margin, middle + margin}
}

// OfDraws is Of for samples that differ by chance, such as which packets were lost. Many may then be equal,
// and the rest are no disturbance. So the interval lies between two of the samples, chosen by their ranks.
// Of up to eight it is their range, which for five has the median with a chance of 94%.
func OfDraws(samples []result.Millis) Estimate {
	n := len(samples)
	if n == 0 {
		return Estimate{}
	}
	sorted := slices.Sorted(slices.Values(samples))
	atMost := func(k int) (chance float64) { // that so many samples lie below the median
		all, _ := math.Lgamma(float64(n + 1))
		for i := range k + 1 {
			below, _ := math.Lgamma(float64(i + 1))
			above, _ := math.Lgamma(float64(n - i + 1))
			chance += math.Exp(all - below - above - float64(n)*math.Ln2)
		}
		return chance
	}
	dropped := 0 // at each end
	for atMost(dropped+1) <= 0.025 {
		dropped++
	}
	return Estimate{Median(samples), sorted[dropped], sorted[n-1-dropped]}
}

// An Effect is what a difference amounts to.
type Effect string

// The effects.
const (
	Helps    Effect = "helps"
	NoEffect Effect = "no effect"
	Harmful  Effect = "harmful"

	// Inconclusive is a difference whose interval is too wide to say which of those it is.
	Inconclusive Effect = "inconclusive"
)

// Counts reports whether the effect is known to be one.
func (e Effect) Counts() bool { return e == Helps || e == Harmful }

// A difference under a frame and a half, or under this share of the whole, does not count.
const leastMillis, leastShare = 25, 0.01

// Saving estimates how much less the second of each pair takes, and says whether that counts.
func Saving(without, with []result.Millis) (Estimate, Effect) {
	if len(without) == 0 || len(with) == 0 {
		return Estimate{}, NoEffect
	}
	e := Of(differences(without, with))
	// A few runs can agree by chance. The fastest are the least disturbed, and must tell the same.
	return e, effect(e, slices.Min(without)-slices.Min(with), Median(without))
}

// SavingOfDraws is Saving for samples as in [OfDraws].
func SavingOfDraws(without, with []result.Millis) (Estimate, Effect) {
	e := OfDraws(differences(without, with))
	return e, effect(e, e.MS, Median(without))
}

func differences(without, with []result.Millis) []result.Millis {
	all := make([]result.Millis, min(len(without), len(with)))
	for i := range all {
		all[i] = without[i] - with[i]
	}
	return all
}

// effect judges a saving on a whole. A second figure for that saving must agree with it.
func effect(e Estimate, second, whole result.Millis) Effect {
	switch least := max(leastMillis, leastShare*whole); {
	case e.Low > 0 && min(e.MS, second) >= least:
		return Helps
	case e.High < 0 && max(e.MS, second) <= -least:
		return Harmful
	case e.High >= least, e.Low <= -least:
		return Inconclusive
	}
	return NoEffect
}
