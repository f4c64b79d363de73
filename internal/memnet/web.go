package memnet

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/internal/authority"
	"github.com/forerun-project/forerun/internal/quicserver"
)

// NameServer is where a Web answers DNS.
var NameServer = netip.MustParseAddrPort("192.0.2.53:53")

// A Web is a network with a name server and web servers, all of which stop when the test ends.
type Web struct {
	Network
	Roots *x509.CertPool // trusts every server

	t  testing.TB
	ca *authority.Authority

	mu         sync.Mutex
	hosts      map[string][]netip.Addr
	lookups    map[string]int
	advertised map[string]bool
}

// A Site describes a server on ports 80 and 443.
type Site struct {
	Hosts      []string   // they share one address and one certificate
	Addr       netip.Addr // by default a new public one
	Handler    http.Handler
	HTTP1      bool   // do not offer HTTP/2
	MaxTLS     uint16 // the highest TLS version
	MaxStreams int

	// HTTP3 has it serve that too. An HTTPS record says so if Advertised is set, and otherwise only its handler can.
	HTTP3, Advertised bool
}

// NewWeb returns a web without sites.
func NewWeb(t testing.TB) *Web {
	ca, err := authority.New()
	if err != nil {
		t.Fatal(err)
	}
	w := &Web{t: t, ca: ca, Roots: x509.NewCertPool(), hosts: map[string][]netip.Addr{}, lookups: map[string]int{}, advertised: map[string]bool{}}
	w.Roots.AddCert(ca.Root)
	w.HandleDatagrams(NameServer, w.answer)
	return w
}

// Serve starts a site and returns its address.
func (w *Web) Serve(site Site) netip.Addr {
	if !site.Addr.IsValid() {
		w.mu.Lock()
		site.Addr = netip.AddrFrom4([4]byte{198, 18, byte(len(w.hosts) >> 8), byte(len(w.hosts))})
		w.mu.Unlock()
	}
	for _, host := range site.Hosts {
		w.Name(host, site.Addr)
		w.mu.Lock()
		w.advertised[host] = site.Advertised
		w.mu.Unlock()
	}
	config := w.TLSConfig(site.Hosts...)
	config.MaxVersion = site.MaxTLS
	if site.HTTP1 {
		config.NextProtos = config.NextProtos[1:]
	}
	for _, ln := range []net.Listener{
		w.Listen(netip.AddrPortFrom(site.Addr, 80)),
		tls.NewListener(w.Listen(netip.AddrPortFrom(site.Addr, 443)), config),
	} {
		server := &http.Server{
			Handler:  site.Handler,
			ErrorLog: log.New(io.Discard, "", 0),
			HTTP2:    &http.HTTP2Config{MaxConcurrentStreams: site.MaxStreams},
		}
		go func() { _ = server.Serve(ln) }()
		w.t.Cleanup(func() { server.Close() })
	}
	if site.HTTP3 {
		w.ServeHTTP3(site.Addr, quicserver.Options{TLS: config, Handler: site.Handler})
	}
	return site.Addr
}

// ServeHTTP3 starts a server on UDP port 443 of addr, which may be closed before the test ends.
func (w *Web) ServeHTTP3(addr netip.Addr, options quicserver.Options) *quicserver.Server {
	server, err := quicserver.Start(w.ListenPackets(netip.AddrPortFrom(addr, 443)), options)
	if err != nil {
		w.t.Fatal(err)
	}
	w.t.Cleanup(func() { server.Close() })
	return server
}

// TLSConfig returns the configuration of a server for hosts that offers HTTP/2 and HTTP/1.1.
func (w *Web) TLSConfig(hosts ...string) *tls.Config {
	cert, err := w.ca.Issue(hosts...)
	if err != nil {
		w.t.Fatal(err)
	}
	return &tls.Config{Certificates: []tls.Certificate{*cert}, NextProtos: []string{"h2", "http/1.1"}}
}

// Name adds an address to host.
func (w *Web) Name(host string, addr netip.Addr) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.hosts[host] = append(w.hosts[host], addr)
}

// Addr returns the first address of host.
func (w *Web) Addr(host string) netip.Addr {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.hosts[host][0]
}

// Lookups counts the A queries for host.
func (w *Web) Lookups(host string) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.lookups[host]
}

func (w *Web) answer(_ context.Context, request []byte, send func([]byte)) {
	var query dns.Msg
	if query.Unpack(request) != nil {
		return
	}
	q, reply := query.Question[0], new(dns.Msg).SetReply(&query)
	host := strings.TrimSuffix(q.Name, ".")
	w.mu.Lock()
	addrs, advertised := slices.Clone(w.hosts[host]), w.advertised[host]
	if q.Qtype == dns.TypeA {
		w.lookups[host]++
	}
	w.mu.Unlock()
	if addrs == nil {
		reply.Rcode = dns.RcodeNameError
	}
	head := dns.RR_Header{Name: q.Name, Rrtype: q.Qtype, Class: dns.ClassINET, Ttl: 300}
	for _, addr := range addrs {
		if addr.Is4() && q.Qtype == dns.TypeA {
			reply.Answer = append(reply.Answer, &dns.A{Hdr: head, A: addr.AsSlice()})
		} else if addr.Is6() && q.Qtype == dns.TypeAAAA {
			reply.Answer = append(reply.Answer, &dns.AAAA{Hdr: head, AAAA: addr.AsSlice()})
		}
	}
	if advertised && q.Qtype == dns.TypeHTTPS {
		reply.Answer = append(reply.Answer, quicserver.HTTPSRecord(head))
	}
	if packed, err := reply.Pack(); err == nil {
		send(packed)
	}
}
