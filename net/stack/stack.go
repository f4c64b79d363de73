// Package stack is a browser's network stack as an [http.RoundTripper].
//
// Beyond what [http.Transport] does, it queues requests by priority, binds them to sockets as late as it can,
// races lost SYNs, dead IPv6 addresses and black-holed connections, resolves names itself, and can
// connect ahead of need. It speaks HTTP/1.1, HTTP/2 and if asked HTTP/3, and like any RoundTripper it follows no redirects.
package stack

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/internal/cancelchan"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/netwatch"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/resolver"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/throttle"
)

// A Stack is safe for concurrent use, and should be shared: its limits and caches are its own.
type Stack struct {
	config   Config
	log      *netlog.Log
	link     *shaper.Link // may be nil
	resolver *resolver.Resolver
	dialer   *dialer
	pool     *pool.Pool
	throttle *throttle.Table
	proxies  *proxyHealth
	doh      *dohClient // may be nil
	issuers  issuers

	quicConns sync.WaitGroup // each until its socket is closed

	closing   chan struct{} // closed by Close
	closeOnce sync.Once

	// top is the first of the layers. They may change the request that they are given, which is a copy.
	top http.RoundTripper
}

// New returns a stack, which the caller must close.
func New(config Config) *Stack {
	config.Policy.HTTP = config.Policy.HTTP.withDefaults()
	if config.Clock != nil {
		config.Log = cmp.Or(config.Log, new(netlog.Log)) // whose sources put requests in their order
		config.Watcher = cmp.Or(config.Watcher, &netwatch.Watcher{Fingerprint: func() string { return "" }})
	}
	if config.Watcher == nil {
		config.Watcher = new(netwatch.Watcher)
	}
	config.Resolve = withASCIIHosts(config.Resolve)
	s := &Stack{config: config, log: config.Log, throttle: throttle.New(config.Policy.Throttle), proxies: newProxyHealth(), closing: make(chan struct{})}

	if config.Clock != nil {
		s.throttle.Random = config.Clock.Random("throttle")
	}

	env := resolver.Environment{Dial: config.DialContext, SystemLookup: resolver.SystemLookup, Settings: s.dnsSettings, Route: s.dnsRoute, Log: s.log}
	if config.Clock != nil {
		env.SystemLookup = noSystemLookup
	}
	if env.Dial == nil && config.Clock != nil {
		env.Dial = noRealSockets
	} else if env.Dial == nil {
		env.Dial = new(net.Dialer).DialContext
	}
	dialPackets := env.Dial
	env.Dial = withKeepAlive(env.Dial, config.Policy.HTTP)
	if config.Link != (shaper.Profile{}) || config.Clock != nil {
		s.link = shaper.NewOn(config.Clock, config.Link)
		env.Dial, env.SystemLookup = s.link.Dialer(env.Dial), s.link.Lookup(env.SystemLookup)
		dialPackets = s.link.PacketDialer(dialPackets)
	}
	if config.DNSOverHTTPS != nil {
		s.doh = newDoHClient(config, env.Dial)
		env.Exchange = s.doh.exchange
	}
	if config.speaksHTTP3() {
		env.AsksHTTPS = s.asksHTTPS
	}
	s.resolver = resolver.New(config.Policy.DNS, env)
	s.dialer = newDialer(s, env.Dial, dialPackets)
	s.pool = pool.New(config.Policy.Pool, s.dialer, s.log)

	// From the wire up.
	s.top = transport{s}
	if config.Cache != nil {
		s.top = &cacheLayer{Stack: s, next: s.top}
	}
	decoding := decoder{next: s.top, clock: config.Clock}
	if config.LogBodies {
		decoding.log = s.log
	}
	s.top = decoding
	if config.Cookies != nil {
		s.top = cookieLayer{jar: config.Cookies, next: s.top}
	}
	s.top = newAuthLayer(config.Supplied, s.top)
	s.top = throttleLayer{table: s.throttle, log: s.log, next: s.top}
	if config.HSTS != nil {
		s.top = hstsLayer{store: config.HSTS, next: s.top}
	}
	return s
}

// errRealNetwork is for a stack on the virtual clock, which a real socket would hold up.
var errRealNetwork = errors.New("the real network cannot be reached on the virtual clock")

func noSystemLookup(context.Context, string) ([]netip.Addr, error)    { return nil, errRealNetwork }
func noRealSockets(context.Context, string, string) (net.Conn, error) { return nil, errRealNetwork }

func (s *Stack) dnsSettings() resolver.Settings {
	if s.config.Clock != nil { // nothing may depend on the machine
		return resolver.Settings{Servers: s.config.NameServers}
	}
	settings := resolver.SystemSettings()
	if len(s.config.NameServers) > 0 {
		settings.Servers = s.config.NameServers
		settings.Search = nil
		settings.Fallback = false
	}
	return settings
}

func (s *Stack) dnsRoute(host string) netip.AddrPort {
	if s.config.Overlay.serves(host) {
		return s.config.Overlay.NameServer
	}
	return netip.AddrPort{}
}

// RoundTrip sends one request and returns when the response's headers have arrived.
//
// Unless the request has its own Accept-Encoding or Range, the stack asks for gzip, deflate, br and zstd,
// and decodes the body. A host in the HSTS store is not asked over http: the answer is a 307 to https.
//
// A request that the server has provably not processed is sent again, whatever its method. One that may have been
// processed is sent again only if it is idempotent or has an Idempotency-Key, and its connection had gone stale.
// Either way its body must be unread so far, or be had again from GetBody.
func (s *Stack) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := validate(req); err != nil {
		closeBody(req)
		return nil, err
	}
	s.watchNetwork()
	own := *req
	if s.log != nil { // so that all layers log under one source
		source := s.log.SourceOf(req.Context())
		own = *req.WithContext(netlog.WithSource(req.Context(), source))
		s.config.Clock.Await(vclock.Fetch, uint64(source))
	}
	own.URL, own.Host = asciiURL(req.URL), asciiAuthority(req.Host)
	own.Header = make(http.Header, len(req.Header)+2)
	for name, values := range req.Header {
		own.Header[name] = values[:len(values):len(values)]
	}
	if _, ok := own.Header["User-Agent"]; !ok && s.config.UserAgent != "" {
		own.Header.Set("User-Agent", s.config.UserAgent)
	}
	resp, err := cancelchan.RoundTrip(&own, s.top.RoundTrip)
	if err != nil {
		return nil, err
	}
	resp.Request = req
	if s.config.LogBodies && resp.StatusCode != http.StatusSwitchingProtocols {
		resp.Body = loggedBody{ReadCloser: resp.Body, log: s.log, source: s.log.SourceOf(own.Context())}
	}
	return resp, nil
}

type loggedBody struct {
	io.ReadCloser
	log    *netlog.Log
	source netlog.Source
	coded  bool // it has yet to be decoded
}

func (b loggedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if n > 0 && b.coded {
		b.log.Add(b.source, netlog.CodedBodyRead{Bytes: bytes.Clone(p[:n])})
	} else if n > 0 {
		b.log.Add(b.source, netlog.BodyRead{Bytes: bytes.Clone(p[:n])})
	}
	return n, err
}

func validate(req *http.Request) error {
	switch {
	case req.URL == nil:
		return errors.New("the request has no URL")
	case req.URL.Scheme != "http" && req.URL.Scheme != "https":
		return fmt.Errorf("unsupported protocol scheme %q", req.URL.Scheme)
	case origin.Of(req.URL).Opaque():
		return fmt.Errorf("invalid host or port %q", req.URL.Host)
	case strings.ContainsFunc(req.Method, func(r rune) bool { return !httpguts.IsTokenRune(r) }):
		return fmt.Errorf("invalid method %q", req.Method)
	}
	return cmp.Or(validateFields(req.Header), validateFields(req.Trailer))
}

func validateFields(header http.Header) error {
	for name, values := range header {
		if !httpguts.ValidHeaderFieldName(name) {
			return fmt.Errorf("invalid header name %q", name)
		}
		for _, value := range values {
			if !httpguts.ValidHeaderFieldValue(value) {
				return fmt.Errorf("invalid value in header %s", name)
			}
		}
	}
	return nil
}

func (s *Stack) watchNetwork() {
	if s.config.Watcher.Changed() {
		s.NetworkChanged()
	}
}

// NetworkChanged forgets names, idle sockets and all else that was learned of the network.
// Requests in flight go on. The stack calls it itself when the machine's addresses or DNS settings change.
func (s *Stack) NetworkChanged() {
	s.log.Add(0, netlog.NetworkChanged{})
	s.resolver.Flush()
	s.pool.Flush()
	s.dialer.ranking.clear()
	s.proxies.clear()
	s.throttle.Clear()
	if s.config.HTTP3 != nil {
		s.config.HTTP3.ForgetFailures()
	}
	if s.doh != nil {
		s.doh.stack.NetworkChanged()
	}
}

// ForgetNames empties the DNS cache.
func (s *Stack) ForgetNames() { s.resolver.Flush() }

// FlushConnections closes the idle sockets, and the others when their requests end.
func (s *Stack) FlushConnections() { s.pool.Flush() }

// HTTP2Servers lists those that are known to speak it, and RememberHTTP2 takes such a list back.
func (s *Stack) HTTP2Servers() []pool.Key { return s.pool.Multiplexing() }

// RememberHTTP2 saves the servers from a surplus of connects before their first answers.
func (s *Stack) RememberHTTP2(servers []pool.Key) { s.pool.ExpectMultiplexing(servers) }

// CloseIdleConnections closes the sockets that carry no request. [http.Client] has a method that calls it.
func (s *Stack) CloseIdleConnections() { s.pool.CloseIdle() }

// Close fails all requests, in flight or yet to come, and closes their sockets.
// A connection that was handed over by a 101 response is its new owner's to close.
func (s *Stack) Close() error {
	s.closeOnce.Do(func() { close(s.closing) })
	s.pool.Close()
	s.quicConns.Wait()
	s.resolver.Close()
	if s.doh != nil {
		s.doh.stack.Close()
	}
	if s.link != nil {
		s.link.Close()
	}
	return nil
}
