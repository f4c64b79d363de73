package budget

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/browser/result"
)

var page = result.Page{
	URL:        "https://a.test/blog/one",
	Navigation: result.Navigation{Resource: result.Resource{Name: "https://a.test/blog/one", Destination: "document", TransferSize: 1000}, LoadEventStart: 1500, LoadEventEnd: 1501},
	Paint:      result.Paint{FirstContentfulPaint: 900},
	Resources: []result.Resource{
		{Name: "https://a.test/app.js?v=3", Destination: "script", TransferSize: 2000},
		{Name: "https://ads.test/x", Destination: "empty", TransferSize: 48, ResponseStatus: 404},
		{Name: "https://blocked.test/x", Destination: "script", Error: "blocked", Blocked: true},
	},
	Hints: []result.Hint{{Verdict: result.Unused}, {Verdict: result.Used}},
}

func TestRules(t *testing.T) {
	for text, want := range map[string]Check{
		"load <= 1.5s":                                 {Limit: 1500, Actual: 1500, Passed: true},
		"\ufeffLOAD<=1499 ms # a remark\r\n":           {Limit: 1499, Actual: 1500},
		"fcp <= 1s":                                    {Limit: 1000, Actual: 900, Passed: true},
		"LCP <= 1s":                                    {Limit: 1000},
		"bytes <= 3KiB":                                {Limit: 3072, Actual: 3048, Passed: true},
		"bytes script <= 1kB":                          {Limit: 1000, Actual: 2000},
		"bytes /*.js <= 2kB":                           {Limit: 2000, Actual: 2000, Passed: true},
		"requests ads.test/* <= 0":                     {Actual: 1},
		"requests ds.test/* <= 0":                      {Passed: true},
		"bytes font <= 100kB":                          {Limit: 100_000, Passed: true},
		"bytes Third-Party <= 1kB":                     {Limit: 1000, Actual: 48, Passed: true},
		"[/blog/*] # posts\nrequests third-party <= 0": {Actual: 1},
		"requests failed <= 0":                         {Actual: 1},
		"requests fetch <= 1":                          {Limit: 1, Actual: 1, Passed: true},
		"[/blog/*]\nhints unused <= 0":                 {Actual: 1},
	} {
		b, err := Parse([]byte(text))
		if err != nil {
			t.Fatal(text, err)
		}
		if got := b.Check(page); len(got) != 1 || got[0].Limit != want.Limit || got[0].Actual != want.Actual || got[0].Passed != want.Passed || b.Unapplied() != nil {
			t.Errorf("%q gives %+v and %v", text, got, b.Unapplied())
		}
	}
}

func TestWrongRuleIsAnError(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing":            "it has no rules",
		"\nlaod <= 1s":         `line 2: unknown key "laod"`,
		"load <= 1500":         "line 1: load takes ms or s",
		"load <= 1,5s":         "line 1: want KEY <= LIMIT",
		"requests <= 5kB":      "line 1: requests takes no unit",
		"bytes scripts <= 1kB": `line 1: "scripts" is neither`,
		"hints wasted <= 0":    `line 1: "wasted" is no verdict`,
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}

func TestWhatAppliesToNothingIsAWarning(t *testing.T) {
	b, err := Parse([]byte("bytes /gone/* <= 1kB\n[/shop/*]\nload <= 1s\nbytes /shop/*.js <= 1kB\n"))
	if err != nil {
		t.Fatal(err)
	}
	checks := b.Check(page)
	want := []string{`line 1: "bytes /gone/* <= 1kB" matches nothing that was loaded`, "line 2: [/shop/*] applies to no page of this run"}
	if len(checks) != 1 || !checks[0].Passed || !slices.Equal(b.Unapplied(), want) {
		t.Errorf("got %+v and %q", checks, b.Unapplied())
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("load <= 1.5s # a remark\nbytes script <= 3KiB\n[/blog/*]\nrequests <= 10\nhints unused <= 0\n"))
	f.Add([]byte(lighthouseFile))
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := Parse(data)
		if err != nil {
			return
		}
		for _, c := range b.Check(page) {
			if math.IsNaN(c.Limit) || math.IsInf(c.Limit, 0) || c.Limit < 0 {
				t.Errorf("%q can never fail, or never pass: its limit is %v", c.Rule, c.Limit)
			}
		}
	})
}
