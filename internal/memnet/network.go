// Package memnet is a network in memory, so that real protocols can run in virtual time.
// Nothing that is dialled through it reaches a real socket.
package memnet

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/forerun-project/forerun/internal/pipe"
)

const socketBuffer = 4 << 20

// clientAddr is that of all who dial.
var clientAddr = netip.AddrFrom4([4]byte{192, 0, 2, 254})

// A Network connects dialers to listeners without delay. The zero value is ready.
type Network struct {
	mu             sync.Mutex
	listeners      map[string]*listener
	datagrams      map[string]DatagramHandler
	sockets        map[netip.AddrPort]*packetSocket
	dropsDatagrams map[netip.Addr]bool
	lostSYNs       map[netip.Addr]int
	dials          map[netip.Addr]int
	conns          []*conn
	lastPort       atomic.Uint32
}

// A DatagramHandler may call reply any number of times. Each datagram has its own goroutine.
type DatagramHandler func(ctx context.Context, request []byte, reply func([]byte))

// Dial connects to a listener, a socket or a datagram handler. Any other address refuses TCP, and has no route for UDP.
func (n *Network) Dial(ctx context.Context, network, address string) (net.Conn, error) {
	to, err := netip.ParseAddrPort(address)
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(network, "udp") {
		return n.dialDatagrams(to)
	}
	for wait := time.Second; n.loseSYN(to.Addr()); wait *= 2 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	n.mu.Lock()
	l := n.listeners[address]
	n.mu.Unlock()
	refused := &net.OpError{Op: "dial", Net: network, Addr: net.TCPAddrFromAddrPort(to), Err: syscall.ECONNREFUSED}
	if l == nil {
		return nil, refused
	}
	up := pipe.New(socketBuffer)
	down := pipe.New(socketBuffer)
	local := &net.TCPAddr{IP: clientAddr.AsSlice(), Port: int(n.lastPort.Add(1))}
	client := &conn{Conn: pipe.Conn{In: down, Out: up, Local: local, Remote: l.addr}, to: to.Addr()}
	select {
	case l.accepted <- &pipe.Conn{In: up, Out: down, Local: l.addr, Remote: local}:
	case <-l.closed:
		return nil, refused
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.conns = slices.DeleteFunc(n.conns, func(c *conn) bool { return c.closed.Load() })
	n.conns = append(n.conns, client)
	set(&n.dials, to.Addr(), n.dials[to.Addr()]+1)
	return client, nil
}

func (n *Network) loseSYN(addr netip.Addr) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.lostSYNs[addr] == 0 {
		return false
	}
	n.lostSYNs[addr]--
	return true
}

// LoseSYNs drops the next count SYNs to addr. As in Linux, a dial sends another after 1 s, then 2 s, and so on.
func (n *Network) LoseSYNs(addr netip.Addr, count int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	set(&n.lostSYNs, addr, count)
}

// BlackHole makes the open connections to addr swallow all that the client sends, as when a NAT forgets them.
func (n *Network) BlackHole(addr netip.Addr) {
	n.each(addr, func(c *conn) { c.swallows.Store(true) })
}

// Reset breaks the open connections to addr.
func (n *Network) Reset(addr netip.Addr) {
	n.each(addr, func(c *conn) {
		c.In.End(syscall.ECONNRESET)
		c.Out.Break(syscall.ECONNRESET)
	})
}

// Open counts the connections to addr that their clients have not closed.
func (n *Network) Open(addr netip.Addr) (count int) {
	n.each(addr, func(*conn) { count++ })
	return count
}

// Dials counts the connections ever made to addr.
func (n *Network) Dials(addr netip.Addr) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.dials[addr]
}

func (n *Network) each(addr netip.Addr, f func(*conn)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, c := range n.conns {
		if c.to == addr && !c.closed.Load() {
			f(c)
		}
	}
}

func set[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}

type conn struct {
	pipe.Conn
	to               netip.Addr
	swallows, closed atomic.Bool
}

func (c *conn) Write(b []byte) (int, error) {
	if c.swallows.Load() {
		return len(b), nil
	}
	return c.Conn.Write(b)
}

func (c *conn) Close() error {
	c.closed.Store(true)
	return c.Conn.Close()
}

// Listen accepts TCP connections to addr.
func (n *Network) Listen(addr netip.AddrPort) net.Listener {
	l := &listener{addr: net.TCPAddrFromAddrPort(addr), accepted: make(chan net.Conn), closed: make(chan struct{})}
	n.mu.Lock()
	defer n.mu.Unlock()
	set(&n.listeners, addr.String(), l)
	return l
}

type listener struct {
	addr     net.Addr
	accepted chan net.Conn
	closed   chan struct{}
	once     sync.Once
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case c := <-l.accepted:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Addr() net.Addr { return l.addr }

func (l *listener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

// HandleDatagrams answers UDP to addr. The handler's context ends when the client closes its socket.
func (n *Network) HandleDatagrams(addr netip.AddrPort, h DatagramHandler) {
	n.mu.Lock()
	defer n.mu.Unlock()
	set(&n.datagrams, addr.String(), h)
}

func (n *Network) dialDatagrams(to netip.AddrPort) (net.Conn, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.sockets[to] != nil {
		client := n.openSocket(netip.AddrPortFrom(clientAddr, uint16(n.lastPort.Add(1))))
		client.peer = to
		return client, nil
	}
	h := n.datagrams[to.String()]
	if h == nil {
		return nil, &net.OpError{Op: "dial", Net: "udp", Err: syscall.ENETUNREACH}
	}
	ctx, cancel := context.WithCancel(context.Background())
	return &datagramConn{ctx: ctx, cancel: cancel, handler: h, replies: make(chan []byte, 16)}, nil
}

// A datagramConn has no addresses or deadlines: its users close it to end a wait.
type datagramConn struct {
	net.Conn
	ctx     context.Context
	cancel  context.CancelFunc
	handler DatagramHandler
	replies chan []byte
}

func (c *datagramConn) Write(b []byte) (int, error) {
	go c.handler(c.ctx, append([]byte(nil), b...), func(reply []byte) { c.replies <- reply })
	return len(b), nil
}

func (c *datagramConn) Read(b []byte) (int, error) {
	select {
	case reply := <-c.replies:
		return copy(b, reply), nil
	case <-c.ctx.Done():
		return 0, net.ErrClosed
	}
}

func (c *datagramConn) Close() error {
	c.cancel()
	return nil
}
