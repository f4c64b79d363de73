package lab

import (
	"cmp"
	"net"
	"net/netip"
	"sync"
)

// A Witness is told what the servers see below HTTP.
type Witness interface {
	// Lookup is called for each query for a host's IPv4 address. The answer waits for it.
	Lookup(host string)

	// ConnectQUIC is called for each QUIC handshake that has ended well.
	ConnectQUIC(host string)

	// Connect is called for each TCP connection that is accepted, and what it returns when that has closed.
	Connect(host string) (closed func())
}

type door struct {
	host   string
	secure bool
}

// Door returns the port on loopback that stands for a host's port 443 or 80.
// With a witness each host has its own, since a connection does not say whom it is for.
func (l *Lab) Door(host string, secure bool) (netip.AddrPort, error) {
	if l.options.Witness == nil && secure {
		return l.HTTPS, nil
	} else if l.options.Witness == nil {
		return l.HTTP, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	d := door{cmp.Or(l.options.Twins[host], host), secure}
	if l.doors == nil {
		return netip.AddrPort{}, net.ErrClosed
	} else if !l.doors[d].IsValid() {
		ln, addr, err := listen(0)
		if err != nil {
			return addr, err
		}
		l.doors[d] = addr
		l.serveWeb(watchedListener{ln, l.options.Witness, func(net.Conn) string { return d.host }}, secure)
	}
	return l.doors[d], nil
}

// ServeOn takes over the sockets of a network in which all [Addresses] are local. The lab must have a witness.
func (l *Lab) ServeOn(http, https net.Listener, dns, quic net.PacketConn) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	owner := func(c net.Conn) string { return l.owners[c.LocalAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()] }
	l.serveWeb(watchedListener{http, l.options.Witness, owner}, false)
	l.serveWeb(watchedListener{https, l.options.Witness, owner}, true)
	l.serveDNS(dns)
	return l.serveHTTP3(quic)
}

type watchedListener struct {
	net.Listener
	witness Witness
	host    func(net.Conn) string
}

func (l watchedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return watchedConn{conn, sync.OnceFunc(l.witness.Connect(l.host(conn)))}, nil
}

type watchedConn struct {
	net.Conn
	closed func()
}

func (c watchedConn) Close() error {
	c.closed()
	return c.Conn.Close()
}
