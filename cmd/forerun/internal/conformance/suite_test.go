package conformance

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/chromium"
	"github.com/forerun-project/forerun/cmd/forerun/internal/netns"
	"github.com/forerun-project/forerun/testpages"
)

func TestMain(m *testing.M) {
	browser.Init()
	netns.Init()
	os.Exit(m.Run())
}

// builtIn returns the cases that some filters pick, or else all.
func builtIn(t *testing.T, filters ...string) (picked []*Case) {
	t.Helper()
	cases, err := Load(testpages.Conformance())
	if err != nil {
		t.Fatal(err)
	} else if filters == nil {
		return cases
	}
	for _, filter := range filters {
		if len(Select(cases, filter)) == 0 {
			t.Fatalf("no case is called %s", filter)
		}
		picked = append(picked, Select(cases, filter)...)
	}
	return picked
}

func runAll(t *testing.T, r Runner, cases []*Case, browsers ...Browser) []Result {
	t.Helper()
	results, err := r.Run(t.Context(), cases, browsers...)
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func wantNoFailure(t *testing.T, results []Result) {
	t.Helper()
	for _, r := range results {
		if r.Status == Fail {
			var timeline strings.Builder
			for _, e := range r.Timeline {
				fmt.Fprintf(&timeline, "\n%8.1f %s", e.At, e.Describe())
			}
			t.Errorf("%s under %s: %+v%s", r.Case, r.Subject, r.Failures, &timeline)
		}
	}
}

var patient = Runner{Parallel: 3 * runtime.GOMAXPROCS(0), Patience: 30 * time.Second}

func TestForerunPassesEveryCase(t *testing.T) {
	cases := builtIn(t)
	if testing.Short() {
		cases = slices.CompactFunc(cases, func(a, b *Case) bool { return a.Mechanism() == b.Mechanism() })
	}
	wantNoFailure(t, runAll(t, patient, cases, Forerun(browser.Config{Policy: browser.Classic()}), Forerun(browser.Config{Policy: browser.Modern()})))
}

func TestIdleHoldsFail(t *testing.T) {
	for line, want := range map[string]string{"hold a.test/typo.js": "nothing was asked for", "hold a.test/x.js until dns b.test": "did not come"} {
		c, err := Parse("my.txt", []byte(preamble+line+"\nmust see request a.test/x.js\n-- a.test/ --\n<link rel=preload as=script href=x.js><!-- b.test -->"))
		if err != nil {
			t.Fatal(err)
		}
		r := runAll(t, Runner{Parallel: 1, Patience: 2 * time.Second}, []*Case{c}, Forerun(browser.Config{Policy: browser.Modern()}))[0]
		if r.Status != Fail || !strings.Contains(r.Failures[0].Observed, want) {
			t.Errorf("with %s it is %s: %+v", line, r.Status, r.Failures)
		}
	}
}

// switches has, for each mechanism, the settings that switch it off, and the cases that may pass all the same:
// those say what it does not do, or are about a neighbour that has a row of its own.
var switches = []struct{ cases, settings, spared string }{
	{"link-hosts", "ignoredHints=link-host", "https-page"},
	{"dns-prefetch-control", "noDNSControl=true", ""},
	{"dns-prefetch", "ignoredHints=dns-prefetch", ""},
	{"preconnect", "ignoredHints=preconnect", ""},
	{"subresource", "ignoredHints=subresource", ""},
	{"preload", "ignoredHints=preload", "load-event"},
	{"preload-matching", "noHintReuse=true", "fetch-needs-cors font-needs-cors nonce-is-not-passed-on not-a-post other-destination other-document other-mode redirected-past-a-later-policy"},
	{"modulepreload", "ignoredHints=modulepreload", ""},
	{"prefetch", "ignoredHints=prefetch", ""},
	{"prefetch-reuse", "noHintReuse=true", "cleared no-store other-site other-sites-page vary"},
	{"fetchpriority", "noFetchPriority=true", ""},
	{"link-header", "ignoredHints=header", ""},
	{"early-hints", "ignoredHints=early-hints", "not-for-frames not-for-subresources not-over-http1"},
	{"prerender", "prerender.disabled=true", ""},
	{"prerender-restrictions", "noRestrictions=true prerender.max=9 maxByRules=99 prerender.memoryLimit=999999999", "cache-cleared download expires https media-by-rule metered needs-a-process no-nesting other-origins-frames-wait plugins-wait post-by-rule"},
	{"prerender-restrictions/https", "noHTTPS=true", ""},
	{"prerender-restrictions/*-by-rule", "rulesAsLinks=true", ""},
	{"prerender-restrictions/other-origins-frames-wait", "rulesAsLinks=true", ""},
	{"speculation-rules", "ignoredHints=rules", "not-in-frames allowed-inline-by-every-policy"},
	{"predictor", "predictor.disabled=true", "learned-per-origin second-connection"},
	{"pool", "perGroup=99 noIPPooling=true", "highest-priority-first idle-preconnect-closes in-all keep-alive one-http2-connection"},
	{"pool/one-http2-connection", "noHTTP2=true", ""},
	{"http3", "noHTTP3=true", "not-unasked"},
	{"throttling", "throttle.disabled=true maxDelayable=99", "ends never-the-page only-server-errors"},
}

func TestCasesGoRedWithoutTheirMechanism(t *testing.T) {
	if testing.Short() || runtime.GOOS != "linux" {
		t.Skip("it takes half a minute, and Linux for the cases about processes")
	}
	for _, c := range builtIn(t) {
		if !slices.ContainsFunc(switches, func(s struct{ cases, settings, spared string }) bool { return s.cases == c.Mechanism() }) {
			t.Errorf("nothing switches %s off", c.Mechanism())
		}
	}
	for _, s := range switches {
		t.Run(s.cases, func(t *testing.T) {
			t.Parallel()
			policy := browser.Modern()
			for setting := range strings.FieldsSeq(s.settings) {
				key, value, _ := strings.Cut(setting, "=")
				if err := policy.Set(key, value); err != nil {
					t.Fatal(err)
				}
			}
			cases := slices.DeleteFunc(builtIn(t, s.cases), func(c *Case) bool {
				return slices.Contains(strings.Fields(s.spared), strings.TrimPrefix(c.Name, c.Mechanism()+"/"))
			})
			for _, r := range runAll(t, Runner{Parallel: 8, Patience: time.Second}, cases, Forerun(browser.Config{Policy: policy})) {
				if r.Status != Fail {
					t.Errorf("with %s, %s is %s", s.settings, r.Case, r.Status)
				}
			}
		})
	}
}

// TestChromium runs a case of each kind of step and event. The whole suite takes minutes there.
func TestChromium(t *testing.T) {
	path, err := chromium.Find("")
	if err != nil || testing.Short() {
		t.Skip("it takes Chromium, and a quarter of a minute:", err)
	}
	for mapped, want := range map[bool]map[string]Status{
		false: {
			"dns-prefetch/resolves": Pass, "prerender/by-rule": Pass, "speculation-rules/conservative": Pass, "subresource/high-priority": Differs,
			"predictor/startup": Unobservable, "prerender/lowest-cpu-priority": Unobservable, "pool/in-all": Inapplicable,
		},
		true: {"dns-prefetch/resolves": Unobservable, "preconnect/serves-a-script": Pass},
	} {
		t.Run(fmt.Sprint("mapped=", mapped), func(t *testing.T) {
			if err := netns.Check(); err != nil && !mapped {
				t.Skip(err)
			}
			var names []string
			for name := range want {
				names = append(names, name)
			}
			results := runAll(t, Runner{Parallel: 2, Patience: patient.Patience}, builtIn(t, names...), &Installed{Path: path, Mapped: mapped})
			wantNoFailure(t, results)
			for _, r := range results {
				if r.Status != want[r.Case] {
					t.Errorf("%s is %s (%s), want %s", r.Case, r.Status, r.Reason, want[r.Case])
				}
			}
		})
	}
}
