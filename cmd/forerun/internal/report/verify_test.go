package report

import (
	"strings"
	"testing"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/cmd/forerun/internal/verify"
)

func timed(name string, forerun, chromium, margin result.Millis) verify.Milestone {
	return verify.Milestone{Name: name, Sides: verify.Sides[stats.Estimate]{
		Forerun:  stats.Estimate{MS: forerun, Low: forerun, High: forerun},
		Chromium: stats.Estimate{MS: chromium, Low: chromium - margin, High: chromium + margin},
	}}
}

func wantShown(t *testing.T, v *verify.Verification, phrases ...string) {
	t.Helper()
	var out strings.Builder
	NewTerminal(&out).Verification(&Report{Verification: v})
	text := strings.Join(strings.Fields(out.String()), " ")
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is not in\n%s", phrase, &out)
		}
	}
}

func TestVerificationSaysWhereTheBrowsersDiffer(t *testing.T) {
	v := &verify.Verification{
		URL:        "https://a.test/",
		Milestones: []verify.Milestone{timed("FCP", 0, 800, 10), timed("LCP", 900, 1000, 20), timed("load", 1100, 1000, 0)},
		Requests:   verify.Requests{Both: 3, OnlyChromium: []string{"https://a.test/a.wasm"}},
	}
	v.Largest.Forerun = verify.Element{Selector: "h1\x1b[2J", Size: 10}
	v.Largest.Chromium = verify.Element{URL: "https://a.test/a.png", Size: 20}
	wantShown(t, v,
		"LCP is 900 ms in Forerun and 1000 ms in Chromium. The largest elements differ, and the browsers disagree on 1 request.",
		"FCP never 800 ± 10 ms LCP 900 ms 1000 ± 20 ms 10% early load 1100 ms 1000 ms 10% late",
		"h1\ufffd[2J", "an element that has been removed with /a.png", "may not hold in Chromium", "Chromium /a.wasm")
}

func TestVerificationClaimsNoGainThatChromiumHasNotShown(t *testing.T) {
	wantShown(t, &verify.Verification{Patch: new(verify.Patch)}, "The patch cannot be judged")
	for want, gain := range map[string]verify.Gain{
		"LCP in Chromium comes 280 ± 20 ms sooner. Forerun predicts 300 ms sooner.": {Milestone: timed("LCP", 300, 280, 20), Effect: stats.Helps},
		"LCP in Chromium comes 90 ± 20 ms later.":                                   {Milestone: timed("LCP", 300, -90, 20), Effect: stats.Harmful},
		"moves LCP by too little to count.":                                         {Milestone: timed("LCP", 300, 5, 10), Effect: stats.NoEffect},
		"between 50 ms slower and 250 ms faster, which is inconclusive.":            {Milestone: timed("load", 300, 100, 150), Effect: stats.Inconclusive},
	} {
		wantShown(t, &verify.Verification{Patch: &verify.Patch{Gains: []verify.Gain{gain}}}, want, "largest element is another")
	}
}
