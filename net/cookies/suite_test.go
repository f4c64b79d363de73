package cookies

import (
	"cmp"
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forerun-project/forerun/internal/testsuite"
)

// outdated lists the cases of the 2011 suite where RFC 6265bis now says otherwise, by the rule that changed.
var outdated = map[string]string{
	"a cookie may have a value and no name": `0004 0021 0023 0024 0025 0026 0027 0028 CHROMIUM0009 CHROMIUM0010 CHROMIUM0012
		MOZILLA0012 MOZILLA0014 MOZILLA0015 MOZILLA0016 MOZILLA0017 NAME0017 NAME0023 NAME0025 NAME0028 NAME0031 NAME0032 NAME0033`,
	"a control character voids the cookie, and does not cut it short":            "DISABLED_CHROMIUM0022 DISABLED_CHROMIUM0023",
	"a cookie never goes to a path above its own (the suite disables this case)": "DISABLED_PATH0029",
}

func TestHTTPStateCases(t *testing.T) {
	var cases []struct {
		Test     string
		Received []string
		SentTo   string `json:"sent-to"`
		Sent     []struct{ Name, Value string }
	}
	if err := json.Unmarshal(testsuite.Read(t, "http-state/parser.json"), &cases); err != nil {
		t.Fatal(err)
	}
	differs := map[string]bool{}
	for _, names := range outdated {
		for _, name := range strings.Fields(names) {
			differs[name] = true
		}
	}
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2018, 12, 1, 0, 0, 0, 0, time.UTC)))
		for _, c := range cases {
			var jar Jar
			from := at("http://home.example.org:8888/cookie-parser")
			for _, line := range c.Received {
				_ = jar.Set(from, line, Context{})
			}
			var want []string
			for _, pair := range c.Sent {
				want = append(want, pair.Name+"="+pair.Value)
			}
			got := jar.Header(from.ResolveReference(at(cmp.Or(c.SentTo, "/cookie-parser-result"))), Context{})
			if passed := got == strings.Join(want, "; "); passed == differs[c.Test] {
				t.Errorf("%s (listed as outdated: %v): %.200q gives %.80q, the suite wants %.80q", c.Test, differs[c.Test], c.Received, got, want)
			}
		}
	})
	t.Logf("%d of %d cookie cases pass; the others are listed as outdated", len(cases)-len(differs), len(cases))
}

func TestHTTPStateDates(t *testing.T) {
	for _, file := range []string{"examples.json", "bsd-examples.json"} {
		var cases []struct{ Test, Expected string }
		data := regexp.MustCompile(`(?m)^//.*`).ReplaceAll(testsuite.Read(t, "http-state/"+file), nil)
		if err := json.Unmarshal(data, &cases); err != nil {
			t.Fatal(err)
		}
		for _, c := range cases {
			got := ""
			if date, ok := parseDate(c.Test); ok {
				got = date.Format(http.TimeFormat)
			}
			if got != c.Expected {
				t.Errorf("%q: got %q, want %q", c.Test, got, c.Expected)
			}
		}
	}
}
