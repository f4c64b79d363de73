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
	differences := make([]result.Millis, min(len(without), len(with)))
	for i := range differences {
		differences[i] = without[i] - with[i]
	}
	e := Of(differences)
	if len(differences) == 0 {
		return e, NoEffect
	}
	// A few runs can agree by chance. The fastest are the least disturbed, and must tell the same.
	fastest := slices.Min(without) - slices.Min(with)
	switch least := max(leastMillis, leastShare*Median(without)); {
	case e.Low > 0 && min(e.MS, fastest) >= least:
		return e, Helps
	case e.High < 0 && max(e.MS, fastest) <= -least:
		return e, Harmful
	case e.High >= least, e.Low <= -least:
		return e, Inconclusive
	}
	return e, NoEffect
}
