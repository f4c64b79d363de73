// Package resolver is a caching DNS stub resolver that is tuned for page loads.
//
// It asks for A and AAAA at once, retransmits on a timer learned from each server, and lets
// real requests pass speculative ones. It does not validate DNSSEC.
package resolver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
)

// A failed lookup returns a *[net.DNSError] that wraps one of these, or the error of a socket.
var (
	ErrNotFound      = errors.New("no such host")
	ErrTimeout       = errors.New("no answer from the name server")
	ErrServerFailure = errors.New("the name server failed")
	ErrMalformed     = errors.New("malformed answer from the name server")
)

// A Resolver is safe for concurrent use.
type Resolver struct {
	config  Config
	env     Environment
	workers *limiter // of the operating system's lookups
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu      sync.Mutex
	network *network // nil until first use and after a flush
	pending map[string]*lookup
	cache   *lru.Map[string, *entry]
}

// New returns a resolver, which the caller must close.
func New(config Config, env Environment) *Resolver {
	config = config.withDefaults()
	r := &Resolver{
		config:  config,
		env:     env.withDefaults(),
		workers: newLimiter(config.SystemWorkers, nil),
		pending: map[string]*lookup{},
		cache:   lru.New[string, *entry](config.CacheSize),
	}
	r.ctx, r.cancel = context.WithCancel(context.Background())
	return r
}

// Lookup returns the addresses of host, those of IPv6 first. The caller must not change the slice.
// If ctx ends first, the lookup goes on for other callers and for the cache. So it does if
// one family is still missing after a retransmission, when Lookup returns the other.
func (r *Resolver) Lookup(ctx context.Context, host string) ([]netip.Addr, error) {
	return r.Start(ctx, host, false)()
}

// Start begins a lookup without blocking, and returns a function that waits for it as Lookup does.
// A speculative lookup yields to all others until a real request asks for the same name.
func (r *Resolver) Start(ctx context.Context, host string, speculative bool) (wait func() ([]netip.Addr, error)) {
	l := r.start(ctx, host, speculative)
	return func() ([]netip.Addr, error) { return l.waitBoth(ctx) }
}

// StartFirst is Start for a caller who connects as RFC 8305 says. Its function returns no more than
// 50 ms after the first family's addresses have come. [Resolver.WaitAll] then has those of a late family.
func (r *Resolver) StartFirst(ctx context.Context, host string, speculative bool) (wait func() ([]netip.Addr, error)) {
	l := r.start(ctx, host, speculative)
	return func() ([]netip.Addr, error) { return l.waitFirst(ctx) }
}

// WaitAll returns all the addresses that are known of host, once the lookup that is under way for it, if any, is done.
// It starts none, and returns nil if ctx ends first. The caller must not change the slice.
func (r *Resolver) WaitAll(ctx context.Context, host string) []netip.Addr {
	host = strings.ToLower(host)
	r.mu.Lock()
	l := r.pending[host]
	if l != nil {
		r.hurry(l)
	} else if e, ok := r.cache.Get(host); ok {
		l = e.lookup
	}
	r.mu.Unlock()
	if l == nil {
		return nil
	}
	select {
	case <-l.done:
		return l.addrs
	case <-ctx.Done():
		return nil
	}
}

func (r *Resolver) start(ctx context.Context, host string, speculative bool) *lookup {
	host = strings.ToLower(host)
	r.mu.Lock()
	defer r.mu.Unlock()
	l, from := r.find(host, speculative)
	if r.env.Log != nil {
		r.env.Log.Add(r.env.Log.SourceOf(ctx), netlog.NameRequested{Host: host, From: from, Lookup: l.source, Speculative: speculative})
	}
	if from == netlog.FromNetwork {
		r.run(l)
	}
	return l
}

// hurry lets l pass the speculative lookups.
func (r *Resolver) hurry(l *lookup) {
	if !l.urgent.Swap(true) {
		r.network.queries.reconsider()
		r.workers.reconsider()
	}
}

// find returns the lookup that answers for host. One from the network has yet to be run.
func (r *Resolver) find(host string, speculative bool) (*lookup, netlog.Answerer) {
	if known, ok := r.local(host); ok {
		return &lookup{answer: known}, netlog.FromLocal
	}
	if e, ok := r.cache.Get(host); ok && time.Now().Before(e.expires) {
		if !speculative {
			r.noteUse(e)
		}
		return e.lookup, netlog.FromCache
	}
	if l := r.pending[host]; l != nil {
		if !speculative {
			r.hurry(l)
		}
		if closed(l.offered) { // which is as good as done to whoever connects
			return l, netlog.FromCache
		}
		return l, netlog.FromShared
	}
	return r.newLookup(host, speculative), netlog.FromNetwork
}

// local answers without a lookup, where it can.
func (r *Resolver) local(host string) (answer, bool) {
	if addr, ok := origin.Literal(host); ok {
		return answer{addrs: []netip.Addr{addr}}, true
	}
	if origin.IsLocalhost(host) {
		return answer{addrs: []netip.Addr{netip.IPv6Loopback(), netip.AddrFrom4([4]byte{127, 0, 0, 1})}}, true
	}
	if r.ctx.Err() != nil {
		return answer{err: dnsError(host, net.ErrClosed)}, true
	}
	if _, ok := dns.IsDomainName(host); !ok {
		return answer{err: dnsError(host, fmt.Errorf("%w: not a valid name", ErrNotFound))}, true
	}
	if r.network == nil {
		r.network = newNetwork(r.config, r.env)
	}
	if r.network.route(host).IsValid() {
		return answer{}, false
	}
	addrs := r.network.settings.Hosts[strings.TrimSuffix(host, ".")]
	return answer{addrs: addrs}, addrs != nil
}

func (r *Resolver) newLookup(host string, speculative bool) *lookup {
	l := &lookup{host: host, source: r.env.Log.NewSource(), offered: make(chan struct{}), done: make(chan struct{})}
	l.urgent.Store(!speculative)
	return l
}

func (r *Resolver) run(l *lookup) {
	r.pending[l.host] = l
	n := r.network
	r.running.Go(func() {
		ctx, cancel := context.WithTimeoutCause(r.ctx, r.config.Timeout, ErrTimeout)
		defer cancel()
		l.answer = r.resolve(ctx, n, l)
		if l.err != nil {
			l.err = dnsError(l.host, l.err)
		}
		l.addrs = slices.SortedStableFunc(slices.Values(l.addrs), func(a, b netip.Addr) int { return b.BitLen() - a.BitLen() })

		r.mu.Lock()
		defer r.mu.Unlock()
		if r.pending[l.host] == l { // else it began before a flush
			delete(r.pending, l.host)
			r.store(l)
		}
		if !closed(l.offered) {
			r.env.Log.Add(l.source, netlog.LookupEnded{Host: l.host, Addrs: l.addrs, Err: l.err})
		}
		close(l.done)
	})
	r.askForService(n, l)
}

// serversFor returns those to ask about a host, or nil if it is left to the operating system.
func (r *Resolver) serversFor(n *network, host string) []netip.AddrPort {
	multicast := strings.HasSuffix(dns.Fqdn(host), ".local.") && n.settings.Fallback
	switch server := n.route(host); {
	case server.IsValid():
		return []netip.AddrPort{server}
	case r.env.Exchange != nil && !multicast:
		return []netip.AddrPort{overHTTPS}
	case r.config.System || multicast || len(n.settings.Servers) == 0:
		return nil
	}
	return n.settings.Servers
}

// resolve picks between our own client and the operating system's.
func (r *Resolver) resolve(ctx context.Context, n *network, l *lookup) answer {
	servers := r.serversFor(n, l.host)
	if servers == nil {
		return r.askSystem(ctx, l)
	} else if n.route(l.host).IsValid() || servers[0] == overHTTPS {
		return n.resolve(ctx, l, []string{dns.Fqdn(l.host)}, servers)
	}
	a := n.resolve(ctx, l, n.settings.candidates(l.host), servers)
	if a.err != nil && n.settings.Fallback && !errors.Is(a.err, ErrNotFound) && ctx.Err() == nil {
		if second := r.askSystem(ctx, l); second.err == nil {
			return second
		}
	}
	return a
}

func (r *Resolver) askSystem(ctx context.Context, l *lookup) answer {
	worker := r.workers.enqueue(&l.urgent)
	defer worker.release()
	select {
	case <-worker.granted:
	case <-ctx.Done():
		return answer{err: context.Cause(ctx)}
	}
	addrs, err := r.env.SystemLookup(ctx, l.host)
	failure, isDNS := errors.AsType[*net.DNSError](err)
	switch {
	case err == nil && len(addrs) > 0:
		return answer{addrs: addrs, ttl: r.config.SystemTTL}
	case err == nil, isDNS && failure.IsNotFound:
		err = ErrNotFound
	case ctx.Err() != nil:
		err = context.Cause(ctx)
	case isDNS:
		err = fmt.Errorf("%w: %s", ErrServerFailure, failure.Err)
	}
	return answer{err: err}
}

func dnsError(host string, cause error) error {
	return &net.DNSError{
		Name: host, Err: cause.Error(), UnwrapErr: cause,
		IsNotFound: errors.Is(cause, ErrNotFound), IsTimeout: errors.Is(cause, ErrTimeout),
	}
}

// Flush forgets all names and all that was learned of servers and routes, as after a change of network.
func (r *Resolver) Flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range r.cache.All() {
		e.stopRefresh()
	}
	r.cache.Clear()
	clear(r.pending)
	r.network = nil
}

// Close fails the lookups in progress and waits for their end.
func (r *Resolver) Close() {
	r.cancel()
	r.Flush()
	r.running.Wait()
}
