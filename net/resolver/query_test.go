package resolver

import (
	"fmt"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/net/netlog"
)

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

func TestFasterServerNeverDeniesWhatAnEarlierOneKnows(t *testing.T) {
	const soa = "test. 300 SOA ns. admin. 1 1 1 1 300"
	office := func(t *testing.T, story func(office *nameServer, resolver testResolver)) {
		run(t, func(r *rig) {
			s := r.server(60*ms, soa, "wiki.test. 300 A 10.0.0.1", "mail.test. 300 A 10.0.0.2", "www.test. 300 A 192.0.2.1")
			r.server(5*ms, soa, "www.test. 300 A 192.0.2.1", "mail.test. 300 MX 1 www.test.")
			resolver := r.resolver(Config{})
			resolver.wantError("first.test", ErrNotFound, 60*ms)
			resolver.want("www.test", "192.0.2.1", 5*ms)
			story(s, resolver)
		})
	}
	t.Run("whether the name or the record", func(t *testing.T) {
		office(t, func(_ *nameServer, resolver testResolver) {
			resolver.want("wiki.test", "10.0.0.1", 5*ms+60*ms)
			resolver.want("mail.test", "10.0.0.2", 5*ms+60*ms)
			resolver.wantError("gone.test", ErrNotFound, 5*ms+60*ms)
			resolver.wantError("gone.test", ErrNotFound, 0)
		})
	})
	t.Run("though queries to that are lost", func(t *testing.T) {
		office(t, func(s *nameServer, resolver testResolver) {
			s.drop(dns.TypeA, 2)
			resolver.want("wiki.test", "10.0.0.1", 5*ms+180*ms+360*ms+60*ms)
		})
	})
	t.Run("though that has been silent about another", func(t *testing.T) {
		office(t, func(s *nameServer, resolver testResolver) {
			s.drop(dns.TypeA, 100)
			resolver.wantError("lame.test", ErrNotFound, 5*ms+5*time.Second)
			s.delay(dns.TypeA, 2*time.Second)
			resolver.want("wiki.test", "10.0.0.1", 5*ms+2*time.Second)
		})
	})
	t.Run("and a denial without its word is not kept", func(t *testing.T) {
		office(t, func(s *nameServer, resolver testResolver) {
			s.drop(dns.TypeA, 100)
			for range maxUnconfirmed {
				resolver.wantError("wiki.test", ErrNotFound, 5*ms+5*time.Second)
			}
			resolver.wantError("wiki.test", ErrNotFound, 5*ms+time.Second)
			s.drop(dns.TypeA, 0)
			resolver.want("wiki.test", "10.0.0.1", 5*ms+60*ms)
		})
	})
}

func TestNameFoundPastAnUnsureDenialIsNotKept(t *testing.T) {
	run(t, func(r *rig) {
		r.settings.Search = []string{"corp.test", "other.test"}
		office := r.server(10*ms, "db.corp.test. 300 A 10.0.0.1")
		office.tamper = serverFailure
		r.server(10*ms, "db.other.test. 300 A 192.0.2.1")
		resolver := r.resolver(Config{})
		resolver.want("db", "192.0.2.1", 30*ms)
		office.change(func() { office.tamper = nil })
		resolver.want("db", "10.0.0.1", 20*ms)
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
