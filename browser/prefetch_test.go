package browser

import (
	"strings"
	"testing"
	"time"

	"github.com/forerun-project/forerun/browser/result"
)

func (w *world) change(name, body string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.files[name] = body
}

func TestPrefreshNeverServesWhatThePageHasOutdated(t *testing.T) {
	const page = "<script src=x.js></script><form method=post><button></button></form>"
	run(t, files{"a.test/": "@ Delay: 500\n" + page, "a.test/x.js": "@ Cache-Control: no-cache\n@ ETag: \"1\"\n"}, func(w *world) {
		w.load("https://a.test/")
		w.load("https://a.test/")
		w.wantPredictions(w.click("button").Report())
		if _, err := w.tab().Reload(w.t.Context()); err == nil || !strings.Contains(err.Error(), "POST") {
			w.t.Errorf("a reload gave %v", err)
		}
		w.change("a.test/", "@ Delay: 500\n@ Set-Cookie: user=new\n"+page)
		w.wantPredictions(w.load("https://a.test/"), "prefresh fetch https://a.test/x.js")
		if all := w.requests(); all[len(all)-1].name != "a.test/x.js" || all[len(all)-1].Header.Get("Cookie") != "user=new" {
			w.t.Error("the script was not asked for with the new cookie")
		}
	})
}

func TestPrefetchOfAnotherSiteLosesNoCookies(t *testing.T) {
	rule := func(url string) string {
		return `<script type=speculationrules>{"prefetch": [{"urls": ["` + url + `"]}]}</script>`
	}
	run(t, files{
		"a.test/": rule("//b.test/"), "b.test/": "@ Set-Cookie: id=1\n<img src=x.png>",
		"a.test/second": rule("away"), "a.test/away": "@ Status: 302\n@ Location: //b.test/mine\n",
	}, func(w *world) {
		first, _ := w.tab().Navigate(w.t.Context(), "https://a.test/")
		w.load("https://b.test/")
		w.wantCount("b.test/", 1)
		w.wantHeaders("b.test/x.png Cookie: id=1")
		w.wantVerdicts(first.Report(), "used")

		second, _ := w.tab().Navigate(w.t.Context(), "https://a.test/second")
		time.Sleep(time.Second)
		w.load("https://a.test/away")
		w.wantVerdicts(second.Report(), "unused: without cookies")
		if all := w.requests(); all[len(all)-1].Header.Get("Cookie") != "id=1" {
			w.t.Error("the navigation went without its cookie")
		}
	})
}

func TestWhereEnterGoes(t *testing.T) {
	for text, want := range map[string]string{"a.test/de": "/deeper", "a.test/deep": "/deep", "a.test": "/", "a.te": "/deeper", "a.test/new": "/new"} {
		run(t, nil, func(w *world) {
			for _, path := range []string{"deep", "deeper", "deeper"} {
				w.load("https://a.test/" + path)
			}
			if got := w.enter(text).Report().URL; got != "https://a.test"+want {
				w.t.Errorf("%s leads to %s, want %s", text, got, want)
			}
		})
	}
}

func TestPrefetchServesTheNextPage(t *testing.T) {
	const next = `<a href=next></a><script src=x.js?delay=900></script><script src=never.js></script>`
	run(t, files{
		"a.test/": `<link rel=prefetch href=x.js?delay=900><link rel=prefetch href=never.js><link rel=prefetch href=stale.js><a href=next>go</a>`, "a.test/next": next,
		"a.test/never.js": "@ Cache-Control: no-store\n", "a.test/x.js": "@ Cache-Control: max-age=60\n",
	}, func(w *world) {
		first, _ := w.tab().Navigate(w.t.Context(), "https://a.test/")
		time.Sleep(200 * ms)
		w.click("a") // while the first is still on its way
		w.wantRequests("/x.js /never.js /stale.js /next /never.js")
		w.wantVerdicts(first.Report(), "used", "failed: may not be cached", "failed: stale at once")
		w.wantHeaders("/next Sec-Fetch-User: ?1", "/next Referer: https://a.test/")
	})
}

func TestDroppedPrefetchesGiveTheirRoomBack(t *testing.T) {
	const script = `<script>(async () => {
		for (let n = 0; n < 10; n++) {
			const rules = Object.assign(document.createElement("script"), {type: "speculationrules", text: '{"prefetch": [{"urls": ["big"]}]}'})
			document.head.append(rules)
			await new Promise(done => setTimeout(done, 1000))
			rules.remove()
			await new Promise(done => setTimeout(done, 10))
		}
		fetch("/read-" + await (await fetch("small")).text())
	})()</script>`
	run(t, files{"a.test/": script, "a.test/big": strings.Repeat(" ", 30<<20), "a.test/small": "it"}, func(w *world) {
		w.config.Network.Link.RTT = 0
		w.load("https://a.test/")
		time.Sleep(20 * time.Second)
		w.wantCount("/big", 10)
		w.wantCount("/read-it", 1)
	})
}

func TestRulesPrefetch(t *testing.T) {
	rules := func(rule string) string { return `<script type=speculationrules>{"prefetch": [` + rule + `]}</script>` }
	const links = `<a href=one id=one>1</a><a href=two id=two>2</a><a href=no hidden>3</a>`
	wantLoads(t, files{"a.test/r.json": "@ Content-Type: application/speculationrules+json\n" + `{"prefetch": [{"urls": ["one"]}]}`}, map[string]string{
		rules(`{"urls": ["one", "http://b.test/"]}`):                                 "/one",
		rules(`{"where": {"href_matches": "/*"}}`) + links:                           "",
		rules(`{"where": {"href_matches": "/*"}, "eagerness": "immediate"}`) + links: "/one /two",
		"@ Speculation-Rules: \"/r.json\"\n<p>":                                      "/r.json /one",
		`<iframe srcdoc='` + rules(`{"urls": ["no"]}`) + `'></iframe>`:               "",
	})
	for eagerness, want := range map[string]string{"eager": "/one /two", "moderate": "/two", "conservative": ""} {
		run(t, files{"a.test/": rules(`{"source": "document", "eagerness": "`+eagerness+`"}`) + links, "a.test/two": "@ Cache-Control: no-store\n<p>"}, func(w *world) {
			first, _ := w.tab().Navigate(w.t.Context(), "https://a.test/")
			w.hover("#one")
			time.Sleep(100 * ms)
			w.hover("#two")
			time.Sleep(time.Second)
			w.wantRequests(want)
			if next := w.click("#two").Report(); next.Navigation.Cache != "prefetched" || next.Status != 200 {
				w.t.Errorf("got %+v", next.Navigation)
			}
			w.wantCount("/two", 1)
			w.wantHeaders("/two Sec-Purpose: prefetch", "/two Sec-Fetch-Dest: document")
			if hints := first.Report().Hints; hints[len(hints)-1].Verdict != result.Used {
				w.t.Errorf("got %+v", hints)
			}
		})
	}
}
