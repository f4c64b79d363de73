package stack

import (
	"crypto/tls"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/internal/pipe"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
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
	key     pool.Key             // that it was made for
	wire    *wire
	http1   *http1Client // nil for HTTP/2
	session *session     // nil for HTTP/1.1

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
	d := c.stack.dialer
	return c.tls != nil && d.wouldAccept(c.tls, c.key, host) && !d.http1Only.has(HostPort{host, c.key.Port})
}

// WatchIdle implements [pool.IdleWatcher]. An HTTP/2 connection is always being read.
func (c *conn) WatchIdle() {
	if c.http1 != nil {
		go c.http1.watch()
	}
}

// Close drops the socket without a TLS goodbye, which could block. Its client's goroutines end when their reads fail.
func (c *conn) Close() {
	if c.http1 != nil {
		c.http1.alarm.retire()
	}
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

func (c *countingConn) CloseWrite() error { return pipe.CloseWrite(c.Conn) }

// A wire is the stream that a client is given, above any TLS. Its Close is how we learn that the client is done with it.
type wire struct {
	net.Conn
	owner *conn
	broke atomic.Bool  // a read or write has failed
	sent  atomic.Int64 // bytes that have been written, or are being written
}

func (w *wire) Read(b []byte) (int, error) {
	n, err := w.Conn.Read(b)
	if err != nil && !w.owner.dead.Load() {
		w.broke.Store(true)
	}
	return n, err
}

func (w *wire) Write(b []byte) (int, error) {
	w.sent.Add(int64(len(b)))
	n, err := w.Conn.Write(b)
	if n < len(b) {
		w.sent.Add(int64(n - len(b)))
	}
	if err != nil && !w.owner.dead.Load() {
		w.broke.Store(true)
	}
	return n, err
}

func (w *wire) CloseWrite() error { return pipe.CloseWrite(w.Conn) }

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
