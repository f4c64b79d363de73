package stack

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"sync"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/proxy"
)

// ErrProxied is the result of [Stack.Preresolve] for a host that is reached through a proxy.
var ErrProxied = errors.New("the proxy resolves this name, so a lookup here would not help")

// Preresolve looks up the host of u into the cache, behind all real requests. It does not block.
// The caller may wait for the result, or drop it; the lookup outlives ctx.
func (s *Stack) Preresolve(ctx context.Context, u *url.URL) (wait func() error) {
	return s.speculate(ctx, u, func(u *url.URL, via proxy.Server) func() error {
		if !via.Direct() {
			return failed(ErrProxied)
		}
		to := origin.Of(u)
		if s.dialer.pinned(to.Host, to.Port) != nil {
			s.log.Add(s.log.SourceOf(ctx), netlog.NameRequested{Host: to.Host, From: netlog.FromLocal, Speculative: true})
			return failed(nil)
		}
		lookup := s.resolver.StartFirst(ctx, to.Host, true)
		return func() error {
			_, err := lookup()
			return err
		}
	})
}

// SpeaksHTTP2 reports whether the latest connection to the origin of u, in the partition of ctx, did.
func (s *Stack) SpeaksHTTP2(ctx context.Context, u *url.URL) bool {
	want, _ := s.want(ctx, u, proxy.Server{}) // only a proxy can make it fail
	return s.pool.Multiplexes(want.Key)
}

// Lookup returns the addresses of host, from the resolver and the cache that requests use.
func (s *Stack) Lookup(ctx context.Context, host string) ([]netip.Addr, error) {
	host = origin.CanonicalHost(host)
	if overlay := s.config.Overlay; overlay != nil && overlay.Exclusive && !overlay.serves(host) {
		return nil, &Error{Kind: ErrOffline, Host: host}
	}
	addrs, err := s.resolver.Lookup(ctx, host)
	return slices.Clone(addrs), err
}

// Preconnect sees to it that count sockets to the origin of u are open, TLS included, or just one if the server
// is known to speak HTTP/2. They serve requests whose [Options] have the Partition and Anonymous of ctx.
// It does not block. The caller may wait for the result, or drop it; the connects outlive ctx.
func (s *Stack) Preconnect(ctx context.Context, u *url.URL, count int) (wait func() error) {
	return s.speculate(ctx, u, func(u *url.URL, via proxy.Server) func() error {
		want, err := s.want(ctx, u, via)
		if err != nil {
			return failed(err)
		}
		want.Priority, want.Source = Idle, s.log.SourceOf(ctx)
		connects := s.pool.Preconnect(want, count)
		return func() error { return connects(ctx) }
	})
}

// speculate calls start with the route that a request for u would take. Unless choosing
// a proxy can block, it does so before it returns, so that a request made next finds the work begun.
func (s *Stack) speculate(ctx context.Context, u *url.URL, start func(*url.URL, proxy.Server) func() error) func() error {
	if err := validate(&http.Request{URL: u}); err != nil {
		return failed(err)
	}
	s.watchNetwork()
	u = asciiURL(u)
	if secure := upgraded(s.config.HSTS, u); secure != nil {
		u = secure
	}
	begin := sync.OnceValue(func() func() error {
		routes, err := s.routes(ctx, u)
		if err != nil {
			return failed(err)
		}
		return start(u, routes[0])
	})
	if !s.routingBlocks() {
		return begin()
	}
	go begin()
	return func() error { return begin()() }
}

func failed(err error) func() error { return func() error { return err } }
