package stack

import (
	"cmp"
	"context"
	"net"
	"net/http/httptrace"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/net/pool"
)

type dialResult struct {
	conn net.Conn
	addr netip.AddrPort
	err  error
}

// connectTCP tries the addresses of each family in turn, and races the two families
// with a head start for the preferred one: Happy Eyeballs, RFC 6555.
func (d *dialer) connectTCP(ctx context.Context, attempt pool.Attempt, port uint16) (net.Conn, netip.AddrPort, error) {
	ctx, cancel := context.WithTimeout(ctx, d.config.ConnectTimeout)
	defer cancel()
	var preferred, fallback []netip.Addr
	for _, addr := range d.ranking.order(attempt.Addrs, attempt.Extra) {
		if len(preferred) == 0 || addr.Is4() == preferred[0].Is4() {
			preferred = append(preferred, addr)
		} else {
			fallback = append(fallback, addr)
		}
	}
	trace, results := cmp.Or(attempt.Trace, &noTrace), make(chan dialResult)
	racing := 0
	race := func(addrs []netip.Addr) {
		if len(addrs) > 0 {
			racing++
			go func() { results <- d.dialInTurn(ctx, addrs, port, trace) }()
		}
	}
	race(preferred)
	headStart := time.NewTimer(d.config.FallbackDelay)
	defer headStart.Stop()

	var best dialResult
	for racing > 0 {
		select {
		case <-headStart.C:
		case r := <-results:
			racing--
			switch {
			case best.conn != nil && r.conn != nil:
				r.conn.Close()
			case r.conn != nil:
				best, fallback = r, nil
				cancel()
			case best.conn == nil && (best.err == nil || r.addr.Addr().Is4()):
				best = r // IPv4's error is the more telling: IPv6 is often simply absent
			}
		}
		race(fallback)
		fallback = nil
	}
	return best.conn, best.addr, best.err
}

func (d *dialer) dialInTurn(ctx context.Context, addrs []netip.Addr, port uint16, trace *httptrace.ClientTrace) (r dialResult) {
	for _, addr := range addrs {
		r.addr = netip.AddrPortFrom(addr, port)
		if trace.ConnectStart != nil {
			trace.ConnectStart("tcp", r.addr.String())
		}
		start := time.Now()
		r.conn, r.err = d.dial(ctx, "tcp", r.addr.String())
		if trace.ConnectDone != nil {
			trace.ConnectDone("tcp", r.addr.String(), r.err)
		}
		switch took := time.Since(start); {
		case r.err == nil:
			d.ranking.note(addr, took)
			return r
		case ctx.Err() == nil || took >= d.config.FallbackDelay:
			d.ranking.note(addr, failedConnect)
		}
		if r.conn = nil; ctx.Err() != nil {
			r.err = ctx.Err()
			break
		}
	}
	return r
}

// The stand-in times of addresses that have none of their own. They sort after every real one.
const (
	untriedConnect = time.Hour + iota
	claimedConnect // being tried for the first time
	failedConnect
)

// A ranking remembers how fast each address connected.
type ranking struct {
	mu    sync.Mutex
	times *lru.Map[netip.Addr, time.Duration]
}

func newRanking() *ranking { return &ranking{times: lru.New[netip.Addr, time.Duration](1000)} }

// order returns addrs, the fastest first. To explore, it leads with an untried address of the same family,
// which is how a host's second connection finds a nearer server, and a backup connect avoids a dead one.
func (r *ranking) order(addrs []netip.Addr, explore bool) []netip.Addr {
	if len(addrs) == 1 {
		return addrs
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	addrs = slices.Clone(addrs)
	slices.SortStableFunc(addrs, func(a, b netip.Addr) int {
		rank := func(t time.Duration) time.Duration { // a claim must not change which family leads
			if t == claimedConnect {
				return untriedConnect
			}
			return t
		}
		return cmp.Compare(rank(r.time(a)), rank(r.time(b)))
	})
	if explore {
		if i := slices.IndexFunc(addrs, func(a netip.Addr) bool { return r.time(a) == untriedConnect && a.Is4() == addrs[0].Is4() }); i > 0 {
			addrs[0], addrs[i] = addrs[i], addrs[0]
		}
	}
	if r.time(addrs[0]) == untriedConnect {
		r.times.Put(addrs[0], claimedConnect)
	}
	return addrs
}

func (r *ranking) time(addr netip.Addr) time.Duration {
	if t, ok := r.times.Get(addr); ok {
		return t
	}
	return untriedConnect
}

func (r *ranking) note(addr netip.Addr, took time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if before := r.time(addr); before < untriedConnect && took < untriedConnect {
		took = (before + took) / 2
	}
	r.times.Put(addr, took)
}

func (r *ranking) clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.times.Clear()
}
