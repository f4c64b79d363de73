package browser

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forerun-project/forerun/browser/result"
)

// pngFile returns a file with a sound header and so many bytes.
func pngFile(width, height uint32, size int) string {
	header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32([]byte("\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR"), width), height)
	return string(header) + strings.Repeat("x", size)
}

var pictures = files{
	"a.test/a.png":     pngFile(400, 300, 5000),
	"a.test/small.png": pngFile(100, 100, 5000),
	"a.test/large.png": pngFile(2000, 1000, 12_000),
	"a.test/blank.png": pngFile(1000, 800, 100),
	"a.test/slow.png":  pngFile(400, 2000, 2000) + "<!--stall-->" + strings.Repeat("x", 3000),
}

// visit returns the report of a page after four seconds.
func (w *world) visit() result.Page {
	w.t.Helper()
	page, err := w.tab().Navigate(w.t.Context(), "https://a.test/")
	if err != nil {
		w.t.Fatal(err)
	}
	time.Sleep(4 * time.Second)
	return page.Report()
}

func withPage(markup string) files {
	all := maps.Clone(pictures)
	all["a.test/"] = "<!doctype html>" + markup
	return all
}

// A page arrives after 400 ms. Each case has the time of the first paint, and the time and the element of the largest,
// to a tenth of a second. An image has its size too. All are as in Chromium.
func TestPaints(t *testing.T) {
	const (
		later = `<script>setTimeout(() => { %s }, 300)</script>`
		font  = `<style>@font-face { font-family: f; src: url(f.woff2?delay=%d); font-display: %s } h1 { font-family: f }</style><h1>Harbour</h1>`
		fade  = `<style>@keyframes f { from { opacity: 0 } } h1 { animation: f .5s %s }</style><h1>Harbour</h1><p>x`
	)
	for markup, want := range map[string]string{
		``:                                     "0.0 0.0",
		`<p>x<h1 class="a b c">Harbour</h1>`:   "0.4 0.4 h1.a.b",
		`<div id=o>Harbour<p>x</p>ferry</div>`: "0.4 0.4 div#o",
		`<p>x <b style="position: relative">Harbour</b>`: "0.4 0.4 b",
		`<h1 style="color: transparent">Harbour</h1>`:    "0.4 0.0",
		`<p style="position: absolute; left: -999px">x`:  "0.0 0.0",
		`<p style="margin-top: 2000px">x`:                "0.4 0.0",
		`<svg><rect width=5 height=5 /></svg>`:           "0.4 0.0",

		`<canvas id=c></canvas>` + fmt.Sprintf(later, `c.getContext("2d").fillRect(0, 0, 9, 9)`): "0.7 0.0",

		`<p>x<img src=a.png>`:                                              "0.4 0.5 img 120000",
		`<img src=a.png width=800>`:                                        "0.5 0.5 img 120000",
		`<img src=a.png width=2000 height=600>`:                            "0.5 0.5 img 80520",
		`<img srcset="a.png 2x">`:                                          "0.5 0.5 img 30000",
		`<img src=a.png width=400 height=150 style="object-fit: contain">`: "0.5 0.5 img 30000",
		`<p style="height: 50px; overflow: hidden"><img src=a.png>`:        "0.5 0.5 img 20000",
		`<img src=blank.png>`:                                              "0.5 0.0",
		`<img src=large.png style="position: fixed; inset: 0">`:            "0.5 0.0",
		`<video poster=a.png></video>`:                                     "0.5 0.5 video 120000",
		`<p style="height: 500px; background: url(small.png)">`:            "0.5 0.5 p 10000",
		`<p style="height: 50px; background: url(a.png) no-repeat">`:       "0.5 0.5 p 20000",
		`<p style="height: 50px; background: url(a.png) 0 0 / 0">`:         "0.0 0.0",
		`<body style="height: 500px; background: url(a.png)">`:             "0.5 0.0",
		`<img src=slow.png>`:                                               "0.5 1.5 img 372800",

		fmt.Sprintf(font, 500, "block"):    "0.4 1.0 h1",
		fmt.Sprintf(font, 500, "swap"):     "0.4 0.4 h1",
		fmt.Sprintf(font, 500, "fallback"): "0.4 0.5 h1",
		fmt.Sprintf(font, 3500, "auto"):    "0.4 2.0 h1",
		fmt.Sprintf(font, 3500, "block"):   "0.4 3.4 h1",

		`<link rel=stylesheet href=a.css?delay=500><h1>x</h1>`:                        "1.0 1.0 h1",
		`<p>x</p><link rel=stylesheet href=a.css?delay=500><h1>Harbour</h1>`:          "0.4 1.0 h1",
		`<script async blocking=render src=a.js?delay=500></script><h1>x</h1>`:        "1.0 1.0 h1",
		`<link rel=preload as=font crossorigin href=f.woff2?delay=500><h1>Ferry</h1>`: "0.5 0.5 h1",

		`<style>:not(:defined) { display: none }</style><p>x</p><x-y><h1>Ferry</h1></x-y>` + fmt.Sprintf(later, `customElements.define("x-y", class extends HTMLElement {})`): "0.4 0.7 h1",

		`<style>@keyframes k { to { scale: 2 } }</style><img src=a.png width=200 style="margin: 200px; animation: k 20s">`:                            "0.5 0.5 img 30000",
		`<p>x</p><img src=a.png style="margin-top: 3000px">` + fmt.Sprintf(later, "scrollTo(0, 3000)"):                                                "0.4 0.4 p",
		`<p>x</p><h1 id=h style="scale: 0">Ferry</h1>` + fmt.Sprintf(later, "h.style.scale = 1"):                                                      "0.4 0.4 p",
		`<p>x</p><div id=o popover><h1>Ferry</h1></div>` + fmt.Sprintf(later, "o.showPopover()"):                                                      "0.4 0.7 h1",
		`<p>x</p><div style="height: 0; overflow: hidden; scale: 1"><dialog id=o><h1>Ferry</h1></dialog></div>` + fmt.Sprintf(later, "o.showModal()"): "0.4 0.7 h1",
		`<div style="content: url(a.png)"></div>`: "0.5 0.5 div 120000",

		fmt.Sprintf(fade, ""):         "0.4 0.9 h1",
		fmt.Sprintf(fade, "forwards"): "0.4 0.4 p",

		`<p>x</p><h1 id=h style="opacity: 0">Ferry</h1>` + fmt.Sprintf(later, "h.style.opacity = 1"):                  "0.4 0.7 h1#h",
		`<p>x</p><h1 id=h style="opacity: 0; transition: .4s">Ferry</h1>` + fmt.Sprintf(later, "h.style.opacity = 1"): "0.4 1.1 h1#h",
		`<p>xx</p><h1 id=h style="font-size: 5px">x</h1>` + fmt.Sprintf(later, "h.style.fontSize = '90px'"):           "0.4 0.4 p",
		`<p>x</p><h1 id=h>Ferry</h1>` + fmt.Sprintf(later, "h.remove()"):                                              "0.4 0.4 h1#h",
	} {
		run(t, withPage(markup), func(w *world) {
			paint := w.visit().Paint
			got := fmt.Sprintf("%.1f %.1f %s", paint.FirstContentfulPaint/1000, paint.LargestContentfulPaint/1000, paint.Element)
			if paint.URL != "" {
				got += fmt.Sprint(" ", paint.Size)
			}
			got = strings.TrimSpace(got)
			if got != want {
				t.Errorf("%s\ngot %s, want %s", markup, got, want)
			}
		})
	}
}

func TestLargestPaintIsExplained(t *testing.T) {
	site := withPage(`<link rel=stylesheet href=a.css><script defer src=app.js></script><script async src=other.js></script>
		<table><tr><td>x</table>
		<div id=hero></div><script src=late.js></script>`)
	site["a.test/app.js"] = `fetch("/"); fetch("data.json").then(() => (hero.style = "height: 300px; background: url(a.png?delay=200)"))`
	run(t, site, func(w *world) {
		page := w.visit()
		paint := page.Paint
		if want := []string{"https://a.test/app.js", "https://a.test/data.json", "https://a.test/a.png?delay=200"}; !slices.Equal(paint.Chain, want) {
			t.Errorf("the chain is %v, want %v", paint.Chain, want)
		}
		if want := (result.Phases{FirstByte: 400, LoadDelay: 200, LoadTime: 300, RenderDelay: 16}); paint.Phases != want || paint.Line != 3 {
			t.Errorf("got %+v on line %d, want %+v on line 3", paint.Phases, paint.Line, want)
		}
		for _, r := range page.Resources {
			if r.RenderBlocking != strings.HasSuffix(r.Name, ".css") || r.Critical != slices.Contains(paint.Chain, r.Name) {
				t.Errorf("%s is marked as blocking: %v, and as critical: %v", r.Name, r.RenderBlocking, r.Critical)
			}
		}
		last := paint.Frames[len(paint.Frames)-1]
		if i := slices.IndexFunc(last.Shapes, func(s result.Shape) bool { return s.Largest }); i < 0 || last.Shapes[i].Height != 300 {
			t.Errorf("the last frame has %+v", last.Shapes)
		}
	})
}

func TestPagesSeeTheirPaints(t *testing.T) {
	const observe = `<h1>Ferry</h1><img id=i src=a.png><script>onload = () => setTimeout(() => {
		new PerformanceObserver((list) => say(list.getEntries().map((e) => e.element.localName + e.id + e.url)))
			.observe({type: "largest-contentful-paint", buffered: true});
		say(performance.getEntriesByType("paint").map((e) => e.name + "@" + e.startTime));
	}, 100)</script>`
	wantSays(t, pictures, map[string]string{observe: "first-paint@416,first-contentful-paint@416 h1,imgihttps://a.test/a.png"})
}

func TestAnimationsAndTransitionsFireTheirEvents(t *testing.T) {
	const listen = `<script>for (const kind of ["animationstart", "animationend", "transitionrun", "transitionend"])
		addEventListener(kind, (e) => say(kind + ":" + (e.animationName ?? e.propertyName) + ":" + e.elapsedTime))</script>`
	const keyframes = listen + `<style>@keyframes k { to { left: 5px } }</style>`
	wantSays(t, nil, map[string]string{
		keyframes + `<p style="animation: k .2s 2">`:              "animationstart:k:0 animationend:k:0.4",
		keyframes + `<p style="animation: k .2s infinite">`:       "animationstart:k:0",
		keyframes + `<p style="animation: k .2s paused">`:         "",
		keyframes + `<p style="animation: k .2s; display: none">`: "",
		keyframes + `<p style="animation: other .2s">`:            "",
		listen + `<p id=p style="width: 1px; transition: width .3s"><script>p.offsetTop; p.style.width = "9px"; p.style.opacity = 0</script>`: "transitionrun:width:0 transitionend:width:0.3",
		listen + `<p id=p style="width: 1px; transition: width .3s"><script>p.style.width = "9px"</script>`:                                   "",
	})
}

func TestScriptsMeasureAndScroll(t *testing.T) {
	const boxes = `<body style="margin: 0"><div id=a style="position: relative; margin: 10px; border: 2px solid; height: 50px; overflow: auto">
		<p id=b style="margin: 5px; height: 200px"></p></div><p id=far style="margin-top: 3000px; height: 2000px"></p>`
	script := func(code string) string { return boxes + "<script>" + code + "</script>" }
	wantSays(t, nil, map[string]string{
		script(`say([a.offsetTop, a.offsetWidth, a.clientWidth, a.clientTop, a.scrollHeight, b.offsetLeft, b.offsetParent.id])`):                                                  "10,1315,1296,2,210,5,a",
		script(`a.scrollTop = 999; say([a.scrollTop, b.getBoundingClientRect().top])`):                                                                                            "160,-143",
		script(`b.innerText = "x\nx"; const r = new Range(); r.selectNodeContents(b); say(Math.round(r.getBoundingClientRect().width) + "x" + r.getBoundingClientRect().height)`): "9x38",
		script(`onscroll = () => say(scrollY); far.scrollIntoView(); scrollBy(0, 6)`):                                                                                             "3070",
		script(`onhashchange = () => say(far.matches(":target")); location.hash = "far"`):                                                                                         "true",
		script(`onhashchange = () => say(scrollY); location.hash = "far"`):                                                                                                        "3064",
		script(`say(getComputedStyle(b).width); b.style.translate = b.style.transform = "scale(2)"; say(getComputedStyle(b).transform)`):                                          "1286px matrix(2, 0, 0, 2, 0, 0)",
		script(`new IntersectionObserver(([e]) => { say(e.isIntersecting); scrollTo(0, 2200) }).observe(far)`):                                                                    "false true",
		script(`new ResizeObserver(([e]) => { say(e.contentRect.height); b.style.height = "7px" }).observe(b)`):                                                                   "200 7",
	})
}

func TestUserScrollsToLazyImages(t *testing.T) {
	const page = `<p>x</p><img loading=lazy src=a.png style="display: block; margin-top: 3000px"><img id=last loading=lazy src=small.png style="margin-top: 9000px">`
	run(t, withPage(page), func(w *world) {
		w.load("https://a.test/")
		w.wantRequests("")
		if err := w.tab().ScrollBy(w.t.Context(), 2500); err != nil {
			w.t.Fatal(err)
		}
		time.Sleep(time.Second)
		w.wantRequests("/a.png")
		if err := w.tab().ScrollTo(w.t.Context(), "#last"); err != nil {
			w.t.Fatal(err)
		}
		time.Sleep(time.Second)
		w.wantRequests("/a.png /small.png")
		if largest := w.tab().Page().Report().Paint.Element; largest != "p" {
			t.Errorf("after the scroll the largest paint is %s", largest)
		}
	})
}

func TestViewportMetaTagOnAPhone(t *testing.T) {
	for content, want := range map[string]string{"": "980", "width=device-width": "412", "width=600": "600", "initial-scale=0.5": "824"} {
		page := fmt.Sprintf(`<meta name=viewport content=%q><body><script>say(document.documentElement.clientWidth)</script>`, content)
		run(t, files{"a.test/": sayer + page}, func(w *world) {
			w.config.Device = Mobile()
			w.visit()
			w.wantSaid(want)
		})
	}
}

func TestWaitPaintsWaitsForAFade(t *testing.T) {
	run(t, withPage(`<style>@keyframes f { from { opacity: 0 } } h1 { animation: f 1s .5s backwards }</style><h1>Harbour</h1>`), func(w *world) {
		w.load("https://a.test/")
		page, err := w.tab().WaitPaints(w.t.Context())
		if err != nil {
			w.t.Fatal(err)
		}
		if got := page.Report().Paint.LargestContentfulPaint; got != 1916 {
			t.Errorf("the largest paint is at %v", got)
		}
	})
}

func TestPaintsSayWhatTheyCannotMeasure(t *testing.T) {
	for markup, want := range map[string]string{
		`<video autoplay src=a.mp4></video>`:                    "video has the first frame",
		`<svg id=s><text>Harbour</text></svg>`:                  "svg#s has text",
		`<p style="columns: 2">Harbour`:                         "p has content in columns",
		`<p style="writing-mode: vertical-rl">Harbour`:          "p has vertical text",
		`<video width=9 height=9 src=a.mp4></video><h1>Harbour`: "",
	} {
		run(t, withPage(markup), func(w *world) {
			if page := w.visit(); want != "" {
				w.wantNote(page, want)
			} else if len(page.Notes) > 0 {
				w.t.Errorf("%s has the notes %v", markup, page.Notes)
			}
		})
	}
}

func TestADocumentWithTooManyBoxesPaintsAndSaysSo(t *testing.T) {
	run(t, withPage("<h1>Harbour</h1>"+strings.Repeat("<p>x", 101_000)), func(w *world) {
		page := w.visit()
		w.wantNote(page, "only the first 200000 boxes")
		if page.Paint.Element != "h1" {
			w.t.Errorf("the largest paint is %q, want the h1", page.Paint.Element)
		}
	})
}

// The frames of a long document are put off while it is parsed, and no longer.
func TestTheEndOfALongDocumentPaintsAtOnce(t *testing.T) {
	markup := strings.Repeat("<p>x", 20_000) + "<script src=a.js?delay=100></script><script>document.body.append('x')</script>" +
		"<script src=a.js?delay=120></script><h1 style='position: fixed; top: 0'>Harbour</h1>"
	site := withPage(markup)
	site["a.test/a.js"] = ""
	run(t, site, func(w *world) {
		page := w.visit()
		if late := page.Paint.LargestContentfulPaint - page.Navigation.LoadEventEnd; page.Paint.Element != "h1" || late > 20 {
			w.t.Errorf("the largest paint is %q, %v ms after the load event", page.Paint.Element, late)
		}
	})
}

func TestPreloadFollowsTheViewportMetaTag(t *testing.T) {
	const set = `"small.png 800w, a.png 2000w"`
	for meta, want := range map[string]string{"": "/a.png", "<meta name=viewport content=width=device-width>": "/small.png"} {
		run(t, withPage(meta+`<link rel=preload as=image imagesrcset=`+set+`><img srcset=`+set+`>`), func(w *world) {
			w.config.Device = Mobile()
			w.wantVerdicts(w.visit(), "used")
			w.wantRequests(want)
		})
	}
}
