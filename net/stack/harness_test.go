package stack

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/netwatch"
	"github.com/forerun-project/forerun/net/shaper"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	ms  = time.Millisecond
	rtt = 100 * ms
)

// A rig is a stack and its servers, 100 ms apart in virtual time.
type rig struct {
	*memnet.Web
	t      *testing.T
	config Config
	http1  bool // of the sites to come
	stack  func() *Stack

	mu     sync.Mutex
	events []netlog.Event
}

func run(t *testing.T, story func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{Web: memnet.NewWeb(t), t: t}
		r.config = Config{
			Link: shaper.Profile{RTT: rtt}, DialContext: r.Dial, NameServers: []netip.AddrPort{memnet.NameServer},
			TLSClientConfig: &tls.Config{RootCAs: r.Roots}, Log: new(netlog.Log),
			Watcher: &netwatch.Watcher{Fingerprint: func() string { return "" }},
		}
		r.config.Log.Observe(func(e netlog.Entry) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.events = append(r.events, e.Event)
		})
		r.stack = sync.OnceValue(func() *Stack { return New(r.config) })
		defer func() {
			r.stack().Close()
			time.Sleep(time.Hour) // for handlers that sleep
		}()
		story(r)
	})
}

// runBoth tells one story over HTTP/1.1 and over HTTP/2.
func runBoth(t *testing.T, story func(*rig)) {
	for name, http1 := range map[string]bool{"h1": true, "h2": false} {
		t.Run(name, func(t *testing.T) {
			run(t, func(r *rig) {
				r.http1 = http1
				story(r)
			})
		})
	}
}

func (r *rig) site(host string, handler http.HandlerFunc) netip.Addr {
	return r.Serve(memnet.Site{Hosts: []string{host}, Handler: handler, HTTP1: r.http1})
}

// rawSite hands each connection to port 80 of host to serve.
func (r *rig) rawSite(host string, serve func(net.Conn)) netip.Addr {
	addr := netip.AddrFrom4([4]byte{203, 0, 113, host[0]})
	r.Name(host, addr)
	r.accept(r.Listen(netip.AddrPortFrom(addr, 80)), serve)
	return addr
}

// wrapSockets takes the modelled link away, so that wrap sees the stack's own writes.
func (r *rig) wrapSockets(wrap func(net.Conn) net.Conn) {
	r.config.Link = shaper.Profile{}
	r.config.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := r.Dial(ctx, network, address)
		return wrap(conn), err
	}
}

func (r *rig) accept(ln net.Listener, serve func(net.Conn)) {
	r.t.Cleanup(func() { ln.Close() })
	go func() {
		for {
			conn, err := ln.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				serve(conn)
			}()
		}
	}()
}

func say(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
}

func echo(header string) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) { fmt.Fprint(w, req.Header.Get(header)) }
}

func at(raw string) *url.URL {
	u, err := url.Parse(raw)
	if err != nil {
		panic(err)
	}
	return u
}

type result struct {
	t    *testing.T
	resp *http.Response
	body string
	err  error
	took time.Duration
}

func (r *rig) request(method, url string, body io.Reader) *http.Request {
	req, err := http.NewRequestWithContext(r.t.Context(), method, url, body)
	if err != nil {
		panic(err)
	}
	return req
}

func (r *rig) send(req *http.Request) result { return sendBy(r.t, r.stack(), req) }

// sendBy reads the whole response.
func sendBy(t *testing.T, transport http.RoundTripper, req *http.Request) result {
	start := time.Now()
	res := result{t: t}
	res.resp, res.err = transport.RoundTrip(req) //nolint:bodyclose // it is, below
	if res.err == nil {
		var data []byte
		data, res.err = io.ReadAll(res.resp.Body)
		res.body = string(data)
		res.resp.Body.Close()
	}
	res.took = time.Since(start)
	return res
}

func (r *rig) do(ctx context.Context, method, url, body string) result {
	return r.send(r.request(method, url, strings.NewReader(body)).WithContext(ctx))
}

func (r *rig) get(url string) result { return r.do(r.t.Context(), http.MethodGet, url, "") }

func (r *rig) getWith(options Options, url string) result {
	return r.do(WithOptions(r.t.Context(), options), http.MethodGet, url, "")
}

// start begins a request, and returns a function that waits for its end.
func (r *rig) start(f func() result) func() result {
	done := make(chan result, 1)
	go func() { done <- f() }()
	synctest.Wait()
	return func() result { return <-done }
}

func (res result) want(body string) result {
	res.t.Helper()
	if res.err != nil || res.body != body {
		res.t.Errorf("got %q, %v; want %q", res.body, res.err, body)
	}
	return res
}

func (res result) wantError(kind error) result {
	res.t.Helper()
	if !errors.Is(res.err, kind) {
		res.t.Errorf("got %q, %v; want the error %q", res.body, res.err, kind)
	}
	return res
}

func (res result) after(want time.Duration) result {
	res.t.Helper()
	if res.took != want {
		res.t.Errorf("took %v, want %v", res.took, want)
	}
	return res
}

func (r *rig) wantDials(addr netip.Addr, want int) {
	r.t.Helper()
	if got := r.Dials(addr); got != want {
		r.t.Errorf("%d connections to %s, want %d", got, addr, want)
	}
}

func eventsOf[E netlog.Event](r *rig) (found []E) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, event := range r.events {
		if e, ok := event.(E); ok {
			found = append(found, e)
		}
	}
	return found
}
