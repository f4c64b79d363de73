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
			reply.Rcode = dns.RcodeSuccess
			if head.Rrtype == q.Qtype || head.Rrtype == dns.TypeCNAME {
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

// delay has the answers of one type take longer.
func (s *nameServer) delay(qtype uint16, took time.Duration) {
	s.change(func() {
		s.tamper = func(query, reply *dns.Msg, send func([]byte)) bool {
			if query.Question[0].Qtype == qtype {
				time.AfterFunc(took, func() { send(pack(reply)) })
			}
			return query.Question[0].Qtype == qtype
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
