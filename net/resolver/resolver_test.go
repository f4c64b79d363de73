package resolver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
)

func TestBothFamiliesAreAskedAtOnce(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, anyA, anyAAAA)
		r.giveIPv6Route()
		r.resolver(Config{}).want("a.test", "2001:db8::1 192.0.2.1", 40*ms)
	})
}

func TestNoAAAAWithoutAnIPv6Route(t *testing.T) {
	run(t, func(r *rig) {
		s := r.server(40*ms, anyA, anyAAAA)
		r.resolver(Config{}).want("a.test", "192.0.2.1", 40*ms)
		s.wantAsked("a.test.A")
	})
}

func TestUnansweredAAAADoesNotHoldUpA(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, anyA).drop(dns.TypeAAAA, 100)
		r.giveIPv6Route()
		r.resolver(Config{}).want("a.test", "192.0.2.1", 40*ms+240*ms)
	})
}

func TestOneSilentFamilyNeverCostsTheWholeTimeout(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms).drop(dns.TypeAAAA, 100)
		r.giveIPv6Route()
		r.resolver(Config{}).wantError("gone.test", ErrNotFound, 40*ms+time.Second)
	})
	run(t, func(r *rig) {
		r.server(40*ms, "a.test. 60 AAAA 2001:db8::1").drop(dns.TypeA, 100)
		r.giveIPv6Route()
		r.resolver(Config{}).want("a.test", "2001:db8::1", 40*ms+480*ms)
	})
}

func TestSlowFamilyIsNotTakenForAbsent(t *testing.T) {
	t.Run("when it is the only one", func(t *testing.T) {
		run(t, func(r *rig) {
			r.server(10*ms, anyAAAA).delay(dns.TypeAAAA, 3*time.Second)
			r.giveIPv6Route()
			r.resolver(Config{}).want("a.test", "2001:db8::1", 3*time.Second)
		})
	})
	t.Run("when it never answers", func(t *testing.T) {
		run(t, func(r *rig) {
			r.server(10*ms, anyAAAA).drop(dns.TypeAAAA, 100)
			r.giveIPv6Route()
			r.resolver(Config{}).wantError("a.test", ErrTimeout, 10*time.Second)
		})
	})
	t.Run("when it comes after the other", func(t *testing.T) {
		run(t, func(r *rig) {
			r.server(10*ms, anyA, anyAAAA).delay(dns.TypeA, 500*ms)
			r.giveIPv6Route()
			resolver := r.resolver(Config{})
			resolver.want("a.test", "2001:db8::1", 10*ms+400*ms)
			time.Sleep(90 * ms)
			synctest.Wait()
			resolver.want("a.test", "2001:db8::1 192.0.2.1", 0)
		})
	})
	t.Run("when it has failed", func(t *testing.T) {
		run(t, func(r *rig) {
			s := r.server(10*ms, anyA, anyAAAA)
			s.drop(dns.TypeA, 100)
			r.giveIPv6Route()
			resolver := r.resolver(Config{})
			resolver.want("a.test", "2001:db8::1", 10*ms+400*ms)
			time.Sleep(20 * time.Second)
			s.drop(dns.TypeA, 0)
			resolver.want("a.test", "2001:db8::1", 0) // which asks again
			time.Sleep(20 * ms)
			resolver.want("a.test", "2001:db8::1 192.0.2.1", 0)
		})
	})
}

func TestRouterThatIgnoresAAAASlowsNoOtherName(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, anyA).drop(dns.TypeAAAA, 1000)
		r.giveIPv6Route()
		resolver := r.resolver(Config{MaxQueries: 8})
		for i := range 30 {
			start := time.Now()
			_, err := resolver.StartFirst(r.t.Context(), fmt.Sprintf("n%d.test", i), false)()
			if took := time.Since(start); err != nil || took != 40*ms+50*ms {
				t.Fatalf("name %d: %v after %v", i, err, took)
			}
		}
	})
}

func TestSomeNamesNeedNoLookup(t *testing.T) {
	run(t, func(r *rig) {
		r.settings = parseSettings("", "# comment\n192.0.2.7 Printer.lan printer # mine\nnonsense line\n")
		s, resolver := r.server(40*ms), r.resolver(Config{})
		resolver.want("192.0.2.9", "192.0.2.9", 0)
		resolver.want("app.localhost", "::1 127.0.0.1", 0)
		resolver.want("PRINTER.lan.", "192.0.2.7", 0)
		resolver.wantError("a..test", ErrNotFound, 0)
		s.wantAsked()
	})
}

func TestResolvConfIsRead(t *testing.T) {
	s := parseSettings("nameserver 192.0.2.1\nnameserver 2001:db8::1\nsearch corp.test\noptions ndots:2\n", "")
	if got := fmt.Sprint(s.Servers, s.candidates("a.b"), s.candidates("a.b.c")); got != "[192.0.2.1:53 [2001:db8::1]:53] [a.b.corp.test. a.b.] [a.b.c. a.b.c.corp.test.]" {
		t.Error(got)
	}
}

func TestSharedLookupSurvivesItsFirstCaller(t *testing.T) {
	run(t, func(r *rig) {
		s, resolver := r.server(40*ms, anyA), r.resolver(Config{})
		ctx, cancel := context.WithTimeout(r.t.Context(), 10*ms)
		defer cancel()
		if _, err := resolver.Lookup(ctx, "a.test"); !errors.Is(err, context.DeadlineExceeded) {
			r.t.Errorf("the first caller got %v", err)
		}
		resolver.want("a.test", "192.0.2.1", 30*ms)
		s.wantAsked("a.test.A")
	})
}

func TestAnswersAreKeptForTheirTTL(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, "long.test. 300 A 192.0.2.1", "short.test. 1 A 192.0.2.2")
		resolver := r.resolver(Config{})
		resolver.want("long.test", "192.0.2.1", 40*ms)
		resolver.want("short.test", "192.0.2.2", 40*ms)
		time.Sleep(59 * time.Second)
		resolver.want("short.test", "192.0.2.2", 0)
		time.Sleep(240 * time.Second)
		resolver.want("short.test", "192.0.2.2", 40*ms)
		resolver.want("long.test", "192.0.2.1", 0)
		time.Sleep(time.Second)
		resolver.want("long.test", "192.0.2.1", 40*ms)
	})
}

func TestDenialIsKeptAsLongAsTheSOASays(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, "test. 300 SOA ns. admin. 1 1 1 1 20")
		resolver := r.resolver(Config{})
		resolver.wantError("gone.test", ErrNotFound, 40*ms)
		time.Sleep(19 * time.Second)
		resolver.wantError("gone.test", ErrNotFound, 0)
		time.Sleep(time.Second)
		resolver.wantError("gone.test", ErrNotFound, 40*ms)
	})
}

func TestCacheIsBounded(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, anyA)
		resolver := r.resolver(Config{CacheSize: 2})
		for _, host := range []string{"a.test", "b.test", "c.test", "a.test"} {
			resolver.want(host, "192.0.2.1", 40*ms)
		}
		resolver.want("c.test", "192.0.2.1", 0)
	})
}

func TestPopularNameIsRefreshedBeforeItExpires(t *testing.T) {
	run(t, func(r *rig) {
		s, resolver := r.server(0, anyA), r.resolver(Config{})
		for _, host := range []string{"popular.test", "popular.test", "popular.test", "rare.test"} {
			resolver.want(host, "192.0.2.1", 0)
		}
		s.take()
		s.change(func() { s.rtt, s.records = 40*ms, []string{"*. 300 A 192.0.2.2"} })
		time.Sleep(301 * time.Second)
		s.wantAsked("popular.test.A")
		resolver.want("popular.test", "192.0.2.2", 0)
		time.Sleep(time.Hour)
		s.wantAsked()
	})
}

func TestSystemModeHasSixWorkersAndAMinuteOfCache(t *testing.T) {
	run(t, func(r *rig) {
		r.env.SystemLookup = func(context.Context, string) ([]netip.Addr, error) {
			time.Sleep(40 * ms)
			return []netip.Addr{netip.MustParseAddr("192.0.2.8")}, nil
		}
		s, resolver := r.server(0, anyA), r.resolver(Config{System: true})
		for i := range 6 {
			resolver.Start(r.t.Context(), fmt.Sprintf("n%d.test", i), false)
		}
		synctest.Wait()
		resolver.want("seventh.test", "192.0.2.8", 80*ms)
		time.Sleep(59 * time.Second)
		resolver.want("seventh.test", "192.0.2.8", 0)
		time.Sleep(time.Second)
		resolver.want("seventh.test", "192.0.2.8", 40*ms)
		s.wantAsked()
	})
}

func TestSystemIsTheFallback(t *testing.T) {
	run(t, func(r *rig) {
		r.settings.Fallback = true
		r.env.SystemLookup = func(context.Context, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.MustParseAddr("192.0.2.8")}, nil
		}
		s, resolver := r.server(40*ms), r.resolver(Config{})
		resolver.want("printer.local", "192.0.2.8", 0)
		resolver.wantError("gone.test", ErrNotFound, 40*ms)
		s.change(func() { s.tamper = serverFailure })
		resolver.want("vpn.test", "192.0.2.8", 40*ms)
	})
}

func TestFlushForgetsNamesAndRereadsSettings(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, anyA)
		resolver := r.resolver(Config{})
		resolver.want("a.test", "192.0.2.1", 40*ms)
		resolver.Start(r.t.Context(), "b.test", false)

		r.server(50*ms, "*. 300 A 192.0.2.2")
		r.settings.Servers = r.settings.Servers[1:]
		resolver.Flush()
		resolver.want("a.test", "192.0.2.2", 50*ms)
		resolver.want("b.test", "192.0.2.2", 50*ms)
	})
}

func TestQueriesLeaveFromManyPorts(t *testing.T) {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ports := make(chan string, 1000)
	zone := &nameServer{records: []string{anyA}}
	server := &dns.Server{PacketConn: socket, Handler: dns.HandlerFunc(func(w dns.ResponseWriter, query *dns.Msg) {
		ports <- w.RemoteAddr().String()
		_ = w.WriteMsg(zone.reply(query))
	})}
	go func() { _ = server.ActivateAndServe() }()
	defer socket.Close()

	resolver := New(Config{}, Environment{Settings: func() Settings {
		return Settings{Servers: []netip.AddrPort{netip.MustParseAddrPort(socket.LocalAddr().String())}}
	}})
	defer resolver.Close()
	seen := map[string]bool{}
	for i := range 20 {
		if addrs, err := resolver.Lookup(t.Context(), fmt.Sprintf("n%d.test", i)); fmt.Sprint(addrs) != "[192.0.2.1]" {
			t.Fatal(addrs, err)
		}
		seen[<-ports] = true
	}
	if len(seen) < 15 {
		t.Errorf("20 queries came from %d ports", len(seen))
	}
}
