package browser

import (
	"bytes"
	"image"
	"image/png"
	"testing"
)

func TestParserAndScriptsShareOnePathOfChanges(t *testing.T) {
	const observe = `<body><script>new MutationObserver((all) => all.forEach((r) => r.addedNodes.forEach((n) => n.id && say(n.id))))
		.observe(document, {childList: true, subtree: true})</script>`
	wantSays(t, nil, map[string]string{
		observe + `<p id=parsed></p><script>parsed.innerHTML = "<i id=written>"</script>`:                                        "parsed written",
		`<body><script>all = document.getElementsByTagName("p"); say(all.length)</script><p><p><script>say(all.length)</script>`: "0 2",
		`<script>customElements.define("x-y", class extends HTMLElement { connectedCallback() { say(this.id) } })</script>
			<x-y id=a></x-y><script>document.body.insertAdjacentHTML("beforeend", "<x-y id=b>")</script>`: "a b",
		`<p id=p><i></i><b></b></p><script>const r = new Range(); r.setStart(p, 2); p.firstChild.remove(); say(r.startOffset)</script>`: "1",
	})
}

func TestShadowTreesScopeTheirStyles(t *testing.T) {
	attach := func(outer, inner string) string {
		return outer + `<div id=h><i>light</i></div><script>h.attachShadow({mode: "open"}).innerHTML = "` + inner + `"</script>`
	}
	wantLoads(t, nil, map[string]string{
		attach(`<style>p { background: url(no.png) }</style>`, `<p>x`):                                          "",
		attach(`<style>i { background: url(no.png) }</style>`, `<p>no slot`):                                    "",
		attach(`<style>i { background: url(slotted.png) }</style>`, `<slot></slot>`):                            "/slotted.png",
		attach(`<style>div::part(a) { background: url(part.png) }</style>`, `<p part=a>x`):                      "/part.png",
		attach(`<p>x</p>`, `<style>:host { background: url(host.png) } p { background: url(no.png) }</style>x`): "/host.png",
	})
}

func TestSheetsThatScriptsEdit(t *testing.T) {
	const page = `<style id=s>p { background: url(first.png) }</style><p>x</p><script>`
	wantLoads(t, nil, map[string]string{
		page + `s.sheet.insertRule("p { background: url(inserted.png) }", 1)</script>`: "/inserted.png",
		page + `s.sheet.deleteRule(0)</script>`:                                        "",
		page + `s.sheet.disabled = true</script>`:                                      "",
		page + `const c = new CSSStyleSheet(); c.replaceSync("p { background: url(adopted.png) }"); document.adoptedStyleSheets = [c]</script>`: "/adopted.png",
	})
	wantSays(t, nil, map[string]string{
		`<style>p { --gap: 2px; display: flex }</style><p id=p><script>const c = getComputedStyle(p); say(c.display); say(c.getPropertyValue("--gap"))</script>`: "flex 2px",
		`<style>@media print { p { color: red } }</style><script>say(document.styleSheets[0].cssRules[0].cssRules[0].selectorText)</script>`:                     "p",
	})
}

func TestStreamsAndReaders(t *testing.T) {
	wantSays(t, files{
		"a.test/slow":   "head<!--stall-->tail",
		"a.test/events": "@ Content-Type: text/event-stream\nevent: tick\ndata: one\n\n",
	}, inBody(map[string]string{
		`fetch("slow").then(async (r) => { for await (const text of r.body.pipeThrough(new TextDecoderStream())) say(text) })`:                "head tail",
		`new Response(new ReadableStream({start(c) { c.enqueue(new Uint8Array([104, 105])); c.close() }})).text().then(say)`:                  "hi",
		`const e = new EventSource("events"); e.addEventListener("tick", (m) => { say(m.data); e.close() })`:                                  "one",
		`const r = new FileReader(); r.onload = () => say(r.result); r.readAsDataURL(new Blob(["hi"], {type: "text/plain"}))`:                 "data:text/plain;base64,aGk=",
		`crypto.subtle.digest("SHA-256", new Uint8Array()).then((d) => say(new Uint8Array(d)[0].toString(16)))`:                               "e3",
		`const x = new DOMParser().parseFromString("<a><b n='1'/><b n='2'/></a>", "text/xml"); say(x.evaluate("sum(//b/@n)", x).numberValue)`: "3",
		`say(new Intl.Locale("zh-hant-tw").baseName)`: "zh-Hant-TW",
	}))
}

func TestImagesLoadByTheirBytes(t *testing.T) {
	var picture bytes.Buffer
	if err := png.Encode(&picture, image.NewGray(image.Rect(0, 0, 3, 2))); err != nil {
		t.Fatal(err)
	}
	show := func(src string) string {
		return `<img src=` + src + ` onload="say(naturalWidth + 'x' + naturalHeight)" onerror="say('error')">`
	}
	wantSays(t, files{"a.test/real.png": picture.String(), "b.test/real.png": picture.String(), "a.test/text.png": "no image"}, map[string]string{
		show("real.png"):          "3x2",
		show("//b.test/real.png"): "3x2",
		show("text.png"):          "error",
	})
}

func TestPreloadHasOneEntryInTheTimeline(t *testing.T) {
	const list = `<script>onload = () => setTimeout(() => say(performance.getEntriesByName("https://a.test/a.js").map((e) => e.initiatorType)), 500)</script>`
	wantSays(t, files{"a.test/f": "@ Link: </a.js>; rel=preload; as=script\n" + sayer + list}, map[string]string{
		`<iframe src=f></iframe>`: "link",
		`<link rel=preload as=script href=a.js><link rel=preload as=script href=a.js>` + list: "link",
		`<link rel=preload as=script href=a.js>` + list:                                       "link",
		`<link rel=preload as=script href=a.js><script src=a.js></script>` + list:             "link",
	})
}

func TestCheckedFollowsTheLiveState(t *testing.T) {
	const say = `<script>say(document.querySelector(":checked").id)</script>`
	wantSays(t, nil, map[string]string{
		`<input type=radio name=r id=a checked><input type=radio name=r id=b><script>b.click()</script>` + say: "b",
		`<select><option id=a><option id=b></select>` + say:                                                    "a",
		`<select id=s><option id=a><option id=b></select><script>s.selectedIndex = 1</script>` + say:           "b",
	})
	wantLoads(t, nil, map[string]string{
		`<style>:checked + p { background: url(on.png) }</style><input type=checkbox id=c><p>x<script>onload = () => c.click()</script>`: "/on.png",
	})
}

func TestEventsThatElementsFireUnasked(t *testing.T) {
	wantSays(t, nil, map[string]string{
		`<svg onload="say('svg')"></svg>`:               "svg",
		`<details open ontoggle="say(open)"></details>`: "true",
		`<details id=d ontoggle="say(open)"></details><script>d.open = true; d.open = false; d.open = true</script>`: "true",
		`<p><input hidden><input autofocus onfocus="say(matches('p:focus-within > :focus'))">`:                       "true",
	})
}

func TestImportedSheetsAreInTheObjectModel(t *testing.T) {
	const page = `<style>@import "i.css";</style><p id=p><script>onload = () => {
		const sheet = document.styleSheets[0].cssRules[0].styleSheet;
		sheet.insertRule("p { z-index: 7 }", 1);
		say([sheet.href, sheet.cssRules.length, getComputedStyle(p).zIndex]);
	}</script>`
	wantSays(t, files{"a.test/i.css": `p { z-index: 3 }`}, map[string]string{page: "https://a.test/i.css,2,7"})
}

func TestGeometryOfSVGCannotBeAssigned(t *testing.T) {
	wantSays(t, nil, inBody(map[string]string{`say(Object.getOwnPropertyDescriptor(SVGSVGElement.prototype, "width").set)`: "undefined"}))
}
