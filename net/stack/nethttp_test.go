package stack

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/textproto"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/net/http2"
)

// This file runs the same exchanges through the stack and through net/http's Transport, on loopback.
// What they do not agree on is listed with the exchange, and in docs/network-stack.md.

// A comparison is an exchange, and what comes of it.
type comparison struct {
	name      string
	http1Only bool
	http2Only bool
	serve     http.HandlerFunc
	do        func(c *client) string

	want    string // from both
	netHTTP string // if set, what net/http gives instead
	why     string // the reason for that difference
}

// A client is one of the two transports, and its own server.
type client struct {
	http.RoundTripper
	t           *testing.T
	url         string
	connections *atomic.Int32
	requests    atomic.Int32
}

func (c *client) request(method string, body io.Reader, header ...string) *http.Request {
	req, err := http.NewRequestWithContext(c.t.Context(), method, c.url, body)
	if err != nil {
		c.t.Fatal(err)
	}
	for pair := range slices.Chunk(header, 2) {
		req.Header.Add(pair[0], pair[1])
	}
	return req
}

// outcome returns the status and the body, or only that there was an error: the two word theirs differently.
func (c *client) outcome(req *http.Request) string {
	got := sendBy(c.t, c, req)
	if got.err != nil {
		return "error"
	}
	return strings.TrimSpace(fmt.Sprint(got.resp.StatusCode, " ", got.body))
}

// sends returns the exchange of one request.
func sends(method, body string, header ...string) func(*client) string {
	return func(c *client) string { return c.outcome(c.request(method, strings.NewReader(body), header...)) }
}

// inspects returns the exchange of one request, and what look makes of its response.
func inspects(method string, look func(*http.Response) string) func(*client) string {
	return func(c *client) string {
		got := sendBy(c.t, c, c.request(method, nil))
		if got.err != nil {
			return "error"
		}
		return look(got.resp)
	}
}

// second returns the exchange of a GET and then another request, which also says how many the server has had.
func second(method string, header ...string) func(*client) string {
	return func(c *client) string {
		sends("GET", "")(c)
		return fmt.Sprint(sends(method, "", header...)(c), " after ", c.requests.Load(), " requests")
	}
}

type ordinalKey struct{}

// failsSecond has the server's second request end without a response.
func failsSecond(_ http.ResponseWriter, req *http.Request) {
	if req.Context().Value(ordinalKey{}) == int32(2) {
		panic(http.ErrAbortHandler)
	}
}

// raw answers with the given bytes, and hangs up.
func raw(response string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		fmt.Fprint(conn, response)
	}
}

// switchAndCount switches protocols, and answers once the client has closed its side.
func switchAndCount(w http.ResponseWriter, _ *http.Request) {
	conn, buffered, _ := http.NewResponseController(w).Hijack()
	defer conn.Close()
	fmt.Fprint(conn, "HTTP/1.1 101 Switching\r\nConnection: Upgrade\r\nUpgrade: count\r\n\r\n")
	n, _ := io.Copy(io.Discard, buffered)
	fmt.Fprint(conn, n, " bytes")
}

// halfClose is the client of switchAndCount.
func halfClose(transport http.RoundTripper, req *http.Request) string {
	req.Header = http.Header{"Connection": {"Upgrade"}, "Upgrade": {"count"}}
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return err.Error()
	}
	defer resp.Body.Close()
	conn, ok := resp.Body.(interface {
		io.ReadWriter
		CloseWrite() error
	})
	if !ok {
		return "the body has no CloseWrite"
	}
	fmt.Fprint(conn, "hello")
	if err := conn.CloseWrite(); err != nil {
		return err.Error()
	}
	answer, _ := io.ReadAll(conn)
	return string(answer)
}

// traces returns the exchange of a POST, and the hooks that it has called. Those of writing and of reading may overlap, so they are sorted.
func traces(header ...string) func(*client) string {
	return func(c *client) string {
		var mu sync.Mutex
		var hooks []string
		note := func(hook string) {
			mu.Lock()
			defer mu.Unlock()
			hooks = append(hooks, hook)
		}
		req := c.request("POST", strings.NewReader("order"), header...)
		c.outcome(req.WithContext(httptrace.WithClientTrace(req.Context(), &httptrace.ClientTrace{
			GetConn:              func(string) { note("GetConn") },
			ConnectDone:          func(string, string, error) { note("ConnectDone") },
			TLSHandshakeDone:     func(tls.ConnectionState, error) { note("TLSHandshakeDone") },
			GotConn:              func(httptrace.GotConnInfo) { note("GotConn") },
			WroteHeaders:         func() { note("WroteHeaders") },
			Wait100Continue:      func() { note("Wait100Continue") },
			Got100Continue:       func() { note("Got100Continue") },
			GotFirstResponseByte: func() { note("GotFirstResponseByte") },
			PutIdleConn:          func(err error) { note(fmt.Sprint("PutIdleConn(", err, ")")) },
		})))
		mu.Lock()
		defer mu.Unlock()
		return strings.Join(slices.Compact(slices.Sorted(slices.Values(hooks))), " ")
	}
}

func gzipped(members ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		for _, text := range members {
			z := gzip.NewWriter(w)
			fmt.Fprint(z, text)
			z.Close()
		}
	}
}

func hangs(w http.ResponseWriter, req *http.Request) {
	if req.Header["Started"] != nil {
		w.(http.Flusher).Flush()
	}
	<-req.Context().Done()
	panic(http.ErrAbortHandler)
}

func timesOut(header ...string) func(*client) string {
	return func(c *client) string {
		limited := &http.Client{Transport: c, Timeout: 50 * ms}
		failure, ok := errors.AsType[net.Error](sendBy(c.t, roundTripFunc(limited.Do), c.request("GET", nil, header...)).err)
		return fmt.Sprint(ok && failure.Timeout())
	}
}

// resetsFirst returns the URL of a second server, which resets its first stream with PROTOCOL_ERROR.
func resetsFirst(c *client) string {
	server := httptest.NewUnstartedServer(nil)
	server.EnableHTTP2 = true
	server.Config.TLSNextProto = map[string]func(*http.Server, *tls.Conn, http.Handler){"h2": func(_ *http.Server, conn *tls.Conn, _ http.Handler) {
		serveFrames(conn, conn, func(f *http2.Framer, stream uint32) bool {
			return c.requests.Add(1) > 1 || f.WriteRSTStream(stream, http2.ErrCodeProtocol) != nil
		})
	}}
	server.StartTLS()
	c.t.Cleanup(server.Close)
	c.t.Cleanup(server.CloseClientConnections)
	return server.URL
}

var agreements = []comparison{
	{name: "GET", serve: say("hello"), do: sends("GET", ""), want: "200 hello"},
	{name: "POST", serve: mirror, do: sends("POST", "order"), want: "200 order"},
	{name: "large POST", serve: countBody, do: sends("POST", strings.Repeat("x", 3<<20)), want: "200 3145728"},
	{name: "POST of unknown length", serve: mirror, want: "200 order", do: func(c *client) string {
		return c.outcome(c.request("POST", oneOff("order")))
	}},
	{name: "empty POST", serve: echo("Content-Length"), do: sends("POST", ""), want: "200 0"},
	{name: "100 Continue", serve: mirror, do: sends("POST", "order", "Expect", "100-continue"), want: "200 order"},
	{name: "HEAD", serve: say("hello"), want: "5", do: inspects("HEAD", func(resp *http.Response) string {
		return fmt.Sprint(resp.ContentLength)
	})},
	{name: "redirect", want: "302", do: sends("POST", ""), serve: func(w http.ResponseWriter, req *http.Request) {
		http.Redirect(w, req, "/elsewhere", http.StatusFound)
	}},
	{name: "421 on the host's own connection", want: "421 after 2 requests", do: second("POST"), serve: func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusMisdirectedRequest)
	}},
	{name: "gzip", serve: gzipped("hello"), want: "true -1 []", do: inspects("GET", func(resp *http.Response) string {
		return fmt.Sprint(resp.Uncompressed, resp.ContentLength, resp.Header["Content-Encoding"])
	})},
	{name: "own Accept-Encoding", serve: echo("Accept-Encoding"), do: sends("GET", "", "Accept-Encoding", "identity"), want: "200 identity"},
	{name: "Range", serve: echo("Accept-Encoding"), do: sends("GET", "", "Range", "bytes=0-"), want: "200"},
	{name: "Host field", want: "200 other.test", serve: func(w http.ResponseWriter, req *http.Request) { fmt.Fprint(w, req.Host) }, do: func(c *client) string {
		req := c.request("GET", nil)
		req.Host = "other.test"
		return c.outcome(req)
	}},
	{name: "Unicode Host field", want: "200 xn--bcher-kva.test", serve: func(w http.ResponseWriter, req *http.Request) { fmt.Fprint(w, req.Host) }, do: func(c *client) string {
		req := c.request("GET", nil)
		req.Host = "bücher.test"
		return c.outcome(req)
	}},
	{name: "invalid header", serve: say(""), do: sends("GET", "", "A", "b\r\nInjected: 1"), want: "error"},
	{name: "request trailer", want: "200 sum", serve: func(w http.ResponseWriter, req *http.Request) {
		_, _ = io.Copy(io.Discard, req.Body)
		fmt.Fprint(w, req.Trailer.Get("Digest"))
	}, do: func(c *client) string {
		req := c.request("POST", oneOff("order"))
		req.Trailer = http.Header{"Digest": {"sum"}}
		return c.outcome(req)
	}},
	{name: "response trailers", want: "map[Announced:[a] Unannounced:[b]] []", serve: func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Trailer", "Announced")
		w.(http.Flusher).Flush()
		w.Header().Set("Announced", "a")
		w.Header().Set(http.TrailerPrefix+"Unannounced", "b")
	}, do: inspects("GET", func(resp *http.Response) string { return fmt.Sprint(resp.Trailer, resp.Header["Trailer"]) })},
	{name: "early hints", want: "103 </a.css>; 200", serve: func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Link", "</a.css>")
		w.WriteHeader(http.StatusEarlyHints)
	}, do: func(c *client) string {
		interim := make(chan string, 1)
		req := c.request("GET", nil)
		final := c.outcome(req.WithContext(httptrace.WithClientTrace(req.Context(), &httptrace.ClientTrace{
			Got1xxResponse: func(status int, header textproto.MIMEHeader) error {
				interim <- fmt.Sprint(status, " ", header.Get("Link"))
				return nil
			},
		})))
		close(interim)
		return <-interim + "; " + final
	}},
	{name: "body cut short", do: sends("GET", ""), want: "error", serve: func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "9")
		fmt.Fprint(w, "part")
	}},
	{name: "request body too short", serve: countBody, http1Only: true, want: "error", do: func(c *client) string {
		req := c.request("POST", strings.NewReader("short"))
		req.ContentLength = 9
		return c.outcome(req)
	}},
	{name: "request body fails", serve: countBody, want: "error", do: func(c *client) string {
		return c.outcome(c.request("POST", iotest.ErrReader(io.ErrNoProgress)))
	}},
	{name: "cancelled", serve: hangs, want: "true", do: func(c *client) string {
		ctx, cancel := context.WithCancel(c.t.Context())
		time.AfterFunc(20*ms, cancel)
		return fmt.Sprint(errors.Is(sendBy(c.t, c, c.request("GET", nil).WithContext(ctx)).err, context.Canceled))
	}},
	{name: "Cancel channel", serve: hangs, want: "error", do: func(c *client) string {
		cancel := make(chan struct{})
		time.AfterFunc(20*ms, func() { close(cancel) })
		req := c.request("GET", nil, "Started", "1")
		req.Cancel = cancel //nolint:staticcheck // programs still use it
		return c.outcome(req)
	}},
	{name: "Client.Timeout before the header", serve: hangs, do: timesOut(), want: "true"},
	{name: "Client.Timeout in the body", serve: hangs, do: timesOut("Started", "1"), want: "true"},
	{name: "reuse", serve: say("hello"), want: "1", do: func(c *client) string {
		second("POST")(c)
		return fmt.Sprint(c.connections.Load())
	}},
	{name: "Connection: close", serve: say("hello"), want: "200 hello 2", do: func(c *client) string {
		req := c.request("GET", nil)
		req.Close = true
		c.outcome(req)
		return fmt.Sprint(sends("GET", "")(c), " ", c.connections.Load())
	}},
	{name: "POST that may have been processed", serve: failsSecond, do: second("POST"), want: "error after 2 requests"},

	{name: "GET on a stale connection", http1Only: true, serve: failsSecond, do: second("GET"), want: "200 after 3 requests"},
	{name: "Idempotency-Key", http1Only: true, serve: failsSecond, do: second("POST", "Idempotency-Key", "1"), want: "200 after 3 requests"},
	{name: "101 and CloseWrite", http1Only: true, serve: switchAndCount, want: "5 bytes", do: func(c *client) string {
		return halfClose(c, c.request("GET", nil))
	}},
	{name: "fields of a response", http1Only: true, want: "200 Fine HTTP/1.1 true [chunked] -1 map[A:[1 2] Cache-Control:[no-cache] Pragma:[no-cache]]",
		serve: raw("HTTP/1.1 200 Fine\r\na: 1\r\nA: 2 \r\nPragma: no-cache\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"),
		do: inspects("GET", func(resp *http.Response) string {
			return fmt.Sprint(resp.Status, " ", resp.Proto, " ", resp.Close, resp.TransferEncoding, resp.ContentLength, resp.Header)
		})},
	{name: "lengths disagree", http1Only: true, serve: raw("HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 3\r\n\r\nokay"), do: sends("GET", ""), want: "error"},
	{name: "no status line", http1Only: true, serve: raw("SSH-2.0-OpenSSH\r\n"), do: sends("GET", ""), want: "error"},
	{name: "hooks of HTTP/1.1", http1Only: true, serve: mirror, do: traces("Expect", "100-continue"),
		want: "ConnectDone GetConn Got100Continue GotConn GotFirstResponseByte PutIdleConn(<nil>) TLSHandshakeDone Wait100Continue WroteHeaders"},

	{name: "hooks of HTTP/2", http2Only: true, serve: mirror, do: traces("Expect", "100-continue"),
		want: "ConnectDone GetConn Got100Continue GotConn GotFirstResponseByte TLSHandshakeDone Wait100Continue WroteHeaders"},
	{name: "GET whose stream is reset", http2Only: true, serve: failsSecond, do: second("GET"), want: "error after 2 requests"},
	{name: "early 202", http2Only: true, want: "202 3145728", serve: func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set("Content-Length", "0")
		w.Header().Set("Trailer", "Received")
		w.WriteHeader(http.StatusAccepted)
		w.(http.Flusher).Flush()
		n, _ := io.Copy(io.Discard, req.Body)
		w.Header().Set("Received", fmt.Sprint(n))
	}, do: func(c *client) string {
		got := sendBy(c.t, c, c.request("POST", bytes.NewReader(make([]byte, 3<<20))))
		if got.err != nil {
			return "error"
		}
		return fmt.Sprint(got.resp.StatusCode, " ", got.resp.Trailer.Get("Received"))
	}},
}

var differences = []comparison{
	{
		name: "codings", serve: echo("Accept-Encoding"), do: sends("GET", ""),
		want: "200 gzip, deflate, br, zstd", netHTTP: "200 gzip", why: "it asks for all that a browser does",
	},
	{
		name: "second gzip member", serve: gzipped("one", "two"), do: sends("GET", ""),
		want: "200 one", netHTTP: "200 onetwo", why: "browsers read only the first",
	},
	{
		name: "GotConn", serve: say(""), do: func(c *client) string {
			var isTLS atomic.Bool
			req := c.request("GET", nil)
			c.outcome(req.WithContext(httptrace.WithClientTrace(req.Context(), &httptrace.ClientTrace{GotConn: func(info httptrace.GotConnInfo) {
				_, ok := info.Conn.(*tls.Conn)
				isTLS.Store(ok)
			}})))
			return fmt.Sprint(isTLS.Load())
		},
		want: "false", netHTTP: "true", why: "it shows a wrapper, and the state is in Response.TLS",
	},
	{
		name: "credentials in the URL", serve: func(w http.ResponseWriter, req *http.Request) {
			if req.Header["Authorization"] == nil {
				w.Header().Set("WWW-Authenticate", "Basic realm=a")
				w.WriteHeader(http.StatusUnauthorized)
			}
		}, do: func(c *client) string {
			req := c.request("GET", nil)
			req.URL.User = url.UserPassword("me", "secret")
			return c.outcome(req)
		},
		want: "200", netHTTP: "401", why: "it answers a challenge itself, where net/http leaves credentials to its Client",
	},
	{
		name: "large header", do: sends("GET", ""), serve: func(w http.ResponseWriter, _ *http.Request) {
			w.Header()["Filler"] = slices.Repeat([]string{strings.Repeat("x", 10_000)}, 30)
		},
		want: "error", netHTTP: "200", why: "its limit is Chromium's 256 kB, and not 10 MB",
	},
	{
		name: "flood of 1xx", do: sends("GET", ""), serve: func(w http.ResponseWriter, _ *http.Request) {
			for range 2000 {
				w.WriteHeader(http.StatusProcessing)
			}
		},
		want: "error", netHTTP: "200", why: "it takes 100 in quick succession, and not 10 MB of them",
	},
	{
		name: "seventh open response", http1Only: true, serve: hangs, do: func(c *client) string {
			for range 6 {
				resp, err := c.RoundTrip(c.request("GET", nil, "Started", "1"))
				if err != nil {
					return err.Error()
				}
				defer resp.Body.Close()
			}
			ctx, cancel := context.WithCancel(c.t.Context())
			defer cancel()
			queued := WithOptions(ctx, Options{Queued: func() { time.AfterFunc(50*ms, cancel) }}) // which only the stack calls
			resp, err := c.RoundTrip(c.request("GET", nil, "Started", "1").WithContext(queued))
			if err != nil {
				return "waits"
			}
			resp.Body.Close()
			return "is sent"
		},
		want: "waits", netHTTP: "is sent", why: "it keeps a browser's limits on sockets and streams",
	},
	{
		name: "DELETE on a stale connection", http1Only: true, serve: failsSecond, do: second("DELETE"),
		want: "200 after 3 requests", netHTTP: "error after 2 requests", why: "RFC 9110 makes PUT and DELETE idempotent too",
	},
	{
		name: "408 on a used connection", http1Only: true, do: second("GET"), serve: func(w http.ResponseWriter, req *http.Request) {
			if req.Context().Value(ordinalKey{}) == int32(2) {
				w.WriteHeader(http.StatusRequestTimeout)
			}
		},
		want: "200 after 3 requests", netHTTP: "408 after 2 requests", why: "as in Chromium, that is about the idle connection",
	},
	{
		name: "sloppy response", http1Only: true, serve: raw("\r\nHTTP/1.1 200 OK\r\nno colon\r\nContent-Length: 2, 2\r\n\r\nok"), do: sends("GET", ""),
		want: "200 ok", netHTTP: "error", why: "it accepts what Chromium accepts",
	},
	{
		name: "two locations", http1Only: true, serve: raw("HTTP/1.1 302 Found\r\nLocation: /a\r\nLocation: /b\r\nContent-Length: 0\r\n\r\n"), do: sends("GET", ""),
		want: "error", netHTTP: "302", why: "it refuses what Chromium refuses",
	},
	{
		name: "POST whose stream is reset with PROTOCOL_ERROR", http2Only: true, do: func(c *client) string {
			c.url = resetsFirst(c)
			return sends("POST", "order")(c)
		},
		want: "error", netHTTP: "200", why: "it may have been processed",
	},
	{
		name: "unannounced trailer of an empty 404", http2Only: true, serve: func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "0")
			w.WriteHeader(http.StatusNotFound)
			w.(http.Flusher).Flush()
			w.Header().Set(http.TrailerPrefix+"A", "b")
		}, do: inspects("GET", func(resp *http.Response) string { return fmt.Sprint(resp.Trailer) }),
		want: "map[]", netHTTP: "map[A:[b]]", why: "one of 300 and up that is declared empty ends with its header",
	},
}

func TestBesideNetHTTP(t *testing.T) {
	for _, c := range slices.Concat(agreements, differences) {
		for protocol, skipped := range map[string]bool{"h1": c.http2Only, "h2": c.http1Only} {
			if skipped {
				continue
			}
			t.Run(protocol+"/"+c.name, func(t *testing.T) {
				ours := c.do(newClient(t, protocol == "h2", c.serve, true))
				theirs := c.do(newClient(t, protocol == "h2", c.serve, false))
				if ours != c.want {
					t.Errorf("the stack gives %q, want %q", ours, c.want)
				}
				if want := cmp.Or(c.netHTTP, c.want); theirs != want {
					t.Errorf("net/http gives %q, want %q", theirs, want)
				}
				if c.why != "" {
					t.Log("the stack differs on purpose:", c.why)
				}
			})
		}
	}
}

func newClient(t *testing.T, offerHTTP2 bool, serve http.HandlerFunc, ours bool) *client {
	c := &client{t: t}
	server := serveLoopback(t, offerHTTP2, Config{}, func(w http.ResponseWriter, req *http.Request) {
		serve(w, req.WithContext(context.WithValue(req.Context(), ordinalKey{}, c.requests.Add(1))))
	})
	t.Cleanup(server.CloseClientConnections)
	c.url, c.connections = server.URL, &server.connections
	if ours {
		c.RoundTripper = server.stack
		return c
	}
	transport := server.Client().Transport.(*http.Transport)
	transport.ExpectContinueTimeout = time.Second // as in DefaultTransport
	c.RoundTripper = transport
	return c
}
