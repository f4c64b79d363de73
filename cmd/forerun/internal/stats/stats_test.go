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

func TestDrawsThatTieDoNotHideTheOthers(t *testing.T) {
	clean, lossy := []result.Millis{1565, 1565, 1565, 1565, 1565}, []result.Millis{1565, 2765, 1565, 1815, 1565}
	if e, effect := SavingOfDraws(clean, lossy); e != (Estimate{0, -1200, 0}) || effect != Inconclusive {
		t.Errorf("got %+v, %s", e, effect)
	}
	if e, effect := SavingOfDraws(lossy, []result.Millis{1400, 1400, 1400, 1400, 1400}); e != (Estimate{165, 165, 1365}) || effect != Helps {
		t.Errorf("got %+v, %s", e, effect)
	}
}

// The ranks are those of the sign test's tables.
func TestRanksOfTheIntervalOfDraws(t *testing.T) {
	for n, rank := range map[int]result.Millis{1: 1, 5: 1, 8: 1, 9: 2, 20: 6, 100: 40} {
		samples := make([]result.Millis, n)
		for i := range samples {
			samples[i] = result.Millis(n - i)
		}
		if e := OfDraws(samples); e.Low != rank || e.High != result.Millis(n+1)-rank {
			t.Errorf("of %d it is %+v, want from rank %v", n, e, rank)
		}
	}
}
