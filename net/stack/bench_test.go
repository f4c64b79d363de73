package stack

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/quic-go/quic-go/http3"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/internal/quicserver"
	"github.com/forerun-project/forerun/net/altsvc"
)

// BenchmarkAgainstNetHTTP reports requests a second over loopback TLS, as a ratio to net/http's.
func BenchmarkAgainstNetHTTP(b *testing.B) {
	const connections = 6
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

			race(b, server.URL, ours, theirs, "x-net/http")
		})
	}
}

// BenchmarkAgainstQUICGo is the same for HTTP/3, as a ratio to quic-go's own transport.
func BenchmarkAgainstQUICGo(b *testing.B) {
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		b.Fatal(err)
	}
	web, body := memnet.NewWeb(b), make([]byte, 1024) // of which it needs only the certificates
	server, err := quicserver.Start(socket, quicserver.Options{
		TLS: web.TLSConfig("127.0.0.1"), Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) }),
	})
	if err != nil {
		b.Fatal(err)
	}
	defer server.Close()

	// The TCP port takes connections and says nothing, so that QUIC wins the race.
	silent, err := net.Listen("tcp", socket.LocalAddr().String())
	if err != nil {
		b.Skip("the port is taken for TCP:", err)
	}
	defer silent.Close()
	port, offers := socket.LocalAddr().(*net.UDPAddr).AddrPort().Port(), new(altsvc.Store)
	offers.Observe(altsvc.Server{Host: "127.0.0.1", Port: port}, fmt.Sprintf(`h3=":%d"`, port))
	ours := New(Config{TLSClientConfig: &tls.Config{RootCAs: web.Roots}, HTTP3: offers})
	defer ours.Close()
	theirs := &http3.Transport{TLSClientConfig: &tls.Config{RootCAs: web.Roots}}
	defer theirs.Close()
	race(b, "https://"+socket.LocalAddr().String(), ours, theirs, "x-quic-go")
}

// race has two transports take turns in short rounds, so that a busy machine slows both alike.
func race(b *testing.B, url string, ours, theirs http.RoundTripper, ratioUnit string) {
	const clients, round = 16, 200
	measure := func(transport http.RoundTripper, clients int) time.Duration {
		var left atomic.Int32
		var running sync.WaitGroup
		left.Store(round)
		start := time.Now()
		for range clients {
			running.Go(func() {
				for left.Add(-1) >= 0 {
					req, _ := http.NewRequestWithContext(b.Context(), http.MethodGet, url, nil)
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
	b.ReportMetric(theirTime.Seconds()/ourTime.Seconds(), ratioUnit)
}
