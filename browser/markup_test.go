package browser

import (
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
				if w.wantRequests(want); w.t.Failed() {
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
			if w.load("https://a.test/"); w.requests()[1].RequestURI != want {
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
