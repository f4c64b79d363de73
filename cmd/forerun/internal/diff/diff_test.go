package diff

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/budget"
)

// items takes names, each with its size after an equals sign if that matters.
func items(list string) (all []item) {
	for word := range strings.FieldsSeq(list) {
		name, size, _ := strings.Cut(word, "=")
		it := item{name: name}
		_, _ = fmt.Sscan(size, &it.size)
		all = append(all, it)
	}
	return all
}

func TestFilesAreMatchedAcrossHashes(t *testing.T) {
	for _, c := range []struct{ before, after, want string }{
		{"/a/index-BxKq1mNo.js", "/a/index-D_9z-aPq.js", "[{0 0}]"},
		{"/index-Abcdefgh.js", "/index-qwertyui.js", "[{0 0}]"},
		{"/app.1a2b.css", "/app.9f00.css", "[{0 0}]"},
		{"/app.js?1", "/app.js?2", "[{0 0}]"},
		{"/_next/k3Jd9_xQ2mZp7LwB/m.js", "/_next/Zp7LwBk3Jd9-xQ2m/m.js", "[{0 0}]"},
		{"https://cdn.test/x.0a1b2c3d.png", "https://cdn.test/x.ffee0011.png", "[{0 0}]"},
		{"/chunk-AAAA1111.js=10 /chunk-BBBB2222.js=900", "/chunk-CCCC3333.js=910 /chunk-DDDD4444.js=10", "[{0 1} {1 0}]"},
		{"/i-AAAA1111.js=10 /i-BBBB2222.js=900", "/i-AAAA1111.js=900 /i-CCCC3333.js=10", "[{0 0} {1 1}]"},
		{"/icon-home.svg", "/icon-user.svg", "[{-1 0} {0 -1}]"},
		{"/icon-facebook.svg=300", "/icon-linkedin.svg=400", "[{-1 0} {0 -1}]"},
		{"/page-home.js", "/page-cart.js", "[{-1 0} {0 -1}]"},
		{"/a-BxKq1mNo.js", "/b-BxKq1mNo.js", "[{-1 0} {0 -1}]"},
	} {
		if got := fmt.Sprint(match(items(c.before), items(c.after))); got != c.want {
			t.Errorf("%s and %s pair as %s, want %s", c.before, c.after, got, c.want)
		}
	}
}

func TestAnyHashOfABundlersIsMatched(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for form, alphabet := range map[string]string{
		"/assets/react-dom-%s.js":   "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_",
		"/assets/hero-%s.png":       "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_",
		"/static/main.%s.chunk.css": "0123456789abcdef",
		"/chunk-%s.js":              "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567",
	} {
		named := func() []item {
			hash := make([]byte, 8)
			for i := range hash {
				hash[i] = alphabet[random.IntN(len(alphabet))]
			}
			return []item{{name: fmt.Sprintf(form, hash), size: 1000}}
		}
		for range 2000 {
			if before, after := named(), named(); len(match(before, after)) != 1 {
				t.Errorf("%s is not matched with %s", before[0].name, after[0].name)
			}
		}
	}
}

func TestEachOfManyLikeRequestsIsPaired(t *testing.T) {
	polls := slices.Repeat([]item{{name: "/poll"}}, 5000)
	if pairs := match(polls, polls[:4990]); len(pairs) != 5000 {
		t.Errorf("there are %d pairs", len(pairs))
	}
}

// runs takes LCP, FCP and load of each.
func runs(times ...[3]result.Millis) (s Side) {
	for _, at := range times {
		p := result.Page{URL: "https://a.test/"}
		p.Paint.LargestContentfulPaint, p.Paint.FirstContentfulPaint, p.Navigation.LoadEventStart = at[0], at[1], at[2]
		s.Runs = append(s.Runs, p)
	}
	return s
}

func TestOutcomes(t *testing.T) {
	type times = [3]result.Millis
	usual := times{2000, 1000, 5000}
	for _, c := range []struct {
		before, after Side
		want          string
	}{
		{runs(usual), runs(times{2050, 1050, 5100}), "same, same, same"},
		{runs(usual), runs(times{2051, 1000, 5101}), "regressed, same, regressed"},
		{runs(usual), runs(times{1700, 1100, 5300}), "better, traded off, traded off"},
		{runs(usual), runs(times{1700, 1000, 5400}), "better, same, regressed"},
		{runs(usual), runs(times{2100, 1000, 3000}), "regressed, same, better"},
		{runs(usual), runs(times{0, 0, 900}), "regressed, regressed, better"},
		{runs(usual, usual, usual), runs(times{1950, 1500, 5000}, times{2200, 1510, 5001}, times{2500, 1520, 5002}), "inconclusive, regressed, same"},
	} {
		d := Of(c.before, c.after, Thresholds{Time: Threshold{50, 2}})
		got := fmt.Sprint(d.Milestones[0].Outcome, ", ", d.Milestones[1].Outcome, ", ", d.Milestones[2].Outcome)
		if got != c.want || d.Regressed != strings.Contains(c.want, "regressed") {
			t.Errorf("%+v gives %s, want %s", d.Milestones[:Deciding], got, c.want)
		}
	}
}

func TestParseThreshold(t *testing.T) {
	for text, want := range map[string]Threshold{"50ms,2%": {50, 2}, "5 % , 1.5S": {1500, 5}, "0": {}, "10%": {0, 10}} {
		if got, err := ParseThreshold(text, budget.Millis); got != want || err != nil {
			t.Errorf("%q reads as %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "50", "5kB", "-1ms", "1,5s", "1s,2s"} {
		if _, err := ParseThreshold(text, budget.Millis); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}
