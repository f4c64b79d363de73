package stack

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
)

// This file makes QUIC connections.

// Chromium's values.
const (
	// quicSilence is how long a handshake may go without a packet from the server.
	quicSilence = 4 * time.Second

	// quicIdleTimeout ends a connection on which nothing is heard. A PING at half of it prevents that, unless the policy has no keep-alives.
	quicIdleTimeout = 30 * time.Second

	// quicPacketSize fits any path that carries QUIC at all, with some tunnels around it.
	quicPacketSize = 1250
)

var errNotOffered = errors.New("the server no longer offers HTTP/3")

// connectQUIC tries a host's addresses in turn, as long as they fail at once. One that is silent ends the attempt.
func (d *dialer) connectQUIC(ctx context.Context, attempt pool.Attempt) (c *conn, err error) {
	port, _ := d.stack.quicPort(attempt.Key)
	if port == 0 {
		return nil, errNotOffered
	}
	d.stack.config.Clock.Await(vclock.Connect, uint64(attempt.Socket))
	for _, addr := range interleave(d.ranking.order(attempt.Addrs, false)) {
		c, err = d.dialQUIC(ctx, attempt, netip.AddrPortFrom(addr, port))
		if _, unreachable := errors.AsType[*net.OpError](err); !unreachable {
			break
		}
	}
	if err == nil {
		return c, nil
	}
	err = newError(ErrQUIC, attempt.Key.Host, err)
	if ctx.Err() == nil {
		d.stack.markBroken(attempt.Key, attempt.Socket, err)
	}
	return nil, err
}

// dialQUIC returns at the end of the handshake, or at once if an earlier one has left a ticket for early data.
func (d *dialer) dialQUIC(ctx context.Context, attempt pool.Attempt, to netip.AddrPort) (*conn, error) {
	socket, err := d.dialPackets(ctx, "udp", to.String())
	if err != nil {
		return nil, err
	}
	log := d.stack.log
	log.Add(attempt.Socket, netlog.SocketConnected{Addr: to})
	log.Add(attempt.Socket, netlog.TLSStarted{})

	c := &conn{stack: d.stack, key: attempt.Key, source: attempt.Socket, addr: to}
	c.wire = &wire{Conn: socket, owner: c}
	s := &quicSession{owner: c, socket: socket, transport: &quic.Transport{Conn: asPacketConn(socket, to)}, confirmed: make(chan struct{})}
	config := d.quicTLS(attempt.Key)
	s.chains = d.takeOverVerification(ctx, config, &issuerSearch{stack: d.stack}) // a fetch would hold up all its packets
	s.conn, err = s.transport.DialEarly(ctx, net.UDPAddrFromAddrPort(to), config, d.quicConfig(attempt.Key))
	if err != nil {
		s.closeSocket()
		return nil, err
	}
	c.quic = s
	early := s.start()
	log.Add(attempt.Socket, netlog.SocketReady{Protocol: http3.NextProtoH3, Resumed: early || s.tlsState().DidResume})
	return c, nil
}

func (d *dialer) quicConfig(key pool.Key) *quic.Config {
	config := &quic.Config{
		HandshakeIdleTimeout: quicSilence, MaxIdleTimeout: quicIdleTimeout, InitialPacketSize: quicPacketSize,
		InitialStreamReceiveWindow: streamWindow, MaxStreamReceiveWindow: streamWindow,
		InitialConnectionReceiveWindow: connectionWindow, MaxConnectionReceiveWindow: connectionWindow,
		MaxIncomingStreams: -1, // none
		TokenStore:         partitionedTokens{d.tokens, key.String()},
	}
	if !d.config.NoKeepAlive {
		config.KeepAlivePeriod = quicIdleTimeout / 2
	}
	return config
}

// partitionedTokens are those with which a client spares a server the check of its address, and so a round trip.
// Like TLS sessions they identify the client, and are kept by group.
type partitionedTokens struct {
	all   quic.TokenStore
	group string
}

func (p partitionedTokens) Pop(string) *quic.ClientToken          { return p.all.Pop(p.group) }
func (p partitionedTokens) Put(_ string, token *quic.ClientToken) { p.all.Put(p.group, token) }

// quicTLS returns the configuration for the server of key. A ticket from TCP would not allow early data, so QUIC's are kept apart.
func (d *dialer) quicTLS(key pool.Key) *tls.Config {
	config := d.serverTLS(key)
	config.NextProtos = []string{http3.NextProtoH3}
	config.ClientSessionCache = partitionedSessions{d.sessions, "quic " + key.String()}
	return config
}

// asPacketConn returns a connected UDP socket in the form that quic-go takes. Such a socket hears when its server's port is closed.
func asPacketConn(socket net.Conn, peer netip.AddrPort) net.PacketConn {
	if udp, ok := socket.(*net.UDPConn); ok {
		return connectedUDP{udp}
	}
	return connectedSocket{socket, net.UDPAddrFromAddrPort(peer)}
}

// A connectedUDP keeps the system's ways to send and receive several datagrams at once.
type connectedUDP struct{ *net.UDPConn }

func (c connectedUDP) WriteTo(b []byte, _ net.Addr) (int, error) { return c.Write(b) }

func (c connectedUDP) WriteMsgUDP(b, oob []byte, _ *net.UDPAddr) (n, oobn int, err error) {
	return c.UDPConn.WriteMsgUDP(b, oob, nil)
}

// A connectedSocket is any other: one across a modelled link, or a caller's own.
type connectedSocket struct {
	net.Conn
	peer net.Addr
}

func (c connectedSocket) ReadFrom(b []byte) (int, net.Addr, error) {
	n, err := c.Read(b)
	return n, c.peer, err
}

func (c connectedSocket) WriteTo(b []byte, _ net.Addr) (int, error) { return c.Write(b) }

// quic-go complains of a socket whose buffers it cannot set.
func (connectedSocket) SetReadBuffer(int) error  { return nil }
func (connectedSocket) SetWriteBuffer(int) error { return nil }
