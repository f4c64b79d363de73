package memnet

import (
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// This file has UDP for a server that keeps a socket, as one of QUIC does.

// packetBuffer is how many datagrams a socket holds. It drops more.
const packetBuffer = 4096

type packet struct {
	data []byte
	from netip.AddrPort
}

// A packetSocket is a server's, or with a peer a client's. It has no deadlines: its users close it to end a wait.
type packetSocket struct {
	network    *Network
	addr, peer netip.AddrPort
	queue      chan packet
	closed     chan struct{}
	once       sync.Once
}

// ListenPackets returns a socket that gets the datagrams to addr.
func (n *Network) ListenPackets(addr netip.AddrPort) net.PacketConn {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.openSocket(addr)
}

// openSocket is called with the network locked.
func (n *Network) openSocket(addr netip.AddrPort) *packetSocket {
	s := &packetSocket{network: n, addr: addr, queue: make(chan packet, packetBuffer), closed: make(chan struct{})}
	set(&n.sockets, addr, s)
	return s
}

// DropDatagrams has those to the sockets at addr vanish from now on, as behind a firewall, or arrive again.
func (n *Network) DropDatagrams(addr netip.Addr, drop bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	set(&n.dropsDatagrams, addr, drop)
}

func (s *packetSocket) ReadFrom(b []byte) (int, net.Addr, error) {
	select {
	case p := <-s.queue:
		return copy(b, p.data), net.UDPAddrFromAddrPort(p.from), nil
	case <-s.closed:
		return 0, nil, net.ErrClosed
	}
}

func (s *packetSocket) WriteTo(b []byte, addr net.Addr) (int, error) {
	to, n := addr.(*net.UDPAddr).AddrPort(), s.network
	n.mu.Lock()
	defer n.mu.Unlock()
	if receiver := n.sockets[to]; receiver != nil && !n.dropsDatagrams[to.Addr()] {
		select {
		case receiver.queue <- packet{slices.Clone(b), s.addr}:
		default:
		}
	}
	return len(b), nil
}

func (s *packetSocket) Read(b []byte) (int, error) {
	n, _, err := s.ReadFrom(b)
	return n, err
}

func (s *packetSocket) Write(b []byte) (int, error) { return s.WriteTo(b, s.RemoteAddr()) }

func (s *packetSocket) Close() error {
	s.once.Do(func() {
		close(s.closed)
		s.network.mu.Lock()
		defer s.network.mu.Unlock()
		delete(s.network.sockets, s.addr)
	})
	return nil
}

func (s *packetSocket) LocalAddr() net.Addr  { return net.UDPAddrFromAddrPort(s.addr) }
func (s *packetSocket) RemoteAddr() net.Addr { return net.UDPAddrFromAddrPort(s.peer) }

func (*packetSocket) SetDeadline(time.Time) error      { return nil }
func (*packetSocket) SetReadDeadline(time.Time) error  { return nil }
func (*packetSocket) SetWriteDeadline(time.Time) error { return nil }

// quic-go complains of a socket whose buffers it cannot set.
func (*packetSocket) SetReadBuffer(int) error  { return nil }
func (*packetSocket) SetWriteBuffer(int) error { return nil }
