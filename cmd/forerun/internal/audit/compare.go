package audit

import (
	"context"
	"slices"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// A Comparison is one page under several values of one setting.
type Comparison struct {
	URL      string    `json:"url"`
	Key      string    `json:"key"`
	Runs     int       `json:"runs"`
	Variants []Variant `json:"variants"`
}

// A Variant is the outcome under one value.
type Variant struct {
	Value       string   `json:"value"`
	FCP         *Measure `json:"fcp,omitempty"` // both are nil unless every run of every variant has that paint
	LCP         *Measure `json:"lcp,omitempty"`
	FirstByte   Measure  `json:"firstByte"`
	RenderReady Measure  `json:"renderReady"`
	Load        Measure  `json:"load"`

	Page result.Page `json:"-"` // a typical run
}

// A Measure is a time, and for all variants but the first what it saves against that.
type Measure struct {
	stats.Estimate
	Worst  result.Millis   `json:"worst"`
	Saving *stats.Estimate `json:"saving,omitempty"`
	Effect stats.Effect    `json:"effect,omitempty"`
	Change Speed           `json:"change,omitempty"` // the effect, in words that suit a setting
}

// A Speed says how a variant compares with the first.
type Speed string

var speeds = map[stats.Effect]Speed{stats.Helps: "faster", stats.Harmful: "slower", stats.NoEffect: "the same", stats.Inconclusive: "inconclusive"}

// Compare takes a trial for each value.
func (b *Bench) Compare(ctx context.Context, key string, values []string, trials []*Trial) (*Comparison, error) {
	if err := b.warmUp(ctx, trials[0]); err != nil {
		return nil, err
	}
	if err := b.run(ctx, trials...); err != nil {
		return nil, err
	}
	c := &Comparison{URL: trials[0].page().URL, Key: key, Runs: b.Runs}
	for i, t := range trials {
		measure := func(metric Metric) Measure {
			m := Measure{Estimate: t.estimate(metric), Worst: slices.Max(t.samples(metric))}
			if i > 0 {
				saving, effect := t.saves(metric, trials[0])
				m.Saving, m.Effect, m.Change = &saving, effect, speeds[effect]
			}
			return m
		}
		paint := func(metric Metric) *Measure {
			if slices.ContainsFunc(trials, func(t *Trial) bool { return t.samples(metric) == nil }) {
				return nil
			}
			return new(measure(metric))
		}
		c.Variants = append(c.Variants, Variant{values[i], paint(FCP), paint(LCP), measure(FirstByte), measure(RenderReady), measure(Load), t.page()})
	}
	return c, nil
}
