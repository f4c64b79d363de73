package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/forerun-project/forerun/browser/result"
	"github.com/forerun-project/forerun/cmd/forerun/internal/report"
	"github.com/forerun-project/forerun/ipc"
)

// files are those of a folder, by their paths.
type files map[string]string

func (f files) write(t testing.TB) (folder string) {
	folder = t.TempDir()
	for name, text := range f {
		name = filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

var pids = regexp.MustCompile(`"pid": \d+`)

// virtually runs a command on the virtual clock, and returns its report without the numbers of processes.
// It may fail with the exit code of a page that did not load.
func virtually(t testing.TB, command string, args ...string) (r report.Report, text string) {
	t.Helper()
	cmd := exec.Command("forerun", append([]string{command, "--json", "--clock=virtual", "--offline"}, args...)...)
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	if err != nil && cmd.ProcessState.ExitCode() != 3 {
		t.Fatal(err)
	}
	if err := json.NewDecoder(bytes.NewReader(out)).Decode(&r); err != nil {
		t.Fatal(err)
	}
	return r, pids.ReplaceAllString(string(out), "")
}

func loadVirtually(t *testing.T, site files, flags ...string) result.Page {
	t.Helper()
	r, _ := virtually(t, "load", append(flags, site.write(t))...)
	return r.Pages[0]
}

func resource(t *testing.T, p result.Page, name string) result.Resource {
	t.Helper()
	i := slices.IndexFunc(p.Resources, func(r result.Resource) bool { return strings.Contains(r.Name, name) })
	if i < 0 {
		t.Fatalf("%s was not asked for: %+v", name, p.Notes)
	}
	return p.Resources[i]
}

func hasNote(p result.Page, url, text string) bool {
	return slices.ContainsFunc(p.Notes, func(n result.Note) bool { return strings.HasSuffix(n.URL, url) && strings.Contains(n.Text, text) })
}

func near(got, want, margin result.Millis) bool {
	return math.Abs(float64(got-want)) <= float64(margin)
}

// busySite has much that happens at once: hosts, frames, modules, chance and time.
func busySite() files {
	site := files{
		"b.test/index.html": `<img src="f.png"><script>fetch("r?" + Math.random())</script>`,
		"a.test/m.js":       `import "./1.js"; import "./2.js"; import("./3.js").then(() => fetch("date?" + Date.now()))`,
		"a.test/1.js":       `fetch("random?" + crypto.getRandomValues(new Uint32Array(2)))`,
		"a.test/2.js":       `document.cookie = "a=1"; setTimeout(() => fetch("now?" + performance.now() + document.cookie), 20)`,
		"a.test/3.js":       `for (const host of "cdefg") new Image().src = "//" + host + ".test/x.png?late"`,
		"a.test/index.html": `<link rel=preconnect href=//g.test><script type=module src=m.js></script><iframe src=//b.test></iframe><iframe src=f.html></iframe>`,
		"a.test/f.html":     `<script>const x = new XMLHttpRequest; x.open("POST", "sync", false); x.send("x".repeat(50000))</script>`,
	}
	for i := range 150 {
		host := string("aaacdefg"[i%8]) + ".test"
		site[host+"/x.png"] = strings.Repeat("x", 3000+i)
		site["a.test/index.html"] += fmt.Sprintf(`<img src="//%s/x.png?%d%s">`, host, i, strings.Repeat("q", i))
	}
	return site
}

func TestVirtualReportsAreIdentical(t *testing.T) {
	site := busySite().write(t)
	for _, flags := range []string{
		"--network=slow-4g",
		"--network=none",
		"--network=rtt=20ms,up=500kbit,down=100mbit",
		"--network=4g,loss=3%",
		"--network=rtt=50ms,down=5mbit --lab-priorities=false",
		"--network=cable --set=http.noHTTP2=true --policy=classic",
	} {
		t.Run(flags, func(t *testing.T) {
			args := append(strings.Fields(flags), "--site", site, "https://a.test/")
			r, first := virtually(t, "load", args...)
			if r.Clock != report.VirtualClock || len(r.Pages[0].Resources) < 160 {
				t.Fatalf("on the %s clock it asked for %d", r.Clock, len(r.Pages[0].Resources))
			}
			for range 3 {
				if _, again := virtually(t, "load", args...); again != first {
					t.Fatalf("%.2000s", cmp.Diff(first, again))
				}
			}
		})
	}
}

func TestRendererFromThePoolChangesNoFigure(t *testing.T) {
	args := []string{"--network=4g", "--site", busySite().write(t), "https://a.test/"}
	once, _ := virtually(t, "load", args...)
	often, _ := virtually(t, "load", append(args, "--runs=3")...)
	load := once.Pages[0].Navigation.LoadEventStart
	if s := often.Spread; s.Load.Min != load || s.Load.Max != load || s.Unstable {
		t.Errorf("once it loads at %v, and then %+v", load, s)
	}
}

func TestPagesChanceAndDateFollowTheSeedAndTheClock(t *testing.T) {
	site := files{"index.html": `<script>
		fetch("random?" + [Math.random(), crypto.randomUUID()]);
		setTimeout(() => fetch("date?" + new Date().toISOString().slice(0, 16)), 3600_000);
	</script>`}
	first := loadVirtually(t, site, "--network=cable", "--linger=2h")
	other := loadVirtually(t, site, "--network=cable,seed=2")
	if resource(t, first, "random").Name == resource(t, other, "random").Name {
		t.Error("two seeds give the same numbers")
	}
	if r := resource(t, first, "date?2026-01-01T13:00"); !near(r.StartTime, 3600_000, 500) {
		t.Errorf("the timer fired at %v", r.StartTime)
	}
}

func TestEachKindOfWorkTakesTimeAndCPUScalesIt(t *testing.T) {
	blank := loadVirtually(t, files{"index.html": "<p>"}).Navigation.LoadEventStart
	for name, site := range map[string]files{
		"a document": {"index.html": "<p><!--" + strings.Repeat("x", 500_000) + "-->"},
		"elements":   {"index.html": strings.Repeat("<p>", 500)},
		"styles":     {"index.html": "<p><link rel=stylesheet href=a.css>", "a.css": strings.Repeat("a{top:0}", 20_000)},
		"a script":   {"index.html": "<p><script>for (let i = 0; i < 1e6; i++) (() => i)()</script>"},
		"a module":   {"index.html": "<p><script type=module>for (let i = 0; i < 1e6; i++) (() => i)()</script>"},
		"gzip":       {"index.html": "<p><img src=a.png>", "a.png": gzipped(make([]byte, 3<<20)), "_headers": "/a.png\n  Content-Encoding: gzip\n"},
	} {
		patient := []string{"--set=renderer.scriptTimeout=5m", "--set=renderer.hangTimeout=5m"} // the race detector slows scripts down
		fast := loadVirtually(t, site, patient...).Navigation.LoadEventStart
		slow := loadVirtually(t, site, append(patient, "--cpu=4")...).Navigation.LoadEventStart
		if fast < blank+20 || !near(slow, 4*fast, 1) {
			t.Errorf("a blank page takes %v, one with %s %v, and that with --cpu 4 %v", blank, name, fast, slow)
		}
	}
}

func TestNetworkGoesOnWhileAScriptSpins(t *testing.T) {
	for _, now := range []string{"Date.now()", "performance.now()", "+new Date"} {
		page := loadVirtually(t, files{"index.html": `<script>
			fetch("before");
			for (const start = ` + now + `; ` + now + ` - start < 3000;);
			fetch("after");
		</script>`}, "--network=rtt=100ms")
		before, after := resource(t, page, "before"), resource(t, page, "after")
		if !near(before.ResponseEnd-before.StartTime, 100, 1) || !near(after.StartTime-before.StartTime, 3000, 3) || len(page.Notes) > 0 {
			t.Errorf("by %s: got %+v, %+v and %+v", now, before, after, page.Notes)
		}
	}
}

func TestEndlessScriptIsStoppedInRealTimeAndTakesItsLimit(t *testing.T) {
	for _, loop := range []string{"for (;;);", "while (Date.now());", `eval("for (;;);")`} {
		site := files{"index.html": `<script>fetch("before"); ` + loop + `</script><script>fetch("after")</script>`}
		page := loadVirtually(t, site, "--set=renderer.scriptTimeout=300ms")
		took := resource(t, page, "after").StartTime - resource(t, page, "before").StartTime
		if !hasNote(page, "", "interrupted after 300ms") || !near(took, 300, 1) {
			t.Errorf("%s took %v: %+v", loop, took, page.Notes)
		}
	}
}

func TestEndlessModuleTakesItsLimitToo(t *testing.T) {
	for _, markup := range []string{`<script type=module src=m.js></script>`, `<script>import("./m.js")</script>`} {
		site := files{"index.html": markup, "m.js": `fetch("before"); setTimeout(() => fetch("after")); for (;;);`}
		page := loadVirtually(t, site, "--set=renderer.scriptTimeout=300ms", "--network=rtt=100ms") // so that the first frame is over
		took := resource(t, page, "after").StartTime - resource(t, page, "before").StartTime
		if !hasNote(page, "", "interrupted after 300ms") || !near(took, 300, 1) {
			t.Errorf("%s took %v: %+v", markup, took, page.Notes)
		}
	}
}

func TestRendererThatNeverRestsIsGivenUpInRealTime(t *testing.T) {
	site := files{"index.html": `<script>for (;;);</script>`}
	page := loadVirtually(t, site, "--set=renderer.scriptTimeout=1h", "--set=renderer.hangTimeout=300ms")
	if !strings.Contains(page.Error, "hung: it was busy") {
		t.Errorf("got %q", page.Error)
	}
}

func TestTimeoutIsVirtual(t *testing.T) {
	page := loadVirtually(t, files{"index.html": "<img src=slow>", "_headers": "/slow\n  Lab-Delay: 4m\n"}, "--timeout=3m")
	if !strings.Contains(page.Error, "timed out after 3m0s waiting for https://site.test/slow") {
		t.Errorf("got %q", page.Error)
	}
}

func TestJourneysCacheLifetimesAndPrerendersFollowTheClock(t *testing.T) {
	folder := files{
		"hosts/a.test/index.html": `<script type=speculationrules>{"prerender": [{"urls": ["next.html"]}]}</script><script src=a.js></script><a href=next.html>x</a>`,
		"hosts/a.test/next.html":  "<p>next",
		"hosts/a.test/a.js":       "1",
		"hosts/a.test/_headers":   "/a.js\n  Cache-Control: max-age=3600\n",
		"journey.txt":             "open https://a.test/\nwait 59m\nrestart\nopen https://a.test/\nwait 2m\nopen https://a.test/\nwait 2s\nclick a\n",
	}.write(t)
	r, _ := virtually(t, "run", "--network=3g", "--set=predictor.disabled=true", "--profile", filepath.Join(folder, "profile"), "--site", filepath.Join(folder, "hosts"), filepath.Join(folder, "journey.txt"))
	var got []string
	for _, page := range r.Pages[:3] {
		got = append(got, resource(t, page, "a.js").Cache)
	}
	if want := []string{"", "hit", "validated"}; !slices.Equal(got, want) {
		t.Errorf("the cache gave %q, want %q", got, want)
	}
	if n := r.Pages[3].Navigation; ipc.CanLaunch && n.ActivationStart <= n.LoadEventEnd {
		t.Errorf("the click did not find its page prerendered: %+v", n)
	}
}
