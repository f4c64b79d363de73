package browser

import (
	"testing"

	"github.com/forerun-project/forerun/browser/result"
)

func TestWhichImportsLoad(t *testing.T) {
	wantLoads(t, files{
		"a.test/css/a.css": `@charset "utf-8"; @layer x, y; @import "b.css"; p{} @import "late.css";`,
		"a.test/css/b.css": `@import url(../c.css) layer(x); @import "a.css";`,
		"a.test/text.css":  "@ Content-Type: text/plain\n@import 'c.css';",
		"a.test/moved.css": "@ Status: 302\n@ Location: /css/b.css\n",
	}, map[string]string{
		`<link rel=stylesheet href=css/a.css>`:                                          "/css/a.css /css/b.css /c.css",
		`<link rel=stylesheet href=moved.css>`:                                          "/moved.css /css/b.css /c.css /css/a.css /css/b.css",
		`<style>@import "c.css" print; @import "no.css" supports(colour: red);</style>`: "/c.css",
		`<!doctype html><link rel=stylesheet href=text.css>`:                            "/text.css",
		`<link rel=stylesheet href=text.css>`:                                           "/text.css /c.css",
		`<style>/* @import "no.css"; */</style>`:                                        "",
	})
}

func TestWhichBackgroundsLoad(t *testing.T) {
	page := func(css, markup string) string { return "<!doctype html><style>" + css + "</style>" + markup }
	wantLoads(t, files{"b.test/x/s.css": `p{background:url(y.png)}`}, map[string]string{
		page(`p{background:url(y.png)} b{background:url(no.png)}`, `<p>`):                                                         "/y.png",
		page(`#a{background:url(y.png)} p.b{background:url(no.png)}`, `<p id=a class=b>`):                                         "/y.png",
		page(`p{background:url(y.png)!important}`, `<p style="background:url(no.png)">`):                                          "/y.png",
		page(`p{background-image:url(no.png)} p{background:red}`, `<p>`):                                                          "",
		page(`div{display:none} p{background:url(no.png)}`, `<div><p></div><p hidden>`):                                           "",
		page(`p{visibility:hidden;background:url(y.png)} p:hover{background:url(no.png)}`, `<p>`):                                 "/y.png",
		page(`@media (min-width:1000px){p{background:url(y.png)}} @media (width<600px),print{p{background:url(no.png)}}`, `<p>`):  "/y.png",
		page(`@supports (display:grid){p{background:url(y.png)}} @supports not (display:grid){p{background:url(no.png)}}`, `<p>`): "/y.png",
		page(`@layer a,b; @layer b{p{background:url(y.png)}} @layer a{#x{background:url(no.png)}}`, `<p id=x>`):                   "/y.png",
		page(`p{background:url(y.png)} @layer a{#x{background:url(no.png)}}`, `<p id=x>`):                                         "/y.png",
		page(`div{ & > p{background:url(y.png)} .no &{background:url(no.png)} }`, `<div><p>`):                                     "/y.png",
		page(`:root{--a:url(y.png);--b:url(no.png)} p{background:var(--none,var(--a))}`, `<p>`):                                   "/y.png",
		page(`p{--a:var(--b);--b:var(--a);background:var(--a)}`, `<p>`):                                                           "",
		page(`p::before{content:"";background:url(y.png)} p::after{background:url(no.png)}`, `<p>`):                               "/y.png",
		page(`p::after{content:url(a.png)} li{list-style:url(b.png)} i{border-image:url(c.png) 3}`, `<p><i></i><ul><li>`):         "/a.png /b.png /c.png",
		page(`p{background:image-set("y.png" 1x, url(no.png) 2x)}`, `<p>`):                                                        "/y.png",
		page(`p{background:url(a.png),url("b.png"),url(data:,)}`, `<p>`):                                                          "/a.png /b.png",
		page(`div:has(>p):not(.x){background:url(y.png)}`, `<div><p>`):                                                            "/y.png",
		`<p style="background:url(y.png)"><table background=z.png>`:                                                               "/y.png /z.png",
		`<link rel=stylesheet href=//b.test/x/s.css><p>`:                                                                          "b.test/x/s.css b.test/x/y.png",
		`<link rel=stylesheet media=print href=//b.test/x/s.css><p>`:                                                              "b.test/x/s.css",
		`<link rel="alternate stylesheet" title=x href=//b.test/x/s.css><p>`:                                                      "b.test/x/s.css",
	})
}

func TestWhichFontsLoad(t *testing.T) {
	const faces = `<!doctype html><meta charset=utf-8><style>
		@font-face{font-family:F;src:url(no.eot) format("embedded-opentype"),url(400.woff2) format("woff2"),url(no.ttf)}
		@font-face{font-family:F;font-weight:700;src:url(700.woff2)}
		@font-face{font-family:F;font-style:italic;src:url(italic.woff2)}
		@font-face{font-family:F;src:url(greek.woff2);unicode-range:U+0370-03FF}
		@font-face{font-family:G;src:url(404.woff2),url(second.woff2)}
		body{font-family:F,serif}</style>`
	wantLoads(t, files{"a.test/404.woff2": "@ Status: 404\n"}, map[string]string{
		faces + `<p>text`:                                                "/400.woff2",
		faces + `<p>text<!--stall-->`:                                    "/400.woff2",
		faces + `<p hidden>text`:                                         "",
		faces + `<h1>text</h1>`:                                          "/700.woff2",
		faces + `<p style="font-weight:600">text`:                        "/700.woff2",
		faces + `<em>text</em>`:                                          "/400.woff2 /italic.woff2",
		faces + `<p>λ text`:                                              "/400.woff2 /greek.woff2",
		faces + `<p style="font:12px g">text`:                            "/404.woff2 /second.woff2",
		faces + `<p style="font-family:serif">text`:                      "",
		faces + `<style>b::before{content:"\f101"}</style><b></b>`:       "/400.woff2 /700.woff2",
		faces + `<script>document.fonts.load("bold 1em F")</script>`:     "/700.woff2",
		faces + `<p><script>document.body.append("later")</script><!-->`: "/400.woff2",
	})
}

func TestFontsAndBackgroundsDelayTheLoadEvent(t *testing.T) {
	run(t, files{"a.test/": `<style>@font-face{font-family:F;src:url(f.woff2?delay=700)}p{font-family:F;background:url(b.png?delay=300)}</style><p>x</p>`}, func(w *world) {
		if load := w.load("https://a.test/").Navigation.LoadEventStart; load != 1200 {
			w.t.Errorf("the load event came at %v, want 1200", load)
		}
	})
}

func TestLoadEventPrecedesTheFirstFrameIfOnlyTheHeadsSheetsAreLeft(t *testing.T) {
	const link = "<link rel=stylesheet href=s.css>"
	for markup, want := range map[string]result.Millis{
		link + "<p>x":                                 500,
		link + "<p>x<script>0</script>":               800,
		link + "<script defer src=e.js></script><p>x": 800,
		"<p>x" + link:                                 800,
	} {
		run(t, files{"a.test/": markup, "a.test/s.css": "p{background:url(b.png?delay=200)}", "a.test/e.js": ""}, func(w *world) {
			page := w.load("https://a.test/")
			if load := page.Navigation.LoadEventStart; load != want || w.count("/b.png") != 1 {
				w.t.Errorf("%s: the load event came at %v, want %v, and the background was requested %d times", markup, load, want, w.count("/b.png"))
			}
		})
	}
}

func TestViewportDecides(t *testing.T) {
	const markup = `<meta name=viewport content=width=device-width><style>@media (max-width:600px){p{background:url(narrow.png)}}</style><p><img srcset="1x.png, 2x.png 2x">`
	for want, device := range map[string]Device{"/1x.png": Desktop(), "/narrow.png /2x.png": Mobile()} {
		run(t, files{"a.test/": markup}, func(w *world) {
			w.config.Device = device
			w.load("https://a.test/")
			w.wantRequests(want)
		})
	}
}
