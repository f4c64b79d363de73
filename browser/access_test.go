package browser

import (
	"fmt"
	"strings"
	"testing"
)

func TestRefusedRequestsAreRowsAndNeverSent(t *testing.T) {
	run(t, files{
		"a.test/": `<img src=file:///etc/passwd><img src=//b.test:22/x.png><script src=http://b.test/x.js></script>
			<img src=//lan.test/x.png><img src=//127.0.0.1/x.png><img src=/to-lan><iframe src=//lan.test/></iframe><img src=//gone.test/x.png>`,
		"a.test/to-lan": "@ Status: 302\n@ Location: //lan.test/x.png\n",
	}, func(w *world) {
		report := w.load("https://a.test/")
		for url, part := range map[string]string{
			"file:///etc/passwd": "file: URLs", "https://b.test:22/x.png": "port 22", "http://b.test/x.js": "mixed content",
			"https://lan.test/x.png": "private", "https://127.0.0.1/x.png": "private", "https://a.test/to-lan": "private",
			"https://lan.test/": "private", "https://gone.test/x.png": "no such host",
		} {
			w.wantRow(report, url, part)
		}
		w.wantRequests("/to-lan")
		if w.Dials(w.Addr("lan.test")) != 0 {
			w.t.Error("the private address was dialled")
		}
	})
}

func TestPrivateAddressesAreOpenToTheirOwnKindOrByChoice(t *testing.T) {
	const page = `<img src=//lan.test/x.png>`
	for host, allow := range map[string]bool{"lan.test": false, "a.test": true} {
		run(t, files{host + "/": page}, func(w *world) {
			w.config.AllowPrivate = allow
			w.load("https://" + host + "/")
			w.wantRequests("lan.test/x.png")
		})
	}
}

func TestMixedImagesAreUpgraded(t *testing.T) {
	run(t, files{"a.test/": `<img src=http://b.test/x.png>`}, func(w *world) {
		w.load("https://a.test/")
		if !w.request("b.test/x.png").secure {
			w.t.Error("it went over plain HTTP")
		}
	})
}

func TestOtherOriginsKeepTheirSecrets(t *testing.T) {
	for body, part := range map[string]string{
		`<!doctype html><p>inbox`:                                     "may not be read",
		"<!-- hi -->\n<html>":                                         "may not be read",
		"@ Content-Type: application/json\n{\"token\": 1}":            "may not be read",
		"@ X-Content-Type-Options: nosniff\nvar looksLikeAScript":     "may not be read",
		"@ Content-Type: application/pdf\n%PDF":                       "may not be read",
		"@ Cross-Origin-Resource-Policy: same-site\nvar x":            "Cross-Origin-Resource-Policy",
		"var mislabelled":                                             "",
		"@ Content-Type: text/javascript\n<!-- old style\nvar x//-->": "",
	} {
		run(t, files{"a.test/": `<script src=//b.test/data></script>`, "b.test/data": body}, func(w *world) {
			w.wantRow(w.load("https://a.test/"), "https://b.test/data", part)
		})
	}
}

func TestCORSIsCheckedOnEveryHop(t *testing.T) {
	run(t, files{
		"a.test/": `<img crossorigin src=//b.test/open><img crossorigin src=//b.test/closed><img crossorigin=use-credentials src=//b.test/open?c>
			<img crossorigin src=//b.test/away>`,
		"b.test/open":  cors,
		"b.test/away":  cors + "@ Status: 302\n@ Location: //c.test/for-a\n",
		"c.test/for-a": "@ Access-Control-Allow-Origin: https://a.test\n",
	}, func(w *world) {
		report := w.load("https://a.test/")
		w.wantRow(report, "https://b.test/open", "")
		w.wantRow(report, "https://b.test/closed", "no Access-Control-Allow-Origin")
		w.wantRow(report, "https://b.test/open?c", "with credentials")
		w.wantRow(report, "https://b.test/away", "not null")
		w.wantHeaders("b.test/away Origin: https://a.test", "c.test/for-a Origin: null")
	})
}

func TestFrameThatRefusesToBeOneLoadsNothing(t *testing.T) {
	run(t, files{"a.test/": `<iframe src=//b.test/></iframe>`, "b.test/": "@ X-Frame-Options: SAMEORIGIN\n<img src=no.png>"}, func(w *world) {
		w.wantRow(w.load("https://a.test/"), "https://b.test/", "X-Frame-Options")
		w.wantRequests("b.test/")
	})
}

func TestRequestHeaders(t *testing.T) {
	run(t, files{
		"a.test/page": `<link rel=stylesheet href=s.css><script src=//cdn.a.test/j.js></script><img src=//b.test/i.png>
			<img referrerpolicy=unsafe-url src=//b.test/full.png><img src=/away><iframe src=//c.test/></iframe>`,
		"a.test/away": "@ Status: 302\n@ Location: //b.test/back\n",
		"b.test/back": "@ Status: 302\n@ Location: //a.test/home.png\n",
		"c.test/":     "@ Referrer-Policy: no-referrer\n<img src=quiet.png><meta name=referrer content=always><img src=//d.test/loud.png>",
	}, func(w *world) {
		w.load("https://a.test/page#secret")
		w.wantHeaders(
			"/page Sec-Fetch-Site: none", "/page Sec-Fetch-Mode: navigate", "/page Sec-Fetch-User: ?1", "/page Priority: u=0, i", "/page User-Agent: "+Desktop().UserAgent,
			"/s.css Sec-Fetch-Dest: style", "/s.css Sec-Fetch-Site: same-origin", "/s.css Referer: https://a.test/page", "/s.css Priority: u=0",
			"cdn.a.test/j.js Sec-Fetch-Site: same-site", "cdn.a.test/j.js Referer: https://a.test/", "cdn.a.test/j.js Priority: u=1",
			"b.test/i.png Sec-Fetch-Site: cross-site", "b.test/i.png Sec-Fetch-Mode: no-cors", "b.test/full.png Referer: https://a.test/page",
			"/home.png Sec-Fetch-Site: cross-site", "/home.png Referer: https://a.test/",
			"c.test/ Sec-Fetch-Dest: iframe", "c.test/quiet.png Referer:", "d.test/loud.png Referer: https://c.test/",
		)
	})
}

func TestCookiesKnowWhoAsks(t *testing.T) {
	run(t, files{
		"b.test/":      "@ Set-Cookie: lax=1\n@ Set-Cookie: none=1; SameSite=None; Secure\n<img src=own.png>",
		"a.test/":      "@ Set-Cookie: a=1\n<img src=//b.test/third.png><img crossorigin src=//b.test/anonymous.png><iframe src=//b.test/frame></iframe>",
		"b.test/frame": `<img src=framed.png><img src=//a.test/through-b.png>`,
	}, func(w *world) {
		w.load("https://b.test/")
		w.load("https://a.test/")
		w.wantHeaders("b.test/own.png Cookie: lax=1; none=1", "b.test/third.png Cookie: none=1", "b.test/anonymous.png Cookie:",
			"b.test/framed.png Cookie: none=1", "/through-b.png Cookie:")
	})
}

func TestHSTSSendsLaterVisitsToHTTPS(t *testing.T) {
	run(t, files{"a.test/": "@ Strict-Transport-Security: max-age=60\n<p>"}, func(w *world) {
		w.load("https://a.test/")
		if report := w.load("http://a.test/again"); report.URL != "https://a.test/again" || !w.request("/again").secure || report.Navigation.LoadEventStart != 100 {
			w.t.Errorf("got %+v", report)
		}
	})
}

func TestQuotasRefuseTheRestAndSaySo(t *testing.T) {
	var page strings.Builder
	for i := range 5 {
		fmt.Fprintf(&page, "<img src=%d.png><link rel=dns-prefetch href=//n%[1]d.test>", i)
	}
	run(t, files{"a.test/": page.String()}, func(w *world) {
		w.config.Policy.Loader.MaxRequests, w.config.Policy.Loader.MaxHints = 3, 2
		report := w.load("https://a.test/")
		w.wantRequests("/0.png /1.png /2.png")
		if len(report.Hints) != 2 || len(report.Notes) != 2 {
			w.t.Errorf("hints %+v, notes %+v", report.Hints, report.Notes)
		}
	})
}

func TestFramesThatShowNothing(t *testing.T) {
	for header, want := range map[string]string{
		"X-Frame-Options: DENY, deny": "", "X-Frame-Options: sameorigin, allowall": "", "Content-Disposition: attachment; filename=x": "",
		"X-Frame-Options: sameorigin,SAMEORIGIN": " /y.png", "X-Frame-Options: allow-from https://b.test": " /y.png",
	} {
		wantLoads(t, files{"a.test/f": "@ " + header + "\n<img src=y.png>"}, map[string]string{`<iframe src=f></iframe>`: "/f" + want})
	}
}

func TestEndlessBodyOfARedirectIsNotAwaited(t *testing.T) {
	run(t, files{"a.test/": "@ Status: 302\n@ Location: /next\nx<!--stall-->x<!--stall-->"}, func(w *world) {
		w.load("https://a.test/")
		w.wantArrival("/next", 550*ms)
	})
}

func TestLookupsOfAProxyScriptRunSideBySide(t *testing.T) {
	run(t, files{"a.test/": `<body><img src=//b.test/x.png><img src=//c.test/x.png><img src=//d.test/x.png>`}, func(w *world) {
		w.config.ProxyScript = `function FindProxyForURL(url, host) { return isResolvable(host) ? "DIRECT" : "PROXY 192.0.2.1:1" }`
		w.load("https://a.test/")
		w.wantWaves("750ms:3")
	})
}

func TestErrorsOfAnotherOriginsScriptAreMuted(t *testing.T) {
	const listen = `<script>onerror = (message, _, __, ___, error) => say(message + (error?.name ?? "")); onunhandledrejection = (e) => say(e.reason)</script>`
	const trap = `new Proxy({}, {has: (_, name) => { say(name) }, get: (_, name) => { say(name) }})`
	wantSays(t, files{
		"b.test/note.js":  "@ Access-Control-Allow-Origin: *\nsecret",
		"b.test/later.js": "setTimeout(() => secret); (async () => secret)()",
	}, map[string]string{
		listen + `<script src=//b.test/note.js></script>`:             "Script error.",
		listen + `<script src=//b.test/later.js></script>`:            "Script error.",
		listen + `<script src=//b.test/note.js crossorigin></script>`: "Uncaught ReferenceError: secret is not definedReferenceError",
		`<script>Error.prototype.toString = function () { say(this.message) };
			Object.defineProperty(ReferenceError.prototype, "name", {get() { say("name:" + this.message) }})</script>
			<script src=//b.test/note.js></script>`: "name:",
		`<script>for (let o = window; o; o = Object.getPrototypeOf(o)) {
				try { Object.setPrototypeOf(o, ` + trap + `) } catch {}
				try { o.__proto__ = ` + trap + ` } catch {}
				Reflect.setPrototypeOf(o, ` + trap + `);
				Reflect.setPrototypeOf(new Proxy(o, {}), ` + trap + `);
			}
			const plain = {};
			plain.__proto__ = Object.setPrototypeOf({}, {word: "free"});
			say(plain.__proto__.word)</script><script src=//b.test/note.js></script>`: "free",
	})
	run(t, files{"a.test/": `<script src=//b.test/note.js></script>`, "b.test/note.js": "\nsecret"}, func(w *world) {
		note := w.wantNote(w.load("https://a.test/"), "ReferenceError: secret is not defined")
		if note.URL != "https://b.test/note.js" || note.Line != 2 {
			w.t.Errorf("the user is told %+v", note)
		}
	})
}

func TestBlockedURLsFailWhereverTheyAreReached(t *testing.T) {
	const page = `<link rel=preconnect href=//b.test><link rel=preload as=image href=//b.test/p.png>
		<script src=//b.test/ad.js onerror="fetch('/noticed')"></script><img src=/moved.png><iframe src=//b.test/></iframe><img src=//c.test/ok.png>`
	run(t, files{"a.test/": page, "a.test/moved.png": "@ Status: 302\n@ Location: //b.test/x.png\n"}, func(w *world) {
		w.config.Block = func(url string) bool { return strings.HasPrefix(url, "https://b.test/") || url == "https://a.test/" }
		p := w.load("https://a.test/")
		w.wantRequests("/noticed /moved.png c.test/ok.png")
		w.wantVerdicts(p, "ignored: to block", "ignored: to block")
		for _, r := range p.Resources {
			if want := strings.Contains(r.Name, "b.test") || strings.Contains(r.Name, "moved"); r.Blocked != want {
				w.t.Errorf("%s has Blocked %v", r.Name, r.Blocked)
			}
		}
	})
}
