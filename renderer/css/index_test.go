package css

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"

	"github.com/forerun-project/forerun/internal/web/media"
	"github.com/forerun-project/forerun/internal/web/weburl"
)

// grid returns a function that computes the styles of n rules and n elements, each of which one rule matches.
func grid(n int) func() *Styles {
	var rules, markup strings.Builder
	for i := range n {
		fmt.Fprintf(&rules, ".row%d > p { background: url(%[1]d.png) }\n", i)
		fmt.Fprintf(&markup, "<div class=row%d><p></p></div>", i)
	}
	base, _ := weburl.Parse("https://a.test/")
	viewport := media.Viewport{Width: 1000, Height: 1000, Scale: 1}
	root, _ := html.Parse(strings.NewReader(markup.String()))
	sheet := Parse(rules.String(), base, viewport)
	return func() *Styles {
		return NewIndex([]*Sheet{sheet}).Compute(Document{Root: root, Base: base, Viewport: viewport})
	}
}

func TestIndexLosesNoRule(t *testing.T) {
	images := grid(500)().Images
	if len(images) != 500 || images[499].Ref != "499.png" {
		t.Errorf("got %d images", len(images))
	}
}

// BenchmarkGrowth reports what ten times the rules and the elements cost. Without the index it would be 100.
func BenchmarkGrowth(b *testing.B) {
	small, large := grid(5000), grid(50000)
	timed := func(compute func() *Styles) float64 {
		start := time.Now()
		compute()
		return time.Since(start).Seconds()
	}
	var once, tenfold float64
	for b.Loop() {
		once, tenfold = once+timed(small), tenfold+timed(large)
	}
	b.ReportMetric(tenfold/once, "x")
}

// FuzzSheet also reaches the parsers of values, selectors and media queries.
func FuzzSheet(f *testing.F) {
	f.Add(`@import "a.css" layer(x) supports(display: grid) (min-width: 1px); @layer a, b; :root {--u: url(x.png)}
		@media screen and (1px < width <= calc(2em + 99vw)) {div:nth-child(2n+1 of .a) > p:not([x^="y" i]) {& b {background: var(--u, none) !important}}}
		@font-face {font-family: f; src: url(f.woff2) format("woff2"); unicode-range: U+0-7F} p::before {content: image-set("x.png" 1x); font: bold 1em/2 f}`)
	base, _ := weburl.Parse("https://a.test/")
	viewport := media.Viewport{Width: 1000, Height: 1000, Scale: 1}
	root, _ := html.Parse(strings.NewReader(`<div class=a><p x=z>text <b>bold</b></p></div>`))
	f.Fuzz(func(t *testing.T, text string) {
		for _, image := range NewIndex([]*Sheet{Parse(text, base, viewport)}).Compute(Document{Root: root, Base: base, Viewport: viewport}).Images {
			if image.Base != base {
				t.Errorf("%q has lost its base", image.Ref)
			}
		}
	})
}
