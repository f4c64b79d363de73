package resolver

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/net/netlog"
)

// This file asks for a host's HTTPS records (RFC 9460), which can tell of HTTP/3 before the first connection.

// serviceTimeout bounds that query. Some routers never answer it.
const serviceTimeout = 2 * time.Second

// A service is what a lookup has learned from them.
type service struct {
	done  chan struct{} // closed once http3 is set
	http3 bool
}

// OffersHTTP3 reports whether the HTTPS records that have come with host's latest lookup name HTTP/3 for port 443. It starts no lookup.
// If they have yet to come, it also returns a channel that is closed when it is worth asking again.
func (r *Resolver) OffersHTTP3(host string) (offered bool, pending <-chan struct{}) {
	r.mu.Lock()
	defer r.mu.Unlock()
	l := r.pending[host]
	if e, ok := r.cache.Get(host); ok && (l == nil || time.Now().Before(e.expires)) {
		l = e.lookup
	}
	switch {
	case l == nil || l.service == nil:
		return false, nil
	case closed(l.service.done):
		return l.service.http3, nil
	}
	return false, l.service.done
}

// askForService starts the query beside those for l's addresses, which never wait for it. It is called with the resolver locked.
func (r *Resolver) askForService(n *network, l *lookup) {
	servers := r.serversFor(n, l.host)
	if r.env.AsksHTTPS == nil || servers == nil || !strings.Contains(strings.TrimSuffix(l.host, "."), ".") || !r.env.AsksHTTPS(l.host) {
		return
	}
	l.service = &service{done: make(chan struct{})}
	q := query{network: n, lookup: l, name: dns.Fqdn(l.host), qtype: dns.TypeHTTPS, listed: n.serversAt(servers), late: new(atomic.Bool)}
	q.late.Store(true) // so that it takes no slot, and its silence is not held against the server
	r.running.Go(func() {
		defer close(l.service.done)
		ctx, cancel := context.WithTimeout(r.ctx, serviceTimeout)
		defer cancel()
		if reply, _, err := q.run(ctx); err == nil && namesHTTP3(reply, q.name) {
			l.service.http3 = true
			r.env.Log.Add(l.source, netlog.HTTP3Advertised{Host: l.host})
		}
	})
}

// namesHTTP3 follows a reply's aliases, and looks for a record that needs no other host or port.
func namesHTTP3(reply *dns.Msg, name string) bool {
	for range maxAliases {
		if alias := aliasOf(reply, name); alias != nil {
			name = alias.Target
		}
	}
	return slices.ContainsFunc(reply.Answer, func(record dns.RR) bool {
		https, ok := record.(*dns.HTTPS)
		isOwn := ok && sameName(https.Hdr.Name, name) && (https.Target == "." || sameName(https.Target, name))
		return isOwn && https.Priority > 0 && parametersAllowHTTP3(https.Value)
	})
}

func parametersAllowHTTP3(parameters []dns.SVCBKeyValue) (named bool) {
	understood := []dns.SVCBKey{dns.SVCB_ALPN, dns.SVCB_NO_DEFAULT_ALPN, dns.SVCB_PORT, dns.SVCB_IPV4HINT, dns.SVCB_IPV6HINT}
	for _, parameter := range parameters {
		switch p := parameter.(type) {
		case *dns.SVCBAlpn:
			named = slices.Contains(p.Alpn, "h3")
		case *dns.SVCBPort:
			if p.Port != 443 {
				return false
			}
		case *dns.SVCBMandatory:
			if slices.ContainsFunc(p.Code, func(key dns.SVCBKey) bool { return !slices.Contains(understood, key) }) {
				return false
			}
		}
	}
	return named
}
