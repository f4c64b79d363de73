package stack

import (
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// BenchmarkAgainstNetHTTP reports requests a second over loopback TLS, as a ratio to net/http's.
// The two take turns in short rounds, so that a busy machine slows both alike.
func BenchmarkAgainstNetHTTP(b *testing.B) {
	const connections, clients, round = 6, 16, 200
	for _, protocol := range []string{"HTTP1", "HTTP2"} {
		b.Run(protocol, func(b *testing.B) {
			body := make([]byte, 1024)
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) }))
			server.EnableHTTP2 = protocol == "HTTP2"
			server.StartTLS()
			defer server.Close()

			theirs := server.Client().Transport.(*http.Transport)
			theirs.MaxConnsPerHost, theirs.MaxIdleConnsPerHost = connections, connections
			ours := New(Config{TLSClientConfig: &tls.Config{RootCAs: theirs.TLSClientConfig.RootCAs}})
			defer ours.Close()

			measure := func(transport http.RoundTripper, clients int) time.Duration {
				var left atomic.Int32
				var running sync.WaitGroup
				left.Store(round)
				start := time.Now()
				for range clients {
					running.Go(func() {
						for left.Add(-1) >= 0 {
							req, _ := http.NewRequestWithContext(b.Context(), http.MethodGet, server.URL, nil)
							resp, err := transport.RoundTrip(req)
							if err != nil {
								b.Error(err)
								return
							}
							_, _ = io.Copy(io.Discard, resp.Body)
							resp.Body.Close()
						}
					})
				}
				running.Wait()
				return time.Since(start)
			}
			measure(ours, 1)
			measure(theirs, 1)
			var ourTime, theirTime time.Duration
			for b.Loop() {
				ourTime += measure(ours, clients)
				theirTime += measure(theirs, clients)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(b.N*round)/ourTime.Seconds(), "req/s")
			b.ReportMetric(theirTime.Seconds()/ourTime.Seconds(), "x-net/http")
		})
	}
}
