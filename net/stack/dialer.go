package stack

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"strconv"
	"syscall"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/forerun-project/forerun/internal/tune"
	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/proxy"
	"github.com/forerun-project/forerun/net/shaper"
)

// A dialer makes the pool's connections: it resolves, connects, tunnels, shakes hands and starts HTTP.
type dialer struct {
	stack             *Stack
	config            HTTPConfig
	dial, dialPackets shaper.DialFunc // for TCP and for QUIC
	ranking           *ranking
	sessions          tls.ClientSessionCache
	tokens            quic.TokenStore

	// http1Only has the servers that have answered HTTP/2 with HTTP_1_1_REQUIRED.
	http1Only serverSet

	// http2 only puts that on the wire. Each connection is made here and handed to it.
	http2 *http.Transport
}

const (
	tlsSessions = 1024

	// Chromium's receive windows.
	streamWindow, connectionWindow = 6 << 20, 15 << 20
)

func newDialer(s *Stack, dial, dialPackets shaper.DialFunc) *dialer {
	d := &dialer{
		stack: s, config: s.config.Policy.HTTP, dial: dial, dialPackets: dialPackets, ranking: newRanking(),
		sessions: tls.NewLRUClientSessionCache(tlsSessions), tokens: quic.NewLRUTokenStore(tlsSessions, 1),
	}
	d.http2 = &http.Transport{
		Protocols:              new(http.Protocols),
		DialContext:            takeHandedConn,
		DisableCompression:     true,
		ExpectContinueTimeout:  continueTimeout,
		MaxResponseHeaderBytes: int64(d.config.MaxHeaderBytes),
		HTTP2: &http.HTTP2Config{
			StrictMaxConcurrentRequests: true,
			MaxReceiveBufferPerStream:   streamWindow, MaxReceiveBufferPerConnection: connectionWindow,
		},
	}
	d.http2.Protocols.SetUnencryptedHTTP2(true)
	return d
}

// withKeepAlive sets the policy's keep-alives on the TCP sockets that dial opens.
func withKeepAlive(dial shaper.DialFunc, config HTTPConfig) shaper.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if tcp, ok := conn.(*net.TCPConn); ok && err == nil {
			// Some systems cannot set the interval, and the socket works without.
			_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: !config.NoKeepAlive, Idle: config.KeepAlive, Interval: config.KeepAlive})
			return tune.Socket(tcp), nil
		}
		return conn, err
	}
}

// firstHop returns the proxy of key, if any, and the host and port to open a socket to.
func firstHop(key pool.Key) (via proxy.Server, host string, port uint16) {
	if key.Proxy == "" {
		return via, key.Host, key.Port
	}
	via, _ = proxy.Parse(key.Proxy) // it came from Server.URL
	return via, via.Host, via.Port
}

func hostPort(host string, port uint16) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

func (d *dialer) pinned(host string, port uint16) []netip.Addr {
	for _, name := range []string{host, "*"} {
		if addrs := d.stack.config.Resolve[HostPort{name, port}]; len(addrs) > 0 {
			return addrs
		}
	}
	return nil
}

// Resolve implements [pool.Dialer].
func (d *dialer) Resolve(ctx context.Context, want pool.Want, speculative bool) ([]netip.Addr, error) {
	if clock := d.stack.config.Clock; clock != nil {
		clock.Await(vclock.Resolve, uint64(d.stack.log.SourceOf(ctx)))
	}
	via, host, port := firstHop(want.Key)
	if addrs := d.pinned(host, port); addrs != nil {
		return addrs, nil
	}
	trace := cmp.Or(want.Trace, &noTrace)
	if _, literal := origin.Literal(host); literal {
		trace = &noTrace
	}
	if trace.DNSStart != nil {
		trace.DNSStart(httptrace.DNSStartInfo{Host: host})
	}
	addrs, err := d.stack.resolver.StartFirst(ctx, host, speculative)()
	if trace.DNSDone != nil {
		info := httptrace.DNSDoneInfo{Err: err}
		for _, addr := range addrs {
			info.Addrs = append(info.Addrs, net.IPAddr{IP: addr.AsSlice(), Zone: addr.Zone()})
		}
		trace.DNSDone(info)
	}
	if err != nil && !via.Direct() {
		return nil, proxyError(via, err)
	}
	return addrs, err
}

var noTrace httptrace.ClientTrace

func proxyError(via proxy.Server, err error) error {
	e := &Error{Kind: ErrProxy, Host: via.String(), Detail: err.Error(), Err: err}
	if inner, ok := errors.AsType[*Error](err); ok {
		e.Detail = e.Detail[len(inner.Host)+len(": "):]
	}
	return e
}

// Connect implements [pool.Dialer].
func (d *dialer) Connect(ctx context.Context, attempt pool.Attempt) (pool.Conn, error) {
	if attempt.Upgrade {
		c, err := d.connectQUIC(ctx, attempt)
		if err != nil {
			return nil, err
		}
		return c, nil
	}
	d.stack.raceQUIC(attempt.Want)
	via, host, port := firstHop(attempt.Key)
	d.stack.config.Clock.Await(vclock.Connect, uint64(attempt.Socket))
	start := time.Now()
	socket, addr, err := d.connectTCP(ctx, attempt)
	if err != nil {
		err = connectError(hostPort(host, port), err)
		if !via.Direct() {
			err = proxyError(via, err)
		}
		return nil, err
	}
	attempt.Established()
	d.stack.log.Add(attempt.Socket, netlog.SocketConnected{Addr: addr})

	c := &conn{stack: d.stack, key: attempt.Key, source: attempt.Socket, socket: &countingConn{Conn: socket}, addr: addr, via: via, rtt: time.Since(start)}
	if err := d.handshake(ctx, c, attempt); err != nil {
		socket.Close()
		return nil, err
	}
	return c, nil
}

func (d *dialer) handshake(ctx context.Context, c *conn, attempt pool.Attempt) error {
	ctx, cancel := context.WithTimeout(ctx, d.config.HandshakeTimeout)
	defer cancel()
	key := attempt.Key
	stream, err := d.throughProxy(ctx, c, key)
	if err != nil {
		return err
	}
	ready := netlog.SocketReady{Protocol: "http/1.1"}
	if (origin.Origin{Scheme: key.Scheme}).Encrypted() {
		d.stack.log.Add(c.source, netlog.TLSStarted{})
		trace := cmp.Or(attempt.Trace, &noTrace)
		if trace.TLSHandshakeStart != nil {
			trace.TLSHandshakeStart()
		}
		secured, state, err := d.secure(ctx, d.stack.config.Clock.RecordByRecord(stream), d.serverTLS(key), d.issuerSearchFor(c, attempt))
		if trace.TLSHandshakeDone != nil {
			trace.TLSHandshakeDone(state, err)
		}
		if err != nil {
			return handshakeError(key.Host, err)
		}
		stream, c.tls = secured, &state
		ready.Protocol, ready.Resumed = cmp.Or(state.NegotiatedProtocol, ready.Protocol), state.DidResume
	}
	c.wire = &wire{Conn: stream, owner: c}
	if ready.Protocol != "h2" {
		c.http1 = newHTTP1Client(c.wire, d.config.MaxHeaderBytes)
	} else {
		c.session = newSession(c, stream)
		c.wire.Conn = c.session
		c.session.client, err = d.http2.NewClientConn(context.WithValue(ctx, handedConnKey{}, c.wire), "http", "server:80")
		if err != nil {
			return newError(ErrNoResponse, key.Host, err)
		}
	}
	d.stack.log.Add(c.source, ready)
	return nil
}

// throughProxy returns the stream on which to speak to the server.
// Plain HTTP needs no tunnel: an HTTP proxy takes it request by request.
func (d *dialer) throughProxy(ctx context.Context, c *conn, key pool.Key) (net.Conn, error) {
	var stream net.Conn = c.socket
	if c.via.Kind == proxy.HTTPS {
		secured, _, err := d.secure(ctx, stream, d.tlsConfig(key, c.via.Host), &issuerSearch{stack: d.stack})
		if err != nil {
			return nil, proxyError(c.via, handshakeError(c.via.Host, err))
		}
		stream = secured
	}
	c.relayed = !c.via.Direct() && c.via.Kind != proxy.SOCKS5 && key.Scheme == "http"
	if c.via.Direct() || c.relayed {
		return stream, nil
	}
	if err := c.via.Tunnel(ctx, stream, hostPort(key.Host, key.Port)); err != nil {
		if ctx.Err() != nil {
			return nil, proxyError(c.via, errors.New("it did not answer"))
		}
		if _, broken := errors.AsType[syscall.Errno](err); broken || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.ErrClosedPipe) {
			return nil, proxyError(c.via, errors.New("it hung up"))
		}
		return nil, newError(ErrTunnel, c.via.String(), err)
	}
	return stream, nil
}

type handedConnKey struct{}

func takeHandedConn(ctx context.Context, _, _ string) (net.Conn, error) {
	return ctx.Value(handedConnKey{}).(net.Conn), nil
}
