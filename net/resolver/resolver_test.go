package resolver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/net/netlog"
)

const ms = time.Millisecond

// A rig is a resolver and its name servers, in virtual time.
type rig struct {
	t        *testing.T
	net      memnet.Network
	settings Settings
	env      Environment
}

// A nameServer answers from its records after rtt, unless tamper says otherwise.
type nameServer struct {
	rig  *rig
	addr netip.AddrPort

	mu      sync.Mutex
	rtt     time.Duration
	records []string
	tamper  func(query, reply *dns.Msg, send func([]byte)) (handled bool)
	asked   []string
	ids     map[uint16]bool
}

func run(t *testing.T, story func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, settings: Settings{Ndots: 1}}
		r.env = Environment{
			Dial: r.net.Dial, Log: new(netlog.Log),
			Settings: func() Settings { return r.settings },
			SystemLookup: func(_ context.Context, host string) ([]netip.Addr, error) {
				t.Errorf("the system was asked for %s", host)
				return nil, ErrNotFound
			},
		}
		story(r)
	})
}

func (r *rig) server(rtt time.Duration, records ...string) *nameServer {
	addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(100 + len(r.settings.Servers))}), 53)
	s := &nameServer{rig: r, addr: addr, rtt: rtt, records: records, ids: map[uint16]bool{}}
	r.settings.Servers = append(r.settings.Servers, addr)
	r.net.HandleDatagrams(addr, s.handle)
	return s
}

func (r *rig) giveIPv6Route() {
	r.net.HandleDatagrams(netip.MustParseAddrPort("[2001:db8:ffff::53]:53"), func(context.Context, []byte, func([]byte)) {
		r.t.Error("the probe for a route sent a packet")
	})
}

func (r *rig) resolver(config Config) testResolver {
	resolver := New(config, r.env)
	r.t.Cleanup(resolver.Close)
	return testResolver{resolver, r.t}
}

func (s *nameServer) reply(query *dns.Msg) *dns.Msg {
	q, reply := query.Question[0], new(dns.Msg).SetRcode(query, dns.RcodeNameError)
	for _, text := range s.records {
		record, err := dns.NewRR(strings.Replace(text, "*.", q.Name, 1))
		if err != nil {
			panic(err)
		}
		switch head := record.Header(); {
		case head.Rrtype == dns.TypeSOA:
			reply.Ns = append(reply.Ns, record)
		case head.Name == q.Name:
			if reply.Rcode = dns.RcodeSuccess; head.Rrtype == q.Qtype || head.Rrtype == dns.TypeCNAME {
				reply.Answer = append(reply.Answer, record)
			}
		}
	}
	return reply
}

func (s *nameServer) handle(ctx context.Context, packet []byte, send func([]byte)) {
	query := new(dns.Msg)
	if err := query.Unpack(packet); err != nil {
		panic(err)
	}
	s.mu.Lock()
	s.asked = append(s.asked, query.Question[0].Name+dns.TypeToString[query.Question[0].Qtype])
	s.ids[query.Id] = true
	reply, rtt := s.reply(query), s.rtt
	handled := s.tamper != nil && s.tamper(query, reply, send)
	s.mu.Unlock()
	if !handled {
		select {
		case <-time.After(rtt):
			send(pack(reply))
		case <-ctx.Done():
		}
	}
}

func pack(m *dns.Msg) []byte {
	packet, err := m.Pack()
	if err != nil {
		panic(err)
	}
	return packet
}

func (s *nameServer) change(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

// drop loses the next count queries of one type.
func (s *nameServer) drop(qtype uint16, count int) {
	s.change(func() {
		s.tamper = func(query, _ *dns.Msg, _ func([]byte)) bool {
			if query.Question[0].Qtype != qtype {
				return false
			}
			count--
			return count >= 0
		}
	})
}

// take returns the questions asked since the last call, sorted.
func (s *nameServer) take() (asked []string) {
	synctest.Wait()
	s.change(func() { asked, s.asked = s.asked, nil })
	slices.Sort(asked)
	return asked
}

func (s *nameServer) wantAsked(want ...string) {
	s.rig.t.Helper()
	if got := s.take(); !slices.Equal(got, want) {
		s.rig.t.Errorf("server %s was asked %q, want %q", s.addr, got, want)
	}
}

type testResolver struct {
	*Resolver
	t *testing.T
}

func (r testResolver) want(host, addrs string, took time.Duration) {
	r.t.Helper()
	start := time.Now()
	got, err := r.Lookup(r.t.Context(), host)
	if err != nil || fmt.Sprint(got) != "["+addrs+"]" || time.Since(start) != took {
		r.t.Errorf("%s: got %v, %v after %v; want %s after %v", host, got, err, time.Since(start), addrs, took)
	}
}

func (r testResolver) wantError(host string, want error, took time.Duration) {
	r.t.Helper()
	start := time.Now()
	_, err := r.Lookup(r.t.Context(), host)
	if failure, ok := errors.AsType[*net.DNSError](err); !ok || failure.Name != host || !errors.Is(err, want) || time.Since(start) != took {
		r.t.Errorf("%s: got %v after %v; want %q after %v", host, err, time.Since(start), want, took)
	}
}

const (
	anyA    = "*. 300 A 192.0.2.1"
	anyAAAA = "*. 300 AAAA 2001:db8::1"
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
		r.resolver(Config{}).wantError("gone.test", ErrNotFound, 40*ms+240*ms)
	})
	run(t, func(r *rig) {
		r.server(40*ms, "a.test. 60 AAAA 2001:db8::1").drop(dns.TypeA, 100)
		r.giveIPv6Route()
		r.resolver(Config{}).want("a.test", "2001:db8::1", 40*ms+480*ms)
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

func TestRetransmitTimerIsLearned(t *testing.T) {
	for rtt, timeout := range map[time.Duration]time.Duration{ms: 100 * ms, 40 * ms: 120 * ms, 300 * ms: 900 * ms} {
		run(t, func(r *rig) {
			s, resolver := r.server(rtt, anyA), r.resolver(Config{})
			resolver.want("a.test", "192.0.2.1", rtt)
			s.drop(dns.TypeA, 1)
			resolver.want("b.test", "192.0.2.1", timeout+rtt)
		})
	}
}

func TestFirstLossIsTimedByTheOtherFamily(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, anyA).drop(dns.TypeA, 1)
		r.giveIPv6Route()
		r.resolver(Config{}).want("a.test", "192.0.2.1", 120*ms+40*ms)
	})
}

func TestFirstLossWithoutIPv6(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, anyA).drop(dns.TypeA, 1)
		r.resolver(Config{}).want("a.test", "192.0.2.1", 250*ms+40*ms)
	})
}

func TestSlowAnswerBeatsItsRetransmission(t *testing.T) {
	run(t, func(r *rig) {
		s, resolver := r.server(40*ms, anyA), r.resolver(Config{})
		resolver.want("a.test", "192.0.2.1", 40*ms)
		s.change(func() { s.rtt = 200 * ms })
		resolver.want("b.test", "192.0.2.1", 200*ms)
	})
}

func TestSilentServerTimesOut(t *testing.T) {
	run(t, func(r *rig) {
		s := r.server(0)
		s.drop(dns.TypeA, 100)
		r.resolver(Config{}).wantError("a.test", ErrTimeout, 10*time.Second)
		s.wantAsked("a.test.A", "a.test.A", "a.test.A", "a.test.A") // after 0, 0.25, 2.25 and 6.25 s
	})
}

func TestFailover(t *testing.T) {
	t.Run("from a dead server", func(t *testing.T) {
		run(t, func(r *rig) {
			r.server(0).drop(dns.TypeA, 100)
			r.server(60*ms, anyA)
			resolver := r.resolver(Config{})
			resolver.want("a.test", "192.0.2.1", 250*ms+60*ms)
			resolver.want("b.test", "192.0.2.1", 60*ms)
		})
	})
	t.Run("to a nearer server", func(t *testing.T) {
		run(t, func(r *rig) {
			r.server(200*ms, anyA)
			r.server(20*ms, anyA)
			resolver := r.resolver(Config{})
			resolver.want("a.test", "192.0.2.1", 200*ms)
			resolver.want("b.test", "192.0.2.1", 20*ms)
			resolver.want("c.test", "192.0.2.1", 20*ms)
		})
	})
	t.Run("at once on SERVFAIL", func(t *testing.T) {
		run(t, func(r *rig) {
			r.server(10 * ms).tamper = serverFailure
			r.server(20*ms, anyA)
			r.resolver(Config{}).want("a.test", "192.0.2.1", 30*ms)
		})
	})
}

func serverFailure(_, reply *dns.Msg, _ func([]byte)) bool {
	reply.Rcode = dns.RcodeServerFailure
	return false
}

func TestTruncatedAnswerIsFetchedOverTCP(t *testing.T) {
	run(t, func(r *rig) {
		s := r.server(40*ms, anyA)
		s.tamper = func(_, reply *dns.Msg, _ func([]byte)) bool {
			reply.Truncated, reply.Answer = true, nil
			return false
		}
		ln := r.net.Listen(s.addr)
		go func() {
			raw, _ := ln.Accept()
			conn := &dns.Conn{Conn: raw}
			query, _ := conn.ReadMsg()
			_ = conn.WriteMsg(s.reply(query))
		}()
		r.resolver(Config{}).want("a.test", "192.0.2.1", 40*ms)
	})
}

func TestAliasesAreFollowed(t *testing.T) {
	run(t, func(r *rig) {
		s := r.server(40*ms, "a.test. 300 CNAME b.test.", "b.test. 100 CNAME c.test.", "c.test. 300 A 192.0.2.1", "loop.test. 300 CNAME loop.test.")
		resolver := r.resolver(Config{})
		resolver.want("a.test", "192.0.2.1", 120*ms)
		resolver.wantError("loop.test", ErrMalformed, 40*ms)

		// The shortest TTL of the chain has passed. This time the server sends it whole, with a stranger.
		time.Sleep(100 * time.Second)
		s.change(func() {
			s.tamper = func(_, reply *dns.Msg, _ func([]byte)) bool {
				for _, text := range []string{"evil.test. 300 A 192.0.2.66", "C.test. 300 A 192.0.2.2", "b.test. 100 CNAME c.test."} {
					record, _ := dns.NewRR(text)
					reply.Answer = append(reply.Answer, record)
				}
				return false
			}
		})
		resolver.want("a.test", "192.0.2.2", 40*ms)
	})
}

func TestSearchDomainsCompleteShortNames(t *testing.T) {
	run(t, func(r *rig) {
		r.settings.Search = []string{"one.test", "two.test"}
		s := r.server(40*ms, "wiki.two.test. 300 A 192.0.2.1")
		r.resolver(Config{}).want("wiki", "192.0.2.1", 80*ms)
		s.wantAsked("wiki.one.test.A", "wiki.two.test.A")
	})
}

func TestAnswersToOtherQuestionsAreIgnored(t *testing.T) {
	run(t, func(r *rig) {
		r.server(40*ms, anyA).tamper = func(_, reply *dns.Msg, send func([]byte)) bool {
			for _, forge := range []func(*dns.Msg){
				func(m *dns.Msg) { m.Id++ },
				func(m *dns.Msg) { m.Question[0].Name = "other.test." },
				func(m *dns.Msg) { m.Question[0].Qtype = dns.TypeMX },
				func(m *dns.Msg) { m.Response = false },
			} {
				forged := reply.Copy()
				forged.Answer[0].(*dns.A).A = net.IPv4(192, 0, 2, 66)
				forge(forged)
				send(pack(forged))
			}
			return false
		}
		r.resolver(Config{}).want("a.test", "192.0.2.1", 40*ms)
	})
}

func TestBrokenAnswersNameTheCause(t *testing.T) {
	for _, keep := range []int{5, 12, 30} {
		run(t, func(r *rig) {
			r.server(0, anyA).tamper = func(_, reply *dns.Msg, send func([]byte)) bool {
				send(pack(reply)[:keep])
				return true
			}
			r.resolver(Config{}).wantError("a.test", ErrMalformed, 0)
		})
	}
	run(t, func(r *rig) {
		r.server(0).tamper = serverFailure
		r.resolver(Config{}).wantError("a.test", ErrServerFailure, 0)
	})
}

// flood starts count speculative lookups.
func (r testResolver) flood(count int) {
	for i := range count {
		r.Start(r.t.Context(), fmt.Sprintf("n%d.test", i), true)
	}
	synctest.Wait()
}

func TestLimitCountsQueriesAndRealRequestsPass(t *testing.T) {
	run(t, func(r *rig) {
		s := r.server(40*ms, anyA)
		r.giveIPv6Route()
		resolver := r.resolver(Config{MaxQueries: 8})
		resolver.flood(60)
		if asked := s.take(); len(asked) != 6 {
			r.t.Errorf("%d speculative queries are in flight, want 6 of 8", len(asked))
		}
		resolver.Start(r.t.Context(), "last.test", true)
		resolver.want("real.test", "192.0.2.1", 40*ms)
		resolver.want("last.test", "192.0.2.1", 40*ms) // promoted from the back of the queue

		time.Sleep(time.Second)
		s.change(func() {
			if len(s.ids) < 110 {
				r.t.Errorf("124 queries had only %d different ids", len(s.ids))
			}
		})
	})
}

func TestLimitBacksOffAndRecovers(t *testing.T) {
	run(t, func(r *rig) {
		var limit, lowest atomic.Int32
		lowest.Store(8)
		r.env.Log.Observe(func(e netlog.Entry) {
			if changed, ok := e.Event.(netlog.QueryLimitChanged); ok {
				limit.Store(int32(changed.Limit))
				lowest.Store(min(lowest.Load(), limit.Load()))
			}
		})
		s, resolver := r.server(40*ms, anyA), r.resolver(Config{MaxQueries: 8})
		resolver.want("a.test", "192.0.2.1", 40*ms)

		s.drop(dns.TypeA, 1000) // the router has had enough
		resolver.flood(60)
		time.Sleep(time.Second)
		s.drop(dns.TypeA, 0)
		time.Sleep(5 * time.Second)
		if lowest.Load() != minLimit || limit.Load() != 8 {
			r.t.Errorf("the limit fell to %d and rose to %d, want %d and 8", lowest.Load(), limit.Load(), minLimit)
		}
		resolver.want("n59.test", "192.0.2.1", 0)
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
