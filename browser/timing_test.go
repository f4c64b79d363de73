package browser

import (
	"crypto/tls"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/resolver"
	"github.com/forerun-project/forerun/net/shaper"
)

func phases(r result.Resource) []result.Millis {
	return []result.Millis{
		r.FetchStart, r.DomainLookupStart, r.DomainLookupEnd, r.ConnectStart, r.SecureConnectionStart, r.ConnectEnd,
		r.RequestStart, r.ResponseStart, r.ResponseEnd,
	}
}

// The worked example of "High Performance Networking in Chrome", through the whole browser.
func TestNavigationTimingOfTheWorkedExample(t *testing.T) {
	run(t, files{"old.test/": "@ Delay: 100\n<p>hello"}, func(w *world) {
		w.config.Network.Link = shaper.Profile{RTT: 80 * ms, DNS: 50 * ms}
		w.Serve(memnet.Site{Hosts: []string{"old.test"}, Handler: w, MaxTLS: tls.VersionTLS12})
		n := w.load("https://old.test/").Navigation
		if diff := cmp.Diff([]result.Millis{0.1, 0.1, 50, 50, 130, 290, 290, 470, 470, 470}, append(phases(n.Resource), n.LoadEventStart)); diff != "" {
			w.t.Error(diff)
		}
	})
}

func TestResourceTimingShowsOnlyWhatWasWaitedFor(t *testing.T) {
	run(t, files{
		"a.test/":      `<link rel=preconnect href=//c.test><img src=/open.png><img src=//b.test/cold.png><img src=/moved><!--stall--><img src=//c.test/warm.png>`,
		"a.test/moved": "@ Status: 302\n@ Location: /here.png\n",
	}, func(w *world) {
		rows := w.load("https://a.test/").Resources
		want := [][]result.Millis{
			{400, 400, 400, 400, 400, 400, 400, 500, 500},
			{400, 400, 500, 500, 600, 700, 700, 800, 800},
			{500, 500, 500, 500, 500, 500, 500, 600, 600},
			{1400, 1400, 1400, 1400, 1400, 1400, 1400, 1500, 1500},
		}
		for i, r := range rows {
			if diff := cmp.Diff(want[i], phases(r)); diff != "" {
				w.t.Errorf("%s: %s", r.Name, diff)
			}
		}
		if r := rows[2]; r.StartTime != 400 || r.RedirectCount != 1 || r.RedirectEnd != 500 || r.NextHopProtocol != "h2" || r.TransferSize != 301 {
			w.t.Errorf("the redirected row is %+v", r)
		}
	})
}

// The document arrives at 400 ms, and each resource that is called slow at 1,000.
func TestWhatEachMilestoneWaitsFor(t *testing.T) {
	const (
		nothing = "400 400 400"
		load    = "400 400 1000"
		parsing = "400 1000 1000"
		all     = "1000 1000 1000"
	)
	for markup, want := range map[string]string{
		`<p>text`: nothing,
		`<link rel=preload as=image href=slow.png><link rel=prefetch href=slow.js>`: nothing,
		`<p><img src=slow.png>`:                                               load,
		`<table><tr><td></td></tr><img src=slow.png></table>`:                 load,
		`<script async src=slow.js></script>`:                                 load,
		`<link rel=stylesheet media=print href=slow.css>`:                     load,
		`<iframe src=slow.html></iframe>`:                                     load,
		`<link rel=preload as=image href=slow.png><img src=slow.png>`:         load,
		`<script defer src=slow.js></script>`:                                 parsing,
		`<script type=module src=slow.js></script>`:                           parsing,
		`<p><script src=slow.js></script>`:                                    parsing,
		`<p><link rel=stylesheet href=slow.css><p>`:                           parsing,
		`<link rel=stylesheet href=slow.css><p>`:                              "1000 400 1000",
		`<link rel=stylesheet href=slow.css><p><script>;</script>`:            all,
		`<link rel=stylesheet href=slow.css><script defer src=a.js></script>`: all,
		`<script src=slow.js></script><p>`:                                    all,
	} {
		markup = strings.NewReplacer(".png", ".png?delay=500", "slow.js", "slow.js?delay=500", ".css", ".css?delay=500", ".html", ".html?delay=500").Replace(markup)
		run(t, files{"a.test/": markup}, func(w *world) {
			n := w.load("https://a.test/").Navigation
			if got := sprintMillis(n.RenderReady, n.DOMContentLoadedEventStart, n.LoadEventStart); got != want {
				w.t.Errorf("%s\nrenderReady, DOMContentLoaded and load are %s, want %s", markup, got, want)
			}
		})
	}
}

func sprintMillis(times ...result.Millis) string {
	var words []string
	for _, m := range times {
		text, _ := m.MarshalJSON()
		words = append(words, string(text))
	}
	return strings.Join(words, " ")
}

func TestLoadWaitsForAFramesOwnResources(t *testing.T) {
	run(t, files{"a.test/": `<iframe src=frame.html></iframe>`, "a.test/frame.html": `<img src=x.png?delay=400>`}, func(w *world) {
		if got := w.load("https://a.test/").Navigation.LoadEventStart; got != 1000 {
			w.t.Errorf("load at %v", got)
		}
	})
}

func TestPagesThatDoNotLoad(t *testing.T) {
	run(t, files{
		"a.test/loop":     "@ Status: 302\n@ Location: /loop\n",
		"a.test/to-file":  "@ Status: 302\n@ Location: file:///etc/passwd\n",
		"a.test/empty":    "@ Status: 204\n",
		"a.test/zip":      "@ Content-Type: application/zip\nPK",
		"a.test/noise":    "\x7fELF\x02\x01\x01\x00\x00",
		"a.test/enormous": strings.Repeat("<p>", 1<<20),
	}, func(w *world) {
		w.config.Policy.Loader.MaxBodyBytes = 1 << 20
		for url, want := range map[string]struct {
			kind error
			part string
		}{
			"https://gone.test/":      {resolver.ErrNotFound, "gone.test"},
			"https://a.test/loop":     {ErrRedirect, "redirect loop"},
			"https://a.test/to-file":  {ErrBlocked, "file: URLs"},
			"http://a.test:25/":       {ErrBlocked, "port 25"},
			"https://a.test/empty":    {ErrNotAPage, "empty"},
			"https://a.test/zip":      {ErrNotAPage, "binary (application/zip)"},
			"https://a.test/noise":    {ErrNotAPage, "binary data"},
			"https://a.test/enormous": {ErrTooLarge, "after 1 MB"},
		} {
			report, err := w.open(url)
			if !errors.Is(err, want.kind) || !strings.Contains(report.Error, want.part) || report.Navigation.LoadEventStart != 0 {
				w.t.Errorf("%s: got %v, and %q in the report; want %q", url, err, report.Error, want.part)
			}
		}
	})
}

func TestErrorPageLoadsItsResources(t *testing.T) {
	run(t, files{"a.test/": "@ Status: 404\n<img src=sad.png>"}, func(w *world) {
		report, err := w.open("https://a.test/")
		if status, ok := errors.AsType[*StatusError](err); !ok || status.Status != 404 || report.Status != 404 || report.Navigation.LoadEventStart != 500 {
			w.t.Errorf("got %v, %+v", err, report)
		}
	})
}

func TestTimeOutKeepsWhatWasMeasured(t *testing.T) {
	run(t, files{"a.test/": `<img src=quick.png><img src=never.png?delay=999999>`}, func(w *world) {
		report, err := w.open("https://a.test/")
		if n := report.Navigation; err == nil || n.DOMContentLoadedEventStart != 400 || n.LoadEventStart != 0 {
			w.t.Errorf("got %v, %+v", err, n)
		}
		w.wantRow(report, "https://a.test/quick.png", "")
		w.wantRow(report, "https://a.test/never.png?delay=999999", "deadline exceeded")
	})
}

func TestNextNavigationCancelsThePagesRequests(t *testing.T) {
	run(t, files{"a.test/": `<link rel=preload as=script href=never.js?delay=999999>`}, func(w *world) {
		first, err := w.tab().Navigate(w.t.Context(), "https://a.test/")
		if err != nil {
			w.t.Fatal(err)
		}
		w.load("https://b.test/")
		w.wantRow(first.Report(), "https://a.test/never.js?delay=999999", ErrPageClosed.Error())
	})
}
