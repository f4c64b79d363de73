package lab

import (
	"net"
	"net/http"
	"net/netip"

	"github.com/forerun-project/forerun/internal/quicserver"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/stack"
)

// This file serves HTTP/3. A browser comes for it if a host has an HTTPS record, or if a response has sent Alt-Svc.

// A Protocol is a version of HTTP.
type Protocol string

// The protocols.
const (
	HTTP1 Protocol = "h1"
	HTTP2 Protocol = "h2"
	HTTP3 Protocol = "h3"
)

// NextHop returns its name in ALPN, and so in a report.
func (p Protocol) NextHop() string {
	if p == HTTP1 {
		return "http/1.1"
	}
	return string(p)
}

func (o *Options) onlyHTTP1(host string) bool {
	return o.Protocol == HTTP1 || o.Protocol == "" && o.HTTP1[host]
}

func (o *Options) hasHTTPSRecord(host string) bool {
	return o.Protocol == HTTP3 || o.Protocol == "" && o.HTTPSRecords[host]
}

// knownHTTP3 stands in for an HTTPS record where the browser would not ask for one: on another port than 443, or without a name in DNS.
func (o *Options) knownHTTP3(server stack.HostPort) bool {
	_, isAddress := origin.Literal(server.Host)
	return o.hasHTTPSRecord(server.Host) && (server.Port != 443 || isAddress || origin.IsLocalhost(server.Host))
}

// quicDoor returns the address that stands for UDP port 443 of all hosts. Its server starts when it is first asked for.
func (l *Lab) quicDoor() (netip.AddrPort, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.doors == nil {
		return netip.AddrPort{}, net.ErrClosed
	}
	if l.quic.IsValid() {
		return l.quic, nil
	}
	socket, err := l.listenForQUIC()
	if err != nil {
		return netip.AddrPort{}, err
	}
	if err := l.serveHTTP3(socket); err != nil {
		return netip.AddrPort{}, err
	}
	l.quic = netip.MustParseAddrPort(socket.LocalAddr().String())
	return l.quic, nil
}

func (l *Lab) listenForQUIC() (net.PacketConn, error) {
	if l.memory != nil {
		return l.memory.ListenPackets(l.HTTPS), nil
	}
	return net.ListenUDP("udp", net.UDPAddrFromAddrPort(loopback(0)))
}

// serveHTTP3 is called with the lab locked.
func (l *Lab) serveHTTP3(socket net.PacketConn) error {
	options := quicserver.Options{TLS: l.anyHostsTLS(), Handler: http.HandlerFunc(l.route)}
	if l.options.Witness != nil {
		options.Accepted = l.options.Witness.ConnectQUIC
	}
	server, err := quicserver.Start(socket, options)
	if err == nil {
		l.closers = append(l.closers, server)
	}
	return err
}
