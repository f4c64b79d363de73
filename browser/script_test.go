package browser

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/internal/memnet"
)

// sayer gives a page the function say, whose words reach the test in the order in which they were said.
const sayer = `<!doctype html><meta charset=utf-8><script>let said = 0; say = (x) => { navigator.sendBeacon("https://a.test/say?" + (1000 + said++), String(x)) }</script>`

func (w *world) wantSaid(want string) {
	w.t.Helper()
	beacons := slices.DeleteFunc(w.requests(), func(r seenRequest) bool { return r.name != "a.test/say" })
	slices.SortFunc(beacons, func(a, b seenRequest) int { return strings.Compare(a.URL.RawQuery, b.URL.RawQuery) })
	var words []string
	for _, r := range beacons {
		words = append(words, r.body)
	}
	if got := strings.Join(words, " "); got != want {
		w.t.Errorf("the page said %q, want %q", got, want)
	}
}

// wantSays checks what each page at https://a.test/ says within two seconds of its load. The other files are shared.
func wantSays(t *testing.T, others files, pages map[string]string) {
	t.Helper()
	for markup, want := range pages {
		all := files{"a.test/": sayer + markup}
		for name, body := range others {
			all[name] = body
		}
		t.Run(markup[:min(len(markup), 60)], func(t *testing.T) {
			run(t, all, func(w *world) {
				page, _ := w.tab().Navigate(w.t.Context(), "https://a.test/")
				time.Sleep(2 * time.Second)
				w.wantSaid(want)
				if w.t.Failed() {
					w.t.Logf("for %s\nnotes: %+v", markup, page.Report().Notes)
				}
			})
		})
	}
}

// inBody turns scripts into pages.
func inBody(scripts map[string]string) map[string]string {
	pages := map[string]string{}
	for script, want := range scripts {
		pages["<body><script>"+script+"</script>"] = want
	}
	return pages
}

func TestOrderOfScripts(t *testing.T) {
	const insert = `<script>add = (src, async) => document.head.append(Object.assign(document.createElement("script"), {src, async}))</script>`
	wantSays(t, files{"a.test/a.js": `say("a")`, "a.test/b.js": `say("b")`, "a.test/404.js": "@ Status: 404\nsay('no')"}, map[string]string{
		`<script src=a.js?delay=300></script><script src=b.js></script><script>say("c")</script>`:                                                  "a b c",
		`<script defer src=a.js?delay=300></script><script type=module src=b.js></script><script>say("c")</script>`:                                "c a b",
		`<script async src=a.js?delay=300></script><script async src=b.js></script><body onload="say('load')">`:                                    "b a load",
		`<script defer src=a.js></script><script>document.addEventListener("DOMContentLoaded", () => say("ready"))</script>`:                       "a ready",
		insert + `<script>add("a.js?delay=300", false); add("b.js", false)</script>`:                                                               "a b",
		insert + `<script>add("a.js?delay=300", true); add("b.js", true)</script>`:                                                                 "b a",
		`<script>document.write("<script src=a.js><\/script><i>"); say("first")</script><script>say(document.querySelector("i").tagName)</script>`: "first a I",
		`<link rel=stylesheet href=s.css?delay=500><script>say(performance.now())</script>`:                                                        "1000",
		`<script src=404.js onerror="say('error')"></script><script src=a.js onload="say('load')"></script>`:                                       "error a load",
		`<script>setTimeout(say, 0, "timer"); Promise.resolve("micro").then(say); say("now")</script>`:                                             "now micro timer",
		`<footer><script>document.body.append(document.createElement("p"))</script><script src=a.js></script></footer><script>say("b")</script>`:   "a b",
		`<p id=p></p><script type=module>document.write("x"); say(p.isConnected)</script>`:                                                         "true",
		`<script>say(document.readyState); document.onreadystatechange = () => say(document.readyState)</script>`:                                  "loading interactive complete",
		`<script>say(document.querySelector("p"))</script><p><script>say(document.currentScript.parentNode.tagName)</script>`:                      "null P",
	})
}

func TestModules(t *testing.T) {
	module := func(text string) string { return "<script type=module>" + text + "</script>" }
	wantSays(t, files{
		"a.test/lib/a.js": `import {b} from "./b.js"; export const a = "a" + b, url = import.meta.url`,
		"a.test/lib/b.js": `import "./a.js"; export const b = "b"`,
		"a.test/slow.js":  `export default await new Promise((done) => setTimeout(done, 100, "waited"))`,
		"a.test/gen.js":   `async function* g() { yield "new syntax" } for await (const x of g()) say(x)`,
		"a.test/page.js":  "@ Content-Type: text/html\nsay('no')",
		"b.test/m.js":     `say("no")`,
	}, map[string]string{
		module(`import {a, url} from "/lib/a.js"; say(a); say(url)`): "ab https://a.test/lib/a.js",
		module(`import x from "./slow.js"; say(x)`):                  "waited",
		module(`import "./gen.js"`):                                  "new syntax",
		`<script type=importmap>{"imports": {"a": "/lib/a.js", "lib/": "/lib/"}}</script>` + module(`import {a} from "a"; import {b} from "lib/b.js"; say(a + b)`): "abb",
		`<script>import("./lib/a.js").then((m) => say(m.a))</script>`:                                                  "ab",
		`<script>for (const s of ["bare", "./page.js", "//b.test/m.js"]) import(s).catch((e) => say(e.name))</script>`: "TypeError TypeError TypeError",
	})
}

func TestModuleGraphIsFollowedThoughItCannotRun(t *testing.T) {
	wantLoads(t, files{"a.test/a.js": `import "./b.js"; export * from "./c.js"; missing()`, "a.test/b.js": `import "./d.js"; throw 1`}, map[string]string{
		`<script type=module src=a.js></script>`: "/a.js /b.js /c.js /d.js",
	})
}

func TestDOM(t *testing.T) {
	wantSays(t, nil, inBody(map[string]string{
		`const d = document.createElement("div"); d.innerHTML = "<p class=a>x<p>y"; say(d.children.length + d.lastChild.textContent + d.outerHTML)`:                   `2y<div><p class="a">x</p><p>y</p></div>`,
		`const d = document.createElement("div"); say([d.childNodes.length, d.attributes.length, d.querySelectorAll("p").length, d.offsetWidth])`:                     "0,0,0,0",
		`const b = document.body; b.classList.add("a", "b"); b.classList.toggle("a"); b.dataset.fooBar = 1; say(b.className + b.getAttribute("data-foo-bar"))`:        "b1",
		`document.body.style.backgroundColor = "red"; say(document.body.getAttribute("style"))`:                                                                       "background-color: red;",
		`document.body.insertAdjacentHTML("beforeend", "<ul id=u><li><li class=x></ul>"); say(u.querySelector(":scope > .x").closest("ul").id)`:                       "u",
		`try { document.querySelector("[") } catch (e) { say(e.name) }; try { document.body.append(document.documentElement) } catch (e) { say(e.name) }`:             "SyntaxError HierarchyRequestError",
		`for (const capture of [false, true]) addEventListener("x", () => say(capture), capture); document.body.dispatchEvent(new CustomEvent("x", {bubbles: true}))`: "true false",
		`customElements.define("x-y", class extends HTMLElement { connectedCallback() { say(this.localName) } }); document.body.innerHTML = "<x-y></x-y>"`:            "x-y",
		`new MutationObserver((r) => say(r[0].addedNodes[0].data)).observe(document.body, {childList: true}); document.body.append("new")`:                            "new",
		`const u = new URL("../b?x=1#h", "https://B.test/a/c"); u.searchParams.append("y", "é &"); say(u); say(location.host)`:                                        "https://b.test/b?x=1&y=%C3%A9+%26#h a.test",
		`localStorage.setItem("k", 1); say(localStorage.getItem("k") + sessionStorage.getItem("k") + atob(btoa("é")))`:                                                "1nullé",
		`say([matchMedia("(min-width: 1350px)").matches, matchMedia("print").matches, innerHeight, document.visibilityState])`:                                        "true,false,940,visible",
		`let n = 0; const id = setInterval(() => { say(performance.now()); if (++n == 2) clearInterval(id) }, 100); clearTimeout(setTimeout(say, 1, "no"))`:           "500 600",
		`onload = () => { const n = performance.getEntriesByType("navigation")[0]; say([n.connectStart, n.responseStart, n.nextHopProtocol]) }`:                       "100,400,h2",
		`fetch("x").then((r) => r.text()).then(() => { const r = performance.getEntriesByName("https://a.test/x")[0]; say([r.initiatorType, r.duration]) })`:          "fetch,100",
		`document.body.innerHTML = '<p id=near></p><p style="height:3000px"></p><p id=far>';
		 const o = new IntersectionObserver((all) => all.forEach((e) => say(e.target.id + e.isIntersecting))); o.observe(near); o.observe(far)`: "neartrue farfalse",
		`const f = () => /[é\/]\S/gi, r = f(); say([r.test("É!"), r.lastIndex, f().lastIndex, r, /\p{L}/v.test("é"), f.toString().length])`:                                         `true,2,0,/[é\/]\S/gi,true,17`,
		`document.body.innerHTML = "<p class=a><p class=a>"; const all = document.getElementsByClassName("a"); for (; all.length; all[0].className = "") say([...all].length)`:      "2 1",
		`/(\d)(\d)/.test("x42"); say(RegExp.$2); localStorage.setItem("key", 1); say(localStorage.key(0) + localStorage.getItem("key"))`:                                            "2 key1",
		`document.body.innerHTML = "<form name=f><input name=q value=1></form><img src=''>"; say(document.f.q.value + document.g); document.images[0].onerror = () => say("empty")`: "1undefined empty",
		`document.head.appendChild(document.createElement("style")).onload = () => say("styled")`:                                                                                   "styled",
		`document.body.append(document.createRange().createContextualFragment("<script>s.remove()<\/script><video><source id=s></video>")); say("alive")`:                           "alive",
		`onunhandledrejection = (e) => say(e.reason); onerror = (text) => say(text); Promise.reject("lost"); setTimeout(() => { throw "thrown" })`:                                  "lost Uncaught thrown",
	}))
}

func TestRegularExpressionsHaveSetsAndIndices(t *testing.T) {
	wantSays(t, nil, inBody(map[string]string{
		`say("abcde".replace(/[[a-e]--[bd]]/gv, "."))`:                                      ".b.d.",
		`say("a1B2".replace(/[\p{L}&&[a-z]]/gv, "."))`:                                      ".1B2",
		`say("a1b".replace(/[^[a-z]--b]/gv, "."))`:                                          "a..",
		`say("abc".replace(/[\q{ab|x}c]/gv, "."))`:                                          "..",
		`say("a&^😀-".replace(/[\&^😀\-]/gv, "."))`:                                           "a....",
		`say([/a--b&&\[/v.test("a--b&&["), /[]/v.test("a"), new RegExp("", "v").test("")])`: "true,false,true",
		`try { new RegExp("[a", "v") } catch (e) { say(e.name) }`:                           "SyntaxError",
		`say(/(?<digit>\d)(x)?/d.exec("a1").indices.groups.digit)`:                          "1,2",
	}))
}

func TestWhatScriptsInsertLoads(t *testing.T) {
	wantLoads(t, nil, inBody(map[string]string{
		`const i = new Image(); i.src = "no.png"; i.src = "y.png"; document.createElement("script").src = "no.js"`:                                                                                                              "/y.png",
		`document.body.innerHTML = "<img src=y.png><script src=no.js><\/script><link rel=stylesheet href=z.css><iframe src=f.html>"`:                                                                                            "/y.png /z.css /f.html",
		`new DOMParser().parseFromString("<img src=no.png>", "text/html"); document.createElement("template").innerHTML = "<img src=no>"`:                                                                                       "",
		`const t = document.createElement("template"); t.innerHTML = "<img src=y.png>"; document.body.append(t.content.cloneNode(true))`:                                                                                        "/y.png",
		`const s = document.createElement("style"); s.append(".a{background:url(y.png)}"); document.head.append(s); document.body.className = "a"`:                                                                              "/y.png",
		`document.head.appendChild(document.createElement("style")).sheet.insertRule("body{background:url(y.png)}")`:                                                                                                            "/y.png",
		`document.body.appendChild(document.createElement("iframe")).contentWindow.location.replace("f.html")`:                                                                                                                  "/f.html",
		`const f = new FontFace("Z", "url(z.woff2)"); document.fonts.add(f); f.load(); document.fonts.add(new FontFace("Y", "url(y.woff2)")); document.body.innerHTML = "<p style='font-family:Z'>z<p style='font-family:Y'>y"`: "/z.woff2 /y.woff2",
		`requestAnimationFrame(() => { new Image().src = "y.png" }); new Worker("w.js")`:                                                                                                                                        "/y.png /w.js",
	}))
}

func TestFetchAndCORS(t *testing.T) {
	const try = `const go = (...a) => fetch(...a).then(async (r) => say(r.type + ":" + r.status + ":" + await r.text()), (e) => say(e.name));`
	wantSays(t, files{
		"a.test/x":      "@ Set-Cookie: hidden=1; HttpOnly\n@ Set-Cookie: seen=1\n@ X-A: b\nmine",
		"b.test/open":   cors + "@ X-Secret: 1\nopen",
		"b.test/closed": "closed",
		"b.test/put":    cors + "@ Access-Control-Allow-Methods: PUT\n@ Access-Control-Allow-Headers: x-a\nput",
		"a.test/away":   "@ Status: 302\n@ Location: //b.test/closed\n",
	}, inBody(map[string]string{
		try + `go("x")`:             "basic:200:mine",
		try + `go("//b.test/open")`: "cors:200:open",
		try + `go("//b.test/open", {credentials: "include"})`:                "TypeError",
		try + `go("//b.test/closed"); go("away")`:                            "TypeError TypeError",
		try + `go("//b.test/closed", {mode: "no-cors"})`:                     "opaque:0:",
		try + `go("//b.test/put", {method: "PUT", headers: {"X-A": "1"}})`:   "cors:200:put",
		try + `go("//b.test/put", {method: "PUT", headers: {"X-B": "1"}})`:   "TypeError",
		try + `go("data:,hi"); go("file:///etc/passwd")`:                     "basic:200:hi TypeError",
		try + `go("x?delay=900", {signal: AbortSignal.timeout(100)})`:        "TimeoutError",
		`fetch("//b.test/open").then((r) => say(r.headers.get("x-secret")))`: "null",
		`fetch("x").then((r) => { document.cookie = "hidden=2"; document.cookie = "own=1"; say(r.headers.get("set-cookie") + " " + document.cookie) })`: "null seen=1; own=1",
		`const x = new XMLHttpRequest(); x.onload = () => say(x.status + x.responseText + x.getResponseHeader("X-A")); x.open("GET", "x"); x.send()`:    "200mineb",
		`const x = new XMLHttpRequest(); x.open("GET", "x", false); x.send(); say(x.responseText + performance.now())`:                                  "mine500",
	}))
}

func TestRefusedPreflightKeepsTheRequestHome(t *testing.T) {
	run(t, files{"a.test/": `<script>fetch("//b.test/x", {method: "DELETE", headers: {"X-A": "1", Cookie: "forged=1"}})</script>`, "b.test/x": cors}, func(w *world) {
		w.load("https://a.test/")
		w.wantRequests("b.test/x")
		w.wantHeaders("b.test/x Access-Control-Request-Method: DELETE", "b.test/x Access-Control-Request-Headers: x-a", "b.test/x Origin: https://a.test", "b.test/x Cookie:")
		if method := w.request("b.test/x").Method; method != http.MethodOptions {
			w.t.Errorf("the server got a %s", method)
		}
	})
}

func TestWebSocket(t *testing.T) {
	const script = `<script>const s = new WebSocket("wss://echo.test/"); s.onopen = () => s.send("hello"); s.onmessage = (e) => say(e.data); s.onclose = (e) => say(e.code)</script>`
	run(t, files{"a.test/": sayer + script}, func(w *world) {
		w.Serve(memnet.Site{Hosts: []string{"echo.test"}, Handler: http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
			c, err := websocket.Accept(rw, r, &websocket.AcceptOptions{OriginPatterns: []string{"a.test"}})
			if err != nil {
				return
			}
			kind, text, _ := c.Read(r.Context())
			_ = c.Write(r.Context(), kind, fmt.Appendf(nil, "%s from %s", text, r.Header.Get("Origin")))
			c.Close(4000, "")
		})})
		w.load("https://a.test/")
		time.Sleep(2 * time.Second)
		w.wantSaid("hello from https://a.test 4000")
		if row := w.tab().Page().Report().Resources[0]; row.ResponseStatus != http.StatusSwitchingProtocols || row.Error != "" {
			w.t.Errorf("the report has the socket as %d %q", row.ResponseStatus, row.Error)
		}
	})
}

func TestHiddenTabKnowsIt(t *testing.T) {
	run(t, files{"a.test/": sayer + `<script>document.onvisibilitychange = () => say(document.visibilityState)</script>`}, func(w *world) {
		w.load("https://a.test/")
		w.tab().browser.NewTab()
		time.Sleep(time.Second)
		w.tab().Activate()
		time.Sleep(time.Second)
		w.wantSaid("hidden visible")
	})
}

func TestFailingScriptIsNotedAndThePageGoesOn(t *testing.T) {
	markup := "<link rel=preload as=fetch crossorigin href=d.json><script>\n\nmissing(); fetch('d.json')</script><script src=bad.js></script><script>fetch('y')</script>"
	run(t, files{"a.test/": markup, "a.test/bad.js": "\nlet let"}, func(w *world) {
		report := w.load("https://a.test/")
		w.wantRequests("/d.json /bad.js /y")
		w.wantVerdicts(report, "unknown")
		for i, want := range []result.Note{{URL: "https://a.test/", Line: 3, Text: "ReferenceError"}, {URL: "https://a.test/bad.js", Line: 2, Text: "SyntaxError"}} {
			if got := report.Notes[i]; got.URL != want.URL || got.Line != want.Line || !strings.HasPrefix(got.Text, want.Text) {
				w.t.Errorf("got the note %+v, want %+v", got, want)
			}
		}
	})
}

// Virtual time stands still while a script spins, so this runs in real time.
func TestEndlessScriptsAreInterrupted(t *testing.T) {
	for _, endless := range []string{`for (;;) try { for (;;); } catch {}`, `(function f() { Promise.resolve().then(f) })()`, `(function f() { f() })()`} {
		w := newWorld(t, files{"a.test/": `<link rel=preload as=image href=x.png><script>` + endless + `</script><img src=y.png>`})
		w.config.Policy.Renderer.ScriptTimeout = 300 * ms
		report := w.load("https://a.test/")
		w.wantRequests("/x.png /y.png")
		w.wantVerdicts(report, "unknown")
	}
}

func TestPreloadMatching(t *testing.T) {
	const font = `<style>@font-face{font-family:F;src:url(f.woff2)}p{font-family:F}</style><p>x`
	for markup, want := range map[string][2]string{
		`<link rel=preload as=font href=f.woff2>` + font:                                                                                                                    {"/f.woff2 /f.woff2", `mismatched: <link rel="preload" as="font" href="f.woff2" crossorigin>`},
		`<link rel=preload as=font href=f.woff2 crossorigin>` + font:                                                                                                        {"/f.woff2", "used"},
		`<link rel=preload as=font type=font/eot href=f.eot crossorigin>`:                                                                                                   {"", "ignored: type"},
		`<link rel=preload as=image media=print href=x.png>`:                                                                                                                {"", "ignored: media"},
		`<link rel=preload as=image imagesrcset="s.png 500w, l.png 1500w"><img srcset="s.png 500w, l.png 1500w">`:                                                           {"/l.png", "used"},
		`<link rel=preload as=image href=s.png><img srcset="s.png 500w, l.png 1500w">`:                                                                                      {"/s.png /l.png", `mismatched: imagesrcset="s.png 500w, l.png 1500w"`},
		`<link rel=preload as=script href=x.js><script src=x.js integrity=sha256-AAAA></script>`:                                                                            {"/x.js /x.js", `mismatched: integrity="sha256-AAAA"`},
		`<link rel=preload as=fetch href=d.json><script>fetch("d.json")</script>`:                                                                                           {"/d.json /d.json", `mismatched: href="d.json" crossorigin>`},
		`<link rel=preload as=fetch href=d.json crossorigin><script>fetch("d.json")</script>`:                                                                               {"/d.json", "used"},
		`<link rel=preload as=fetch href=d.json crossorigin><script>fetch("d.json", {headers: {"X-A": 1}})</script>`:                                                        {"/d.json", "used"},
		`<link rel=preload as=fetch href=d.json crossorigin><script>x = new XMLHttpRequest; x.open("GET", "d.json", false); x.send()</script>`:                              {"/d.json /d.json", "mismatched: synchronous"},
		`<link rel=preload as=fetch href=d.json crossorigin><script>fetch("d.json", {keepalive: true}); fetch("d.json")</script>`:                                           {"/d.json /d.json", "used"},
		`<link rel=preload as=image href=m.png crossorigin><p style="mask-image:url(m.png)">`:                                                                               {"/m.png", "used"},
		`<link rel=preload as=script href=x.js><body><script>document.body.appendChild(document.createElement("iframe")).contentDocument.head.append(new Image())</script>`: {"/x.js", "unused"},
		`<img crossorigin src=x.png><link rel=preload as=image href=x.png>`:                                                                                                 {"/x.png /x.png", `mismatched: href="x.png" crossorigin>`},
		`<link rel=preload as=style href=s.css onload="this.rel='stylesheet'">`:                                                                                             {"/s.css", "used"},
		`<script>document.head.append(Object.assign(document.createElement("link"), {rel: "prefetch", href: "n"}))</script>`:                                                {"/n", "failed: stale at once"},
	} {
		t.Run(markup, func(t *testing.T) {
			run(t, files{"a.test/": markup}, func(w *world) {
				w.wantVerdicts(w.load("https://a.test/"), want[1])
				w.wantRequests(want[0])
			})
		})
	}
}

func TestLongUploads(t *testing.T) {
	const page = `<body><script>
		const post = (url, megabytes) => fetch(url, {method: "POST", body: new Uint8Array(megabytes << 20).fill(97, 5).fill(98, -3)});
		post("nine", 9).then(() => post("forty", 40)).catch(() => post("one", 1)).then(() => {
			document.body.innerHTML = "<form method=post action=form><input name=a></form>";
			document.forms[0].a.value = "a".repeat(9 << 20);
			document.forms[0].submit();
		})</script>`
	run(t, files{"a.test/": page}, func(w *world) {
		report := w.load("https://a.test/")
		w.wantRequests("/nine /one")
		for name, size := range map[string]int{"/nine": 9 << 20, "/one": 1 << 20} {
			if w.request(name).body != "\x00\x00\x00\x00\x00"+strings.Repeat("a", size-8)+"bbb" {
				w.t.Errorf("the body of %s has changed on its way", name)
			}
		}
		w.wantRow(report, "https://a.test/forty", "its body of 40 MB is over the limit of 32 MB")
		w.wantNote(report, "over the limit of 8 MB")
	})
}

func TestConsoleErrorsAreNotes(t *testing.T) {
	const preload = "<link rel=preload as=image href=x.png><script>\n"
	for script, c := range map[string]struct{ note, verdict string }{
		`console.log("no"); console.error("%c%s of", "color: red", 1, {a: [2], e: Error("x")})`: {`console.error: 1 of {a: [2], e: Error: x}`, "unused"},
		`console.assert(true, "no"); console.assert(false, "x")`:                                {"console.error: Assertion failed: x", "unused"},
		`try { new Missing() } catch (e) { console.error("ERROR", e) }`:                         {"console.error: ERROR ReferenceError: Missing is not defined", "unknown"},
	} {
		run(t, files{"a.test/": preload + script + "</script>"}, func(w *world) {
			report := w.load("https://a.test/")
			w.wantVerdicts(report, c.verdict)
			if want := []result.Note{{Text: c.note, URL: "https://a.test/", Line: 2, ScriptFailed: c.verdict == "unknown"}}; !slices.Equal(report.Notes, want) {
				w.t.Errorf("got %+v, want %+v", report.Notes, want)
			}
		})
	}
}

func TestDocumentAndFormsKeepTheirPrototypes(t *testing.T) {
	wantSays(t, nil, inBody(map[string]string{
		`addEventListener("DOMContentLoaded", () => say("bubbled"))`:                             "bubbled",
		`say([document instanceof Node, document.createElement("form") instanceof HTMLElement])`: "true,true",
	}))
}
