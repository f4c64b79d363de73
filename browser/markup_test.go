package browser

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"strings"
	"testing"
)

// wantLoads checks what each page at https://a.test/ asks for. The other files are shared.
func wantLoads(t *testing.T, others files, pages map[string]string) {
	t.Helper()
	for markup, want := range pages {
		all := files{"a.test/": markup}
		for name, body := range others {
			all[name] = body
		}
		t.Run(strings.Join(strings.Fields(markup[:min(len(markup), 60)]), " "), func(t *testing.T) {
			run(t, all, func(w *world) {
				report := w.load("https://a.test/")
				w.wantRequests(want)
				if w.t.Failed() {
					w.t.Logf("for %s\nnotes: %+v", markup, report.Notes)
				}
			})
		})
	}
}

func TestWhatMarkupLoads(t *testing.T) {
	wantLoads(t, files{"a.test/self.html": `<iframe src=self.html></iframe>`}, map[string]string{
		`<link rel="ICON StyleSheet" href=a.css><script src=b.js></script><img src=c.png><input type=image src=d.png>`:              "/a.css /b.js /c.png /d.png",
		`<img src=a.png><img src="./a.png#x"><img src=" a.pn&#10;g "><image src=b.png>`:                                             "/a.png /b.png",
		`<base target=_top><base href=//b.test/x/><base href=//c.test/><img src=a.png>`:                                             "b.test/x/a.png",
		`<img><img src=""><img src="http://["><img src="data:,"><script src=""></script><iframe src=about:blank></iframe>`:          "",
		`<!-- <img src=no.png> --><template><img src=no.png></template><noscript><img src=no.png></noscript>`:                       "",
		`<textarea><img src=no.png></textarea><title><img src=no.png></title><script>"<img src=no.png>"</script>`:                   "",
		`<script nomodule src=no.js></script><script type=text/plain src=no.js></script><link rel=stylesheet disabled href=no.css>`: "",
		`<frameset><frame src=a.html><frame src=b.html></frameset>`:                                                                 "/a.html /b.html",
		`<iframe src=self.html></iframe>`:                   "/self.html /self.html",
		"@ Content-Type: text/plain\n<img src=no.png>":      "",
		strings.Repeat("<div>", 600) + "<img src=deep.png>": "/deep.png",
	})
}

func TestEncodingsReachTheWireAsInBrowsers(t *testing.T) {
	utf16 := "\xff\xfe"
	for _, r := range "<img src=é.png?é>" {
		utf16 += string([]byte{byte(r), 0})
	}
	for markup, want := range map[string]string{
		"<img src=\xe9.png?\xe9>":                                        "/%C3%A9.png?%E9",
		"<meta charset=utf-8><img src=é.png?é>":                          "/%C3%A9.png?%C3%A9",
		"@ Content-Type: text/html; charset=euc-kr\n<img src=?\xc7\xd1>": "/?%C7%D1",
		utf16: "/%C3%A9.png?%C3%A9",
	} {
		run(t, files{"a.test/": markup}, func(w *world) {
			w.load("https://a.test/")
			if w.requests()[1].RequestURI != want {
				w.t.Errorf("%q asks for %s, want %s", markup, w.requests()[1].RequestURI, want)
			}
		})
	}
}

func TestScannerLooksPastABlockingScript(t *testing.T) {
	run(t, files{"a.test/": `<body><script src=a.js?delay=500></script><img src=b.png><iframe src=c.html></iframe><!--stall--><img src=d.png>`}, func(w *world) {
		w.load("https://a.test/")
		w.wantArrival("/b.png", 450*ms)
		w.wantArrival("/c.html", 1050*ms) // a frame needs the parser
		w.wantArrival("/d.png", 1450*ms)
	})
}

func TestScriptEndSplitAcrossChunksStillBlocks(t *testing.T) {
	run(t, files{"a.test/": `<script src=a.js?delay=1500></scr<!--stall-->ipt><iframe src=c.html></iframe>`}, func(w *world) {
		w.load("https://a.test/")
		w.wantArrival("/c.html", 2050*ms)
	})
}

func TestWhichImagesAndMediaLoad(t *testing.T) {
	const far = `<div style="height:5000px"></div>`
	wantLoads(t, nil, map[string]string{
		`<img src=no.png srcset="no.png 500w, y.png 1400w, no.png 3000w">`:                                                         "/y.png",
		`<img srcset="y.png 400w, no.png 1400w" sizes="(max-width:600px) 100vw, calc(20em + 10px)">`:                               "/y.png",
		`<picture><source type=image/heic srcset=no.png><source media=print srcset=no.png><source srcset=y.png><img src=no.png>`:   "/y.png",
		`<video poster=p.png preload=none src=no.mp4></video><audio src=a.mp3></audio>`:                                            "/p.png /a.mp3",
		`<video><source src=no.wmv type=video/x-ms-wmv><source src=y.mp4><source src=no.webm><track default src=t.vtt></video>`:    "/y.mp4 /t.vtt",
		`<svg><image href=a.png /><image xlink:href=b.png /><use href=s.svg#i /><use href=#here /></svg>`:                          "/a.png /b.png /s.svg",
		`<img loading=lazy src=y.png>` + far + `<img loading=lazy src=no.png><iframe loading=lazy src=no.html></iframe>`:           "/y.png",
		`<img loading=lazy hidden src=no.png><img hidden src=y.png>`:                                                               "/y.png",
		`<iframe src=no.html srcdoc="<img src=y.png><script>fetch('z')</script>"></iframe>`:                                        "/y.png /z",
		`<iframe sandbox srcdoc="<script>fetch('no')</script>"></iframe><object data=o.svg></object><embed src=e.svg>`:             "/o.svg /e.svg",
		`<div><template shadowrootmode=open><img src=y.png></template></div><table><img src=z.png><tr><td><img src=w.png></table>`: "/y.png /z.png /w.png",
	})
}

func TestWithoutScripts(t *testing.T) {
	markup := `<script src=no.js></script><script>fetch("no")</script><noscript><img src=y.png></noscript><p style="height:9000px"></p><img loading=lazy src=z.png>`
	run(t, files{"a.test/": markup}, func(w *world) {
		w.config.NoScripts = true
		w.load("https://a.test/")
		w.wantRequests("/y.png /z.png")
	})
}

func TestPagesSendTheTabOn(t *testing.T) {
	wantLoads(t, files{"a.test/next": "<img src=y.png>"}, map[string]string{
		`<meta http-equiv=refresh content="0; URL='next'">`:                                    "/next /y.png",
		"@ Refresh: 0;url=next\n":                                                              "/next /y.png",
		`<meta http-equiv=refresh content="600; next">`:                                        "",
		`<script>location.href = "next"</script><iframe src=no.html></iframe>`:                 "/next /y.png",
		`<script>location.hash = "x"; history.pushState(0, "", "/a/b"); fetch("c")</script>`:   "/a/c",
		`<form method=post action=next></form><script>document.forms[0].submit()</script>`:     "/next /y.png",
		`<iframe srcdoc="<meta http-equiv=refresh content='0;next'>"></iframe><img src=z.png>`: "/next /y.png /z.png",
	})
}

func TestPagesThatSendEachOtherOnAreStopped(t *testing.T) {
	run(t, files{"a.test/": `<script>location.reload()</script>`}, func(w *world) {
		if _, err := w.open("https://a.test/"); !errors.Is(err, ErrRedirect) {
			w.t.Errorf("got %v", err)
		}
	})
}

func TestContentSecurityPolicy(t *testing.T) {
	policy := func(text string) string { return "@ Content-Security-Policy: " + text + "\n" }
	wantLoads(t, files{
		"a.test/away.png":  "@ Status: 302\n@ Location: //c.test/no.png\n",
		"a.test/loader.js": `document.head.append(Object.assign(document.createElement("script"), {src: "//b.test/y.js"}))`,
		"b.test/shy.html":  policy("frame-ancestors 'self'") + "<img src=no.png>",
	}, map[string]string{
		policy("default-src 'self'; img-src b.test") + `<img src=no.png><img src=//b.test/y.png><script src=//b.test/no.js></script>`: "b.test/y.png",
		policy("img-src 'self'") + `<img src=away.png>`: "/away.png",
		policy("script-src 'nonce-a'") + `<script>fetch("no")</script><script nonce=a>fetch("y")</script><body onload="fetch('no')">`:                                                                       "/y",
		policy("script-src 'nonce-a' 'strict-dynamic'") + `<script nonce=a src=loader.js></script><script src=no.js></script>`:                                                                              "/loader.js b.test/y.js",
		policy("script-src 'unsafe-inline'; connect-src /y a.test/y") + `<script>fetch("no"); fetch("y"); eval("fetch('y')")</script>`:                                                                      "/y",
		policy("style-src 'self'") + `<style>p{background:url(no.png)}</style><p style="background:url(no.png)">`:                                                                                           "",
		`<meta http-equiv=Content-Security-Policy content="img-src 'none'"><link rel=preload as=image href=no.png><img src=no.png>`:                                                                         "",
		"@ Content-Security-Policy-Report-Only: img-src 'none'\n<img src=y.png>":                                                                                                                            "/y.png",
		policy("script-src 'nonce-a' 'strict-dynamic'") + `<link rel=preload as=script href=no.js><script nonce=a>document.head.appendChild(document.createElement("script")).text = "fetch('y')"</script>`: "/y",
		policy("style-src 'self'") + `<body><script>document.body.style.backgroundImage = "url(y.png)"</script>`:                                                                                            "/y.png",
		`<iframe src=//b.test/shy.html></iframe>`: "b.test/shy.html",
	})
}

func TestIntegrity(t *testing.T) {
	const script = `fetch("/ran")`
	sum := sha256.Sum256([]byte(script))
	right := "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
	wantLoads(t, files{"a.test/s.js": script, "b.test/s.js": cors + script}, map[string]string{
		`<script src=s.js integrity="` + right + `"></script>`:                      "/s.js /ran",
		`<script src=s.js integrity="sha256-AAAA"></script>`:                        "/s.js",
		`<script src=s.js integrity="` + right + ` sha512-AAAA"></script>`:          "/s.js",
		`<script src=s.js integrity="md5-AAAA"></script>`:                           "/s.js /ran",
		`<script src=//b.test/s.js integrity="` + right + `"></script>`:             "b.test/s.js",
		`<script src=//b.test/s.js integrity="` + right + `" crossorigin></script>`: "b.test/s.js /ran",
	})
}

func TestLoadedPageStaysOpenWhenAWaitIsCancelled(t *testing.T) {
	run(t, files{"a.test/": `<a href=next>go</a>`}, func(w *world) {
		w.load("https://a.test/")
		over, cancel := context.WithCancel(w.t.Context())
		cancel()
		for range 50 {
			_, _ = w.tab().WaitIdle(over)
		}
		w.click("a")
		w.wantRequests("/next")
	})
}
