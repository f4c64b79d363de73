package audit

import (
	"fmt"
	"strings"
	"testing"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/stats"
)

const (
	head       = "<!doctype html><meta name=\"viewport\" content=\"width=device-width\">\n"
	chain      = "<link rel=\"stylesheet\" href=\"/1.css\">\n<p>Text\n"
	preconnect = "<link rel=\"preconnect\" href=\"https://cdn.test\">\n"
)

// imports has a chain of stylesheets that ends on another host.
var imports = files{"1.css": `@import "2.css";`, "2.css": `@import "3.css";`, "3.css": `@import "//cdn.test/4.css";`, "cdn.test/4.css": ""}

func TestPreconnectIsPricedAndSuggested(t *testing.T) {
	a := audited(t, imports.with(files{"index.html": head + preconnect + chain}))
	if f := a.Hints[0]; f.Effect != stats.Helps || !near(f.Saving.LCP, 300) || !near(f.Saving.FCP, 300) || !near(f.Saving.Resource, 300) {
		t.Errorf("got %+v", f)
	}
	for _, f := range audited(t, imports.with(files{"index.html": head + chain})).Suggestions {
		if f.Fix+"\n" == preconnect && near(f.Saving.LCP, 300) {
			return
		}
	}
	t.Error("it is not suggested where it is missing")
}

func TestPageThatPaintsNothingIsPricedOnRenderReady(t *testing.T) {
	a := audited(t, imports.with(files{"index.html": preconnect + "<link rel=stylesheet href=1.css><body>"}))
	if f := a.Hints[0]; f.Effect != stats.Helps || !near(f.Saving.RenderReady, 300) || f.Saving.LCP.MS != 0 {
		t.Errorf("got %+v", f)
	}
}

func TestPageThatPaintsNothingKeepsTheHintsThatItUses(t *testing.T) {
	a := auditor{link: "slow-4g", plainServer: true}.audit(t, files{
		"index.html": "<link rel=preload as=script href=app.js><link rel=stylesheet href=s.css><body>" +
			"<script>document.body.append(Object.assign(document.createElement('script'), {src: 'app.js'}))</script>",
		"app.js": padded("", 100), "s.css": padded("", 60),
	})
	if f := a.Hints[0]; f.Effect != stats.Harmful || !strings.HasPrefix(f.Advice, "keep it") || a.Plan.Patch != nil {
		t.Errorf("got %+v with\n%s", f, a.Plan.Patch)
	}
}

func TestHintsThatCoverForEachOther(t *testing.T) {
	a := audited(t, imports.with(files{"index.html": head + "<link rel=dns-prefetch href=//cdn.test>" + preconnect + chain}))
	lookup, connect := a.Hints[0], a.Hints[1]
	if lookup.Effect != stats.NoEffect || !strings.Contains(lookup.Advice, "while preconnect") || connect.Effect != stats.Helps || !near(a.Together.LCP, 300) {
		t.Errorf("got %+v", a)
	}
}

func TestStarvingPreloadsAreHarmfulAndRemoved(t *testing.T) {
	site, tags := files{"big.css": padded("", 200)}, []string{}
	for n := range 3 {
		site[fmt.Sprintf("n%d.test/big.png", n)] = png(10, 10, 50)
		tags = append(tags, fmt.Sprintf("<link rel=preload as=image href=//n%d.test/big.png>", n))
	}
	site["index.html"] = head + strings.Join(tags, "\n") + "\n<link rel=stylesheet href=big.css><p>Text"
	a := auditor{link: "slow-4g"}.audit(t, site)
	for _, f := range a.Hints {
		if f.Effect != stats.Harmful || f.Delayed[0] != "https://a.test/big.css" || f.Advice != "remove it" {
			t.Errorf("got %+v", f)
		}
	}
	wantPatch(t, a, "-"+tags[0], "-"+tags[1], "-"+tags[2])
}

func TestEffectFollowsLCPAndTheTradeOffIsStated(t *testing.T) {
	a := auditor{link: "slow-4g"}.audit(t, files{
		"index.html":        head + "<link rel=preload as=image href=//img.test/hero.png><link rel=stylesheet href=s.css><p>Text<div></div>",
		"s.css":             padded("div { height: 500px; background: url(//img.test/hero.png) }", 150),
		"img.test/hero.png": png(1400, 500, 40),
	})
	if f := a.Hints[0]; f.Effect != stats.Helps || f.Saving.FCP.MS > -50 || !strings.Contains(f.TradeOff, "sooner, but FCP comes") {
		t.Errorf("got %+v", f)
	}
}

func TestTagThatThePageNeedsIsNeverRemoved(t *testing.T) {
	for _, as := range []string{"style", "script"} { // of which the second is mismatched
		a := auditor{link: "slow-4g"}.audit(t, files{
			"index.html": head + `<link rel=preload as=` + as + ` href=theme.css onload="this.rel='stylesheet'"><link rel=stylesheet href=s.css><p>Text`,
			"theme.css":  padded("", 120), "s.css": padded("", 20),
		})
		if f := a.Hints[0]; f.Effect != Needed || f.Advice != "keep it: without it the page never fetches /theme.css" {
			t.Errorf("as=%s: got %+v", as, f)
		}
		wantPatch(t, a)
	}
}

func TestHintThatHelpsThePhoneStays(t *testing.T) {
	a := auditor{link: "slow-4g"}.audit(t, files{
		"index.html": head + "<link rel=preload as=image href=//img.test/tall.png>\n<link rel=stylesheet href=s.css><p>Text<div></div>",
		"s.css":      padded("@media (max-width: 600px) { div { height: 500px; background: url(//img.test/tall.png) } }", 150),

		"img.test/tall.png": png(420, 500, 40),
	})
	if f := a.Hints[0]; f.Effect != stats.Harmful || !strings.HasPrefix(f.Advice, "keep it for a phone") {
		t.Errorf("got %+v", f)
	}
	wantPatch(t, a, "-<link rel=preload as=image href=//img.test/tall.png>", `+<link rel=preload as=image href=//img.test/tall.png media="(max-width: 600px)">`)
}

func TestHintThatHelpsIsNotCondemnedWithItsGroup(t *testing.T) {
	site := files{"app.js": `import("./view.js")`, "view.js": `document.body.innerHTML = "<p>Text"`}
	markup, later := head+"<link rel=modulepreload href=view.js>\n", ""
	for n := range 10 {
		site[fmt.Sprint(n, ".js")] = padded("", 30)
		markup += fmt.Sprintf("<link rel=modulepreload href=%d.js>\n", n)
		later += fmt.Sprintf(`import("./%d.js");`, n)
	}
	markup += "<script type=module src=app.js></script><script>onload = () => setTimeout(() => {" + later + "}, 1000)</script><body>"
	a := auditor{link: "slow-4g"}.audit(t, site.with(files{"index.html": markup}))
	if first, second := a.Hints[0], a.Hints[1]; first.Effect == stats.Harmful || first.Group != 0 || second.Effect != stats.Harmful || second.Group == 0 {
		t.Errorf("got %+v and %+v", first, second)
	}
	if strings.Contains(string(a.Plan.Patch), "-<link rel=modulepreload href=view.js>") {
		t.Errorf("got\n%s", a.Plan.Patch)
	}
}

func TestHeaderThatOtherPagesGetIsNotRemoved(t *testing.T) {
	const link = "  Link: </big.js>; rel=preload; as=script"
	site := files{"index.html": head + "<script src=a.js></script><p>Text", "a.js": padded("", 20), "big.js": padded("", 100)}
	wantPatch(t, auditor{link: "slow-4g"}.audit(t, site.with(files{"_headers": "/\n" + link + "\n"})), "-"+link)
	a := auditor{link: "slow-4g"}.audit(t, site.with(files{"_headers": "/*\n" + link + "\n"}))
	if f := a.Hints[0]; f.Effect != stats.Harmful || !strings.Contains(f.Advice, "also applies to others") || a.Plan.Patch != nil {
		t.Errorf("got %+v with\n%s", f, a.Plan.Patch)
	}
}

func TestScriptsHarmfulHintIsRemovedByHand(t *testing.T) {
	a := auditor{link: "slow-4g"}.audit(t, files{
		"index.html": head + `<script>document.head.append(Object.assign(document.createElement("link"), {rel: "preload", as: "script", href: "//b.test/big.js"}))</script>
			<script src=a.js></script><p>Text`,
		"a.js": padded("", 200), "b.test/big.js": padded("", 100),
	})
	if p := a.Plan; p.Patch != nil || len(p.ByHand) != 1 || p.ByHand[0].Line != 2 || p.ByHand[0].Saving.LCP.MS < 50 {
		t.Errorf("got %+v", p)
	}
}

func TestFailedHintNeverHelps(t *testing.T) {
	a := audited(t, imports.with(files{"index.html": head + "<link rel=preload as=style href=//cdn.test/gone.css>" + chain}))
	if f := a.Hints[0]; f.Verdict != result.Failed || f.Effect != stats.NoEffect || !strings.Contains(f.Advice, "preconnect") {
		t.Errorf("got %+v", f)
	}
}

func TestWrongHintGetsItsCorrectionAndNoTwin(t *testing.T) {
	a := audited(t, files{
		"index.html": head + "<link rel=preload as=font type=font/woff2 href=f.woff2>\n<link rel=stylesheet href=font.css><p>Text",
		"font.css":   `@font-face{font-family:F;src:url(f.woff2);font-display:fallback}p{font-family:F}`, "f.woff2": "font",
	})
	if f := a.Hints[0]; f.Effect != stats.NoEffect || !near(f.Corrected.LCP, 100) || f.Advice != "correct it" || len(a.Suggestions) != 0 {
		t.Errorf("got %+v", a)
	}
	wantPatch(t, a, "-<link rel=preload as=font type=font/woff2 href=f.woff2>", "+<link rel=preload as=font type=font/woff2 href=f.woff2 crossorigin>")
}

func TestScriptsHintIsFixedByHand(t *testing.T) {
	a := audited(t, files{
		"index.html": head + "<script src=app.js></script><p>Text",
		"app.js": `
			document.head.append(Object.assign(document.createElement("link"), {rel: "preload", as: "fetch", href: "/data.json"}))
			setTimeout(async () => { document.body.innerHTML = "<h1>" + await (await fetch("/data.json")).text() }, 300)`,
		"data.json": "A longer text",
	})
	f := a.Hints[0]
	if f.Source.Script != "https://a.test/app.js" || f.Source.ScriptLine != 2 || !strings.Contains(f.Fix, "crossorigin") || !strings.Contains(f.Advice, "out of the script") {
		t.Errorf("got %+v", f)
	}
}

func TestPrefetchIsPricedOnThePageThatUsesIt(t *testing.T) {
	a := audited(t, files{
		"index.html": head + "<link rel=prefetch href=app.js><link rel=subresource href=x.png><a href=other>Other</a><a href=next>Next</a>",
		"next.html":  "<script src=app.js></script><p>Text", "app.js": "", "x.png": "", "_headers": "/app.js\n  Cache-Control: max-age=60",
	})
	for _, f := range a.Hints {
		if f.Rel == "prefetch" && (f.PricedOn != "https://a.test/next" || !near(f.Saving.LCP, 100)) || f.Rel == "subresource" && !strings.Contains(f.Advice, "rel=preload") {
			t.Errorf("got %+v", f)
		}
	}
}

func TestRuleThatWaitsIsPricedAsAHover(t *testing.T) {
	for eagerness, want := range map[string]float64{"eager": 490, "moderate": 300, "conservative": 100} {
		a := audited(t, files{
			"index.html": head + `<script type=speculationrules>{"prefetch": [{"source": "document", "eagerness": "` + eagerness + `"}]}</script>` +
				`<a href='/logout'>Leave</a> <a href='"next'>Next</a>`,
			`"next.html`: "<p>Text", "logout.html": "", "_headers": "/\"next\n  Lab-Delay: 1s",
		})
		logout, next := a.Hints[0], a.Hints[1]
		if logout.Effect != NotPriced || logout.Warning == "" || next.Effect != stats.Helps || !near(next.Saving.LCP, want) {
			t.Errorf("%s: got %+v", eagerness, a.Hints)
		}
	}
}

func TestManyLikeHintsArePricedAsAGroup(t *testing.T) {
	site, markup := files{"hero.png": png(1400, 500, 20)}, head+"<link rel=preload as=image href=hero.png>"
	for n := range 40 {
		site[fmt.Sprint(n, ".png")] = png(10, 10, 3)
		markup += fmt.Sprintf("<link rel=preload as=image href=%d.png><img src=%[1]d.png>", n)
	}
	a := audited(t, site.with(files{"index.html": markup + "<img src=hero.png>"}))
	for _, f := range a.Hints {
		if isLargest := strings.HasSuffix(f.URL, "hero.png"); (f.Group == 0) != isLargest {
			t.Errorf("got %+v", f)
		}
	}
}
