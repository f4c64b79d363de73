package browser

import (
	"strings"
	"testing"
	"time"

	"github.com/forerun-project/forerun/browser/result"
)

func wantVerdictsOf(t *testing.T, site files, cases map[string]string) {
	for markup, want := range cases {
		t.Run(markup, func(t *testing.T) {
			all := files{"a.test/": markup}
			for name, content := range site {
				all[name] = content
			}
			run(t, all, func(w *world) { w.wantVerdicts(w.load("https://a.test/"), want) })
		})
	}
}

func TestNearMisses(t *testing.T) {
	preloadAndImage := func(hinted, shown string) string {
		return `<link rel=preload as=image href="` + hinted + `"><img src="` + shown + `">`
	}
	site := files{"a.test/gone.1a2b3c4d.png": "@ Status: 404\n", "a.test/index-BxK3_a9Z.js": strings.Repeat(";", 5000), "a.test/index-Cq8LmN2p.js": ";"}
	wantVerdictsOf(t, site, map[string]string{
		preloadAndImage("x.png", "/x.png?v=2"):                             `mismatched: href="x.png?v=2"`,
		preloadAndImage("/x.png", "//b.test/site/x.png"):                   `mismatched: href="https://b.test/site/x.png"`,
		preloadAndImage("x.1a2b3c4d.png", "x.5e6f7a8b.png"):                `mismatched: another content hash`,
		preloadAndImage("x.png", "x-BxK3_a-Z.png"):                         `mismatched: another content hash`,
		preloadAndImage("gone.1a2b3c4d.png", "gone.5e6f7a8b.png"):          `mismatched: 404`,
		preloadAndImage("/image?url=a.png&w=640", "/image?url=a.png&w=80"): `mismatched: another query`,

		`<link rel=preload as=image type=image/png media=all href=x.png><img src=x.webp>`: `mismatched: href="x.webp" type="image/webp" media="all">`,
		`<img src=x.png?v=2><!--stall--><link rel=preload as=image href=x.png>`:           `mismatched: another query`,

		preloadAndImage("x-1200x600.png", "x-800x400.png"):                                                   "unused",
		preloadAndImage("x-SemiBold.png", "x-ExtraBold.png"):                                                 "unused",
		preloadAndImage("IMG_20200101.png", "IMG_20200102.png"):                                              "unused",
		preloadAndImage("x-step2a.png", "x-step1a.png"):                                                      "unused",
		preloadAndImage("x.png?page=2", "x.png?page=1"):                                                      "unused",
		preloadAndImage("a/x.png", "b/x.png"):                                                                "unused",
		preloadAndImage("/image?url=a.png&w=640", "/image?url=b.png&w=640"):                                  "unused",
		preloadAndImage("x.png?n=1", "x.png?n=2") + `<img src=x.png?n=3>`:                                    "unused",
		preloadAndImage("x.png", "x.png?v=2") + `<!--stall--><img src=x.png>`:                                "used",
		`<link rel=modulepreload href=index-BxK3_a9Z.js><script type=module src=index-Cq8LmN2p.js></script>`: "unused",
	})
}

func TestCausesAreNamed(t *testing.T) {
	site := files{
		"a.test/fallback.woff2": "@ Content-Type: text/html\n\n<!doctype html>",
		"a.test/mistyped.png":   "@ Content-Type: text/html\nGIF89a",
		"a.test/cached.js":      "@ Cache-Control: max-age=60\n;",
		"a.test/private.js":     "@ Cache-Control: private, no-store\n;",
		"a.test/checked.js":     "@ Cache-Control: max-age=0, must-revalidate\n@ Etag: \"1\"\n;",
		"b.test/gone.js":        "@ Status: 404\n@ Content-Type: text/plain\nnot found",
		"a.test/worker.js":      `fetch("d.json"); importScripts("i.js")`,
		"a.test/module.js":      `import "./m.js"`,
		"a.test/stale.js":       "@ Cache-Control: max-age=0\n;",
	}
	wantVerdictsOf(t, site, map[string]string{
		`<link rel=preload as=font crossorigin href=fallback.woff2>`:                                   "failed: answered with an HTML page",
		`<link rel=preload as=image href=mistyped.png><img src=mistyped.png>`:                          "used",
		`<link rel=preload as=image href=cached.js><!--stall--><script src=cached.js></script>`:        "mismatched: the cache spared",
		`<link rel=preload as=script href=//b.test/gone.js>`:                                           "failed: 404",
		`<link rel=preload as=fetch crossorigin href=d.json><script>new Worker("worker.js")</script>`:  "mismatched: a worker never takes",
		`<link rel=preload as=script href=i.js><script>new Worker("worker.js")</script>`:               "mismatched: a worker never takes",
		`<link rel=modulepreload href=m.js><script>new Worker("module.js", {type: "module"})</script>`: "mismatched: a worker never takes",
		`<link rel=prefetch href=private.js>`:                                                          "failed: Cache-Control: no-store",
		`<link rel=prefetch href=checked.js>`:                                                          "ready: Cache-Control: max-age=0",
		`<link rel=prefetch href=stale.js>`:                                                            "failed: Cache-Control: max-age=0",
		`<link rel=preload as=image href=icons.svg><svg><use href="icons.svg#a"/></svg>`:               "mismatched: an SVG <use> never takes",
		`<link rel=preload as=image type=image/png media=all href=x.png crossorigin><img src=x.png>`:   `mismatched: href="x.png" type="image/png" media="all">`,
	})
}

func TestNoBytesAreWastedWhereTheCacheAnswers(t *testing.T) {
	for control, wasted := range map[string]bool{"max-age=60": false, "no-store": true} {
		site := files{"a.test/": `<link rel=preload as=image href=x.js><!--stall--><script src=x.js></script>`, "a.test/x.js": "@ Cache-Control: " + control + "\n;"}
		run(t, site, func(w *world) {
			if h := w.load("https://a.test/").Hints[0]; h.Verdict != result.Mismatched || h.WastedBytes > 0 != wasted {
				w.t.Errorf("%s: got %+v", control, h)
			}
		})
	}
}

func TestFixOfAPictureServesAllViewports(t *testing.T) {
	const markup = `<link rel=preload as=image href=small.png><picture><source type=image/heic srcset=x.heic>
		<source media="(min-width: 1000px)" type=image/webp srcset="wide.webp, wide2.webp 2x"><img src=small.png></picture>`
	const want = `<link rel="preload" as="image" type="image/webp" media="(min-width: 1000px)" imagesrcset="wide.webp, wide2.webp 2x">` + "\n" +
		`<link rel="preload" as="image" href="small.png" media="not (min-width: 1000px)">`
	run(t, files{"a.test/": markup}, func(w *world) {
		if got := w.load("https://a.test/").Hints[0].Fix; got != want {
			w.t.Errorf("got\n%s", got)
		}
	})
}

func TestPendingTimerMayStillUseAHint(t *testing.T) {
	const hint = `<link rel=preload as=script href=x.js>`
	wantVerdictsOf(t, nil, map[string]string{
		hint + `<script>setTimeout(() => {}, 2000)</script>`:                                             "unknown: a timer that is due at 2.",
		hint + `<script>setTimeout(() => setTimeout(() => {}, 2000))</script>`:                           "unknown: a timer",
		hint + `<iframe srcdoc="<script>setTimeout(() => {}, 2000)</script>"></iframe>`:                  "unknown: a timer",
		hint + `<script>clearTimeout(setTimeout(() => {}, 2000))</script>`:                               "unused",
		hint + `<script>setInterval(() => {}, 100)</script><!--stall-->`:                                 "unused",
		`<link rel=preload as=font crossorigin href=f.woff2><script>setTimeout(() => {}, 2000)</script>`: "unused",
	})
}

func TestRulesThatWaitListTheirLinks(t *testing.T) {
	const markup = `<script type=speculationrules>{"prefetch": [{"where": {"href_matches": "/*"}, "eagerness": "moderate"}]}</script>
		<a href=one id=one>1</a><a href=one>again</a><a href=//b.test/>other</a><a href=#top>top</a><a href=session hidden>Log out</a>`
	run(t, files{"a.test/": markup}, func(w *world) {
		tab := w.tab()
		waiting := w.load("https://a.test/").Waiting
		if len(waiting) != 2 || waiting[0].URL != "https://a.test/one" || waiting[0].Warning != "" || waiting[1].Warning == "" {
			w.t.Errorf("got %+v", waiting)
		}
		w.wantRequests("")
		w.hover("#one")
		time.Sleep(time.Second)
		if page := tab.Page().Report(); len(page.Waiting) != 1 || len(page.Hints) != 1 {
			w.t.Errorf("after a hover: got %+v and %+v", page.Waiting, page.Hints)
		}
	})
}
