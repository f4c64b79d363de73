package browser

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/net/throttle"
)

const fresh = "@ Cache-Control: max-age=600\n"

// cold loads a page with nothing kept but what the predictor has learned.
func (w *world) cold(url string) result.Page {
	w.t.Helper()
	b := w.tab().browser
	b.ClearCache()
	b.ClearSockets()
	b.ClearDNS()
	return w.load(url)
}

func (w *world) count(name string) (n int) {
	for _, r := range w.requests() {
		if r.name == name || r.name == "a.test"+name {
			n++
		}
	}
	return n
}

func (w *world) wantCount(name string, want int) {
	w.t.Helper()
	if got := w.count(name); got != want {
		w.t.Errorf("%s was requested %d times, want %d", name, got, want)
	}
}

func (w *world) wantPredictions(p result.Page, want ...string) {
	w.t.Helper()
	var got []string
	for _, x := range p.Predictions {
		got = append(got, x.Motivation+" "+x.Action+" "+x.URL)
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		w.t.Errorf("the predictions are %q, want %q", got, want)
	}
}

func (w *world) click(selector string) *Page {
	w.t.Helper()
	page, err := w.tab().Click(w.t.Context(), selector)
	if err != nil {
		w.t.Fatal(err)
	}
	return page
}

func (w *world) hover(selector string) {
	w.t.Helper()
	if err := w.tab().Hover(w.t.Context(), selector); err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) restart() {
	w.t.Helper()
	if err := w.tab().browser.Close(); err != nil {
		w.t.Fatal(err)
	}
	w.tab = sync.OnceValue(w.newTab)
}

func TestSecondVisitAndReloadUseTheCache(t *testing.T) {
	run(t, files{"a.test/": fresh + `<img src=x.png>`, "a.test/x.png": fresh + "x"}, func(w *world) {
		w.load("https://a.test/")
		again := w.load("https://a.test/")
		if r := again.Resources[0]; again.Status != 200 || again.Navigation.LoadEventStart != 0.1 || r.Cache != "hit" || r.TransferSize != 0 || r.EncodedBodySize != 1 {
			w.t.Errorf("got %+v", again)
		}
		if _, err := w.tab().Reload(w.t.Context()); err != nil || w.requests()[2].Header.Get("Cache-Control") != "max-age=0" {
			w.t.Error(err, w.requests()[2].Header)
		}
		w.wantRequests("/x.png /")
	})
}

func TestCachedLocalPageStaysLocal(t *testing.T) {
	run(t, files{"lan.test/": fresh + `<img src=x.png>`}, func(w *world) {
		w.load("https://lan.test/")
		w.wantRow(w.load("https://lan.test/"), "https://lan.test/x.png", "")
	})
}

func TestPointerConnectsAhead(t *testing.T) {
	run(t, files{"a.test/": `<a href=//b.test/ id=b><i>go</i></a><a href=//lan.test/ id=lan></a><a href=#top id=top></a>`}, func(w *world) {
		w.load("https://a.test/")
		for selector, want := range map[string]string{"#gone": "no element matches #gone", "a[": "is not a valid selector"} {
			if err := w.tab().Hover(w.t.Context(), selector); !errors.Is(err, ErrNoElement) || !strings.Contains(err.Error(), want) {
				w.t.Error(err)
			}
		}
		w.hover("#lan")
		w.hover("i")
		time.Sleep(time.Second)
		if w.click("#top") != nil || w.Dials(w.Addr("lan.test")) != 0 {
			w.t.Error("a fragment has led to a page, or a public page to a private address")
		}
		if load := w.click("#b").Report().Navigation.LoadEventStart; load != 100 {
			w.t.Errorf("the click took %v ms, want one round trip", load)
		}
	})
}

func TestClickRunsHandlersAndSubmitsForms(t *testing.T) {
	run(t, files{"a.test/": `<a href=no onclick="fetch('clicked'); return false">x</a><form action=find><input name=q value=1><button><b>go</b></button></form>`}, func(w *world) {
		w.load("https://a.test/")
		if w.click("a") != nil || w.click("b").Report().URL != "https://a.test/find?q=1" {
			w.t.Error("the clicks went astray")
		}
		w.wantRequests("/clicked /find")
	})
}

func TestPageStaysWhenItsNavigationLeadsToNone(t *testing.T) {
	for _, answer := range []string{"@ Status: 204\n", "@ Content-Disposition: attachment\nx"} {
		wantSays(t, files{"a.test/next": answer}, inBody(map[string]string{
			`onload = () => { location.href = "next"; setTimeout(say, 500, "still here") }`: "still here",
			`location.href = "next"; onload = () => say("loaded")`:                          "loaded",
		}))
	}
}

func TestConnectionsAreLearnedAndUnlearned(t *testing.T) {
	run(t, files{"a.test/": `<script src=//b.test/x.js></script>`}, func(w *world) {
		w.wantPredictions(w.cold("https://a.test/"))
		second := w.cold("https://a.test/")
		w.wantPredictions(second, "learned-referral preconnect https://b.test")
		if second.Navigation.LoadEventStart != 500 {
			w.t.Errorf("the second visit took %v ms, want 500", second.Navigation.LoadEventStart)
		}
		w.cold("https://a.test/without")
		w.wantPredictions(w.cold("https://a.test/without"), "learned-referral resolve b.test")
		w.cold("https://c.test/")
		time.Sleep(72 * time.Hour)
		w.wantPredictions(w.cold("https://a.test/"))
	})
}

func TestOtherMotivations(t *testing.T) {
	run(t, files{"h1.test/": icons("%d.png", 3), "c.test/": "@ Status: 302\n@ Location: //d.test/\n"}, func(w *world) {
		w.config.Policy = Classic()
		w.config.Policy.Renderer.ProcessModel = SingleProcess
		w.config.Referrals = map[string][]string{"h1.test": {"b.test"}}
		w.wantPredictions(w.cold("http://h1.test/"), "self-referral preconnect http://h1.test", "static-referral resolve b.test")
		w.cold("https://c.test/")
		if again := w.cold("https://c.test/"); again.Predictions[0].Motivation != "early-load" || again.Navigation.LoadEventStart != 500 {
			w.t.Errorf("a known redirect took %v ms with %v", again.Navigation.LoadEventStart, again.Predictions)
		}
	})
}

func TestMotivationThatKeepsMissingGetsOnlyLookups(t *testing.T) {
	run(t, files{"a.test/": `<a href=//b.test/></a><a href=//b.test/ id=b></a><a href=//c.test/ id=c></a>`}, func(w *world) {
		w.load("https://a.test/")
		for range 10 {
			w.hover("a")
			w.hover("#b")
		}
		w.hover("#c")
		time.Sleep(time.Second)
		if w.Lookups("c.test") == 0 || w.Dials(w.Addr("c.test")) != 0 {
			w.t.Errorf("%d lookups and %d connects", w.Lookups("c.test"), w.Dials(w.Addr("c.test")))
		}
	})
}

func TestGuessesAreShedWhenTheyQueueUp(t *testing.T) {
	var links strings.Builder
	for i := range 40 {
		fmt.Fprintf(&links, "<a href=//n%d.test></a>", i)
	}
	run(t, files{"a.test/": links.String()}, func(w *world) {
		w.config.Policy.Predictor.MaxInFlight = 1
		hints := w.load("http://a.test/").Hints
		if last := hints[len(hints)-1]; w.Lookups("n13.test") == 0 || w.Lookups("n14.test") != 0 || !strings.Contains(last.Reason, "too busy") {
			w.t.Errorf("the last link is %+v", last)
		}
	})
}

func TestPrefreshing(t *testing.T) {
	const page = `<script src=fresh.js></script><script src=tagged.js></script><script src=never.js></script><script>fetch("data"); fetch("post", {method: "POST"})</script>`
	run(t, files{
		"a.test/": "@ Delay: 1000\n" + page, "a.test/fresh.js": fresh, "a.test/data": fresh, "a.test/post": fresh,
		"a.test/tagged.js": "@ Cache-Control: no-cache\n@ ETag: \"1\"\n", "a.test/never.js": "@ Cache-Control: no-store, max-age=60\n",
	}, func(w *world) {
		both := []string{"prefresh fetch https://a.test/fresh.js", "prefresh fetch https://a.test/tagged.js"}
		w.cold("https://a.test/")
		w.wantPredictions(w.cold("https://a.test/"))
		w.wantPredictions(w.cold("https://a.test/"), both...)
		for _, name := range []string{"/fresh.js", "/tagged.js", "/never.js", "/data", "/post"} {
			w.wantCount(name, 3)
		}

		w.change("a.test/", "@ Delay: 1000\n<script src=fresh.js></script>")
		w.wantPredictions(w.cold("https://a.test/"), both...)
		w.cold("https://a.test/")
		w.wantPredictions(w.cold("https://a.test/"), both[0])
	})
}

func (w *world) enter(text string) *Page {
	w.t.Helper()
	w.tab().Type(text)
	page, err := w.tab().Enter(w.t.Context())
	if err != nil {
		w.t.Fatal(err)
	}
	return page
}

func TestOmniboxGrowsBolder(t *testing.T) {
	run(t, nil, func(w *world) {
		w.config.SearchURL = "https://d.test/?q=%s"
		b := w.tab().browser
		wantAhead := func(text, host string, lookups, dials int) {
			w.t.Helper()
			b.ClearSockets()
			b.ClearDNS()
			lookups, dials = lookups+w.Lookups(host), dials+w.Dials(w.Addr(host))
			w.tab().Type(text)
			time.Sleep(time.Second)
			if w.Lookups(host) != lookups || w.Dials(w.Addr(host)) != dials {
				w.t.Errorf("%q gave %s %d lookups and %d connects, want %d and %d", text, host, w.Lookups(host), w.Dials(w.Addr(host)), lookups, dials)
			}
		}
		w.load("https://a.test/")
		wantAhead("a", "a.test", 1, 0)
		w.enter("")
		wantAhead("A", "a.test", 1, 1)
		wantAhead(" nice day", "d.test", 1, 1)
		if url := w.enter("").Report().URL; url != "https://d.test/?q=A+nice+day" || b.Prerenders() != nil {
			w.t.Errorf("the search went to %s after the prerenders %v", url, b.Prerenders())
		}
		w.enter("a")
		w.enter("a")
		w.tab().Type("a")
		if got := fmt.Sprint(b.Prerenders(), b.Inspect(ViewPredictors)[1].Rows[0]); got != "[{https://a.test/ omnibox no-process 0}] [a https://a.test/ 3 1 0.75]" {
			w.t.Error(got)
		}
	})
}

func TestExtensionFetchesAreThrottled(t *testing.T) {
	run(t, files{"a.test/": "@ Status: 503\n"}, func(w *world) {
		var err error
		for range 6 {
			_, err = w.tab().browser.ExtensionFetch(w.t.Context(), "https://a.test/")
		}
		if _, ok := errors.AsType[*throttle.Error](err); !ok {
			w.t.Error(err)
		}
		w.wantCount("/", 5)
	})
}

func TestProfileKeepsAllThatLasts(t *testing.T) {
	const headers = "@ Set-Cookie: lasting=1; Max-Age=9999\n@ Set-Cookie: session=1\n@ Strict-Transport-Security: max-age=9999\n"
	run(t, files{"a.test/": headers + `<script src=//b.test/x.js></script>`, "b.test/x.js": fresh}, func(w *world) {
		w.config.Profile = w.t.TempDir()
		w.load("https://a.test/")
		if _, err := New(w.config); !errors.Is(err, ErrProfileInUse) {
			w.t.Errorf("a second browser got %v", err)
		}
		w.restart()

		lookups := w.Lookups("b.test")
		suggestion, servers := w.tab().Type("a"), w.tab().browser.stack.HTTP2Servers()
		time.Sleep(time.Second)
		if suggestion != "https://a.test/" || len(servers) != 2 || w.Lookups("b.test") == lookups {
			w.t.Errorf("the history has %q, the HTTP/2 servers are %v, and b.test was looked up %d times", suggestion, servers, w.Lookups("b.test"))
		}
		w.wantPredictions(w.load("http://a.test/"), "learned-referral preconnect https://b.test")
		w.wantRequests("b.test/x.js /")
		if last := w.requests()[2]; !last.secure || last.Header.Get("Cookie") != "lasting=1" {
			w.t.Errorf("the request was secure: %v, with %v", last.secure, last.Header)
		}
	})
}
