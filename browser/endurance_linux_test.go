package browser

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// holdings are what this process has, the servers' side included.
type holdings struct{ goroutines, descriptors, processes int }

func currentHoldings() (h holdings) {
	descriptors, _ := os.ReadDir("/proc/self/fd")
	lists, _ := filepath.Glob("/proc/self/task/*/children")
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		h.processes += len(strings.Fields(string(children)))
	}
	h.goroutines, h.descriptors = runtime.NumGoroutine(), len(descriptors)
	return h
}

// wantNoMoreThan gives what is being closed the time for that.
func wantNoMoreThan(t *testing.T, before holdings) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * ms) {
		now := currentHoldings()
		if now.goroutines <= before.goroutines && now.descriptors <= before.descriptors && now.processes <= before.processes {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("it holds %+v, and before %+v", now, before)
		}
	}
}

// busyPage has some of each thing that a document holds: hints, sheets, boxes, a font, a frame, a worker, observers, animations and storage.
const busyPage = `<link rel=stylesheet href=s.css><link rel=preload as=image href=p.png><script src=s.js></script>
	<style>@font-face { font-family: f; src: url(f.woff2) } @keyframes in { from { opacity: 0.5 } } main { display: flex; font-family: f; animation: in 1ms }</style>
	<main>Text<img src=x.png><img loading=lazy src=y.png><iframe srcdoc="<p>Text"></iframe></main>
	<script>
		sessionStorage.last = location.search
		new IntersectionObserver(() => {}).observe(document.body)
		new Worker("data:text/javascript,postMessage(1)")
	</script>`

var busyFiles = files{"a.test/": busyPage, "b.test/": busyPage, "c.test/": busyPage, "d.test/": busyPage, "a.test/s.js": `fetch("api")`}

func TestOtherTabsFinishWhileRenderersAreKilledAndFrozen(t *testing.T) {
	w := newWorld(t, busyFiles)
	w.config.Policy.Renderer.HangTimeout = 2 * time.Second
	before, b := currentHoldings(), w.tab().browser
	chaos, stop := context.WithCancel(t.Context())
	var tabs sync.WaitGroup
	for _, host := range []string{"a", "a", "b", "c", "c", "d"} {
		tabs.Go(func() {
			tab, victim := b.NewTab(), host < "c"
			for last := false; !last; {
				last = chaos.Err() != nil
				if _, err := tab.Navigate(t.Context(), "https://"+host+".test/"); err != nil && (!victim || !isLoss(err)) {
					t.Errorf("a tab of %s got %v", host, err)
				}
			}
		})
	}

	random := rand.New(rand.NewPCG(1, 2))
	for struck := 0; struck < 30; time.Sleep(time.Duration(random.IntN(40)) * ms) {
		signal := syscall.SIGKILL
		if struck%10 == 9 {
			signal = syscall.SIGSTOP
		}
		if pid := rendererOf(b, []string{"https://a.test", "https://b.test"}[random.IntN(2)]); pid != 0 && syscall.Kill(pid, signal) == nil {
			struck++
		}
	}
	stop()
	tabs.Wait()
	b.Close()
	wantNoMoreThan(t, before)
}

// isLoss includes a renderer that was killed while it started.
func isLoss(err error) bool {
	return errors.Is(err, ErrRendererLost) || strings.Contains(err.Error(), "cannot start a renderer")
}

func rendererOf(b *Browser, site string) (pid int) {
	b.renderers.mu.Lock()
	defer b.renderers.mu.Unlock()
	if host := b.renderers.living(place{site: site}); host != nil && host.launched() != nil {
		return host.process.pid
	}
	return 0
}

// tour makes n navigations to new URLs, every twentieth to another site.
func (w *world) tour(from, n int) {
	for i := from; i < from+n; i++ {
		w.load(fmt.Sprintf("https://%c.test/?%d", "abcd"[i/20%4], i))
		w.mu.Lock()
		w.seen = nil
		w.mu.Unlock()
	}
}

func TestNavigationsLeaveNothingBehind(t *testing.T) {
	w := newWorld(t, busyFiles)
	w.tour(0, 80)
	before := currentHoldings()
	w.tour(80, 160)
	wantNoMoreThan(t, before)
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc+stats.StackInuse) / (1 << 20)
}

// BenchmarkEndurance reports what the browser holds after 2,000 navigations, as ratios to what it held after 1,000,
// by when its bounded tables have filled.
func BenchmarkEndurance(b *testing.B) {
	for b.Loop() {
		w := newWorld(b, busyFiles)
		w.tour(0, 1040)
		heap, held := liveHeap(), currentHoldings()
		w.tour(1040, 960)
		now := currentHoldings()
		b.ReportMetric(liveHeap(), "heap-MB")
		b.ReportMetric(liveHeap()/heap, "x-heap")
		b.ReportMetric(float64(now.goroutines)/float64(held.goroutines), "x-goroutines")
		b.ReportMetric(float64(now.descriptors)/float64(held.descriptors), "x-descriptors")
		b.ReportMetric(float64(now.processes)/float64(held.processes), "x-processes")
	}
}
