package resolver

import (
	"context"
	"errors"
	"net/netip"
	"sync"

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

// serversAt returns what is known of the servers at addrs, in that order.
func (n *network) serversAt(addrs []netip.AddrPort) []*server {
	n.mu.Lock()
	defer n.mu.Unlock()
	servers := make([]*server, len(addrs))
	for i, addr := range addrs {
		if n.servers[addr] == nil {
			n.servers[addr] = &server{addr: addr, measured: make(chan struct{})}
		}
		servers[i] = n.servers[addr]
	}
	return servers
}

// resolve tries each full name until one exists. Any other failure ends the search,
// or a lost packet could send the user to another domain's host.
func (n *network) resolve(ctx context.Context, l *lookup, names []string, addrs []netip.AddrPort) answer {
	missing := answer{err: ErrNotFound, ttl: maxTTL}
	for _, name := range names {
		a := n.resolveName(ctx, l, name, n.serversAt(addrs))
		if !errors.Is(a.err, ErrNotFound) {
			if a.err == nil {
				a.ttl = max(a.ttl, n.config.MinTTL)
			}
			if missing.incomplete { // an earlier name may be the right one after all
				a.ttl = 0
			}
			return a
		}
		missing.incomplete = missing.incomplete || a.incomplete
		missing.ttl = min(missing.ttl, a.ttl)
	}
	return missing
}

// maxAliases bounds a chain of CNAME records, which may be a loop.
const maxAliases = 16

// resolveType follows q's name through its aliases, asking again where a server gives only part of the chain.
func (n *network) resolveType(ctx context.Context, q query) answer {
	a, name := answer{ttl: maxTTL}, q.name
	for aliases := 0; ; q.name = name {
		reply, sure, err := q.run(ctx)
		if err != nil {
			return answer{err: err}
		}
		for alias := aliasOf(reply, name); alias != nil; alias = aliasOf(reply, name) {
			aliases++
			if aliases > maxAliases {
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
			if !sure {
				ttl = 0
			}
			return answer{err: ErrNotFound, ttl: min(a.ttl, ttl), noSuchName: reply.Rcode == dns.RcodeNameError, incomplete: !sure}
		}
	}
}
