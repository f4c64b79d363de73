package browser

import (
	"strings"
	"testing"
	"time"
)

// wantSaysUnder is wantSays for scripts that follow a policy in a <meta>. Each may call attempt, which says what a function gives or throws.
func wantSaysUnder(t *testing.T, policy string, scripts map[string]string) {
	t.Helper()
	pages := map[string]string{}
	for script, want := range scripts {
		pages[`<meta http-equiv=Content-Security-Policy content="`+policy+`"><body><script>`+script+`
			function attempt(f) { try { say(f()) } catch (e) { say(e.name) } }</script>`] = want
	}
	wantSays(t, files{"a.test/x.js": `say("ran")`}, pages)
}

func TestNoCodeIsMadeFromTextWithoutUnsafeEval(t *testing.T) {
	scripts := map[string]string{
		`say(setTimeout("say('timer')"))`: "0",
		`attempt(() => eval(7))`:          "7",
		`say([eval.name, Function.length, /native/.test(Function), Object.setPrototypeOf.length])`: "eval,1,true,2",
		`say((() => {}) instanceof Function)`:                                                      "true",
		`attempt(() => ((eval) => eval("own"))((text) => text))`:                                   "own",
	}
	for _, way := range []string{
		`eval`, `(0, eval)`, `window.eval`, `Function`, `new Function`, `(() => {}).constructor`, `(async () => {}).constructor`,
		`(function* () {}).constructor`, `Object.getPrototypeOf((async () => {}).constructor)`, `Object.constructor`,
	} {
		scripts[`attempt(() => `+way+`("1"))`] = "EvalError"
	}
	wantSaysUnder(t, "script-src 'unsafe-inline'", scripts)
}

func TestDirectEvalKeepsItsScope(t *testing.T) {
	const script = `attempt(() => { const local = "seen"; return eval(code("local")) }); attempt(() => new Function(code("return 1"))());`
	const trusted = `const policy = trustedTypes.createPolicy("p", {createScript: (text) => text}), code = (text) => policy.createScript(text);`
	wantSaysUnder(t, "img-src *", map[string]string{`const code = String;` + script: "seen 1", trusted + script: "seen 1"})
	wantSaysUnder(t, "require-trusted-types-for 'script'", map[string]string{`const code = String;` + script: "EvalError EvalError", trusted + script: "seen EvalError"})
	wantSaysUnder(t, "img-src *", map[string]string{
		trusted + `code(""); attempt(() => Function("a", "return eval('a')")(3)); attempt(() => (0, eval)(code("4")))`: "3 4",
		`with (new Proxy({eval, say}, {has: () => true})) say(eval("1 + 1"))`:                                          "2",
	})
}

func TestTrustedTypes(t *testing.T) {
	const policy = `const same = (text) => text, p = trustedTypes.createPolicy("p", {createHTML: same, createScript: same, createScriptURL: same});
		const script = document.createElement("script"), body = document.body;`
	scripts := map[string]string{
		policy + `script.src = p.createScriptURL("x.js"); body.append(script)`:                                                                                     "ran",
		policy + `script.text = p.createScript("say('ran')"); body.append(script)`:                                                                                 "ran",
		policy + `script.append("say('ran')"); body.append(script); say("refused")`:                                                                                "refused",
		policy + `body.innerHTML = p.createHTML("<b>bold</b>"); say(body.innerText)`:                                                                               "bold",
		policy + `attempt(() => { script.src = p.createHTML("x.js") })`:                                                                                            "TypeError",
		`attempt(() => trustedTypes.createPolicy("other", {}))`:                                                                                                    "TypeError",
		`trustedTypes.createPolicy("default", {createHTML: (text, type, sink) => type + " " + sink}); document.body.innerHTML = "x"; say(document.body.innerText)`: "TrustedHTML Element innerHTML",
	}
	for _, sink := range []string{
		`script.src = "x.js"`, `script.setAttribute("SRC", "x.js")`, `script.innerText = "1"`, `body.innerHTML = "x"`, `body.outerHTML = "x"`,
		`body.insertAdjacentHTML("beforeend", "x")`, `body.setAttribute("onclick", "1")`, `document.writeln("x")`, `setTimeout("1")`,
		`document.createElement("embed").src = "x"`, `document.createElement("object").data = "x"`,
		`document.createElement("iframe").srcdoc = "x"`, `document.createElement("template").innerHTML = "x"`, `new Worker("x.js")`,
		`new DOMParser().parseFromString("x", "text/html")`, `new Range().createContextualFragment("x")`, `body.attachShadow({mode: "open"}).innerHTML = "x"`,
	} {
		scripts[policy+`attempt(() => { `+sink+` })`] = "TypeError"
	}
	wantSaysUnder(t, "require-trusted-types-for 'script'; trusted-types p default", scripts)
}

func TestViolationsHaveEvents(t *testing.T) {
	const listen = `addEventListener("securitypolicyviolation", (e) => say([e.effectiveDirective, e.blockedURI, e.disposition, e.sample]));`
	wantSaysUnder(t, "img-src 'none'; script-src 'unsafe-inline' 'report-sample'", map[string]string{
		listen + `new Image().src = "x.png#part"`: "img-src,https://a.test/x.png,enforce,",
		listen + `try { eval("code") } catch {}`:  "script-src,eval,enforce,code",
	})
}

func TestViolationsAreReportedOnce(t *testing.T) {
	const page = "@ Content-Security-Policy-Report-Only: img-src 'self'; script-src 'report-sample'; report-uri //b.test/r\n" +
		`<meta http-equiv=Content-Security-Policy content="font-src 'none'; report-uri /no"><img src=away.png>` +
		`<script>eval("fetch('ran')"); eval("fetch('ran')"); new FontFace("f", "url(f.woff2)").load()</script>`
	run(t, files{"a.test/": page, "a.test/away.png": "@ Status: 302\n@ Location: //c.test/secret.png\n"}, func(w *world) {
		w.load("https://a.test/")
		w.wantRequests("/away.png c.test/secret.png /ran /ran b.test/r b.test/r b.test/r")
		w.wantHeaders("b.test/r Content-Type: application/csp-report", "b.test/r Sec-Fetch-Dest: report", "b.test/r Origin: https://a.test")
		var bodies string
		for _, r := range w.requests() {
			bodies += r.body
		}
		for _, want := range []string{
			`"effective-directive":"img-src"`, `"blocked-uri":"https://a.test/away.png"`, `"blocked-uri":"inline"`, `"disposition":"report"`,
			`"blocked-uri":"eval","status-code":200,"script-sample":"fetch('ran')"`,
		} {
			if !strings.Contains(bodies, want) {
				w.t.Errorf("no report has %s: %s", want, bodies)
			}
		}
	})
}

func TestReportingAPIGathersAllButTheFirst(t *testing.T) {
	const page = "@ Reporting-Endpoints: main=\"/r\"\n@ Content-Security-Policy: img-src 'none'; report-uri /no; report-to main\n" +
		"<img src=1.png><img src=2.png><img src=3.png>"
	run(t, files{"a.test/": page}, func(w *world) {
		w.load("https://a.test/")
		w.wantRequests("/r")
		w.wantHeaders("/r Content-Type: application/reports+json")
		time.Sleep(3 * time.Minute)
		w.wantRequests("/r /r")
		if later := w.requests()[2].body; strings.Count(later, `"type":"csp-violation"`) != 2 {
			w.t.Errorf("the second has %s", later)
		}
	})
}

func TestEachPieceOfInlineCodeIsReported(t *testing.T) {
	wantLoads(t, nil, map[string]string{"@ Content-Security-Policy: script-src 'none'; report-uri /r\n<script>1</script><script>2</script>": "/r /r"})
}

func TestReportsAreBounded(t *testing.T) {
	const page = "@ Content-Security-Policy: img-src 'none'; report-uri /r\n<script>for (let n = 0; n < 150; n++) new Image().src = n + '.png'</script>"
	run(t, files{"a.test/": page}, func(w *world) {
		w.load("https://a.test/")
		w.wantRequests(strings.Repeat("/r ", 100))
	})
}
