package browser

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// These tests have real renderers, and so run in real time.

func alive(pid int) bool { return syscall.Kill(pid, 0) == nil }

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(ms) {
		if time.Now().After(deadline) {
			t.Fatal("never happened:", what)
		}
	}
}

func TestEachSiteHasOneSandboxedRenderer(t *testing.T) {
	w := newWorld(t, files{"c.test/": "@ Status: 302\n@ Location: //a.test/\n"})
	b := w.tab().browser
	pids := map[string]int{}
	for _, host := range []string{"a.test", "cdn.a.test", "b.test", "c.test"} {
		page, err := b.NewTab().Navigate(t.Context(), "https://"+host+"/")
		if err != nil {
			t.Fatal(err)
		}
		renderer := page.Report().Renderer
		pids[host] = renderer.PID
		if !slices.Contains(renderer.Sandbox, "seccomp") || renderer.PID == os.Getpid() {
			t.Errorf("%s has %+v", host, renderer)
		}
	}
	if a := pids["a.test"]; pids["cdn.a.test"] != a || pids["c.test"] != a || pids["b.test"] == a {
		t.Errorf("the renderers are %v", pids)
	}
	b.Close()
	for host, pid := range pids {
		if alive(pid) {
			t.Errorf("the renderer of %s outlives the browser", host)
		}
	}
}

func TestRendererEndsWithItsLastPage(t *testing.T) {
	w := newWorld(t, nil)
	first := w.load("https://a.test/").Renderer.PID
	if again := w.load("https://a.test/again").Renderer.PID; again != first {
		t.Errorf("the same site moved from process %d to %d", first, again)
	}
	w.load("https://b.test/")
	eventually(t, "the first renderer ends", func() bool { return !alive(first) })
}

func TestLostRendererFailsOnlyItsOwnTabs(t *testing.T) {
	for signal, want := range map[syscall.Signal]string{syscall.SIGKILL: "crashed: signal: killed", syscall.SIGSTOP: "hung: it was frozen"} {
		t.Run(want, func(t *testing.T) {
			w := newWorld(t, files{"a.test/slow": "<img src=never.png?delay=999999>"})
			w.config.Policy.Renderer.HangTimeout = 2 * time.Second
			pid := w.load("https://a.test/").Renderer.PID
			b := w.tab().browser
			bystander := b.NewTab()
			if _, err := bystander.Navigate(t.Context(), "https://b.test/"); err != nil {
				t.Fatal(err)
			}
			failed := make(chan error)
			go func() {
				_, err := b.NewTab().Navigate(t.Context(), "https://a.test/slow")
				failed <- err
			}()
			eventually(t, "the page is loading", func() bool { return len(w.requests()) == 4 })

			_ = syscall.Kill(pid, signal)

			if err := <-failed; !errors.Is(err, ErrRendererLost) || !strings.Contains(err.Error(), fmt.Sprint(pid, " ", want)) {
				t.Errorf("got %v", err)
			}
			if _, err := bystander.WaitIdle(t.Context()); err != nil {
				t.Errorf("the other site's tab got %v", err)
			}
			if w.load("https://a.test/").Renderer.PID == pid {
				t.Error("the site did not get a new renderer")
			}
			eventually(t, "the lost renderer is reaped", func() bool { return !alive(pid) })
		})
	}
}

func TestProxyScriptRunsConfinedAndUnderATimeLimit(t *testing.T) {
	w := newWorld(t, files{"a.test/": `<img src=http://b.test/x.png><img src=//c.test/loop.png><img src=//d.test/after.png>`})
	w.config.Policy.Renderer.ProxyScriptTimeout = 500 * ms
	w.config.ProxyScript = fmt.Sprintf(`function FindProxyForURL(url, host) {
		while (host == "c.test");
		return dnsResolve(host) == %q ? "PROXY 192.0.2.1:80; PROXY h1.test:80" : "DIRECT";
	}`, w.Addr("b.test"))
	report := w.load("http://a.test/")
	w.wantRow(report, "http://c.test/loop.png", "ran for more than 500ms")
	w.wantRow(report, "http://d.test/after.png", "")
	if got := w.request("b.test/x.png").RequestURI; got != "http://b.test/x.png" || w.Dials(w.Addr("b.test")) != 0 {
		t.Errorf("the proxy was asked for %s", got)
	}
	if p := w.tab().browser.proxyScript.process; p.pid == os.Getpid() || !slices.Contains(p.sandbox, "seccomp") {
		t.Errorf("the script runs in %+v", p)
	}

	w.config.ProxyScript = "function ("
	if _, err := New(w.config); !errors.Is(err, ErrProxyScript) {
		t.Errorf("a broken script gave %v", err)
	}
}

func (w *world) processes() int {
	r := w.tab().browser.renderers
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.all)
}

func TestProcessModels(t *testing.T) {
	for _, c := range []struct {
		model       ProcessModel
		limit, want int
	}{{PerSite, 9, 3}, {PerSiteInstance, 9, 5}, {PerTab, 9, 3}, {SingleProcess, 9, 1}, {PerSiteInstance, 2, 2}} {
		w := newWorld(t, files{"a.test/": `<iframe src=//b.test/f></iframe><iframe src=//cdn.a.test/f></iframe>`, "b.test/f": `<img src=x.png>`})
		w.config.Policy.Renderer.ProcessModel, w.config.Policy.Renderer.MaxProcesses = c.model, c.limit
		for _, url := range []string{"https://a.test/", "https://a.test/", "https://c.test/"} {
			if _, err := w.tab().browser.NewTab().Navigate(t.Context(), url); err != nil {
				t.Fatal(err)
			}
		}
		w.wantCount("b.test/x.png", 2)
		if w.processes() != c.want {
			t.Errorf("%s with a limit of %d has %d renderers, want %d", c.model, c.limit, w.processes(), c.want)
		}
	}
}

func TestFrameInAnotherRenderer(t *testing.T) {
	w := newWorld(t, files{
		"a.test/":  sayer + `<iframe src=//b.test/f onload="say('loaded')" onclick="this.remove()"></iframe><iframe sandbox src=//c.test/g></iframe>`,
		"b.test/f": `<script>if (top !== self) location.href = "//d.test/h"</script>`, "c.test/g": `<script>fetch("no")</script>`, "d.test/h": `<img src=x.png?delay=200>`,
	})
	report := w.load("https://a.test/")
	w.wantRequests("b.test/f c.test/g d.test/h d.test/x.png /say")
	if n := report.Navigation; n.LoadEventStart < 200 || w.processes() != 3 {
		t.Errorf("it loaded after %v ms, with %d renderers", n.LoadEventStart, w.processes())
	}
	w.click("iframe")
	eventually(t, "the frame's renderer ends", func() bool { return w.processes() == 2 })
}

func TestPageOutlivesItsFramesRenderer(t *testing.T) {
	w := newWorld(t, files{"a.test/": `<iframe src=//b.test/f></iframe>`, "b.test/f": `<img src=never.png?delay=999999>`})
	other, _ := w.tab().browser.NewTab().Navigate(t.Context(), "https://b.test/")
	go func() {
		for w.count("b.test/never.png") == 0 {
			time.Sleep(ms)
		}
		_ = syscall.Kill(other.Report().Renderer.PID, syscall.SIGKILL)
	}()
	page, err := w.tab().Navigate(t.Context(), "https://a.test/")
	if notes := page.Report().Notes; err != nil || len(notes) != 1 || !strings.Contains(notes[0].Text, "lost its renderer") {
		t.Error(err, notes)
	}
}

func TestEndlessMatchIsInterrupted(t *testing.T) {
	w := newWorld(t, files{"a.test/": `<script>/^(a+)+$/.test("a".repeat(60) + "!"); fetch("no")</script><script>fetch("y")</script>`})
	w.config.Policy.Renderer.ScriptTimeout = 300 * ms
	w.wantNote(w.load("https://a.test/"), "interrupted after 300ms")
	w.wantRequests("/y")
}

func TestSandboxedFrameIsKeptFromItsSitesRenderer(t *testing.T) {
	for sandbox, want := range map[string]int{"allow-scripts": 2, "allow-scripts allow-same-origin": 1} {
		t.Run(sandbox, func(t *testing.T) {
			w := newWorld(t, files{"a.test/": `<iframe sandbox="` + sandbox + `" src=f></iframe>`})
			w.load("https://a.test/")
			if w.processes() != want {
				t.Errorf("it has %d renderers, want %d", w.processes(), want)
			}
		})
	}
}
