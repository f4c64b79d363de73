package disk

import (
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/forerun-project/forerun/net/httpcache"
)

// fillAndReopen stores n responses, opens the cache again and reads each back. It returns the time, and what the open cache holds.
func fillAndReopen(b *testing.B, n int) (seconds, bytes float64) {
	dir, start := b.TempDir(), time.Now()
	for _, want := range []httpcache.Outcome{httpcache.Miss, httpcache.Hit} {
		before := liveHeap()
		backend, err := Open(dir)
		if err != nil {
			b.Fatal(err)
		}
		cache := httpcache.New(backend, 1<<30)
		for i := range n {
			req, _ := http.NewRequestWithContext(b.Context(), http.MethodGet, fmt.Sprint("https://a.test/", i), nil)
			resp, err := cache.Do(httpcache.Request{Request: req, Send: func(*http.Request) (*http.Response, httpcache.Server, error) {
				header := http.Header{"Cache-Control": {"max-age=9999"}}
				return &http.Response{StatusCode: http.StatusOK, Header: header, ContentLength: -1, Body: io.NopCloser(strings.NewReader("body"))}, httpcache.Server{}, nil
			}})
			if err != nil || resp.Outcome != want {
				b.Fatal(resp.Outcome, err)
			}
			_, _ = io.Copy(io.Discard, resp.Body)
			resp.Body.Close()
		}
		bytes = liveHeap() - before
		if cache.Close() != nil {
			b.Fatal("the cache did not close")
		}
	}
	return time.Since(start).Seconds(), bytes
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkGrowth reports what 100,000 entries cost, as ratios to 10,000.
func BenchmarkGrowth(b *testing.B) {
	for b.Loop() {
		seconds, bytes := fillAndReopen(b, 10_000)
		moreSeconds, moreBytes := fillAndReopen(b, 100_000)
		b.ReportMetric(moreBytes/(1<<20), "heap-MB")
		b.ReportMetric(moreSeconds/seconds, "x-time")
		b.ReportMetric(moreBytes/bytes, "x-memory")
	}
}
