package main

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

// tenHints is a page of 400 kB whose hints are of all kinds, and do good, harm and nothing.
func tenHints() files {
	site := files{
		"site.test/index.html": `<!doctype html>
			<link rel=preconnect href=//cdn.test>
			<link rel=preconnect href=//fonts.test crossorigin>
			<link rel=dns-prefetch href=//stats.test>
			<link rel=preload as=style href=theme.css>
			<link rel=preload as=font href=//fonts.test/f.woff2 crossorigin>
			<link rel=preload as=image href=hero.png>
			<link rel=preload as=script href=unused.js>
			<link rel=preload as=script href=missing.js>
			<link rel=modulepreload href=part.js>
			<link rel=prefetch href=next.html>
			<link rel=stylesheet href=main.css>
			<script type=module src=app.js></script>
			<h1>Title</h1><a href=next.html>Next</a>`,
		"site.test/main.css":  `@import "theme.css"; @import "//cdn.test/base.css"; h1 { background: url(hero.png) }`,
		"site.test/theme.css": `@font-face { font-family: F; src: url(//fonts.test/f.woff2) } h1 { font-family: F }`,
		"site.test/app.js":    `import "./part.js"; new Image().src = "//stats.test/p.png"`,
		"site.test/hero.png":  strings.Repeat("x", 100_000),
		"site.test/unused.js": "//" + strings.Repeat("x", 100_000),
		"site.test/next.html": "<p>next",
		"cdn.test/base.css":   strings.Repeat("p { margin: 0 }", 3000),
		"fonts.test/f.woff2":  strings.Repeat("x", 30_000),
		"fonts.test/_headers": "/*\n  Access-Control-Allow-Origin: *\n",
		"stats.test/p.png":    "x",
	}
	var bundle strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&bundle, "export function f%d(a) { return a.map(x => x * %d).join() }\n", i, i)
	}
	site["site.test/part.js"] = bundle.String()
	return site
}

// BenchmarkAuditOfTenHints gives the time of the whole command, and how many times as long it takes on the real clock.
func BenchmarkAuditOfTenHints(b *testing.B) {
	args := []string{"--site", tenHints().write(b), "https://site.test/"}
	start := time.Now()
	virtually(b, "audit", append(args, "--clock=real")...)
	onTheRealClock := time.Since(start)
	for b.Loop() {
		if r, _ := virtually(b, "audit", args...); len(r.Hints) != 10 {
			b.Fatalf("it has %d hints", len(r.Hints))
		}
	}
	each := b.Elapsed().Seconds() / float64(b.N)
	b.ReportMetric(each, "s/audit")
	b.ReportMetric(onTheRealClock.Seconds()/each, "x-real-clock")
}

func TestVirtualAuditsAreIdentical(t *testing.T) {
	args := []string{"--site", tenHints().write(t), "https://site.test/"}
	r, first := virtually(t, "audit", args...)
	effects := map[stats.Effect]bool{}
	for _, f := range r.Hints {
		effects[f.Effect] = true
	}
	if r.Runs != 1 || len(r.Hints) != 10 || !effects[stats.Helps] || !effects[stats.Harmful] || effects[stats.Inconclusive] {
		t.Errorf("got %+v", r.Audit)
	}
	if _, again := virtually(t, "audit", args...); again != first {
		t.Errorf("%.2000s", cmp.Diff(first, again))
	}
}

func TestAuditSeesATagThatATimerLoads(t *testing.T) {
	site := files{"tag.js": "1", "index.html": `<link rel=preload as=script href=tag.js><body><script>
		onload = () => setTimeout(() => document.body.append(Object.assign(document.createElement("script"), {src: "tag.js"})), 4000)
	</script>`}.write(t)
	r, _ := virtually(t, "audit", site)
	if f := r.Hints[0]; f.Verdict != result.Used || !near(f.Saving.Resource.MS, 4000, 300) {
		t.Errorf("got %+v", f)
	}
	r, _ = virtually(t, "audit", "--linger=3s", site)
	if f := r.Hints[0]; f.Verdict != result.Unknown || !strings.Contains(f.Reason, "timer") {
		t.Errorf("within 3 s: got %+v", f)
	}
}

func TestSeedsGiveTheIntervalOnALossyLink(t *testing.T) {
	site := files{"index.html": "<img src=a.png>", "a.png": strings.Repeat("x", 200_000)}.write(t)
	r, _ := virtually(t, "compare", "--vary", "network=4g;4g,loss=5%", site)
	clean, lossy := r.Comparison.Variants[0].Load, r.Comparison.Variants[1].Load
	if r.Comparison.Runs != 5 || clean.Low != clean.High || lossy.Low >= lossy.High {
		t.Errorf("got %+v", r.Comparison)
	}
	r, _ = virtually(t, "load", "--network=4g,loss=5%", "--runs=5", site)
	if s := r.Spread; s.Load.Min == s.Load.Max || s.Unstable {
		t.Errorf("got %+v", s)
	}
}
