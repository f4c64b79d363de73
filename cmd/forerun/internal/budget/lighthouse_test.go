package budget

import (
	"fmt"
	"strings"
	"testing"
)

const lighthouseFile = `[
  {"path": "/*", "resourceCounts": [{"resourceType": "total", "budget": 0}]},
  {
    "path": "/blog",
    "timings": [
      {"metric": "interactive", "budget": 3000},
      {"metric": "first-contentful-paint", "budget": 1000}
    ],
    "resourceSizes": [{"resourceType": "Script", "budget": 1.5}, {"resourceType": "other", "budget": 1}],
    "resourceCounts": [{"resourceType": "third-party", "budget": 0}]
  },
  {"path": "/shop$", "resourceCounts": [{"resourceType": "font", "budget": 2}]}
]`

func TestLighthousesLastMatchingSectionHolds(t *testing.T) {
	b, err := Parse([]byte("\ufeff" + strings.ReplaceAll(lighthouseFile, "\n", "\r\n")))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, c := range b.Check(page) {
		got = append(got, fmt.Sprintln(c.Line, c.Rule, c.Limit, c.Actual, c.Passed))
	}
	got = append(got, strings.Join(append(b.Unchecked, b.Unapplied()...), "\n"))
	const want = `7 first-contentful-paint <= 1000 ms 1000 900 true
9 bytes script <= 1.5 KiB 1536 2000 false
9 bytes other <= 1 KiB 1024 48 true
10 requests third-party <= 0 0 1 false
line 6: interactive is not checked, since Forerun does not measure it
line 2: the path /* applies to no page of this run
line 12: the path /shop$ applies to no page of this run`
	if strings.Join(got, "") != want {
		t.Errorf("got\n%s", strings.Join(got, ""))
	}
}

func TestLighthousesFirstPartiesReplaceThePagesSite(t *testing.T) {
	for hosts, want := range map[string]float64{`"a.test", "*.ADS.test"`: 0, `"ads.test"`: 2} {
		b, err := Parse([]byte(`[{"options": {"firstPartyHostnames": [` + hosts + `]}, "resourceCounts": [{"resourceType": "third-party", "budget": 0}]}]`))
		if err != nil {
			t.Fatal(err)
		}
		if got := b.Check(page)[0].Actual; got != want {
			t.Errorf("with %s there are %v requests to third parties, want %v", hosts, got, want)
		}
	}
}

func TestWrongLighthouseFileGetsItsLine(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"timings"`, `"timing"`, `line 5: unknown key "timing"`},
		{`"interactive"`, `"lcp"`, `line 6: unknown metric "lcp"`},
		{`"Script"`, `"scripts"`, `line 9: unknown resourceType "scripts"`},
		{`"budget": 1000`, `"budget": "1s"`, `line 7: "budget" must be a number`},
		{`, "budget": 1000`, ``, `line 7: it needs a "budget"`},
		{`1000}`, `1000},`, `line 8: it is not valid JSON`},
		{`"/blog"`, `"blog"`, `line 4: the path "blog" does not begin with /`},
		{lighthouseFile, `{"ci": {}}`, `line 1: the value must be a list`},
		{lighthouseFile, `[{"timings": [{"metric": "speed-index", "budget": 1}]}]`, `it limits nothing that Forerun measures`},
	} {
		_, err := Parse([]byte(strings.Replace(lighthouseFile, c.old, c.new, 1)))
		if err == nil || !strings.HasPrefix(strings.ToLower(err.Error()), strings.ToLower(c.want)) {
			t.Errorf("%s gives %v, want %s", c.new, err, c.want)
		}
	}
}
