package stack

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"github.com/forerun-project/forerun/net/pool"
)

func TestWaitingRequestsGoByPriority(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Policy.Pool.PerGroup = 1
		var served atomic.Int32
		r.site("a.test", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, served.Add(1)) })
		request := func(options Options) func() result {
			return r.start(func() result { return r.getWith(options, "http://a.test/") })
		}
		raise := make(chan Rank)
		low, raised, high := request(Options{}), request(Options{Reprioritize: raise}), request(Options{Priority: Highest})
		raise <- Rank{Priority: Medium}
		high().want("1")
		raised().want("2")
		low().want("3")
	})
}

func TestPriorityHeaderGoesToHTTP2Only(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.site("a.test", echo("Priority"))
		for want, options := range map[string]Options{"u=0, i": {Priority: Highest, Incremental: true}, "u=4": {Priority: Idle}, "i": {Incremental: true}, "": {}} {
			if r.http1 {
				want = ""
			}
			r.getWith(options, "https://a.test/").want(want)
		}
	})
}

// dropping answers the first keep requests of each connection, and hangs up on the next.
func dropping(keep int, requests *atomic.Int32) func(net.Conn) {
	return func(conn net.Conn) {
		reader := bufio.NewReader(conn)
		for n := 0; ; n++ {
			req, err := http.ReadRequest(reader)
			if err != nil {
				return
			}
			body, _ := io.ReadAll(req.Body)
			requests.Add(1)
			if n == keep {
				return
			}
			fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
		}
	}
}

func TestOnlyIdempotentRequestsAreResentOnAStaleSocket(t *testing.T) {
	for method, resent := range map[string]bool{"GET": true, "PUT": true, "POST": false, "PATCH": false} {
		run(t, func(r *rig) {
			var requests atomic.Int32
			r.rawSite("a.test", dropping(1, &requests))
			r.get("http://a.test/").want("")
			got, want := r.do(r.t.Context(), method, "http://a.test/", "order"), int32(2)
			if resent {
				got.want("order")
				want++
			} else {
				got.wantError(ErrNoResponse)
			}
			if requests.Load() != want {
				r.t.Errorf("%s: the server saw %d requests, want %d", method, requests.Load(), want)
			}
		})
	}
}

func TestResendOnAnUnusedSocket(t *testing.T) {
	for name, tt := range map[string]struct {
		policy     Policy
		preconnect bool
		requests   int32
	}{"fresh": {Modern(), false, 1}, "preconnected, modern": {Modern(), true, 2}, "preconnected, classic": {Classic(), true, 1}} {
		run(t, func(r *rig) {
			r.config.Policy = tt.policy
			var requests atomic.Int32
			r.rawSite("a.test", dropping(0, &requests))
			if tt.preconnect {
				_ = r.stack().Preconnect(r.t.Context(), at("http://a.test"), 1)()
			}
			r.get("http://a.test/").wantError(ErrNoResponse)
			if requests.Load() != tt.requests {
				r.t.Errorf("%s: sent %d times, want %d", name, requests.Load(), tt.requests)
			}
		})
	}
}

func TestSocketClosedWhileIdleIsNotUsed(t *testing.T) {
	runBoth(t, func(r *rig) {
		addr := r.site("a.test", say("a"))
		r.get("https://a.test/")
		r.Reset(addr)
		time.Sleep(rtt)
		r.do(r.t.Context(), "POST", "https://a.test/", "order").want("a")
	})
}

func TestServerFaultsNameTheirCause(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.config.Link.RTT = 0
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			switch req.URL.Path {
			case "/large":
				for i := range 270 {
					w.Header().Set(fmt.Sprint("X-", i), strings.Repeat("x", 1000))
				}
			case "/garbled":
				w.Header().Set("Content-Encoding", "gzip")
				fmt.Fprint(w, "this is not compressed")
			case "/cut", "/slow-body":
				fmt.Fprint(w, "part")
				w.(http.Flusher).Flush()
				if req.URL.Path == "/cut" {
					time.Sleep(ms)
					panic(http.ErrAbortHandler)
				}
				fallthrough
			default:
				<-req.Context().Done()
			}
		})
		r.get("https://a.test/large").wantError(ErrHeaderTooLarge)
		r.get("https://a.test/garbled").wantError(ErrDecoding)
		r.get("https://a.test/cut").wantError(ErrTruncated)
		r.get("https://a.test/slow").wantError(ErrStalled).after(5 * time.Minute)
		stalled := r.get("https://a.test/slow-body").wantError(ErrStalled).after(5 * time.Minute)
		if e, ok := errors.AsType[*Error](stalled.err); !ok || !e.Timeout() || stalled.body != "part" {
			r.t.Errorf("got %q, %#v", stalled.body, stalled.err)
		}
	})
}

func TestOtherProtocolsAreNotHTTP(t *testing.T) {
	run(t, func(r *rig) {
		r.rawSite("a.test", func(conn net.Conn) {
			_, _ = conn.Read(make([]byte, 1000))
			fmt.Fprint(conn, "SSH-2.0-OpenSSH\r\n")
		})
		r.get("http://a.test/").wantError(ErrProtocol)
	})
}

func TestBodiesAreDecompressed(t *testing.T) {
	text := strings.Repeat("forerun ", 10_000)
	compress := func(data string, open func(io.Writer) io.WriteCloser) string {
		var b bytes.Buffer
		w := open(&b)
		_, _ = io.WriteString(w, data)
		w.Close()
		return b.String()
	}
	gz := func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) }
	br := func(w io.Writer) io.WriteCloser { return brotli.NewWriter(w) }
	cases := []struct{ coding, body string }{
		{"gzip", compress(text, gz)},
		{"GZIP", compress(text, gz) + "trailing junk"},
		{"br", compress(text, br)},
		{"zstd", compress(text, func(w io.Writer) io.WriteCloser { z, _ := zstd.NewWriter(w); return z })},
		{"deflate", compress(text, func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) })},
		{"deflate", compress(text, func(w io.Writer) io.WriteCloser { z, _ := flate.NewWriter(w, 5); return z })},
		{"gzip, br", compress(compress(text, gz), br)},
		{"utf-8", text},
	}
	runBoth(t, func(r *rig) {
		addr := r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			w.Header().Set("Content-Encoding", req.URL.Query().Get("coding"))
			w.Header().Set("Asked", req.Header.Get("Accept-Encoding"))
			body, _ := io.ReadAll(req.Body)
			_, _ = w.Write(body)
		})
		for _, c := range cases {
			got := r.do(r.t.Context(), "POST", "https://a.test/?coding="+strings.ReplaceAll(c.coding, " ", "+"), c.body)
			if got.err != nil || got.body != text || got.resp.Header.Get("Asked") != "gzip, deflate, br, zstd" {
				r.t.Errorf("%s: got %d bytes, %v", c.coding, len(got.body), got.err)
			}
		}
		r.wantDials(addr, 1)
		if asked := r.get("http://a.test/").resp.Header.Get("Asked"); asked != "gzip, deflate" {
			r.t.Errorf("asked for %q over plain HTTP", asked)
		}
	})
}

type closeCounter struct {
	io.Reader
	closed atomic.Int32
}

func (c *closeCounter) Close() error {
	c.closed.Add(1)
	return nil
}

func TestRequestIsLeftAloneAndItsBodyClosed(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.site("a.test", func(_ http.ResponseWriter, req *http.Request) { _, _ = io.Copy(io.Discard, req.Body) })
		for _, url := range []string{"https://a.test/", "https://gone.test/", "ftp://a.test/", "https://a.test:99999/"} {
			body := &closeCounter{Reader: strings.NewReader("x")}
			req, _ := http.NewRequestWithContext(WithPriority(r.t.Context(), Highest), http.MethodPost, url, body)
			resp, err := r.stack().RoundTrip(req)
			if (err == nil) != (url == "https://a.test/") || err == nil && (resp.Request != req || resp.Body.Close() != nil) {
				r.t.Errorf("%s: %v", url, err)
			}
			time.Sleep(rtt)
			if body.closed.Load() != 1 || len(req.Header) != 0 || req.Body != body {
				r.t.Errorf("%s: the body was closed %d times, and the header is %v", url, body.closed.Load(), req.Header)
			}
		}

		errDisk := errors.New("disk failed")
		req, _ := http.NewRequestWithContext(r.t.Context(), http.MethodPut, "https://a.test/", iotest.ErrReader(errDisk))
		if _, err := r.stack().RoundTrip(req); !errors.Is(err, errDisk) || errors.Is(err, ErrNoResponse) { //nolint:bodyclose // there is none
			r.t.Errorf("an unreadable body gave %v", err)
		}
	})
}

func TestCancellationFreesTheSocket(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.config.Policy.Pool.PerGroup = 1
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			fmt.Fprint(w, "a")
			if req.URL.Path == "/endless" {
				w.(http.Flusher).Flush()
				<-req.Context().Done()
			}
		})
		for _, wait := range []time.Duration{50 * ms, 320 * ms, time.Second} {
			ctx, cancel := context.WithTimeout(r.t.Context(), wait)
			r.do(ctx, "GET", "https://a.test/endless", "").wantError(context.DeadlineExceeded).after(wait)
			cancel()
		}
		// Even a caller who never closes the body does not keep it.
		ctx, cancel := context.WithCancel(r.t.Context())
		req, _ := http.NewRequestWithContext(ctx, http.MethodGet, "https://a.test/endless", nil)
		_, _ = r.stack().RoundTrip(req) //nolint:bodyclose // on purpose
		cancel()
		r.get("https://a.test/").want("a")
	})
}

func TestCloseFailsAllRequests(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.config.Policy.Pool.PerGroup = 1
		r.site("a.test", func(_ http.ResponseWriter, req *http.Request) { <-req.Context().Done() })
		get := func() result { return r.get("https://a.test/") }
		first, second := r.start(get), r.start(get)
		time.Sleep(500 * ms)
		r.stack().Close()
		first().wantError(pool.ErrClosed)
		second().wantError(pool.ErrClosed)
		get().wantError(pool.ErrClosed)
	})
}

func TestTraceHooksFire(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.site("a.test", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusEarlyHints) })
		var mu sync.Mutex
		var got []string
		note := func(what string) {
			mu.Lock()
			defer mu.Unlock()
			got = append(got, what)
		}
		r.do(httptrace.WithClientTrace(r.t.Context(), &httptrace.ClientTrace{
			GetConn:              func(hostPort string) { note(hostPort) },
			DNSStart:             func(info httptrace.DNSStartInfo) { note(info.Host) },
			DNSDone:              func(info httptrace.DNSDoneInfo) { note(info.Addrs[0].String()) },
			ConnectStart:         func(string, string) { note("connect") },
			ConnectDone:          func(string, string, error) { note("connected") },
			TLSHandshakeStart:    func() { note("tls") },
			TLSHandshakeDone:     func(tls.ConnectionState, error) { note("secured") },
			GotConn:              func(info httptrace.GotConnInfo) { note(info.Conn.RemoteAddr().String()) },
			WroteHeaders:         func() { note("wrote") },
			GotFirstResponseByte: func() { note("byte") },
			Got1xxResponse:       func(status int, _ textproto.MIMEHeader) error { note(fmt.Sprint(status)); return nil },
		}), "GET", "https://a.test/", "").want("")
		if want := strings.Fields("a.test:443 a.test 198.18.0.0 connect connected tls secured 198.18.0.0:443 wrote byte 103"); !slices.Equal(got, want) {
			r.t.Errorf("got %v", got)
		}
	})
}

func TestEarlyBindingWaitsForItsOwnConnect(t *testing.T) {
	for early, want := range map[bool]time.Duration{false: 2 * rtt, true: 3 * rtt} {
		run(t, func(r *rig) {
			r.http1, r.config.Policy.Pool.EarlyBinding = true, early
			r.site("a.test", say("x"))
			r.get("https://a.test/")
			first := r.start(func() result { return r.get("https://a.test/") })
			r.get("https://a.test/").after(want)
			first()
		})
	}
}
