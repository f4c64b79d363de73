package resolver

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/net/netlog"
)

const (
	// resolutionDelay is how long one family's addresses wait for the other's, by RFC 8305.
	// Here IPv6 waits too, so that an address which is known to be faster, or to have a connection, can be chosen.
	resolutionDelay = 50 * time.Millisecond

	// minDenialWait is the least that an AAAA query is given once the A query has had the whole name denied.
	// Some routers never answer it, and some servers deny a name that only lacks the one record.
	minDenialWait = time.Second
)

// resolveName asks for both families at once. If one has addresses and the other is late, it offers
// those to whoever waits, and goes on asking until ctx ends.
func (n *network) resolveName(ctx context.Context, l *lookup, name string, servers []*server) answer {
	late := new(atomic.Bool)
	newQuery := func(qtype uint16) query { // which takes its place in the queue now, so that both go out together
		return query{network: n, lookup: l, name: name, qtype: qtype, listed: servers, late: late, booked: n.queries.enqueue(&l.urgent)}
	}
	a := newQuery(dns.TypeA)
	if !n.hasIPv6() {
		return n.resolveType(ctx, a)
	}
	aaaa := newQuery(dns.TypeAAAA)

	var queries sync.WaitGroup
	defer queries.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	v4Answer, v6Answer := make(chan answer, 1), make(chan answer, 1)
	queries.Go(func() { v4Answer <- n.resolveType(ctx, a) })
	queries.Go(func() { v6Answer <- n.resolveType(ctx, aaaa) })

	// await returns the second answer, and offers the first meanwhile if that has addresses.
	await := func(first answer, second <-chan answer, round int) answer {
		if first.err != nil {
			return <-second
		}
		late.Store(true)
		lateUntil := time.Now().Add(ranked(servers)[0].timeout(round))
		select {
		case other := <-second:
			return other
		case <-time.After(resolutionDelay):
		}
		l.early, l.lateUntil = first.addrs, lateUntil
		n.env.Log.Add(l.source, netlog.LookupEnded{Host: l.host, Addrs: l.early})
		close(l.offered)
		return <-second
	}
	select {
	case v4 := <-v4Answer:
		if v4.noSuchName {
			giveUp := time.AfterFunc(max(minDenialWait, ranked(servers)[0].timeout(1)), cancel)
			defer giveUp.Stop()
		}
		return merge(v4, await(v4, v6Answer, 1))
	case v6 := <-v6Answer:
		return merge(await(v6, v4Answer, 2), v6) // for longer, since IPv6 may yet prove dead
	}
}

// merge never takes a family's silence or failure for its absence.
func merge(v4, v6 answer) answer {
	unknown := func(a answer) bool { return a.incomplete || a.err != nil && !errors.Is(a.err, ErrNotFound) }
	switch {
	case v4.err == nil && v6.err == nil:
		return answer{addrs: slices.Concat(v6.addrs, v4.addrs), ttl: min(v4.ttl, v6.ttl)}
	case v4.err == nil:
		v4.incomplete = unknown(v6)
		return v4
	case v6.err == nil:
		v6.incomplete = unknown(v4)
		return v6
	case errors.Is(v4.err, ErrNotFound) && !v4.noSuchName && !errors.Is(v6.err, ErrNotFound):
		return v6
	}
	v4.ttl = min(v4.ttl, v6.ttl)
	v4.incomplete = v4.incomplete || v6.incomplete
	return v4
}
