package stats

import (
	"math/rand/v2"
	"testing"

	"github.com/forerun-project/forerun/browser/result"
)

type ms = []result.Millis

func TestEffects(t *testing.T) {
	for _, c := range []struct {
		without, with ms
		saving        result.Millis
		want          Effect
	}{
		{ms{1300, 1305, 1298}, ms{1000, 1002, 1001}, 300, Helps},
		{ms{1300, 1305, 1298}, ms{1000, 1900, 1001}, 297, Helps},
		{ms{1000, 1002, 1001}, ms{1100, 1102, 1101}, -100, Harmful},
		{ms{1010, 1010, 1010}, ms{1000, 1000, 1000}, 10, NoEffect},
		{ms{1000, 1100, 1300}, ms{1000, 1000, 1000}, 100, Inconclusive},
		{ms{1000, 1040, 990}, ms{1010, 1000, 1030}, -10, Inconclusive},
		{ms{1030}, ms{1000}, 30, Helps},
		{ms{1020}, ms{1000}, 20, NoEffect},
		{nil, ms{1000}, 0, NoEffect},
	} {
		if e, effect := Saving(c.without, c.with); e.MS != c.saving || effect != c.want || e.Low > e.MS || e.High < e.MS {
			t.Errorf("%v against %v gives %+v, %s", c.without, c.with, e, effect)
		}
	}
}

func TestNoiseIsSeldomAnEffect(t *testing.T) {
	random, alarms := rand.New(rand.NewPCG(1, 2)), 0
	noise := func() (samples ms) {
		for range 5 {
			samples = append(samples, result.Millis(1000+30*random.ExpFloat64()))
		}
		return samples
	}
	for range 1000 {
		if _, effect := Saving(noise(), noise()); effect == Helps || effect == Harmful {
			alarms++
		}
	}
	if alarms > 50 {
		t.Errorf("%d false alarms in 1000", alarms)
	}
}
