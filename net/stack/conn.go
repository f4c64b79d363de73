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
	socket  *countingConn // nil for QUIC
	addr    netip.AddrPort
	rtt     time.Duration // of the TCP handshake
	via     proxy.Server
	relayed bool                 // requests go to the proxy itself, not through a tunnel
	tls     *tls.ConnectionState // nil for plain HTTP, and for QUIC
	key     pool.Key             // that it was made for
	wire    *wire

	// It has one of these.
	http1   *http1Client
	session *session // HTTP/2
	quic    *quicSession

	dead     atomic.Bool
	hijacked atomic.Bool // a 101 response has given it a new owner
}

func (c *conn) Multiplexed() bool { return c.http1 == nil }
func (c *conn) Addr() netip.Addr  { return c.addr.Addr() }

func (c *conn) BytesRead() int64 {
	if c.quic != nil {
		return int64(c.quic.conn.ConnectionStats().BytesReceived)
	}
	return c.socket.read.Load()
}

// tlsState returns nil for plain HTTP, and while a handshake is still under way.
func (c *conn) tlsState() *tls.ConnectionState {
	if c.quic != nil {
		return c.quic.tlsState()
	}
	return c.tls
}

func (c *conn) Capacity() int {
	switch {
	case c.dead.Load() || c.hijacked.Load():
		return 0
	case c.session != nil:
		return c.session.capacity()
	case c.quic != nil:
		return c.quic.capacity()
	}
	return 1
}

// takeNoMore lets a multiplexed connection finish the requests that it has.
func (c *conn) takeNoMore() {
	if c.quic != nil {
		c.quic.goingAway.Store(true)
	} else {
		c.session.goingAway.Store(true)
	}
}

func (c *conn) Covers(host string) bool {
	d, state := c.stack.dialer, c.tlsState()
	if c.quic != nil {
		guest := c.key
		guest.Host = host
		if port, _ := c.stack.quicPort(guest); port != c.addr.Port() {
			return false
		}
	}
	return state != nil && d.wouldAccept(state, c.key, host) && !d.http1Only.has(HostPort{host, c.key.Port})
}

// WatchIdle implements [pool.IdleWatcher]. A multiplexed connection is always being read.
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
	if c.quic != nil {
		c.dead.Store(true)
		c.quic.close()
	} else if !c.hijacked.Load() {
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
	if c.quic != nil { // for a caller who has had it from a trace
		c.Close()
		return nil
	}
	if c.session != nil {
		c.session.stop()
	}
	if !c.dead.Swap(true) {
		go c.stack.pool.Changed(c) // net/http holds a lock that Capacity needs
	}
	return c.socket.Close()
}
