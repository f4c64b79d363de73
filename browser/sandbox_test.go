package browser

import "testing"

// tries says what each of a few things gives, or the name of what it throws.
const tries = `const say = (x) => navigator.sendBeacon("https://a.test/say?9", x);
	const attempt = (f) => { try { return f() } catch (e) { return e.name } };
	say([origin, attempt(() => document.cookie), attempt(() => localStorage.length), location.protocol].join())`

func TestOriginsOfFrames(t *testing.T) {
	const page = "<script>document.cookie = 'id=1'; frame = (attributes) => document.documentElement.append(Object.assign(document.createElement('iframe'), attributes))</script>"
	const text = "`<script>" + tries + "<\\/script>`"
	const opaque = "null,SecurityError,SecurityError,"
	pages := map[string]string{}
	for attributes, want := range map[string]string{
		`src: "f"`:                           "https://a.test,id=1,0,https:",
		`sandbox: "allow-scripts", src: "f"`: opaque + "https:",
		`sandbox: "allow-scripts allow-same-origin", src: "f"`:                    "https://a.test,id=1,0,https:",
		`sandbox: "allow-same-origin", src: "f"`:                                  "",
		`sandbox: "allow-scripts", src: "outer"`:                                  opaque + "https:",
		`sandbox: "allow-scripts", src: "leaves"`:                                 opaque + "https:",
		`src: "by-header"`:                                                        opaque + "https:",
		`src: "by-meta"`:                                                          "https://a.test,id=1,0,https:",
		`srcdoc: ` + text:                                                         "https://a.test,id=1,0,about:",
		`sandbox: "allow-scripts", srcdoc: ` + text:                               opaque + "about:",
		`sandbox: "", srcdoc: ` + text:                                            "",
		`src: "data:text/html," + encodeURIComponent(` + text + `)`:               opaque + "data:",
		`src: URL.createObjectURL(new Blob([` + text + `], {type: "text/html"}))`: "https://a.test,id=1,0,blob:",
	} {
		pages["<script>/* "+attributes[:min(len(attributes), 50)]+" */</script>"+page+"<script>frame({"+attributes+"})</script>"] = want
	}
	const script = "<script>" + tries + "</script>"
	wantSays(t, files{
		"a.test/f":         script,
		"a.test/outer":     `<iframe sandbox="allow-scripts allow-same-origin" src=f></iframe>`,
		"a.test/leaves":    `<script>location.href = "f"</script>`,
		"a.test/by-header": "@ Content-Security-Policy: sandbox allow-scripts\n" + script,
		"a.test/by-meta":   `<meta http-equiv=Content-Security-Policy content=sandbox>` + script,
	}, pages)
}

func TestOpaqueOriginIsAStrangerToItsOwnServer(t *testing.T) {
	const cookies = "@ Set-Cookie: lax=1\n@ Set-Cookie: none=1; SameSite=None; Secure\n"
	const script = `<script>
		fetch('/private', {credentials: 'include'}).then(() => fetch('/no'), () => fetch('/public')).then(() => { new Image().src = '/kept.png' })
	</script>`
	for name, c := range map[string]struct{ page, requests string }{
		"frame":  {`<img src=kept.png><iframe sandbox=allow-scripts src=f></iframe>`, "/kept.png /f"},
		"srcdoc": {`<img src=kept.png><iframe sandbox=allow-scripts srcdoc="` + script + `"></iframe>`, "/kept.png"},
		"page":   {"@ Content-Security-Policy: sandbox allow-scripts\n" + script, ""},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, files{
				"a.test/": cookies + c.page, "a.test/f": script,
				"a.test/public": "@ Access-Control-Allow-Origin: *\n ", "a.test/kept.png": "@ Cache-Control: max-age=60\n ",
			}, func(w *world) {
				report := w.load("https://a.test/")
				w.wantRequests(c.requests + " /private /public /kept.png")
				w.wantRow(report, "https://a.test/private", "CORS")
				w.wantHeaders("/private Origin: null", "/private Cookie: none=1", "/private Referer:", "/private Sec-Fetch-Site: cross-site")
				if w.request("/private").RemoteAddr == w.request("/").RemoteAddr {
					w.t.Error("it has shared the connection of its URL's origin")
				}
			})
		})
	}
}

func TestWhatASandboxStops(t *testing.T) {
	const sandbox = "@ Content-Security-Policy: sandbox"
	const form = `<form action=sent method=post></form><script>document.forms[0].submit()</script>`
	wantLoads(t, files{"a.test/outer": `<iframe src=shy></iframe>`, "a.test/shy": "@ X-Frame-Options: sameorigin\n<img src=no.png>"}, map[string]string{
		sandbox + "\n<script>fetch('no')</script><noscript><img src=y.png></noscript>": "/y.png",
		sandbox + "\n<meta http-equiv=refresh content='0;no'>":                         "",
		sandbox + " allow-scripts\n" + form:                                            "",
		sandbox + " allow-scripts allow-forms\n" + form:                                "/sent",
		`<iframe sandbox src=outer></iframe>`:                                          "/outer /shy",
		"@ Content-Security-Policy-Report-Only: sandbox\n<script>fetch('y')</script>":  "/y",
	})
}

func TestFrameThatGoesOnDoesSoInItsOwnName(t *testing.T) {
	const form = `<form action=sent method=post></form><script>document.forms[0].submit()</script>`
	w := newWorld(t, files{
		"a.test/": "@ Set-Cookie: lax=1; SameSite=Lax\n" + `<iframe sandbox="allow-scripts allow-forms" src=f></iframe>` +
			`<iframe sandbox=allow-scripts srcdoc="<script>location.href = 'got'</script>"></iframe>`,
		"a.test/f": form,
	})
	w.load("https://a.test/")
	w.wantHeaders("/f Cookie: lax=1", "/sent Origin: null", "/sent Cookie:", "/got Cookie:", "/got Referer:", "/got Sec-Fetch-Site: cross-site")
}

func TestLocalDocumentHasItsParentsPoliciesAndItsOwn(t *testing.T) {
	wantLoads(t, nil, map[string]string{
		"@ Content-Security-Policy: img-src b.test\n" + `<iframe srcdoc="<img src=no.png><img src=//b.test/y.png>"></iframe>`:                              "b.test/y.png",
		`<iframe srcdoc="<meta http-equiv=Content-Security-Policy content='img-src b.test'><img src=no.png>" onload="new Image().src = 'y.png'"></iframe>`: "/y.png",
		`<iframe srcdoc="<script>fetch('')</script>"></iframe>`:                                                                                            "/",
		`<base href=//b.test/><iframe srcdoc="<img src=y.png>"></iframe>`:                                                                                  "b.test/y.png",
		`<iframe src="data:text/html,<img src=no.png><img src=https://b.test/y.png>"></iframe>`:                                                            "b.test/y.png",
	})
}

func TestPrefetchOfAnOpaqueOriginServesNoLaterPage(t *testing.T) {
	run(t, files{"a.test/": "@ Content-Security-Policy: sandbox\n<link rel=prefetch href=next>", "a.test/next": fresh + "x"}, func(w *world) {
		w.wantVerdicts(w.load("https://a.test/"), "failed: opaque origin")
	})
}
