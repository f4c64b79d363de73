package verify

import (
	"slices"
	"testing"

	"github.com/forerun-project/forerun/cmd/forerun/internal/chromium"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

func TestWhichElementsAreAlike(t *testing.T) {
	text := Element{Selector: "p.lead", Size: 1000}
	image := Element{Selector: "img", URL: "https://a.test/a.png?1", Size: 1000}
	for _, c := range []struct {
		a, b  Element
		alike bool
	}{
		{text, Element{Selector: "p#first", Size: 1200}, true},
		{text, Element{Size: 1000}, true}, // removed
		{text, Element{Selector: "p.lead", Size: 2000}, false},
		{text, Element{Selector: "h1.lead", Size: 1000}, false},
		{Element{Selector: "h1#title", Size: 1000}, Element{Selector: "h1#title", Size: 2000}, true},
		{Element{Selector: "h1#title", Size: 1000}, Element{Selector: "h1#other", Size: 2000}, false},
		{text, image, false},
		{text, Element{}, false},
		{image, Element{Selector: "div", URL: "https://a.test/a.png?2", Size: 10}, true},
		{image, Element{Selector: "img", URL: "https://a.test/b.png", Size: 1000}, false},
		{Element{URL: "data:"}, Element{URL: "blob:"}, false},
		{Element{}, Element{}, true},
	} {
		if c.a.isLike(c.b) != c.alike || c.b.isLike(c.a) != c.alike {
			t.Errorf("%+v and %+v: want %t", c.a, c.b, c.alike)
		}
	}
}

// runsWith returns runs that load at the given times, and paint then if painted is set.
func runsWith(painted bool, times ...float64) (runs []run) {
	for _, ms := range times {
		account := chromium.Account{Load: ms}
		if painted {
			account.FCP, account.LCP = ms, ms
		}
		runs = append(runs, run{page: pageOf(account)})
	}
	return runs
}

func TestAGainIsJudgedByChromiumsRuns(t *testing.T) {
	before := &series{forerun: runsWith(true, 900, 900, 900), chromium: runsWith(true, 1000, 1010, 1005)}
	for want, times := range map[stats.Effect][]float64{
		stats.Helps:        {800, 812, 803},
		stats.Harmful:      {1200, 1208, 1206},
		stats.NoEffect:     {1001, 1009, 1005},
		stats.Inconclusive: {700, 1100, 900},
	} {
		after := &series{forerun: runsWith(true, 700, 700, 700), chromium: runsWith(true, times...)}
		if gain := gainsOf(before, after, false).Gains[1]; gain.Name != "LCP" || gain.Effect != want || gain.Forerun.MS != 200 {
			t.Errorf("%v: got %+v, want %s", times, gain, want)
		}
	}
}

func TestAPaintThatAPatchLosesIsNoGain(t *testing.T) {
	before := &series{forerun: runsWith(true, 900), chromium: runsWith(true, 900)}
	after := &series{forerun: runsWith(true, 900), chromium: runsWith(false, 900)}
	if gains := gainsOf(before, after, false).Gains; len(gains) != 1 || gains[0].Name != "load" {
		t.Errorf("got %+v", gains)
	}
}

func TestALoadEventThatNeverCameIsNoTime(t *testing.T) {
	stopped := &series{forerun: runsWith(false, 900), chromium: runsWith(false, 0)}
	if gains := gainsOf(stopped, stopped, false).Gains; len(gains) > 0 {
		t.Errorf("got %+v", gains)
	}
}

func TestAnIconCountsOnlyIfThePageUsesIt(t *testing.T) {
	icons := []string{"https://a.test/favicon.ico", "https://a.test/logo.png?v=2"}
	got := compareRequests(&series{
		forerun:  []run{{requests: requestSet{"https://a.test/logo.png": true}}},
		chromium: []run{{requests: requestSet{"https://a.test/logo.png": true, "https://a.test/favicon.ico": true, "https://a.test/x": true}, icons: icons}},
	})
	if got.Both != 1 || len(got.OnlyForerun) > 0 || !slices.Equal(got.OnlyChromium, []string{"https://a.test/x"}) {
		t.Errorf("got %+v", got)
	}
}

func TestARequestThatReachesNoServerCountsOnlyIfChromiumHasIt(t *testing.T) {
	got := compareRequests(&series{
		forerun:  []run{{unserved: requestSet{"both": true, "ours": true}}},
		chromium: []run{{unserved: requestSet{"both": true, "theirs": true}}},
	})
	if got.Both != 1 || len(got.OnlyForerun) > 0 || !slices.Equal(got.OnlyChromium, []string{"theirs"}) {
		t.Errorf("got %+v", got)
	}
}
