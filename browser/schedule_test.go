package browser

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestPriorities(t *testing.T) {
	markup := `<link rel=stylesheet href=head.css><script src=head.js></script><script async src=async.js></script>
		<script async fetchpriority=high src=urgent.js></script><link rel=stylesheet media=print href=print.css>
		<link rel=preload as=font crossorigin href=f.woff2><link rel=prefetch href=next.js>
		<img src=first.png><img src=icon.png width=16 height=16><img src=hero.png fetchpriority=high><img src=dull.png fetchpriority=low>
		<script src=late.js></script><script>fetch("data"); fetch("idle", {priority: "low"})</script>`
	run(t, files{"a.test/": markup}, func(w *world) {
		w.load("https://a.test/")
		w.wantHeaders("/head.css Priority: u=0", "/head.js Priority: u=1", "/async.js Priority:", "/urgent.js Priority: u=1", "/print.css Priority: u=4",
			"/f.woff2 Priority: u=1", "/next.js Priority: u=4, i", "/first.png Priority: u=2, i", "/hero.png Priority: u=1, i",
			"/late.js Priority: u=2", "/data Priority: u=1, i", "/idle Priority: i")
	})
}

// icons returns n small images, whose URLs are made of format and a number.
func icons(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, `<img width=9 height=9 src="`+format+`">`, i)
	}
	return b.String()
}

// wantWaves checks how many images reached a server at each moment.
func (w *world) wantWaves(want string) {
	w.t.Helper()
	waves := map[time.Duration]int{}
	for _, r := range w.requests() {
		if strings.HasSuffix(r.name, ".png") {
			waves[r.at]++
		}
	}
	if got := fmt.Sprint(waves); got != "map["+want+"]" {
		w.t.Errorf("the images came in the waves %s, want %s", got, want)
	}
}

func TestLowPrioritiesWaitForTheBody(t *testing.T) {
	run(t, files{"a.test/": `<script src=a.js?delay=500></script><link rel=stylesheet href=b.css?delay=500>` + icons("%d.png", 3)}, func(w *world) {
		w.load("https://a.test/")
		w.wantWaves("1.05s:3")
	})
}

func TestDelayableRequestsAreLimitedUntilTheHostIsKnownToSpeakHTTP2(t *testing.T) {
	const hidden = `<body style="display:none">` // so that none is raised for being in the viewport
	for host, want := range map[string]string{"a.test": "450ms:8", "b.test": "750ms:6 850ms:2"} {
		run(t, files{"a.test/": hidden + icons("//"+host+"/%d.png", 8)}, func(w *world) {
			w.load("https://a.test/")
			w.wantWaves(want)
		})
	}
	run(t, files{"a.test/": hidden + icons("//h1.test/%d.png", 13)}, func(w *world) {
		w.load("https://a.test/")
		w.wantWaves("750ms:6 850ms:6 950ms:1")
	})
	run(t, files{"a.test/": hidden + icons("//b.test/%d.png", 6) + icons("//c.test/%d.png", 6)}, func(w *world) {
		w.load("https://a.test/")
		w.wantWaves("750ms:10 850ms:2")
	})
}

func TestForegroundTabGoesFirst(t *testing.T) {
	run(t, files{"a.test/": "<body hidden><!--stall-->" + icons("%d.png", 5), "b.test/": `<img src=slow.gif?delay=1200>`}, func(w *world) {
		back := w.tab()
		front := back.browser.NewTab()
		go func() { _, _ = front.Navigate(w.t.Context(), "https://b.test/") }()
		w.load("https://a.test/")
		w.wantWaves("1.45s:3 1.55s:2")
	})
}
