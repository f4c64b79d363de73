package stack

import (
	"context"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/proxy"
)

var direct = []proxy.Server{{}}

// routes returns the ways to u, the best first. There is at least one.
func (s *Stack) routes(ctx context.Context, u *url.URL) ([]proxy.Server, error) {
	if overlay := s.config.Overlay; overlay != nil {
		host := origin.Of(u).Host
		if overlay.serves(host) {
			return direct, nil
		}
		if overlay.Exclusive && !s.onThisMachine(origin.Of(u)) {
			return nil, &Error{Kind: ErrOffline, Host: host}
		} else if overlay.Exclusive {
			return direct, nil
		}
	}
	if s.config.Proxy == nil {
		return direct, nil
	}
	servers, err := s.config.Proxy.Select(ctx, u)
	if err != nil || len(servers) == 0 {
		return direct, err
	}
	return s.proxies.order(servers), nil
}

// onThisMachine reports whether to is reached by loopback alone, with no lookup.
func (s *Stack) onThisMachine(to origin.Origin) bool {
	if addrs := s.dialer.pinned(to.Host, to.Port); addrs != nil {
		return !slices.ContainsFunc(addrs, func(a netip.Addr) bool { return !a.IsLoopback() })
	}
	return origin.IsLocalhost(to.Host)
}

func (s *Stack) routingBlocks() bool {
	_, instant := s.config.Proxy.(proxy.Func)
	return !instant && s.config.Proxy != nil
}

// want says what to ask the pool for, to reach u by way of via.
func (s *Stack) want(ctx context.Context, u *url.URL, via proxy.Server) (pool.Want, error) {
	options, to := optionsOf(ctx), origin.Of(u)
	key := pool.Key{Scheme: to.Scheme, Host: to.Host, Port: to.Port, Proxy: via.URL()}
	if !s.config.Policy.HTTP.NoPartition {
		key.Partition, key.Anonymous = options.Partition, options.Anonymous
	} else if to.Encrypted() && hasClientCertificate(s.config.TLSClientConfig) {
		key.Anonymous = options.Anonymous // the connection itself is a credential
	}
	// The pool guards what it resolves. Behind a proxy only the host's spelling can be judged.
	if options.PublicOnly && !via.Direct() {
		if addr, literal := origin.Literal(key.Host); literal && !origin.IsPublic(addr) || origin.IsLocalhost(key.Host) {
			return pool.Want{}, pool.ErrNotPublic
		}
	}
	return pool.Want{Key: key, Priority: options.Priority, PublicOnly: options.PublicOnly, Trace: httptrace.ContextClientTrace(ctx)}, nil
}

// proxyPenalty is how long a proxy that could not be reached goes to the back of every list, as in Chromium.
const proxyPenalty = 5 * time.Minute

// proxyHealth remembers which proxies have failed.
type proxyHealth struct {
	mu       sync.Mutex
	failedAt *lru.Map[proxy.Server, time.Time]
}

func newProxyHealth() *proxyHealth {
	return &proxyHealth{failedAt: lru.New[proxy.Server, time.Time](100)}
}

func (h *proxyHealth) fail(server proxy.Server) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.failedAt.Put(server, time.Now())
}

func (h *proxyHealth) order(servers []proxy.Server) []proxy.Server {
	if len(servers) == 1 {
		return servers
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	var good, bad []proxy.Server
	for _, server := range servers {
		if at, failed := h.failedAt.Get(server); failed && time.Since(at) < proxyPenalty {
			bad = append(bad, server)
		} else {
			good = append(good, server)
		}
	}
	return slices.Concat(good, bad)
}

func (h *proxyHealth) clear() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.failedAt.Clear()
}

// A serverSet remembers the last thousand servers that were added. It is safe for concurrent use, and its zero value is empty.
type serverSet struct {
	mu      sync.Mutex
	servers *lru.Map[HostPort, struct{}]
}

func (s *serverSet) add(server HostPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.servers == nil {
		s.servers = lru.New[HostPort, struct{}](1000)
	}
	s.servers.Put(server, struct{}{})
}

func (s *serverSet) has(server HostPort) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.servers == nil {
		return false
	}
	_, ok := s.servers.Get(server)
	return ok
}
