// Package lab serves sites from this process, over real DNS, TCP, TLS and QUIC on loopback.
// On the virtual clock the same servers listen on a network in memory.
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
	"net/url"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/internal/authority"
	"github.com/forerun-project/forerun/internal/memnet"
	"github.com/forerun-project/forerun/internal/quicserver"
	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/net/stack"
)

// DefaultHost is the name of a site that is just a folder.
const DefaultHost = "site.test"

// Addresses are those that hosts get.
var Addresses = netip.MustParsePrefix("240.0.0.0/8")

// Sites are what a lab serves, by host.
type Sites map[string]http.Handler

// Options say how a lab serves.
type Options struct {
	// The ports on loopback. Zero picks a free one.
	HTTPPort, HTTPSPort, DNSPort uint16

	// Fallback is the host that answers for localhost. With it set, DNS gives the loopback address for every host.
	Fallback string

	// NoPriorities has the responses of an HTTP/2 connection take turns, whatever their Priority headers.
	NoPriorities bool

	// HTTP1 has the hosts that offer no HTTP/2.
	HTTP1 map[string]bool

	// HTTPSRecords has the hosts for which DNS says that they offer HTTP/3.
	HTTPSRecords map[string]bool

	// Protocol, if set, is the newest that all hosts offer, whatever those two say.
	Protocol Protocol

	// Ports, if set, makes the lab stand in for all addresses, loopback too. It says of each port whether it has TLS.
	Ports map[uint16]bool

	// Twins has the hosts that share the address and the certificate of another.
	Twins map[string]string

	// Witness, if set, is told of lookups and connections.
	Witness Witness

	// Observe, if set, is told of each request as it arrives. It must be safe for concurrent use.
	Observe func(*http.Request)

	// Unknown has the hosts whose lookups are to reach the lab, and to fail there.
	Unknown map[string]bool

	// Clock, if set, is the virtual one. The lab then has no ports on loopback, and can have no witness.
	Clock *vclock.Clock
}

// A Lab is a running set of servers.
type Lab struct {
	HTTP, HTTPS, DNS netip.AddrPort
	Authority        *authority.Authority

	options  Options
	memory   *memnet.Network // nil on the real clock
	lines    lines
	literals func() (*tls.Certificate, error) // for the hosts that are addresses, of which TLS tells nothing
	hosts    map[string]*host
	owners   map[netip.Addr]string
	running  sync.WaitGroup

	mu      sync.Mutex
	closers []io.Closer
	doors   map[door]netip.AddrPort
	quic    netip.AddrPort // once that server has started
}

type host struct {
	handler     http.Handler
	addr        netip.Addr
	certificate func() (*tls.Certificate, error)
}

// Start returns a lab that is ready for requests. The caller must close it.
func Start(sites Sites, options Options) (_ *Lab, err error) {
	l := &Lab{
		options: options, hosts: map[string]*host{}, owners: map[netip.Addr]string{},
		doors: map[door]netip.AddrPort{}, lines: lines{byAddr: map[string]*line{}, clock: options.Clock},
	}
	newAuthority, listen := authority.New, l.listenOnLoopback
	if options.Clock != nil {
		newAuthority, listen = authority.NewRepeatable, l.listenInMemory
	}
	if l.Authority, err = newAuthority(); err != nil {
		return nil, err
	}
	l.literals = sync.OnceValues(func() (*tls.Certificate, error) { return l.Authority.Issue(slices.Sorted(maps.Keys(sites))...) })
	addr := Addresses.Addr()
	for _, name := range slices.Sorted(maps.Keys(sites)) {
		names := []string{name}
		if name == options.Fallback {
			names = append(names, "localhost", "127.0.0.1")
		}
		for twin, of := range options.Twins {
			if of == name {
				names = append(names, twin)
			}
		}
		addr = addr.Next()
		l.owners[addr] = name
		l.hosts[name] = &host{sites[name], addr, sync.OnceValues(func() (*tls.Certificate, error) { return l.Authority.Issue(names...) })}
	}
	for twin, of := range options.Twins {
		l.hosts[twin] = &host{sites[twin], l.hosts[of].addr, l.hosts[of].certificate}
	}
	if err := listen(); err != nil {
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
	name = canonical(name)
	if l.options.Fallback != "" && (name == "" || name == "localhost" || name == "127.0.0.1") {
		name = l.options.Fallback
	}
	return l.hosts[name]
}

// anyHostsTLS returns a configuration that has the certificate of whichever host is asked for.
func (l *Lab) anyHostsTLS() *tls.Config {
	return &tls.Config{GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		if h := l.find(hello.ServerName); h != nil {
			return h.certificate()
		} else if hello.ServerName == "" {
			return l.literals()
		}
		return nil, errors.New("no such host in the lab")
	}}
}

func (l *Lab) tlsConfig() *tls.Config {
	both := l.anyHostsTLS()
	both.NextProtos = []string{"h2", "http/1.1"}
	old := &tls.Config{NextProtos: both.NextProtos[1:], GetCertificate: both.GetCertificate}
	both.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		if l.options.onlyHTTP1(hello.ServerName) {
			return old, nil
		}
		return nil, nil
	}
	return both
}

func listen(port uint16) (net.Listener, netip.AddrPort, error) {
	ln, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(loopback(port)))
	if err != nil {
		return nil, netip.AddrPort{}, err
	}
	return ln, netip.MustParseAddrPort(ln.Addr().String()), nil
}

func (l *Lab) listenOnLoopback() error {
	return cmp.Or(
		l.listenWeb(l.options.HTTPPort, &l.HTTP, false),
		l.listenWeb(l.options.HTTPSPort, &l.HTTPS, true),
		l.listenDNS(l.options.DNSPort),
	)
}

func (l *Lab) listenWeb(port uint16, addr *netip.AddrPort, secure bool) (err error) {
	var ln net.Listener
	if ln, *addr, err = listen(port); err == nil {
		l.serveWeb(ln, secure)
	}
	return err
}

func (l *Lab) serveWeb(ln net.Listener, secure bool) {
	if secure {
		ln = tls.NewListener(lineListener{ln, &l.lines}, l.tlsConfig())
	}
	server := &http.Server{Handler: http.HandlerFunc(l.route), ErrorLog: log.New(io.Discard, "", 0), ReadHeaderTimeout: 10 * time.Minute}
	l.closers = append(l.closers, server)
	l.running.Go(func() { _ = server.Serve(ln) })
}

func (l *Lab) route(w http.ResponseWriter, r *http.Request) {
	if r.ProtoMajor == 2 {
		serial := l.lines.newSerial()
		order := cdn
		if l.options.NoPriorities {
			order = plainServer
		}
		w = l.lines.writer(w, r, serial, order)

		// What a handler sends as it begins or ends would race the connection's other frames for a place in a TLS record.
		l.options.Clock.Await(vclock.Respond, serial)
		defer l.options.Clock.Await(vclock.Respond, serial)
	}
	if l.options.Observe != nil {
		l.options.Observe(r)
	}
	if h := l.find(hostOf(r)); h != nil {
		h.handler.ServeHTTP(w, r)
	} else {
		http.Error(w, "no such host in the lab", http.StatusMisdirectedRequest)
	}
}

func hostOf(r *http.Request) string {
	return canonical((&url.URL{Host: r.Host}).Hostname())
}

func (l *Lab) listenDNS(port uint16) error {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(loopback(port)))
	if err != nil {
		return err
	}
	l.DNS = netip.MustParseAddrPort(socket.LocalAddr().String())
	l.serveDNS(socket)
	return nil
}

func (l *Lab) serveDNS(socket net.PacketConn) {
	l.closers = append(l.closers, socket)
	server := &dns.Server{PacketConn: socket, Handler: dns.HandlerFunc(func(w dns.ResponseWriter, query *dns.Msg) {
		_ = w.WriteMsg(l.answer(query))
	})}
	l.running.Go(func() { _ = server.ActivateAndServe() })
}

// answer is for a query that has a question.
func (l *Lab) answer(query *dns.Msg) *dns.Msg {
	q, reply := query.Question[0], new(dns.Msg).SetReply(query)
	reply.Authoritative, reply.RecursionAvailable = true, true
	header := dns.RR_Header{Name: q.Name, Rrtype: q.Qtype, Class: dns.ClassINET, Ttl: 300}
	if h := l.hosts[canonical(q.Name)]; h == nil {
		reply.Rcode = dns.RcodeNameError
	} else if q.Qtype == dns.TypeA {
		if l.options.Witness != nil {
			l.options.Witness.Lookup(canonical(q.Name))
		}
		addr := h.addr
		if l.options.Fallback != "" {
			addr = l.DNS.Addr()
		}
		reply.Answer = []dns.RR{&dns.A{Hdr: header, A: addr.AsSlice()}}
	} else if q.Qtype == dns.TypeHTTPS && l.options.hasHTTPSRecord(canonical(q.Name)) {
		reply.Answer = []dns.RR{quicserver.HTTPSRecord(header)}
	}
	return reply
}

// Attach makes a stack with this configuration reach the lab for the lab's hosts.
// Others go where they would have gone, or fail at once if offline is set.
func (l *Lab) Attach(config *stack.Config, offline bool) {
	roots := x509.NewCertPool()
	roots.AddCert(l.Authority.Root)
	config.Overlay = &stack.Overlay{
		Serves:     func(name string) bool { return l.hosts[canonical(name)] != nil || l.options.Unknown[canonical(name)] },
		NameServer: l.DNS, Roots: roots, Exclusive: offline,
		HasHTTPSRecord: l.options.hasHTTPSRecord, KnownHTTP3: l.options.knownHTTP3,
	}
	next := config.DialContext
	if l.memory != nil {
		next = l.memory.Dial
	} else if next == nil {
		next = new(net.Dialer).DialContext
	}
	config.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		to, err := netip.ParseAddrPort(address)
		if err != nil || to == l.DNS || !Addresses.Contains(to.Addr()) && l.options.Ports == nil {
			return next(ctx, network, address)
		}
		secure, open := l.options.Ports[to.Port()]
		secure = secure || to.Port() == 443 && !open
		if !secure && !open && to.Port() != 80 {
			return nil, syscall.ECONNREFUSED
		}
		if network == "udp" {
			to, err = l.quicDoor()
		} else {
			to, err = l.Door(l.owners[to.Addr()], secure)
		}
		if err != nil {
			return nil, err
		}
		conn, err := next(ctx, network, to.String())
		if err != nil || !secure || network == "udp" {
			return conn, err
		}
		return clientEnd{conn, l.lines.of(conn.LocalAddr().String())}, nil
	}
}

// Hosts returns the address of each of the lab's hosts.
func (l *Lab) Hosts() map[string]netip.Addr {
	addresses := map[string]netip.Addr{}
	for name, h := range l.hosts {
		addresses[name] = h.addr
	}
	return addresses
}

// Ports returns those on which the hosts answer, in order.
func (l *Lab) Ports() []uint16 {
	ports := slices.AppendSeq([]uint16{80, 443}, maps.Keys(l.options.Ports))
	slices.Sort(ports)
	return slices.Compact(ports)
}

// Has reports whether an address and port are those of a lab's host.
func Has(address string) bool {
	at, err := netip.ParseAddrPort(address)
	return err == nil && Addresses.Contains(at.Addr())
}

// Close stops the servers at once.
func (l *Lab) Close() {
	l.mu.Lock()
	for _, c := range l.closers {
		c.Close()
	}
	l.doors = nil
	l.mu.Unlock()
	l.running.Wait()
}
