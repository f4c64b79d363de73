package stack

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/klauspost/compress/gzip"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/hsts"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/throttle"
)

func TestCookiesFollowTheOptions(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Cookies = new(cookies.Jar)
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			w.Header().Set("Set-Cookie", req.URL.RawQuery)
			echo("Cookie")(w, req)
		})
		r.get("https://a.test/?id=1").want("")
		r.getWith(Options{Anonymous: true}, "https://a.test/?id=2").want("")
		r.getWith(Options{Cookies: cookies.Context{CrossSite: true}}, "https://a.test/?id=3").want("")
		r.get("https://a.test/").want("id=1")
	})
}

func TestHSTSRedirectsWithoutTheNetwork(t *testing.T) {
	run(t, func(r *rig) {
		r.config.HSTS = hsts.New()
		r.site("a.test", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Strict-Transport-Security", "max-age=60")
		})
		r.get("http://a.test/")
		r.get("http://a.test/").after(rtt) // the header counts only over TLS
		r.get("https://a.test/")
		if got := r.get("http://a.test:80/x?y").after(0).resp; got.StatusCode != http.StatusTemporaryRedirect || got.Header.Get("Location") != "https://a.test/x?y" {
			r.t.Errorf("got %d %v", got.StatusCode, got.Header)
		}
	})
}

func TestBasicChallengeIsAnsweredAndRemembered(t *testing.T) {
	run(t, func(r *rig) {
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			if user, password, _ := req.BasicAuth(); user != "me" || password != "secret" {
				w.Header().Set("WWW-Authenticate", `Bearer, Basic realm="staff", charset="UTF-8"`)
				http.Error(w, "who?", http.StatusUnauthorized)
			}
		})
		r.get("https://a.test/docs/").want("who?\n")
		r.get("https://me:wrong@a.test/docs/").want("who?\n").after(2 * rtt)
		r.get("https://me:secret@a.test/docs/").want("").after(2 * rtt)
		r.get("https://a.test/docs/more").want("").after(rtt)
		r.get("https://a.test/elsewhere").want("").after(2 * rtt)
		r.getWith(Options{Anonymous: true}, "https://a.test/docs/").want("who?\n")
	})
}

func TestSuppliedValuesStayWithTheirOrigin(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Supplied = []Supplied{{Origin: at("https://a.test/start"), Header: http.Header{"x-key": {"k"}}, User: url.UserPassword("me", "secret")}}
		var trail string
		hop := func(w http.ResponseWriter, req *http.Request) {
			user, _, _ := req.BasicAuth()
			trail += fmt.Sprintf("[%s%s]", req.Header.Get("X-Key"), user)
			next := map[string]string{"/1": "https://www.a.test/2", "/2": "http://a.test/3", "/3": "https://a.test/4"}[req.URL.Path]
			if next != "" {
				http.Redirect(w, req, next, http.StatusFound)
			}
		}
		r.site("a.test", hop)
		r.site("www.a.test", hop)
		resp, err := (&http.Client{Transport: r.stack()}).Get("https://a.test/1")
		if err != nil {
			r.t.Fatal(err)
		}
		resp.Body.Close()
		if trail != "[kme][][][kme]" {
			r.t.Errorf("the four hops got %s", trail)
		}
	})
}

func TestThrottling(t *testing.T) {
	for name, tt := range map[string]struct {
		addr     string
		options  Options
		disabled bool
		requests int32
	}{
		"rejects after five errors":      {"192.0.2.1", Options{Throttled: true}, false, 5},
		"spares a page's own":            {"192.0.2.1", Options{}, false, 7},
		"spares what resolves to itself": {"127.0.0.1", Options{Throttled: true}, false, 7},
		"can be switched off":            {"192.0.2.1", Options{Throttled: true}, true, 7},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(r *rig) {
				r.config.Policy.Throttle = throttle.Config{NoJitter: true, Disabled: tt.disabled}
				var requests atomic.Int32
				r.Serve(memnet.Site{Hosts: []string{"a.test"}, Addr: netip.MustParseAddr(tt.addr), Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
					requests.Add(1)
					w.WriteHeader(http.StatusServiceUnavailable)
				})})
				var last result
				for i := range 7 {
					last = r.getWith(tt.options, fmt.Sprint("http://a.test/api?n=", i))
				}
				if requests.Load() != tt.requests {
					r.t.Fatalf("the server saw %d requests, want %d", requests.Load(), tt.requests)
				}
				if tt.requests == 7 {
					return
				}
				_, typed := errors.AsType[*throttle.Error](last.err)
				if events := eventsOf[netlog.RequestThrottled](r); !typed || len(events) != 2 || events[1].Left != 700*ms {
					r.t.Errorf("got %v, and the events %v", last.err, events)
				}
				time.Sleep(700 * ms)
				r.getWith(tt.options, "http://a.test/api").want("")
			})
		})
	}
}

// greeter is a WebSocket server that sends the request's cookies, and then echoes.
func greeter(w http.ResponseWriter, req *http.Request) {
	if req.URL.Path != "/socket" {
		w.Header().Set("Set-Cookie", "id=1")
		return
	}
	ws, err := websocket.Accept(w, req, nil)
	if err != nil {
		return
	}
	conn := websocket.NetConn(req.Context(), ws, websocket.MessageText)
	defer conn.Close()
	fmt.Fprint(conn, req.Header.Get("Cookie"))
	_, _ = io.Copy(conn, conn)
}

func (r *rig) wantGreeting(url, want string) {
	r.t.Helper()
	ctx := r.t.Context()
	ws, _, err := websocket.Dial(ctx, url, &websocket.DialOptions{HTTPClient: &http.Client{Transport: r.stack()}}) //nolint:bodyclose // it is the socket
	if err != nil {
		r.t.Fatal(err)
	}
	defer ws.Close(websocket.StatusNormalClosure, "")
	_, greeting, _ := ws.Read(ctx)
	time.Sleep(10 * time.Minute) // no time-out of the pool's applies
	_ = ws.Write(ctx, websocket.MessageText, []byte("ping"))
	if _, echoed, err := ws.Read(ctx); string(greeting) != want || string(echoed) != "ping" {
		r.t.Errorf("got %q, %q, %v", greeting, echoed, err)
	}
}

func TestWebSocketSharesResolverAndCookies(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Cookies = new(cookies.Jar)
		r.site("a.test", greeter)
		r.get("https://a.test/") // leaves an HTTP/2 connection, which a WebSocket cannot use
		r.wantGreeting("wss://a.test/socket", "id=1")
		if r.Lookups("a.test") != 1 {
			r.t.Errorf("%d lookups", r.Lookups("a.test"))
		}
	})
}

func TestSuppliedAcceptEncodingIsStillDecoded(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Supplied = []Supplied{{Origin: at("https://a.test"), Header: http.Header{"Accept-Encoding": {"gzip"}}}}
		r.site("a.test", func(w http.ResponseWriter, req *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			z := gzip.NewWriter(w)
			defer z.Close()
			fmt.Fprint(z, req.Header.Get("Accept-Encoding"))
		})
		r.get("https://a.test/").want("gzip")
	})
}

func TestErrorDoesNotRepeatAMalformedHeader(t *testing.T) {
	for _, line := range []string{"Set-Cookie: id=secret\x00", "Location: /secret\r\nLocation: /", "Content-Length: secret, 1"} {
		run(t, func(r *rig) {
			r.rawSite("a.test", func(conn net.Conn) {
				_, _ = conn.Read(make([]byte, 1000))
				fmt.Fprint(conn, "HTTP/1.1 200 OK\r\n", line, "\r\n\r\n")
			})
			if err := r.get("http://a.test/").wantError(ErrProtocol).err; strings.Contains(fmt.Sprint(err), "secret") {
				r.t.Error(err)
			}
		})
	}
}
