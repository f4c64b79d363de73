package stack

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/textproto"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/internal/quicserver"
	"github.com/forerun-project/forerun/net/altsvc"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/proxy"
)

const h2, h3 = "HTTP/2.0", "HTTP/3.0"

// runHTTP3 is run with a stack that has been given HTTP/3.
func runHTTP3(t *testing.T, story func(*rig)) {
	run(t, func(r *rig) {
		r.config.HTTP3 = new(altsvc.Store)
		story(r)
	})
}

// sayProtocol also offers HTTP/3 in a header.
func sayProtocol(w http.ResponseWriter, req *http.Request) {
	w.Header().Set("Alt-Svc", `h3=":443"`)
	_, _ = io.Copy(io.Discard, req.Body)
	fmt.Fprint(w, req.Proto)
}

// advertised serves a.test, whose HTTPS record names HTTP/3.
func (r *rig) advertised(handler http.HandlerFunc) netip.Addr {
	return r.Serve(memnet.Site{Hosts: []string{"a.test"}, Handler: handler, HTTP3: true, Advertised: true})
}

// afterTrips checks how many round trips a request has taken. quic-go paces its packets, which adds a little.
func (res result) afterTrips(want int) result {
	res.t.Helper()
	if extra := res.took - time.Duration(want)*rtt; extra < 0 || extra > rtt/10 {
		res.t.Errorf("took %v, want %d round trips of %v", res.took, want, rtt)
	}
	return res
}

// hangUp leaves the stack with a ticket, a name in its cache, and no connection.
func (r *rig) hangUp() {
	time.Sleep(time.Second)
	r.stack().CloseIdleConnections()
	time.Sleep(time.Second)
}

func TestNewConnectionTakesOneRoundTripFewerThanHTTP2(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.advertised(sayProtocol)
		r.site("b.test", sayProtocol)
		r.get("https://b.test/").want(h2).afterTrips(4) // DNS, TCP, TLS and the request
		res := r.get("https://a.test/").want(h3).afterTrips(3)
		if res.resp.TLS == nil || len(res.resp.TLS.VerifiedChains) == 0 {
			t.Errorf("the response has the TLS state %+v", res.resp.TLS)
		}
		r.get("https://a.test/").want(h3).afterTrips(1)
		if open := r.Open(r.Addr("a.test")); open != 0 {
			t.Errorf("%d TCP connections have outlived the race", open)
		}
	})
}

func TestResumedGetWaitsForNoRoundTrip(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.advertised(sayProtocol)
		r.get("https://a.test/")
		r.hangUp()
		r.get("https://a.test/").want(h3).afterTrips(1)
		r.hangUp()
		r.do(r.t.Context(), http.MethodPost, "https://a.test/", "order").want(h3).afterTrips(2)
		r.hangUp()
		r.do(r.t.Context(), http.MethodDelete, "https://a.test/", "").want(h3).afterTrips(2)
	})
}

func TestServerThatChecksAddressesCostsARoundTripOnlyOnce(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr := r.Serve(memnet.Site{Hosts: []string{"a.test"}, Handler: http.HandlerFunc(sayProtocol), Advertised: true})
		r.LoseSYNs(addr, 100)
		socket := r.ListenPackets(netip.AddrPortFrom(addr, 443))
		transport := &quic.Transport{Conn: socket, VerifySourceAddress: func(net.Addr) bool { return true }}
		defer transport.Close()
		defer socket.Close()
		listener, err := transport.ListenEarly(http3.ConfigureTLSConfig(r.TLSConfig("a.test")), &quic.Config{Allow0RTT: true})
		if err != nil {
			r.t.Fatal(err)
		}
		go (&http3.Server{Handler: http.HandlerFunc(sayProtocol)}).ServeListener(listener) //nolint:errcheck // it ends with the socket
		r.get("https://a.test/").want(h3).afterTrips(4)
		r.hangUp()
		r.get("https://a.test/").want(h3).afterTrips(1)
	})
}

func TestTicketsStayInTheirPartition(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.advertised(sayProtocol)
		r.getWith(Options{Partition: "one"}, "https://a.test/")
		r.hangUp()
		r.getWith(Options{Partition: "two"}, "https://a.test/").want(h3).afterTrips(2)
		r.getWith(Options{Partition: "one", Anonymous: true}, "https://a.test/").want(h3).afterTrips(2)
	})
}

func TestTooEarlyIsSentAgainAfterTheHandshake(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.advertised(func(w http.ResponseWriter, req *http.Request) {
			if !req.TLS.HandshakeComplete || req.URL.Path == "/always" {
				w.WriteHeader(http.StatusTooEarly)
			}
			fmt.Fprint(w, req.TLS.HandshakeComplete)
		})
		r.get("https://a.test/")
		r.hangUp()
		r.get("https://a.test/").want("true").afterTrips(2)
		r.hangUp()
		if res := r.get("https://a.test/always").afterTrips(2); res.resp.StatusCode != http.StatusTooEarly {
			t.Errorf("a second 425 has become %s", res.resp.Status)
		}
	})
}

func TestRejectedEarlyDataIsSentAgain(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr := r.Serve(memnet.Site{Hosts: []string{"a.test"}, Handler: http.HandlerFunc(sayProtocol), Advertised: true})
		options := quicserver.Options{TLS: r.TLSConfig("a.test"), Handler: http.HandlerFunc(sayProtocol)}
		first := r.ServeHTTP3(addr, options)
		r.get("https://a.test/").want(h3)
		r.hangUp()
		first.Close()
		options.TLS = r.TLSConfig("a.test") // which has other keys for its tickets
		r.ServeHTTP3(addr, options)
		get := r.start(func() result { return r.get("https://a.test/") })
		for _, res := range []result{r.do(r.t.Context(), http.MethodPost, "https://a.test/", "order"), get()} {
			if res.err != nil || res.took > 3*rtt+rtt/10 { // which it takes without HTTP/3
				r.t.Errorf("it ended after %v with %v", res.took, res.err)
			}
		}
		r.get("https://a.test/")
		time.Sleep(time.Second)
		r.get("https://a.test/").want(h3).afterTrips(1)
		r.hangUp()
		r.get("https://a.test/").want(h3).afterTrips(1)
	})
}

func TestAltSvcMovesLaterRequestsAndHoldsNoneUp(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.Serve(memnet.Site{Hosts: []string{"a.test"}, Handler: http.HandlerFunc(sayProtocol), HTTP3: true})
		r.get("https://a.test/").want(h2).afterTrips(4)
		r.get("https://a.test/").want(h2).afterTrips(1)
		time.Sleep(rtt)
		r.get("https://a.test/").want(h3).afterTrips(1)
		r.getWith(Options{Partition: "other"}, "https://a.test/").want(h2).afterTrips(3)
	})
}

func TestDroppedUDPCostsNothingAndIsLeftAloneForAWhile(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr := r.advertised(sayProtocol)
		r.DropDatagrams(addr, true)
		r.get("https://a.test/").want(h2).after(4 * rtt)
		time.Sleep(time.Minute)
		r.DropDatagrams(addr, false)
		r.hangUp()
		r.get("https://a.test/").want(h2)
		if broken := eventsOf[netlog.HTTP3Broken](r); len(broken) != 1 {
			t.Errorf("it was marked broken %d times", len(broken))
		}
		time.Sleep(5 * time.Minute)
		r.hangUp()
		r.get("https://a.test/").want(h3)
	})
}

func TestEarlyDataThatIsDroppedGoesByTCPInItsUsualTime(t *testing.T) {
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		runHTTP3(t, func(r *rig) {
			addr := r.advertised(sayProtocol)
			r.get("https://a.test/").want(h3)
			r.hangUp()
			r.DropDatagrams(addr, true)
			r.do(r.t.Context(), method, "https://a.test/", map[string]string{http.MethodPost: "order"}[method]).want(h2).after(3 * rtt)
			r.get("https://a.test/").want(h2).after(rtt)
			time.Sleep(time.Minute)
			if broken := eventsOf[netlog.HTTP3Broken](r); len(broken) != 1 {
				t.Errorf("it was marked broken %d times", len(broken))
			}
		})
	}
}

func TestUDPThatStopsGettingThroughIsFoundOut(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr := r.advertised(func(w http.ResponseWriter, req *http.Request) {
			if req.URL.Path == "/slow" {
				time.Sleep(2 * time.Minute)
			}
			sayProtocol(w, req)
		})
		r.get("https://a.test/slow").want(h3)
		r.DropDatagrams(addr, true) // one way only, so that the server is still heard for a while
		if res := r.get("https://a.test/").want(h2); res.took > 10*time.Second {
			r.t.Errorf("it took %v", res.took)
		}
		r.get("https://a.test/").want(h2).after(rtt)
	})
}

func TestEarlyConnectionThatWasOvertakenGetsNoMoreRequests(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr := r.Serve(memnet.Site{Hosts: []string{"a.test"}, HTTP1: true, HTTP3: true, Advertised: true, Handler: http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if req.ProtoMajor == 1 {
				w.Header().Set("Connection", "close")
			}
			sayProtocol(w, req)
		})})
		r.get("https://a.test/").want(h3)
		r.hangUp()
		r.DropDatagrams(addr, true)
		for range 3 {
			r.get("https://a.test/").want("HTTP/1.1").after(3 * rtt)
		}
	})
}

func TestLostSYNGetsItsBackupBesideEarlyData(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr := r.advertised(sayProtocol)
		r.get("https://a.test/").want(h3)
		r.hangUp()
		r.DropDatagrams(addr, true)
		r.LoseSYNs(addr, 1)
		r.get("https://a.test/").want(h2).after(250*time.Millisecond + 3*rtt)
	})
}

func TestRequestWaitsForQUICIfTCPIsRefused(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr, dial := r.advertised(sayProtocol), r.config.DialContext
		r.config.HTTP3.Observe(altsvc.Server{Host: "a.test", Port: 443}, `h3=":443"`)
		r.config.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
			if network != "udp" {
				return nil, syscall.ECONNREFUSED
			}
			return dial(ctx, network, address)
		}
		r.get("https://a.test/").want(h3).afterTrips(3)
		r.hangUp()
		r.get("https://a.test/").want(h3).afterTrips(1)
		r.hangUp()
		r.DropDatagrams(addr, true)
		r.get("https://a.test/").wantError(ErrRefused)
		r.getWith(Options{Anonymous: true}, "https://a.test/").wantError(ErrRefused)
	})
}

func TestPOSTOnASilentQUICConnectionFailsAsOverHTTP2(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr := r.advertised(sayProtocol)
		r.get("https://a.test/").want(h3)
		time.Sleep(time.Second)
		r.DropDatagrams(addr, true)
		r.do(r.t.Context(), http.MethodPost, "https://a.test/", "order").wantError(ErrBlackHole).after(11*time.Second + 2*rtt)
	})
}

func TestUDPThatStopsInABodyMarksTheHostBroken(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr := r.advertised(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, 3<<20)) })
		time.AfterFunc(4*rtt, func() { r.DropDatagrams(addr, true) })
		r.get("https://a.test/").wantError(ErrTruncated)
		if broken := eventsOf[netlog.HTTP3Broken](r); len(broken) != 1 {
			t.Errorf("it was marked broken %d times", len(broken))
		}
	})
}

func TestFailedQUICHandshakeLeavesTheRequestToTCP(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		addr := r.Serve(memnet.Site{Hosts: []string{"a.test"}, Handler: http.HandlerFunc(sayProtocol), Advertised: true})
		r.ServeHTTP3(addr, quicserver.Options{TLS: r.TLSConfig("other.test"), Handler: http.HandlerFunc(sayProtocol)})
		r.get("https://a.test/").want(h2).after(4 * rtt)
		if broken := eventsOf[netlog.HTTP3Broken](r); len(broken) != 1 || !strings.Contains(broken[0].Err.Error(), "other.test") {
			t.Errorf("the log has %v", broken)
		}
	})
}

func TestHTTP3IsOffUnlessAskedFor(t *testing.T) {
	for name, change := range map[string]func(*Config){
		"by default":    func(c *Config) { c.HTTP3 = nil },
		"under classic": func(c *Config) { c.Policy = Classic() },
	} {
		runHTTP3(t, func(r *rig) {
			change(&r.config)
			r.advertised(sayProtocol)
			for range 3 {
				r.get("https://a.test/").want(h2)
			}
			for _, query := range eventsOf[netlog.QuerySent](r) {
				if query.Type == "HTTPS" {
					t.Errorf("%s it asks for HTTPS records", name)
				}
			}
		})
	}
}

func TestNoDatagramGoesPastAProxyOrAGuard(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		var datagramSockets atomic.Int32
		r.config.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
			if network == "udp" && strings.HasSuffix(address, ":443") {
				datagramSockets.Add(1)
			}
			return r.Dial(ctx, network, address)
		}
		r.config.Proxy = proxy.Fixed(proxy.Server{Kind: proxy.HTTP, Host: "proxy.test", Port: 80}, "lan.test")
		r.site("proxy.test", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) })
		r.advertised(sayProtocol)
		r.config.HTTP3.Observe(altsvc.Server{Host: "a.test", Port: 443}, `h3=":443"`)
		r.get("https://a.test/").wantError(ErrTunnel)

		r.Serve(memnet.Site{Hosts: []string{"lan.test"}, Addr: netip.MustParseAddr("192.168.1.1"), Handler: http.HandlerFunc(sayProtocol), HTTP3: true, Advertised: true})
		r.getWith(Options{PublicOnly: true}, "https://lan.test/").wantError(pool.ErrNotPublic)
		if n := datagramSockets.Load(); n != 0 {
			t.Errorf("%d sockets were opened for QUIC", n)
		}
		r.get("https://lan.test/").want(h3)
		r.getWith(Options{PublicOnly: true}, "https://lan.test/").wantError(pool.ErrNotPublic)
	})
}

func TestPreconnectOpensAQUICConnection(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.advertised(sayProtocol)
		start := time.Now()
		if err := r.stack().Preconnect(r.t.Context(), at("https://a.test/"), 1)(); err != nil || time.Since(start) >= 3*rtt {
			t.Errorf("it ended after %v with %v", time.Since(start), err)
		}
		r.get("https://a.test/").want(h3).afterTrips(1)
	})
}

func TestHostsShareAQUICConnectionOnlyIfBothOfferIt(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.Serve(memnet.Site{Hosts: []string{"a.test", "b.test", "c.test"}, HTTP3: true, Handler: http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			fmt.Fprint(w, req.Proto, " on ", req.TLS.ServerName)
		})})
		for _, host := range []string{"a.test", "b.test"} {
			r.config.HTTP3.Observe(altsvc.Server{Host: host, Port: 443}, `h3=":443"`)
		}
		r.get("https://a.test/").want(h3 + " on a.test")
		r.get("https://b.test/").want(h3 + " on a.test").afterTrips(2)
		r.get("https://c.test/").want(h2 + " on c.test")
	})
}

func TestHTTP3CarriesPrioritiesEarlyHintsAndBodies(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.advertised(func(w http.ResponseWriter, req *http.Request) {
			w.Header().Set("Link", "</a.css>; rel=preload")
			w.WriteHeader(http.StatusEarlyHints)
			n, _ := io.Copy(io.Discard, req.Body)
			fmt.Fprint(w, req.Proto, " ", req.Header.Get("Priority"), " ", n)
		})
		var hinted string
		ctx := httptrace.WithClientTrace(WithPriority(r.t.Context(), Highest), &httptrace.ClientTrace{Got1xxResponse: func(_ int, header textproto.MIMEHeader) error {
			hinted = header.Get("Link")
			return nil
		}})
		for method, size := range map[string]int{http.MethodGet: 0, http.MethodPost: 1 << 20} {
			hinted = ""
			r.do(ctx, method, "https://a.test/", strings.Repeat("x", size)).want(fmt.Sprint(h3, " u=0 ", size))
			if hinted == "" {
				t.Errorf("the 103 for a %s was not passed on", method)
			}
		}
	})
}

func TestQUICRequestsWaitInThePoolsOrder(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		var busy, most atomic.Int32
		r.advertised(func(w http.ResponseWriter, req *http.Request) {
			most.Store(max(most.Load(), busy.Add(1)))
			time.Sleep(time.Second)
			busy.Add(-1)
			sayProtocol(w, req)
		})
		var waits []func() result
		for range quicStreams + 50 {
			waits = append(waits, r.start(func() result { return r.get("https://a.test/") }))
		}
		urgent := r.start(func() result { return r.getWith(Options{Priority: Highest}, "https://a.test/") })
		if res := urgent().want(h3); res.took > 2*time.Second {
			t.Errorf("the urgent request has waited its turn, for %v", res.took)
		}
		for _, wait := range waits {
			wait().want(h3)
		}
	})
}

func TestHTTP3FailuresHaveTheirNames(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		r.config.Policy.HTTP.MaxHeaderBytes = 1000
		var rejections atomic.Int32
		reset := func(w http.ResponseWriter, code http3.ErrCode) {
			w.(http3.HTTPStreamer).HTTPStream().CancelWrite(quic.StreamErrorCode(code))
		}
		r.advertised(func(w http.ResponseWriter, req *http.Request) {
			switch path := req.URL.Path; {
			case path == "/large":
				w.Header().Set("X", strings.Repeat("x", 5000))
			case path == "/cut":
				w.Header().Set("Content-Length", "100000")
				_, _ = w.Write(make([]byte, 50_000))
				time.Sleep(time.Second)
				panic(http.ErrAbortHandler)
			case path == "/aborted":
				panic(http.ErrAbortHandler)
			case path == "/fallback" && req.Proto == h3:
				reset(w, http3.ErrCodeVersionFallback)
			case path == "/rejected" && rejections.Add(1) == 1:
				reset(w, http3.ErrCodeRequestRejected)
			default:
				sayProtocol(w, req)
			}
		})
		r.get("https://a.test/large").wantError(ErrHeaderTooLarge)
		r.get("https://a.test/cut").wantError(ErrTruncated)
		r.get("https://a.test/aborted").wantError(ErrNoResponse)
		r.do(r.t.Context(), http.MethodPost, "https://a.test/rejected", "order").want(h3)
		r.do(r.t.Context(), http.MethodPost, "https://a.test/fallback", "order").want(h2)
	})
}

func TestServerThatGoesAwayKeepsItsRequestsAndGetsNoMore(t *testing.T) {
	runHTTP3(t, func(r *rig) {
		handler := http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if req.URL.Path == "/slow" {
				time.Sleep(10 * time.Second)
			}
			sayProtocol(w, req)
		})
		addr := r.Serve(memnet.Site{Hosts: []string{"a.test"}, Handler: handler, Advertised: true})
		socket := r.ListenPackets(netip.AddrPortFrom(addr, 443))
		defer socket.Close()
		server := &http3.Server{Handler: handler, TLSConfig: &tls.Config{Certificates: r.TLSConfig("a.test").Certificates}}
		go server.Serve(socket) //nolint:errcheck // it ends with the socket
		slow := r.start(func() result { return r.get("https://a.test/slow") })
		time.Sleep(time.Second)
		go server.Shutdown(r.t.Context()) //nolint:errcheck // likewise
		time.Sleep(time.Second)
		get := r.start(func() result { return r.get("https://a.test/") })
		r.do(r.t.Context(), http.MethodPost, "https://a.test/", "order").want(h2)
		get().want(h2)
		slow().want(h3)
	})
}

func TestCanceledRequestEndsItsQUICStream(t *testing.T) {
	for _, path := range []string{"/before-its-header", "/in-its-body"} {
		runHTTP3(t, func(r *rig) {
			var ended atomic.Bool
			r.advertised(func(w http.ResponseWriter, req *http.Request) {
				if path == "/in-its-body" {
					w.(http.Flusher).Flush()
				}
				<-req.Context().Done()
				ended.Store(req.Proto == h3)
			})
			ctx, cancel := context.WithTimeout(r.t.Context(), time.Second)
			defer cancel()
			r.do(ctx, http.MethodGet, "https://a.test"+path, "").wantError(context.DeadlineExceeded).after(time.Second)
			time.Sleep(rtt)
			if !ended.Load() {
				t.Errorf("the server still works on %s", path)
			}
		})
	}
}
