package stack

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/resolver"
	"github.com/forerun-project/forerun/net/shaper"
)

// The example of "High Performance Networking in Chrome": 50 ms for DNS, 80 for TCP,
// 160 for TLS 1.2, 80 for the request and its response, and 100 at the server.
func TestWorkedExampleTakes470ms(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.config.Link = shaper.Profile{RTT: 80 * ms, DNS: 50 * ms}
		r.Serve(memnet.Site{Hosts: []string{"a.test"}, HTTP1: r.http1, MaxTLS: tls.VersionTLS12, Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			time.Sleep(100 * ms)
			fmt.Fprint(w, "hello")
		})})
		r.get("https://a.test/").want("hello").after(470 * ms)

		// On an open connection only the last two remain. A resumed session saves a round trip of TLS.
		r.get("https://a.test/").want("hello").after(180 * ms)
		r.stack().CloseIdleConnections()
		r.get("https://a.test/").want("hello").after(340 * ms)
	})
}

func TestEventsTellTheLifeOfARequest(t *testing.T) {
	run(t, func(r *rig) {
		r.site("a.test", say("hello"))
		r.get("https://a.test/").want("hello").after(4 * rtt)
		var names []string
		for _, e := range eventsOf[netlog.Event](r) {
			names = append(names, strings.TrimPrefix(fmt.Sprintf("%T", e), "netlog."))
		}
		want := strings.Fields(`RequestStarted SocketRequested NameRequested QuerySent LookupEnded SocketResolved SocketConnected
			TLSStarted SocketReady RequestBound RequestSent ResponseStarted ResponseHeaders RequestEnded`)
		if !slices.Equal(names, want) {
			r.t.Errorf("got %v\nwant %v", names, want)
		}
	})
}

func TestSpeculationSavesItsRoundTrips(t *testing.T) {
	runBoth(t, func(r *rig) {
		r.site("a.test", say("a"))
		b := r.site("b.test", say("b"))
		resolved, connected := r.stack().Preresolve(r.t.Context(), at("https://a.test")), r.stack().Preconnect(r.t.Context(), at("https://b.test"), 3)
		if err1, err2 := resolved(), connected(); err1 != nil || err2 != nil {
			r.t.Fatal(err1, err2)
		}
		r.get("https://a.test/").want("a").after(3 * rtt)
		r.get("https://b.test/").want("b").after(rtt)
		if want := map[bool]int{true: 3, false: 1}[r.http1]; r.Open(b) != want {
			r.t.Errorf("%d sockets stay open, want %d", r.Open(b), want)
		}
	})
}

func TestPartitionsShareNothingUnderTheModernPolicy(t *testing.T) {
	for name, tt := range map[string]struct {
		policy Policy
		dials  int
	}{"modern": {Modern(), 3}, "classic": {Classic(), 1}} {
		t.Run(name, func(t *testing.T) {
			run(t, func(r *rig) {
				r.config.Policy = tt.policy
				cdn := r.site("cdn.test", say("x"))
				for _, options := range []Options{{Partition: "a"}, {Partition: "a", Anonymous: true}, {Partition: "b"}, {Partition: "a"}} {
					if r.getWith(options, "https://cdn.test/").want("x").resp.TLS.DidResume {
						r.t.Errorf("%+v resumed another's session", options)
					}
				}
				r.wantDials(cdn, tt.dials)
			})
		})
	}
}

func TestLostSYNCostsAQuarterOfASecond(t *testing.T) {
	run(t, func(r *rig) {
		r.LoseSYNs(r.site("a.test", say("a")), 1)
		r.get("http://a.test/").want("a").after(3*rtt + 250*ms)
	})
}

func (r *rig) giveIPv6Route() {
	r.HandleDatagrams(netip.MustParseAddrPort("[2001:db8:ffff::53]:53"), func(context.Context, []byte, func([]byte)) {})
}

func TestHappyEyeballs(t *testing.T) {
	v6 := netip.MustParseAddr("2001:db8::1")
	dualStack := func(r *rig) {
		r.giveIPv6Route()
		r.config.Policy.Pool.NoBackup = true
		r.site("a.test", say("v4"))
	}
	t.Run("prefers IPv6", func(t *testing.T) {
		run(t, func(r *rig) {
			dualStack(r)
			r.Serve(memnet.Site{Hosts: []string{"a.test"}, Addr: v6, Handler: say("v6")})
			r.get("http://a.test/").want("v6").after(3 * rtt)
		})
	})
	t.Run("waits 300 ms for it, once", func(t *testing.T) {
		run(t, func(r *rig) {
			dualStack(r)
			r.Name("a.test", v6)
			r.LoseSYNs(v6, 100)
			r.get("http://a.test/").want("v4").after(3*rtt + 300*ms)
			r.stack().CloseIdleConnections()
			r.get("http://a.test/").want("v4").after(2 * rtt)
		})
	})
	t.Run("does not wait after a refusal", func(t *testing.T) {
		run(t, func(r *rig) {
			dualStack(r)
			r.Name("a.test", v6)
			r.get("http://a.test/").want("v4").after(4 * rtt)
		})
	})
}

func TestSilentAddressesDoNotKeepTheNextFromBeingTried(t *testing.T) {
	run(t, func(r *rig) {
		r.config.Policy.Pool.NoBackup = true
		for i := range byte(3) {
			silent := netip.AddrFrom4([4]byte{203, 0, 113, i})
			r.Name("a.test", silent)
			r.LoseSYNs(silent, 1000)
		}
		r.Name("a.test", r.site("live.test", say("live")))
		r.get("http://a.test/").want("live").after(3*rtt + 3*300*ms)
	})
}

func TestFamiliesTakeTurns(t *testing.T) {
	var addrs []netip.Addr
	for _, text := range strings.Fields("::1 ::2 ::3 1.0.0.1 1.0.0.2") {
		addrs = append(addrs, netip.MustParseAddr(text))
	}
	if got := fmt.Sprint(interleave(addrs), interleave(addrs[2:])); got != "[::1 1.0.0.1 ::2 1.0.0.2 ::3] [::3 1.0.0.1 1.0.0.2]" {
		t.Error(got)
	}
}

// delayAnswers has the name server take longer over one type of record.
func (r *rig) delayAnswers(qtype uint16, delay time.Duration) {
	slow := netip.MustParseAddrPort("192.0.2.54:53")
	r.config.NameServers = []netip.AddrPort{slow}
	r.HandleDatagrams(slow, func(ctx context.Context, packet []byte, reply func([]byte)) {
		var query dns.Msg
		if query.Unpack(packet) == nil && query.Question[0].Qtype == qtype {
			time.Sleep(delay)
		}
		conn, _ := r.Dial(ctx, "udp", memnet.NameServer.String())
		defer conn.Close()
		_, _ = conn.Write(packet)
		answer := make([]byte, 512)
		n, _ := conn.Read(answer)
		reply(answer[:n])
	})
}

func TestLateFamily(t *testing.T) {
	const late = 900 * ms
	v6 := netip.MustParseAddr("2001:db8::1")
	dualStack := func(t *testing.T, story func(*rig)) {
		run(t, func(r *rig) {
			r.giveIPv6Route()
			r.delayAnswers(dns.TypeA, late)
			r.site("a.test", say("v4"))
			story(r)
		})
	}
	t.Run("holds up the first for 50 ms", func(t *testing.T) {
		dualStack(t, func(r *rig) {
			r.Serve(memnet.Site{Hosts: []string{"a.test"}, Addr: v6, Handler: say("v6")})
			r.get("http://a.test/").want("v6").after(3*rtt + 50*ms)
		})
	})
	t.Run("joins a connect that hangs", func(t *testing.T) {
		dualStack(t, func(r *rig) {
			r.Name("a.test", v6)
			r.LoseSYNs(v6, 100)
			r.get("http://a.test/").want("v4").after(3*rtt + late)
		})
	})
	t.Run("follows a connect that has failed", func(t *testing.T) {
		dualStack(t, func(r *rig) {
			r.Name("a.test", v6)
			r.get("http://a.test/").want("v4").after(3*rtt + late)
		})
	})
	t.Run("passes the address guard too", func(t *testing.T) {
		run(t, func(r *rig) {
			r.giveIPv6Route()
			r.delayAnswers(dns.TypeA, late)
			r.Name("a.test", v6)
			private := r.Serve(memnet.Site{Hosts: []string{"a.test"}, Addr: netip.MustParseAddr("10.0.0.1")})
			r.getWith(Options{PublicOnly: true}, "http://a.test/").wantError(ErrRefused)
			r.wantDials(private, 0)
		})
	})
}

func TestFasterAddressIsFoundAndPreferred(t *testing.T) {
	run(t, func(r *rig) {
		r.http1 = true
		far := r.site("a.test", say("far"))
		r.site("a.test", say("near"))
		r.config.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
			if strings.HasPrefix(address, far.String()+":") {
				time.Sleep(50 * ms)
			}
			return r.Dial(ctx, network, address)
		}
		r.get("http://a.test/").want("far")
		if err := r.stack().Preconnect(r.t.Context(), at("http://a.test"), 2)(); err != nil {
			r.t.Fatal(err)
		}
		r.stack().CloseIdleConnections()
		r.get("http://a.test/").want("near")
	})
}

func TestResolveOverridesOneHostAndPort(t *testing.T) {
	run(t, func(r *rig) {
		r.site("a.test", say("live"))
		staging := r.site("staging.test", say("staging"))
		r.config.Resolve = map[HostPort][]netip.Addr{{"a.test", 80}: {staging}}
		r.get("http://a.test/").want("staging").after(2 * rtt)
		r.get("https://a.test/").want("live")
	})
}

func TestNetworkChangeFlushesNamesAndIdleSockets(t *testing.T) {
	run(t, func(r *rig) {
		network := "home"
		r.config.Watcher.Fingerprint = func() string { return network }
		r.site("a.test", say("a"))
		r.get("http://a.test/").after(3 * rtt)
		time.Sleep(time.Second)
		r.get("http://a.test/").after(rtt)
		network = "office"
		time.Sleep(time.Second)
		r.get("http://a.test/").after(3 * rtt)
	})
}

func TestConnectFailuresNameTheirCause(t *testing.T) {
	run(t, func(r *rig) {
		r.Name("shut.test", netip.MustParseAddr("192.0.2.1"))
		r.LoseSYNs(r.site("lost.test", nil), 1000)
		r.Name("alias.test", r.site("other.test", nil))
		r.rawSite("plain.test", func(c net.Conn) { fmt.Fprint(c, "HTTP/1.1 400 Bad Request\r\n\r\n") })
		r.rawSite("mute.test", func(net.Conn) { time.Sleep(time.Minute) })
		r.Serve(memnet.Site{Hosts: []string{"lan.test"}, Addr: netip.MustParseAddr("10.0.0.1")})
		for url, want := range map[string]struct {
			kind    error
			message string
		}{
			"https://gone.test":     {resolver.ErrNotFound, "lookup gone.test: no such host"},
			"https://shut.test":     {ErrRefused, "shut.test:443: connection refused"},
			"https://lost.test":     {ErrConnectTimeout, "lost.test:443: timed out while connecting"},
			"https://alias.test":    {ErrCertificate, "alias.test: bad certificate: certificate is valid for other.test, not alias.test"},
			"https://plain.test:80": {ErrTLS, "plain.test: TLS handshake failed: the server does not speak TLS"},
			"https://mute.test:80":  {ErrConnectTimeout, "mute.test: timed out while connecting: the TLS handshake did not finish"},
			"https://lan.test":      {pool.ErrNotPublic, pool.ErrNotPublic.Error()},
		} {
			if got := r.getWith(Options{PublicOnly: true}, url).wantError(want.kind); fmt.Sprint(got.err) != want.message {
				r.t.Errorf("got %q, want %q", got.err, want.message)
			}
		}
		r.wantDials(r.Addr("lan.test"), 0)

		time.Sleep(60 * 24 * time.Hour)
		if err := r.get("https://other.test").wantError(ErrCertificate).err; !strings.Contains(fmt.Sprint(err), "expired on 2000-02-01") {
			r.t.Errorf("got %v", err)
		}
	})
}

func TestOverlayHasItsOwnNamesAndTrust(t *testing.T) {
	run(t, func(r *rig) {
		r.site("a.test", say("local"))
		r.site("b.test", say("remote"))
		r.config.NameServers, r.config.TLSClientConfig = []netip.AddrPort{netip.MustParseAddrPort("192.0.2.99:53")}, &tls.Config{RootCAs: x509.NewCertPool()}
		r.config.Overlay = &Overlay{Serves: func(host string) bool { return host == "a.test" }, NameServer: memnet.NameServer, Roots: r.Roots, Exclusive: true}
		r.get("https://a.test/").want("local")
		r.get("https://b.test/").wantError(ErrOffline).after(0)
		r.get("https://192.0.2.1/").wantError(ErrOffline).after(0)
	})
}
