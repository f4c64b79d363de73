package browser

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/net/proxy"
)

const cors = "@ Access-Control-Allow-Origin: *\n"

func TestVerdicts(t *testing.T) {
	for markup, want := range map[string][]string{
		`<link rel=dns-prefetch href=//b.test><!--stall--><img src=//b.test/x.png>`:         {"used"},
		`<link rel=dns-prefetch href=//b.test><link rel=dns-prefetch href=http://b.test/x>`: {"unused", "redundant: repeats the dns-prefetch on line 1"},
		`<link rel=dns-prefetch href=//b.test><a href=//b.test/next>`:                       {"ready"},
		`<link rel=dns-prefetch href=//a.test><link rel=dns-prefetch href=//gone.test>`:     {"redundant", "failed: no such host"},

		`<link rel=preconnect href=//b.test><!--stall--><img src=//b.test/x.png>`:             {"used"},
		`<link rel=preconnect href=//b.test><img src=//b.test/x.png>`:                         {"used"},
		`<link rel=preconnect href=//b.test><link rel=preconnect href=/>`:                     {"unused", "redundant"},
		`<link rel=preconnect href=//b.test><!--stall--><img crossorigin src=//b.test/x.png>`: {`mismatched: <link rel="preconnect" href="//b.test" crossorigin>`},
		`<link rel=preconnect href=//b.test crossorigin><!--stall--><img src=//b.test/x.png>`: {`mismatched: <link rel="preconnect" href="//b.test">`},
		`<link rel=preconnect href=b.test>`:                                                   {`ignored: <link rel="preconnect" href="https://b.test">`},
		`<link rel=preconnect href=//lan.test><link rel=preconnect href=//b.test:25>`:         {"failed: private address", "ignored: port 25"},

		`<link rel=preload as=script href=x.js><script src=x.js></script>`:              {"used"},
		`<link rel=preload as=script href=x.js><link rel=preload as=script href=x.js#>`: {"unused", "redundant"},
		`<img src=x.png><link rel=preload as=image href=x.png>`:                         {"redundant: asked for it already"},
		`<link rel=preload as=image href=x.js><script src=x.js></script>`:               {`mismatched: <link rel="preload" as="script" href="x.js">`},
		`<link rel=preload as=script href=x.js><script type=module src=x.js></script>`:  {`mismatched: href="x.js" crossorigin>`},
		`<link rel=modulepreload href=x.js><script type=module src=x.js></script>`:      {"used"},
		`<link rel=preload href=f.woff2><link rel=preload as=video href=v.mp4>`:         {`ignored: as="font" href="f.woff2" crossorigin>`, "ignored: is not one of"},
		`<link rel=preload as=script href=404.js><script src=404.js></script>`:          {"failed: 404"},
		`<link rel=preload as=script><link rel=prefetch href="http://[">`:               {"ignored: no href", "ignored: not a valid URL"},

		`<link rel=subresource href=x.png><!--stall--><img src=x.png>`: {"used"},
		`<link rel="prefetch dns-prefetch" href=//b.test/next.html>`:   {"used", "failed: stale at once"},
	} {
		t.Run(markup, func(t *testing.T) {
			run(t, files{"a.test/": markup, "b.test/x.png": cors, "a.test/404.js": "@ Status: 404\n"}, func(w *world) {
				w.wantVerdicts(w.load("https://a.test/"), want...)
			})
		})
	}
}

func TestHintsKnowTheirLines(t *testing.T) {
	markup := "<!--\n-->\r\n<link rel=prefetch\n href=a.js><script src=x.js>\n</script>\r<link rel=subresource href=b.js>"
	run(t, files{"a.test/": markup}, func(w *world) {
		hints := w.load("https://a.test/").Hints
		if len(hints) != 2 || hints[0].Source != (result.Source{Kind: "markup", URL: "https://a.test/", Line: 3}) || hints[1].Source.Line != 6 || hints[0].Legacy || !hints[1].Legacy {
			w.t.Errorf("got %+v", hints)
		}
	})
}

func TestPreloadServesOneRequestOfItsOwnDocument(t *testing.T) {
	run(t, files{
		"a.test/":           `<link rel=preload as=script href=x.js><link rel=subresource href=y.js><!--stall--><script src=x.js></script><script src=y.js></script><iframe src=frame.html></iframe>`,
		"a.test/frame.html": `<script src=x.js></script>`,
		"a.test/x.js":       "@ Cache-Control: no-store\n;",
	}, func(w *world) {
		w.load("https://a.test/")
		w.wantRequests("/x.js /y.js /frame.html /x.js")
		w.wantArrival("/x.js", 450*ms)
		w.wantHeaders("/y.js Priority: u=1, i")
	})
}

func TestPrefetchIsMarkedAndWaitsUnderTheClassicPolicy(t *testing.T) {
	for name, arrival := range map[string]int{"modern": 450, "classic": 1050} {
		run(t, files{"a.test/": `<link rel=prefetch href=next.html><img src=x.png?delay=500>`, "a.test/next.html": "<img src=no.png>"}, func(w *world) {
			w.config.Policy.Loader.LatePrefetch = name == "classic" && Classic().Loader.LatePrefetch
			w.load("https://a.test/")
			w.wantRequests("/next.html /x.png")
			w.wantArrival("/next.html", ms*time.Duration(arrival))
			w.wantHeaders("/next.html Sec-Purpose: prefetch", "/next.html Priority: u=4, i", "/x.png Sec-Purpose:")
		})
	}
}

func TestHostsOfLinksAreResolvedWhereThatIsNoSecret(t *testing.T) {
	const on, off = `<meta http-equiv=X-DNS-Prefetch-Control content=on>`, "@ X-DNS-Prefetch-Control: off\n"
	for _, tt := range []struct {
		scheme, prefix string
		lookups        int
	}{{"http", "", 1}, {"https", "", 0}, {"https", on, 1}, {"http", off, 0}, {"http", off + on, 0}} {
		run(t, files{"a.test/": tt.prefix + `<a href=//b.test/1></a><a href=https://b.test/2></a><a href=/3></a>`}, func(w *world) {
			w.load(tt.scheme + "://a.test/")
			if w.Lookups("b.test") != tt.lookups || w.Dials(w.Addr("b.test")) != 0 {
				w.t.Errorf("%+v: %d lookups", tt, w.Lookups("b.test"))
			}
		})
	}
}

func TestLinkHeadersAreHints(t *testing.T) {
	run(t, files{"a.test/": "@ Link: </x.js>; rel=preload; as=script, </y.js>; rel=preload; as=style\n@ Link: <//b.test>; rel=preconnect\n" +
		`<!--stall--><script src=x.js></script><script src=y.js></script>`}, func(w *world) {
		report := w.load("https://a.test/")
		w.wantVerdicts(report, "used", "mismatched: Link: </y.js>; rel=preload; as=script", "unused")
		w.wantArrival("/x.js", 450*ms)
		if report.Hints[0].Source.Kind != "header" {
			w.t.Errorf("the source is %+v", report.Hints[0].Source)
		}
	})
}

func TestEarlyHints(t *testing.T) {
	const early, page = "@ Early: </x.css>; rel=preload; as=style\n@ Delay: 500\n", "<link rel=stylesheet href=https://a.test/x.css>"
	const fresh = "@ Cache-Control: max-age=60\n "
	t.Run("run while the server thinks", func(t *testing.T) {
		run(t, files{"a.test/": early + "@ Early: </y.css>; rel=preload; as=style\n" + page, "a.test/x.css": fresh}, func(w *world) {
			report := w.load("https://a.test/")
			w.wantVerdicts(report, "used", "ignored: only on the first")
			w.wantRequests("/x.css")
			if n := report.Navigation; n.ResponseStart != 400 || n.FinalResponseHeadersStart != 900 || n.LoadEventStart != 900 {
				w.t.Errorf("got %+v", n)
			}
		})
	})
	for name, c := range map[string]struct{ link, rest, style, requests, verdicts string }{
		"are wasted without a lifetime":   {"as=style", page, " ", "/x.css /x.css", "mismatched: give it a max-age"},
		"serve while under way":           {"as=style", page, "@ Delay: 900\n" + fresh, "/x.css", "used"},
		"are fetched whatever their type": {"as=style; type=text/other", page, fresh, "/x.css", "used"},
		"serve any destination":           {"as=script", page, fresh, "/x.css", "used"},
		"are unused if nothing asks":      {"as=style", "@ Link: </x.css>; rel=preload; as=style\n<p>", fresh, "/x.css", "unused|unused"},
		"serve through a later preload":   {"as=style", "@ Link: </x.css>; rel=preload; as=style\n" + page, fresh, "/x.css", "used|used"},
		"may not have media":              {"as=style; media=all", page, fresh, "/x.css", "ignored: media in a 103"},
		"may not have other parameters":   {"as=style; nopush", page, fresh, "/x.css", "ignored: \nLink: </x.css>; rel=preload; as=style"},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, files{"a.test/": "@ Early: </x.css>; rel=preload; " + c.link + "\n@ Delay: 500\n" + c.rest, "a.test/x.css": c.style}, func(w *world) {
				w.wantVerdicts(w.load("https://a.test/"), strings.Split(c.verdicts, "|")...)
				w.wantRequests(c.requests)
			})
		})
	}
	t.Run("serve where a redirect leads", func(t *testing.T) {
		site := files{"a.test/": early + "<link rel=stylesheet href=old.css>", "a.test/old.css": "@ Status: 302\n@ Location: x.css\n", "a.test/x.css": fresh}
		run(t, site, func(w *world) {
			w.wantVerdicts(w.load("https://a.test/"), "used")
			w.wantRequests("/x.css /old.css")
		})
	})
	t.Run("need no cache under the classic policy", func(t *testing.T) {
		run(t, files{"a.test/": early + page}, func(w *world) {
			w.config.Policy.Loader = Classic().Loader
			w.wantVerdicts(w.load("https://a.test/"), "used")
			w.wantRequests("/x.css")
		})
	})
	t.Run("need HTTP/2", func(t *testing.T) {
		run(t, files{"h1.test/": early + page}, func(w *world) { w.wantVerdicts(w.load("https://h1.test/"), "ignored: HTTP/2") })
	})
	t.Run("do not follow a redirect to another origin", func(t *testing.T) {
		run(t, files{"a.test/": early + "@ Status: 302\n@ Location: //b.test/\n", "b.test/": page}, func(w *world) {
			w.wantVerdicts(w.load("https://a.test/"), "failed: another origin")
			w.wantRequests("/x.css b.test/ /x.css")
		})
	})
}

func TestDNSHintsAreIgnoredBehindAProxy(t *testing.T) {
	run(t, files{"a.test/": `<link rel=dns-prefetch href=//b.test>`}, func(w *world) {
		w.config.Network.Proxy = proxy.Func(func(u *url.URL) proxy.Server {
			if u.Host == "a.test" {
				return proxy.Server{}
			}
			return proxy.Server{Kind: proxy.HTTP, Host: "c.test", Port: 80}
		})
		w.wantVerdicts(w.load("https://a.test/"), "ignored: the proxy resolves")
		if w.Lookups("b.test") != 0 {
			w.t.Error("the name was looked up")
		}
	})
}

func TestPrefetchesOfAFailingURLAreThrottled(t *testing.T) {
	run(t, files{"a.test/": `<link rel=prefetch href=api><img src=api>`, "a.test/api": "@ Status: 503\n"}, func(w *world) {
		var last result.Page
		for range 6 {
			last = w.load("https://a.test/")
		}
		w.wantVerdicts(last, "failed: throttled")
		w.wantRequests(strings.Repeat("/ ", 5) + strings.Repeat("/api ", 6+5))
	})
}

func TestSubresourcesMayOnlyHintAtHosts(t *testing.T) {
	const links = "@ Link: <//b.test>; rel=preconnect, <no.js>; rel=preload; as=script\n"
	run(t, files{"a.test/": `<link rel=stylesheet href=a.css><script src=b.js?delay=10></script>`, "a.test/a.css": links, "a.test/b.js": links}, func(w *world) {
		w.wantVerdicts(w.load("https://a.test/"), "unused")
		w.wantRequests("/a.css /b.js")
	})
}
