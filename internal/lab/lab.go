// Package lab serves sites from this process, over real DNS, TCP and TLS on loopback.
//
// Each host has a certificate and an address of its own, or HTTP/2 would pool them all into one connection.
// The addresses lie in 240.0.0.0/4, which is never routed and counts as public; a dialer maps them to the lab's ports.
package lab

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/internal/authority"
	"github.com/forerun-project/forerun/net/stack"
)

// DefaultHost is the name of a site that is just a folder.
const DefaultHost = "site.test"

var labAddresses = netip.MustParsePrefix("240.0.0.0/8")

// Sites are what a lab serves, by host.
type Sites map[string]http.Handler

// Options are for a lab that serves other clients than a stack.
type Options struct {
	// The ports on loopback. Zero picks a free one.
	HTTPPort, HTTPSPort, DNSPort uint16

	// Fallback is the host that answers for localhost. With it set, DNS gives the loopback address for every host.
	Fallback string
}

// A Lab is a running set of servers.
type Lab struct {
	HTTP, HTTPS, DNS netip.AddrPort
	Authority        *authority.Authority

	fallback string
	hosts    map[string]*host
	closers  []io.Closer
	running  sync.WaitGroup
}

type host struct {
	handler     http.Handler
	addr        netip.Addr
	certificate func() (*tls.Certificate, error)
}

// Start returns a lab that is ready for requests. The caller must close it.
func Start(sites Sites, options Options) (_ *Lab, err error) {
	l := &Lab{fallback: options.Fallback, hosts: map[string]*host{}}
	if l.Authority, err = authority.New(); err != nil {
		return nil, err
	}
	addr := labAddresses.Addr()
	for _, name := range slices.Sorted(maps.Keys(sites)) {
		names := []string{name}
		if name == options.Fallback {
			names = append(names, "localhost", "127.0.0.1")
		}
		addr = addr.Next()
		l.hosts[name] = &host{sites[name], addr, sync.OnceValues(func() (*tls.Certificate, error) { return l.Authority.Issue(names...) })}
	}
	if err := cmp.Or(l.serveWeb(options.HTTPPort, &l.HTTP, nil), l.serveWeb(options.HTTPSPort, &l.HTTPS, l.tlsConfig()), l.serveDNS(options.DNSPort)); err != nil {
		l.Close()
		return nil, fmt.Errorf("cannot start the lab: %w", err)
	}
	return l, nil
}

func loopback(port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), port)
}

func canonical(name string) string { return strings.ToLower(strings.TrimSuffix(name, ".")) }

// find returns the host that answers for a name, or nil.
func (l *Lab) find(name string) *host {
	if name = canonical(name); name == "" || name == "localhost" || name == "127.0.0.1" {
		name = l.fallback
	}
	return l.hosts[name]
}

func (l *Lab) tlsConfig() *tls.Config {
	return &tls.Config{NextProtos: []string{"h2", "http/1.1"}, GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		if h := l.find(hello.ServerName); h != nil {
			return h.certificate()
		}
		return nil, errors.New("no such host in the lab")
	}}
}

func (l *Lab) serveWeb(port uint16, addr *netip.AddrPort, secure *tls.Config) error {
	ln, err := net.Listen("tcp", loopback(port).String())
	if err != nil {
		return err
	}
	if *addr = netip.MustParseAddrPort(ln.Addr().String()); secure != nil {
		ln = tls.NewListener(ln, secure)
	}
	server := &http.Server{Handler: http.HandlerFunc(l.route), ErrorLog: log.New(io.Discard, "", 0), ReadHeaderTimeout: 10 * time.Minute}
	l.closers = append(l.closers, server)
	l.running.Go(func() { _ = server.Serve(ln) })
	return nil
}

func (l *Lab) route(w http.ResponseWriter, r *http.Request) {
	if h := l.find(hostOf(r)); h != nil {
		h.handler.ServeHTTP(w, r)
	} else {
		http.Error(w, "no such host in the lab", http.StatusMisdirectedRequest)
	}
}

func hostOf(r *http.Request) string {
	name, _, _ := strings.Cut(r.Host, ":")
	return canonical(name)
}

func (l *Lab) serveDNS(port uint16) error {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(loopback(port)))
	if err != nil {
		return err
	}
	l.DNS, l.closers = netip.MustParseAddrPort(socket.LocalAddr().String()), append(l.closers, socket)
	server := &dns.Server{PacketConn: socket, Handler: dns.HandlerFunc(l.answer)}
	l.running.Go(func() { _ = server.ActivateAndServe() })
	return nil
}

func (l *Lab) answer(w dns.ResponseWriter, query *dns.Msg) {
	q, reply := query.Question[0], new(dns.Msg).SetReply(query) // the server has checked that there is one
	reply.Authoritative, reply.RecursionAvailable = true, true
	if h := l.hosts[canonical(q.Name)]; h == nil {
		reply.Rcode = dns.RcodeNameError
	} else if q.Qtype == dns.TypeA {
		addr := h.addr
		if l.fallback != "" {
			addr = l.DNS.Addr()
		}
		reply.Answer = []dns.RR{&dns.A{Hdr: dns.RR_Header{Name: q.Name, Rrtype: dns.TypeA, Class: dns.ClassINET, Ttl: 300}, A: addr.AsSlice()}}
	}
	_ = w.WriteMsg(reply)
}

// Attach makes a stack with this configuration reach the lab for the lab's hosts.
// Others go where they would have gone, or fail at once if offline is set.
func (l *Lab) Attach(config *stack.Config, offline bool) {
	roots := x509.NewCertPool()
	roots.AddCert(l.Authority.Root)
	config.Overlay = &stack.Overlay{
		Serves:     func(name string) bool { return l.hosts[canonical(name)] != nil },
		NameServer: l.DNS, Roots: roots, Exclusive: offline,
	}
	next := config.DialContext
	if next == nil {
		next = new(net.Dialer).DialContext
	}
	config.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		to, err := netip.ParseAddrPort(address)
		if err != nil || !labAddresses.Contains(to.Addr()) {
			return next(ctx, network, address)
		}
		server, ok := map[uint16]netip.AddrPort{80: l.HTTP, 443: l.HTTPS}[to.Port()]
		if !ok {
			return nil, syscall.ECONNREFUSED
		}
		return next(ctx, network, server.String())
	}
}

// Close stops the servers at once.
func (l *Lab) Close() {
	for _, c := range l.closers {
		c.Close()
	}
	l.running.Wait()
}
