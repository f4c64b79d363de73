package stack

import (
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/proxy"
)

// A conn is a connection that speaks HTTP. It implements pool.Conn.
type conn struct {
	stack   *Stack
	source  netlog.Source
	socket  *countingConn
	addr    netip.AddrPort
	rtt     time.Duration // of the TCP handshake
	via     proxy.Server
	relayed bool                 // requests go to the proxy itself, not through a tunnel
	tls     *tls.ConnectionState // nil for plain HTTP
	session *session             // nil for HTTP/1.1
	wire    *wire
	client  http.RoundTripper

	dead     atomic.Bool
	hijacked atomic.Bool // a 101 response has given it a new owner
}

func (c *conn) Multiplexed() bool { return c.session != nil }
func (c *conn) Addr() netip.Addr  { return c.addr.Addr() }
func (c *conn) BytesRead() int64  { return c.socket.read.Load() }

func (c *conn) Capacity() int {
	switch {
	case c.dead.Load() || c.hijacked.Load():
		return 0
	case c.session != nil:
		return c.session.capacity()
	}
	return 1
}

func (c *conn) Covers(host string) bool {
	return c.verified() && c.tls.PeerCertificates[0].VerifyHostname(host) == nil
}

func (c *conn) verified() bool { return c.tls != nil && len(c.tls.VerifiedChains) > 0 }

// Close drops the socket without a TLS goodbye, which could block. Its client's goroutines end when their reads fail.
func (c *conn) Close() {
	if !c.hijacked.Load() {
		c.dead.Store(true)
		c.socket.Close()
	}
}

type countingConn struct {
	net.Conn
	read atomic.Int64
}

func (c *countingConn) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	c.read.Add(int64(n))
	return n, err
}

// A wire is the stream that a client is given, above any TLS. Its Close is how we learn that the client is done with it.
type wire struct {
	net.Conn
	owner *conn
	broke atomic.Bool // a read or write has failed
}

func (w *wire) Read(b []byte) (int, error) {
	n, err := w.Conn.Read(b)
	if err != nil && !w.owner.dead.Load() {
		w.broke.Store(true)
	}
	return n, err
}

func (w *wire) Write(b []byte) (int, error) {
	n, err := w.Conn.Write(b)
	if err != nil && !w.owner.dead.Load() {
		w.broke.Store(true)
	}
	return n, err
}

func (w *wire) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(w.owner.addr) }

func (w *wire) Close() error {
	c := w.owner
	if c.session != nil {
		c.session.stop()
	}
	if !c.dead.Swap(true) {
		go c.stack.pool.Changed(c) // net/http holds a lock that Capacity needs
	}
	return c.socket.Close()
}
