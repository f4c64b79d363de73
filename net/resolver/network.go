package resolver

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"
)

// A network is the resolver's view of the network that it is on. A flush replaces it whole.
type network struct {
	config   Config
	env      Environment
	settings Settings
	queries  *limiter
	hasIPv6  func() bool

	mu      sync.Mutex
	servers map[netip.AddrPort]*server
}

func newNetwork(config Config, env Environment) *network {
	return &network{
		config:   config,
		env:      env,
		settings: env.Settings(),
		queries:  newLimiter(config.MaxQueries, env.Log),
		hasIPv6:  sync.OnceValue(func() bool { return env.hasIPv6Route(context.Background()) }),
		servers:  map[netip.AddrPort]*server{},
	}
}

func (n *network) route(host string) netip.AddrPort {
	if n.env.Route == nil {
		return netip.AddrPort{}
	}
	return n.env.Route(host)
}

// ranked returns the servers at addrs, the most promising first.
func (n *network) ranked(addrs []netip.AddrPort) []*server {
	n.mu.Lock()
	defer n.mu.Unlock()
	servers := make([]*server, len(addrs))
	for i, addr := range addrs {
		if n.servers[addr] == nil {
			n.servers[addr] = &server{addr: addr, measured: make(chan struct{})}
		}
		servers[i] = n.servers[addr]
	}
	slices.SortStableFunc(servers, func(a, b *server) int { return cmp.Compare(a.cost(), b.cost()) })
	return servers
}

// resolve tries each full name until one exists. Any other failure ends the search,
// or a lost packet could send the user to another domain's host.
func (n *network) resolve(ctx context.Context, l *lookup, names []string, addrs []netip.AddrPort) answer {
	missing := answer{err: ErrNotFound, ttl: maxTTL}
	for _, name := range names {
		a := n.resolveName(ctx, l, name, n.ranked(addrs))
		if !errors.Is(a.err, ErrNotFound) {
			if a.err == nil {
				a.ttl = max(a.ttl, n.config.MinTTL)
			}
			return a
		}
		missing.ttl = min(missing.ttl, a.ttl)
	}
	return missing
}

// resolveName asks for both families at once.
func (n *network) resolveName(ctx context.Context, l *lookup, name string, servers []*server) answer {
	// Both take their places in the queue now, so that they go out together.
	v4Slot := n.queries.enqueue(&l.urgent)
	if !n.hasIPv6() {
		return n.resolveType(ctx, query{lookup: l, name: name, qtype: dns.TypeA, servers: servers, booked: v4Slot})
	}
	v6Slot := n.queries.enqueue(&l.urgent)
	var v6 answer
	var v6Query sync.WaitGroup
	ctx, giveUp := context.WithCancel(ctx)
	defer giveUp()
	// Some routers never answer for one family. Once the other has, it is left the time for one retransmission.
	v6Query.Go(func() {
		if v6 = n.resolveType(ctx, query{lookup: l, name: name, qtype: dns.TypeAAAA, servers: servers, booked: v6Slot}); v6.err == nil {
			time.AfterFunc(servers[0].timeout(2), giveUp) // longer, since IPv6 may yet prove dead
		}
	})
	v4 := n.resolveType(ctx, query{lookup: l, name: name, qtype: dns.TypeA, servers: servers, booked: v4Slot})
	if v4.err == nil || errors.Is(v4.err, ErrNotFound) {
		defer time.AfterFunc(servers[0].timeout(1), giveUp).Stop()
	}
	v6Query.Wait()

	switch {
	case v4.err == nil && v6.err == nil:
		return answer{addrs: append(v6.addrs, v4.addrs...), ttl: min(v4.ttl, v6.ttl)}
	case v6.err == nil:
		return v6
	case errors.Is(v4.err, ErrNotFound):
		v4.ttl = min(v4.ttl, v6.ttl)
	}
	return v4
}

// maxAliases bounds a chain of CNAME records, which may be a loop.
const maxAliases = 16

// resolveType follows q's name through its aliases, asking again where a server gives only part of the chain.
func (n *network) resolveType(ctx context.Context, q query) answer {
	a, name := answer{ttl: maxTTL}, q.name
	q.network = n
	for aliases := 0; ; q.name = name {
		reply, err := q.run(ctx)
		if err != nil {
			return answer{err: err}
		}
		for alias := aliasOf(reply, name); alias != nil; alias = aliasOf(reply, name) {
			if aliases++; aliases > maxAliases {
				return answer{err: errAliasLoop}
			}
			name, a.ttl = alias.Target, min(a.ttl, ttlOf(alias))
		}
		for _, record := range reply.Answer {
			if addr := addressIn(record); addr.IsValid() && record.Header().Rrtype == q.qtype && sameName(record.Header().Name, name) {
				a.addrs, a.ttl = append(a.addrs, addr), min(a.ttl, ttlOf(record))
			}
		}
		if a.addrs != nil {
			return a
		}
		if ttl, final := negativeTTL(reply); final || name == q.name {
			return answer{err: ErrNotFound, ttl: min(a.ttl, ttl)}
		}
	}
}
