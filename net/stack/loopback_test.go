package stack

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
)

// The main rules once more, over the kernel's sockets.

type realServer struct {
	*httptest.Server
	t           *testing.T
	stack       *Stack
	connections atomic.Int32
}

func serveLoopback(t *testing.T, http2 bool, config Config, handler http.HandlerFunc) *realServer {
	s := &realServer{Server: httptest.NewUnstartedServer(handler), t: t}
	s.EnableHTTP2, s.Config.ErrorLog = http2, log.New(io.Discard, "", 0)
	s.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			s.connections.Add(1)
		}
	}
	s.StartTLS()
	t.Cleanup(s.Close)
	config.TLSClientConfig = &tls.Config{RootCAs: s.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs}
	config.Policy.Pool.NoBackup = true // a busy machine must not change the counts
	s.stack = New(config)
	t.Cleanup(func() { s.stack.Close() })
	return s
}

func (s *realServer) get(ctx context.Context, url string) (*tls.ConnectionState, string) {
	req, _ := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	resp, err := s.stack.RoundTrip(req)
	if err != nil {
		s.t.Error(err)
		return nil, ""
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return resp.TLS, string(body)
}

func TestLoopbackSixSocketsServeAllByPriority(t *testing.T) {
	arrived, release := make(chan string), make(chan struct{})
	s := serveLoopback(t, false, Config{}, func(_ http.ResponseWriter, r *http.Request) {
		arrived <- r.URL.Path
		<-release
	})
	var requests sync.WaitGroup
	queue := func(path string, priority Priority) {
		queued := make(chan struct{})
		requests.Go(func() {
			s.get(WithOptions(t.Context(), Options{Priority: priority, Queued: func() { close(queued) }}), s.URL+path)
		})
		<-queued
	}
	for range 6 {
		queue("/busy", Lowest)
		<-arrived
	}
	queue("/image", Lowest)
	queue("/style", Highest)
	for _, want := range []string{"/style", "/image"} {
		release <- struct{}{}
		if got := <-arrived; got != want {
			t.Errorf("%s came before %s", got, want)
		}
	}
	close(release)
	requests.Wait()
	if s.connections.Load() != 6 {
		t.Errorf("%d connections", s.connections.Load())
	}
}

func TestLoopbackHTTP2IsSharedAndResumed(t *testing.T) {
	config := Config{Resolve: map[HostPort][]netip.Addr{}}
	s := serveLoopback(t, true, config, echo("Priority"))
	addr := netip.MustParseAddrPort(s.Listener.Addr().String())
	config.Resolve[HostPort{"example.com", addr.Port()}] = []netip.Addr{addr.Addr()} // a name in httptest's certificate

	for _, url := range []string{s.URL, fmt.Sprint("https://example.com:", addr.Port())} {
		if _, body := s.get(WithPriority(t.Context(), Medium), url); body != "u=1" {
			t.Errorf("%s got the priority %q", url, body)
		}
	}
	if s.connections.Load() != 1 {
		t.Errorf("two hosts took %d connections", s.connections.Load())
	}
	s.stack.CloseIdleConnections()
	if state, _ := s.get(t.Context(), s.URL); state == nil || !state.DidResume {
		t.Error("the session was not resumed")
	}
}

func TestLoopbackResetOnAUsedSocketIsResent(t *testing.T) {
	var requests atomic.Int32
	s := serveLoopback(t, false, Config{}, func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) == 2 {
			panic(http.ErrAbortHandler)
		}
		fmt.Fprint(w, requests.Load())
	})
	s.get(t.Context(), s.URL)
	if _, body := s.get(t.Context(), s.URL); body != "3" {
		t.Errorf("got the answer to request %q", body)
	}
}
