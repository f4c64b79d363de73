package audit

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestPlanFlattensAnAppsChain(t *testing.T) {
	a := audited(t, files{
		"index.html": head + "<script type=\"module\" src=\"/app.js\"></script>\n<body>\n",
		"app.js":     `const {show} = await import("./route.js"); show(await (await fetch("/data.json")).json())`,
		"route.js":   `import "./a.js"; import "./b.js"; export const show = (d) => { document.body.innerHTML = '<img src="' + d.hero + '">' }`,
		"a.js":       "", "b.js": "", "data.json": `{"hero": "/hero.png"}`, "hero.png": png(1000, 500, 5),
	})
	wantPatch(t, a,
		`+<link rel="modulepreload" href="/route.js">`, `+<link rel="modulepreload" href="/a.js">`, `+<link rel="modulepreload" href="/b.js">`,
		`+<link rel="preload" as="fetch" href="/data.json" crossorigin>`, `+<link rel="preload" as="image" href="/hero.png" fetchpriority="high">`)
	if p := a.Plan; !near(p.Saving.LCP, 400) || p.Before.LCP-p.After.LCP != p.Saving.LCP.MS || p.Page.Paint.LargestContentfulPaint != p.After.LCP {
		t.Errorf("got %+v", p)
	}
}

func TestChangesThatOnlyHelpTogetherAreFound(t *testing.T) {
	a := audited(t, files{"index.html": head + chain, "1.css": `@import "a.css"; @import "b.css";`, "a.css": "", "b.css": ""})
	wantPatch(t, a, `+<link rel="preload" as="style" href="/a.css">`, `+<link rel="preload" as="style" href="/b.css">`)
}

func TestWhatAddsLittleIsLeftOut(t *testing.T) {
	site := files{"index.html": head + chain, "1.css": `@import "a.css";`, "a.css": ""}
	wantPatch(t, auditor{link: "rtt=10ms"}.audit(t, site))
}

func TestPreconnectOfTheOtherKindGoesBesideTheFirst(t *testing.T) {
	a := audited(t, files{
		"index.html":        head + preconnect + "<link rel=\"stylesheet\" href=\"https://fonts.test/s.css\">\n<p>Text\n",
		"fonts.test/s.css":  `@font-face{font-family:F;src:url(//cdn.test/f.woff2)} p{font-family:F;background:url(//cdn.test/p.png)}`,
		"cdn.test/f.woff2":  "font",
		"cdn.test/p.png":    "",
		"cdn.test/_headers": "/*\n  Access-Control-Allow-Origin: *",
	})
	if !slices.ContainsFunc(a.Suggestions, func(f Finding) bool {
		return f.Fix == `<link rel="preconnect" href="https://cdn.test" crossorigin>` && near(f.Saving.LCP, 200)
	}) {
		t.Errorf("got %+v", a.Suggestions)
	}
}

func TestLargestImageLosesLazyLoading(t *testing.T) {
	a := audited(t, files{
		"index.html": head + "<link rel=stylesheet href=s.css>\n<img loading=lazy src=hero.png>\n", "s.css": "", "hero.png": png(1000, 500, 5),
	})
	wantPatch(t, a, "-<img loading=lazy src=hero.png>", "+<img src=hero.png>")
}

func TestTextIsShownWhileItsFontLoads(t *testing.T) {
	const icons = "@font-face { font-family: Icons; src: url(i.woff2) }\n"
	a := auditor{link: "slow-4g"}.audit(t, files{
		"index.html": head + "<link rel=stylesheet href=s.css><p>Text <i>x</i>",
		"s.css":      icons + "@font-face {\n  font-family: F;\n  src: url(f.woff2);\n}\np { font-family: F } i { font-family: Icons }\n",
		"f.woff2":    string(noise(100_000)), "i.woff2": "font",
	})
	wantPatch(t, a, "+  font-display: swap;")
}

func TestSlowServerGetsEarlyHints(t *testing.T) {
	a := audited(t, files{"index.html": head + chain, "1.css": "", "_headers": "/\n  Lab-Delay: 500ms\n/*.css\n  Cache-Control: max-age=60\n"})
	wantPatch(t, a, "+/", "+  Lab-Early-Hints: </1.css>; rel=preload; as=style")
}

func TestHeaderIsCorrectedInItsFile(t *testing.T) {
	a := audited(t, files{
		"index.html": head + chain, "1.css": `@import "2.css?v=2";`, "2.css": "", "_headers": "/\n  Link: </2.css>; rel=preload; as=style\n",
	})
	wantPatch(t, a, "-  Link: </2.css>; rel=preload; as=style", `+  Link: </2.css?v=2>; rel=preload; as=style`)
}

func TestPreloadOfOneDevicesImageHasItsMedia(t *testing.T) {
	site := files{
		"index.html": head + "<link rel=\"stylesheet\" href=\"/s.css\">\n<div></div>\n",
		"s.css":      "div { height: 500px; background: url(wide.png) } @media (max-width: 767px) { div { background: url(tall.png) } }",
		"wide.png":   png(1400, 500, 8), "tall.png": png(420, 500, 8),
	}
	wantPatch(t, audited(t, site), `+<link rel="preload" as="image" href="/wide.png" fetchpriority="high" media="not (max-width: 767px)">`)
	wantPatch(t, auditor{onPhone: true}.audit(t, site), `+<link rel="preload" as="image" href="/tall.png" fetchpriority="high" media="(max-width: 767px)">`)
}

func TestRequestsThatNoTagCanRepeatAreNotPreloaded(t *testing.T) {
	for _, request := range []string{
		`"/data.json?r=" + Math.random()`,
		`"/data.json?t=" + Math.floor(Date.now() / 60000) * 60`,
		`"/data.json?day=" + new Date().toISOString().slice(0, 10)`,
		`"/data.json?of/" + new Date().toISOString().slice(0, 10).replaceAll("-", "/")`,
		`"/data.json?w=" + innerWidth`,
		`"/data.json", {method: "POST"}`,
		`"/data.json", {headers: {Authorization: "token"}}`,
	} {
		wantPatch(t, audited(t, files{
			"index.html": head + "<script type=module src=app.js></script>\n<body>\n", "data.json": "Text",
			"app.js": "document.body.innerHTML = await (await fetch(" + request + ")).text()",
		}))
	}
}

// On a server that ignores priorities a preloaded image shares the link with all others, and so gains nothing by itself.
func TestImagesThatCompeteWithTheLargestWait(t *testing.T) {
	site := files{"s.css": padded("div { height: 900px; background: url(hero.png) }", 20), "hero.png": png(1400, 900, 80)}
	markup := head + "<link rel=stylesheet href=s.css>\n<div></div>\n"
	for n := range 8 {
		site[fmt.Sprint(n, ".png")] = png(300, 200, 40)
		markup += fmt.Sprintf("<img width=300 height=200 src=%d.png>\n", n)
	}
	a := auditor{link: "rtt=150ms,down=5mbit", plainServer: true}.audit(t, site.with(files{"index.html": markup}))
	if patch := string(a.Plan.Patch); strings.Count(patch, "loading=lazy") != 8 || !strings.Contains(patch, "href=hero.png") || a.Plan.Saving.LCP.MS < 400 {
		t.Errorf("it saves %v with\n%s", a.Plan.Saving.LCP, patch)
	}
}

func TestLiveSiteGetsItsTagsAndWhereTheyGo(t *testing.T) {
	a := auditor{live: true}.audit(t, files{"index.html": head + chain, "1.css": `@import "2.css";`, "2.css": ""})
	if len(a.Plan.Changes) != 1 || a.Plan.Patch != nil || !near(a.Plan.Saving.LCP, 100) {
		t.Fatalf("got %+v", a.Plan)
	}
	if c := a.Plan.Changes[0]; c.File != "https://a.test/" || c.Line != 2 || c.Add[0] != `<link rel="preload" as="style" href="/2.css">` {
		t.Errorf("got %+v", c)
	}
}

func TestLiveSiteGetsItsObstacles(t *testing.T) {
	a := auditor{link: "slow-4g", live: true}.audit(t, files{
		"_redirects":    "/ /en/ 302!",
		"en/index.html": head + "<script src=/big.js></script><p>Text",
		"big.js":        strings.Repeat("// a line of a long comment\n", 8000),
	})
	var summaries []string
	for _, o := range a.Obstacles {
		summaries = append(summaries, o.Summary)
	}
	want := []string{"/big.js blocks rendering", "/big.js is sent uncompressed", "https://a.test/ redirects to https://a.test/en/"}
	if !slices.Equal(summaries, want) {
		t.Errorf("got %q", summaries)
	}
}

func TestRedirectOfAStylesheetIsAnObstacle(t *testing.T) {
	a := audited(t, files{"index.html": head + chain, "_redirects": "/1.css /2.css", "2.css": ""})
	if len(a.Obstacles) != 1 || a.Obstacles[0].Summary != "/1.css redirects to /2.css" || !near(a.Obstacles[0].Cost.LCP, 100) {
		t.Errorf("got %+v", a.Obstacles)
	}
}

func TestPreloadThatHarmsThePhoneIsKeptFromIt(t *testing.T) {
	a := auditor{link: "slow-4g"}.audit(t, files{
		"index.html": head + "<link rel=\"stylesheet\" href=\"/s.css\">\n<p>Text</p><div></div>\n",
		"s.css":      padded("div { height: 500px; background: url(//img.test/hero.png) } @media (max-width: 600px) { div { margin-top: 900px } }", 150),

		"img.test/hero.png": png(1400, 500, 40),
	})
	if patch := string(a.Plan.Patch); !strings.Contains(patch, `media="(min-width: 1350px)"`) || a.Plan.Other.Saving.harmsPaint() {
		t.Errorf("the phone gains %v with\n%s", a.Plan.Other.Saving.LCP, patch)
	}
}

func TestScriptsAreNotDelayedWhereChromiumMayPaintMore(t *testing.T) {
	for worker, changes := range map[string]int{"": 1, `try { new SharedWorker("w.js") } catch {}`: 0} {
		a := auditor{link: "slow-4g", plainServer: true}.audit(t, files{
			"index.html": head + "<script type=module src=app.js></script><body>",
			"app.js":     padded(worker+`; import("./view.js")`, 100),
			"view.js":    padded(`document.body.innerHTML = "<p>Loading"`, 30),
		})
		if len(a.Plan.Changes) != changes || (a.Page.Paint.Doubt == "") != (worker == "") {
			t.Errorf("with %q: got %+v", worker, a.Plan)
		}
	}
}

func TestPreloadFollowsTheStylesheetsChoice(t *testing.T) {
	const preload = `+<link rel="preload" as="image" href="/a.png" `
	for rules, want := range map[string]string{
		"div { background: image-set(url(a.png) 1x, 'b.png' 2x) }":                                     `imagesrcset="/a.png 1x, /b.png 2x" fetchpriority="high">`,
		"@media (prefers-color-scheme: light) { div { background: url(a.png) } }":                      `fetchpriority="high" media="(prefers-color-scheme: light)">`,
		"div { background: url(a.png) } @media (min-width: 1600px) { div { background: url(b.png) } }": `fetchpriority="high" media="not (min-width: 1600px)">`,
	} {
		wantPatch(t, audited(t, files{
			"index.html": head + "<link rel=\"stylesheet\" href=\"/s.css\">\n<div></div>\n",
			"s.css":      "div { height: 500px } " + rules, "a.png": png(1400, 500, 8), "b.png": png(2800, 1000, 9),
		}), preload+want)
	}
}

func TestPreloadGetsThePagesNonce(t *testing.T) {
	wantPatch(t, audited(t, files{
		"index.html": head + "<script type=module nonce=n1 src=/app.js></script>\n<body>\n", "_headers": "/\n  Content-Security-Policy: script-src 'nonce-n1'",
		"app.js": `import "./view.js"`, "view.js": `document.body.innerHTML = "Text"`,
	}), `+<link rel="modulepreload" href="/view.js" nonce="n1">`)
}

func TestFileThatAnswersForAllRoutesGetsNoRoutesImage(t *testing.T) {
	a := audited(t, files{
		"_redirects": "/ /p/1 302!\n/* /index.html 200",
		"index.html": head + "<script type=module src=/app.js></script>\n<body>\n",
		"app.js":     `import "./view.js"`, "view.js": `document.body.innerHTML = "<img src=/1.png>"`, "1.png": png(1000, 500, 5),
	})
	wantPatch(t, a, `+<link rel="modulepreload" href="/view.js">`)
	if c := a.Plan.Changes[0]; !strings.Contains(c.Caution, "also answers for other pages") {
		t.Errorf("got %+v", c)
	}
}

func TestObstaclesThatHideEachOther(t *testing.T) {
	a := audited(t, files{
		"index.html": head + "<link rel=stylesheet href=1.css><script src=a.js></script><p>Text", "2.css": "", "a.js": "",
		"_redirects": "/1.css /2.css", "_headers": "/a.js\n  Lab-Delay: 100ms",
	})
	if len(a.Obstacles) != 1 || a.Obstacles[0].Summary != "/a.js blocks rendering, and /1.css redirects to /2.css" || !near(a.Obstacles[0].Cost.LCP, 100) {
		t.Errorf("got %+v", a.Obstacles)
	}
}
