package audit

import (
	"crypto/tls"
	"fmt"
	"math"
	"net/http"
	"net/netip"
	"os"
	"path"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forerun-project/forerun/browser"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/netwatch"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/stack"
)

func TestMain(m *testing.M) {
	browser.Init()
	os.Exit(m.Run())
}

var files = map[string]string{
	"/1.css": `@import "2.css";`, "/2.css": `@import "3.css";`, "/3.css": `@import "//n0.test/4.css";`,
	"/font.css": `@font-face{font-family:F;src:url(f.woff2)}p{font-family:F}`,
	"/next":     `<script src=app.js></script>`, "/big.css": strings.Repeat(" ", 400_000), "/big.png": strings.Repeat(" ", 50_000),
}

// audited audits a page in virtual time. There are 40 other hosts.
func audited(t *testing.T, link, markup string) (a *Audit) {
	synctest.Test(t, func(t *testing.T) {
		t.Cleanup(synctest.Wait)
		web := memnet.NewWeb(t)
		serve := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", map[string]string{"": "text/html", ".css": "text/css", ".js": "text/javascript"}[path.Ext(r.URL.Path)])
			if r.URL.Path == "/app.js" {
				w.Header().Set("Cache-Control", "max-age=60")
			}
			fmt.Fprint(w, files[r.URL.Path], " ")
			if r.URL.Path == "/" {
				fmt.Fprint(w, markup)
			}
		})
		web.Serve(memnet.Site{Hosts: []string{"a.test"}, Handler: serve})
		for n := range 40 {
			web.Serve(memnet.Site{Hosts: []string{fmt.Sprintf("n%d.test", n)}, Handler: serve})
		}
		config := browser.Config{Network: stack.Config{
			DialContext: web.Dial, NameServers: []netip.AddrPort{memnet.NameServer}, TLSClientConfig: &tls.Config{RootCAs: web.Roots},
			Watcher: &netwatch.Watcher{Fingerprint: func() string { return "" }},
		}}
		config.Network.Link, _ = shaper.Parse(link)
		config.Policy.Renderer.ProcessModel = browser.SingleProcess
		b := &Bench{URL: "https://a.test/", Runs: 3, Timeout: time.Minute}
		survey, err := b.Survey(t.Context(), config, true, "")
		if err == nil {
			a, err = b.Audit(t.Context(), config, survey.NextPages)
		}
		if err != nil {
			t.Fatal(err)
		}
	})
	return a
}

const chain, preconnect = `<link rel=stylesheet href=1.css><body>`, `<link rel="preconnect" href="https://n0.test">`

func near(e stats.Estimate, want float64) bool { return math.Abs(float64(e.MS)-want) <= 20 }

func TestPreconnectIsPricedAndSuggested(t *testing.T) {
	a := audited(t, "rtt=100ms", preconnect+chain)
	if f := a.Hints[0]; f.Effect != stats.Helps || !near(f.Saving.RenderReady, 300) || !near(f.Saving.Resource, 300) || len(a.Suggestions) != 0 {
		t.Errorf("got %+v", a)
	}
	others := ""
	for n := 1; n < 40; n++ {
		others += fmt.Sprintf("<img src=//n%d.test/x.png>", n)
	}
	if s := audited(t, "rtt=100ms", chain+others).Suggestions; len(s) != 1 || s[0].Fix != preconnect || !near(s[0].Saving.RenderReady, 300) {
		t.Errorf("got %+v", s)
	}
}

func TestHintsThatCoverForEachOther(t *testing.T) {
	a := audited(t, "rtt=100ms", `<link rel=dns-prefetch href=//n0.test>`+preconnect+chain)
	if lookup, connect := a.Hints[0], a.Hints[1]; lookup.Effect != stats.NoEffect || !strings.Contains(lookup.Advice, "while preconnect") || connect.Effect != stats.Helps || !near(a.Together.Load, 300) {
		t.Errorf("got %+v", a)
	}
}

func TestStarvingPreloadsAreHarmful(t *testing.T) {
	markup := ""
	for n := range 7 {
		markup += fmt.Sprintf("<link rel=preload as=font crossorigin href=//n%d.test/big.png>", n)
	}
	for _, f := range audited(t, "slow-4g", markup+`<link rel=stylesheet href=big.css><body>`).Hints {
		if f.Effect != stats.Harmful || f.Saving.RenderReady.High >= 0 || f.Delayed[0] != "https://a.test/big.css" {
			t.Errorf("got %+v", f)
		}
	}
}

func TestWrongHintGetsItsCorrectionAndNoTwin(t *testing.T) {
	a := audited(t, "rtt=100ms", `<link rel=preload as=font href=f.woff2><link rel=stylesheet href=font.css><p>x</p>`)
	if f := a.Hints[0]; f.Effect != stats.NoEffect || !near(f.Corrected.Load, 100) || f.Advice != "correct it" || len(a.Suggestions) != 0 {
		t.Errorf("got %+v", a)
	}
}

func TestPrefetchIsPricedOnThePageThatUsesIt(t *testing.T) {
	a := audited(t, "rtt=100ms", `<link rel=prefetch href=app.js><link rel=subresource href=x.png><a href=other></a><a href=next></a>`)
	for _, f := range a.Hints {
		if f.Rel == "prefetch" && (f.PricedOn != "https://a.test/next" || !near(f.Saving.Load, 100)) || f.Rel == "subresource" && !strings.Contains(f.Advice, "rel=preload") {
			t.Errorf("got %+v", f)
		}
	}
}
