package browser

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/shaper"
)

// A prerender needs a real process, so these tests run in real time.

const (
	byLink  = `<link rel=prerender href=next><a href=next>go</a>`
	byRules = `<script type=speculationrules>{"prerender": [{"urls": ["next"]}]}</script><a href=next>go</a>`
)

// wantEndings waits until the browser's prerenders have the given reasons, with - for one that is still hidden.
func (w *world) wantEndings(want string) {
	w.t.Helper()
	var got []string
	for deadline := time.Now().Add(30 * time.Second); strings.Join(got, " ") != want; time.Sleep(ms) {
		if time.Now().After(deadline) {
			w.t.Fatalf("the prerenders ended with %q, want %s", got, want)
		}
		got = nil
		for _, p := range w.tab().browser.Prerenders() {
			got = append(got, cmp.Or(p.Reason, "-"))
		}
	}
}

func schedulingOf(t *testing.T, pid int) (policies map[uint32]bool) {
	policies = map[uint32]bool{}
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*", pid))
	for _, thread := range threads {
		tid, _ := strconv.Atoi(filepath.Base(thread))
		attr, err := unix.SchedGetAttr(tid, 0)
		if err != nil {
			t.Skip("this kernel does not tell how threads are scheduled:", err)
		}
		policies[attr.Policy] = true
	}
	return policies
}

func TestPrerenderIsHiddenUntilTheSwap(t *testing.T) {
	const next = sayer + `<img src=x.png><embed src=plugin.svg><video src=v.mp4></video><iframe src=//b.test/frame></iframe><script>
		const state = () => say([document.prerendering, document.hidden, performance.getEntriesByType("navigation")[0].activationStart > 0]);
		document.onprerenderingchange = state; document.onvisibilitychange = () => say("shown"); state()</script>`
	w := newWorld(t, files{"a.test/": byRules, "a.test/next": next})
	first, _ := w.tab().Navigate(t.Context(), "https://a.test/")
	eventually(t, "the hidden page runs", func() bool { return w.count("/say") == 1 && w.count("/x.png") == 1 })
	w.wantRequests("/next /x.png /say")
	w.wantHeaders("/next Sec-Purpose: prefetch;prerender", "/next Priority: u=4, i", "/x.png Sec-Purpose: prefetch;prerender")

	var hidden int
	renderers := w.tab().browser.renderers
	renderers.mu.Lock()
	for host, a := range renderers.all {
		if a.reserved {
			hidden = host.process.pid
		}
	}
	renderers.mu.Unlock()
	before := schedulingOf(t, hidden)

	page := w.click("a")
	eventually(t, "it knows of the swap", func() bool { return w.count("/say") == 3 && w.count("/plugin.svg")+w.count("/v.mp4") == 2 })
	w.wantSaid("true,true,false shown false,false,true")
	w.wantCount("/next", 1)
	w.wantHeaders("b.test/frame Sec-Purpose:", "b.test/frame Priority: u=0, i")
	w.wantVerdicts(first.Report(), "used")
	if report := page.Report(); report.Renderer.PID != hidden || hidden == first.Report().Renderer.PID || hidden == os.Getpid() || report.Navigation.ActivationStart == 0 {
		t.Errorf("got %+v, hidden in %d", report, hidden)
	}
	if after := schedulingOf(t, hidden); before[unix.SCHED_NORMAL] || len(after) != 1 || !after[unix.SCHED_NORMAL] {
		t.Errorf("its threads had the policies %v, and then %v", before, after)
	}
}

func TestWhatEndsAPrerender(t *testing.T) {
	const post = `<script>fetch("order", {method: "POST"})</script>`
	for name, c := range map[string]struct {
		policy            Policy
		first, next, want string
	}{
		"a POST":                  {Modern(), byLink, post, "method"},
		"a beacon":                {Modern(), byLink, `<script>navigator.sendBeacon("order")</script>`, "method"},
		"a POST in a frame":       {Classic(), byLink, `<iframe src=//b.test/post></iframe>`, "method"},
		"a POST past a redirect":  {Classic(), byLink, "@ Status: 302\n@ Location: //b.test/post\n", "method"},
		"a POST by classic rules": {Classic(), byRules, post, "method"},
		"a form":                  {Modern(), byRules, `<form method=post action=order></form><script>document.forms[0].submit()</script>`, "navigation"},
		"a video":                 {Modern(), byLink, `<video></video>`, "media"},
		"a sound":                 {Classic(), byRules, `<script>new Audio("order")</script>`, "media"},
		"a 401":                   {Modern(), byRules, `<img src=secret.png>`, "authentication"},
		"a 404":                   {Modern(), byRules, "@ Status: 404\n<img src=order>", "status"},
		"a download":              {Modern(), byLink, "@ Content-Disposition: attachment\nx", "failed"},
		"a redirect to https":     {Classic(), byLink, "@ Status: 302\n@ Location: https://a.test/order\n", "https"},
		"one to another site":     {Modern(), byLink, "@ Status: 302\n@ Location: https://b.test/order\n", "cross-site"},
		"much memory":             {Modern(), byLink, `<script>kept = new ArrayBuffer(120e6)</script>`, "memory"},
		"an https page":           {Classic(), `<link rel=prerender href=https://a.test/order>`, "", "https"},
		"another site's":          {Modern(), `<link rel=prerender href=https://b.test/order>`, "", "cross-site"},
		"a second":                {Modern(), byLink + `<link rel=prerender href=order>`, "", "- too-many"},
		"a second by rules":       {Classic(), strings.Replace(byRules, `"next"`, `"next", "order"`, 1), "", "- too-many"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, files{
				"a.test/": c.first, "a.test/next": c.next, "b.test/post": post, "a.test/secret.png": "@ Status: 401\n@ WWW-Authenticate: Basic realm=x\n",
			})
			w.config.Policy = c.policy
			w.load("http://a.test/")
			w.wantEndings(c.want)
			hints := w.tab().Page().Report().Hints
			if last := hints[len(hints)-1]; w.count("/order")+w.count("b.test/order") > 0 || last.Verdict != "failed" && last.Verdict != "ignored" {
				t.Errorf("the order went out, or the hint is %+v", last)
			}
		})
	}
}

func hasRaceDetector() bool {
	build, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestGarbageDoesNotEndAPrerender(t *testing.T) {
	// It makes 200 MB of garbage. The collector gets its turn at each fetch, however the machine schedules the threads.
	const wasteful = `<script type=module>
		self.kept = new ArrayBuffer(10e6);
		for (let round = 0; round < 100; round++) {
			for (let i = 0; i < 200; i++) new ArrayBuffer(1e4);
			await fetch("pause");
		}
		fetch("done")</script>`
	w := newWorld(t, files{"a.test/": `<link rel=prerender href=next>`, "a.test/next": wasteful})
	if hasRaceDetector() {
		w.config.Policy.Prerender.MemoryLimit = 240 << 20 // the detector's shadow memory makes a renderer about 2.4 times as large
	}
	w.load("http://a.test/")
	eventually(t, "the hidden page has run to its end", func() bool { return w.count("/done") == 1 })
	w.load("http://a.test/next")
	w.wantEndings("used")
}

func TestRulesHaveMoreFreedom(t *testing.T) {
	w := newWorld(t, files{
		"a.test/":     `<script type=speculationrules>{"prerender": [{"urls": ["next", "other"]}, {"source": "document"}]}</script><a href=1></a><a href=2></a><a href=3></a>`,
		"a.test/next": `<script>fetch("order", {method: "POST"})</script><link rel=prerender href=nested>`,
	})
	w.config.Policy.Renderer.MaxProcesses = 10
	w.load("https://a.test/")
	eventually(t, "the POST is sent", func() bool { return w.count("/order") == 1 })
	for n := range 3 {
		if err := w.tab().Press(t.Context(), fmt.Sprintf(`[href="%d"]`, n+1)); err != nil {
			t.Fatal(err)
		}
	}
	w.wantEndings("- - replaced - -")
	w.load("https://a.test/other#part")
	w.wantEndings("left used replaced left left")
	w.wantCount("/nested", 0)
}

func TestPrerenderExpiresOrIsRefused(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"expired":    func(c *Config) { c.Policy.Prerender.Life = 100 * ms },
		"metered":    func(c *Config) { c.Metered = true },
		"no-process": func(c *Config) { c.Policy.Renderer.MaxProcesses = 1 },
	} {
		w := newWorld(t, files{"a.test/": byLink})
		change(&w.config)
		w.load("https://a.test/")
		w.wantEndings(want)
		if start := w.click("a").Report().Navigation.ActivationStart; start != 0 {
			t.Errorf("%s, and yet swapped in at %v", want, start)
		}
	}
}

func TestSwapBringsTheLinksFragment(t *testing.T) {
	w := newWorld(t, files{"a.test/": strings.Replace(byRules, "href=next", "href=next#part", 1), "a.test/next": sayer + `<script>onhashchange = () => say(location.hash)</script>`})
	w.load("https://a.test/")
	w.click("a")
	eventually(t, "it speaks", func() bool { return w.count("/say") == 1 })
	w.wantSaid("#part")
}

func TestRefusalOfAPrerenderNeverReachesTheUser(t *testing.T) {
	w, asked, swapped := newWorld(t, nil), make(chan struct{}), make(chan struct{})
	ask := sync.OnceFunc(func() { close(asked) })
	w.Serve(memnet.Site{Hosts: []string{"shy.test"}, Handler: http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Sec-Purpose") != "" {
			ask()
			<-swapped
			rw.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprint(rw, "<html>", byLink)
	})})
	_, _ = w.tab().Navigate(t.Context(), "https://shy.test/")
	<-asked
	go func() {
		for w.tab().browser.Prerenders()[0].Reason == "" {
			time.Sleep(ms)
		}
		close(swapped)
	}()
	if status := w.click("a").Report().Status; status != http.StatusOK {
		t.Errorf("got %d", status)
	}
}

func TestOmniboxPrerenders(t *testing.T) {
	w := newWorld(t, nil)
	for range 3 {
		w.enter("a.test")
	}
	w.load("https://b.test/")
	if page := w.enter("a").Report(); page.URL != "https://a.test/" || page.Navigation.ActivationStart == 0 {
		t.Errorf("got %+v", page)
	}
}

// BenchmarkPrerenderedClick times a click over a link of 300 ms, up to the load event, with and without a prerender.
func BenchmarkPrerenderedClick(b *testing.B) {
	w := newWorld(b, files{"a.test/": byRules, "a.test/plain": `<a href=next>go</a>`, "a.test/next": `<link rel=stylesheet href=s.css><img src=x.png>`})
	w.config.Network.Link = shaper.Profile{RTT: 300 * ms}
	click := func(from string) time.Duration {
		w.load(from)
		start := time.Now()
		w.click("a")
		return time.Since(start)
	}
	var with, without time.Duration
	for b.Loop() {
		with, without = with+click("https://a.test/"), without+click("https://a.test/plain")
	}
	b.ReportMetric(with.Seconds()*1000/float64(b.N), "ms/prerendered")
	b.ReportMetric(without.Seconds()*1000/float64(b.N), "ms/plain")
}
