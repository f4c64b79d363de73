package stack

import (
	"cmp"
	"context"
	"net"
	"net/http/httptrace"
	"net/netip"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/pool"
)

type dialResult struct {
	conn net.Conn
	addr netip.AddrPort
	err  error
}

// connectTCP races a host's addresses: Happy Eyeballs, RFC 8305. The next starts when the one before has failed or has
// had its head start, and none is given up until one has connected. Addresses that the resolver finds late join the queue.
func (d *dialer) connectTCP(ctx context.Context, attempt pool.Attempt) (net.Conn, netip.AddrPort, error) {
	ctx, cancel := context.WithTimeout(ctx, d.config.ConnectTimeout)
	defer cancel()
	_, _, port := firstHop(attempt.Key)
	trace := cmp.Or(attempt.Trace, &noTrace)
	var (
		queue   = interleave(d.ranking.order(attempt.Addrs, attempt.Extra))
		results = make(chan dialResult)
		racing  int
		best    dialResult

		due       = true // the next address may start
		headStart <-chan time.Time

		asked bool // for late addresses, which is done only if the first does not connect at once
		late  <-chan []netip.Addr
	)
	for {
		if due && len(queue) > 0 {
			to := netip.AddrPortFrom(queue[0], port)
			queue = queue[1:]
			due = false
			headStart = time.After(d.config.FallbackDelay)
			racing++
			go func() { results <- d.dialOne(ctx, to, trace) }()
		}
		if racing == 0 && late == nil {
			return best.conn, best.addr, best.err
		}
		select {
		case <-headStart:
			due = true
		case addrs := <-late:
			queue, late = interleave(slices.Concat(addrs, queue)), nil
		case r := <-results:
			racing--
			best, due = better(best, r), true
			if best.conn != nil {
				cancel()
			}
		}
		if ctx.Err() != nil {
			queue, late = nil, nil
		} else if !asked {
			asked, late = true, d.lateAddrs(ctx, attempt)
		}
	}
}

// better returns the result to keep, and closes a surplus connection.
func better(kept, next dialResult) dialResult {
	switch {
	case kept.conn != nil:
		if next.conn != nil {
			next.conn.Close()
		}
		return kept
	case next.conn != nil, kept.err == nil:
		return next
	case next.addr.Addr().Is4(), !kept.addr.Addr().Is4(): // IPv4's error is the more telling: IPv6 is often simply absent
		return next
	}
	return kept
}

// interleave has the families take turns, beginning with that of the first address.
func interleave(addrs []netip.Addr) []netip.Addr {
	var leading, other []netip.Addr
	for _, addr := range addrs {
		if addr.Is4() == addrs[0].Is4() {
			leading = append(leading, addr)
		} else {
			other = append(other, addr)
		}
	}
	for i, addr := range other {
		leading = slices.Insert(leading, min(2*i+1, len(leading)), addr)
	}
	return leading
}

// lateAddrs delivers, once, the addresses that the resolver has found since the attempt got its own.
func (d *dialer) lateAddrs(ctx context.Context, attempt pool.Attempt) <-chan []netip.Addr {
	via, host, port := firstHop(attempt.Key)
	if d.pinned(host, port) != nil {
		return nil
	}
	late := make(chan []netip.Addr, 1)
	go func() {
		late <- slices.DeleteFunc(slices.Clone(d.stack.resolver.WaitAll(ctx, host)), func(addr netip.Addr) bool {
			guarded := attempt.PublicOnly && via.Direct() && !origin.IsPublic(addr) // as the pool has done for the others
			return guarded || slices.Contains(attempt.Addrs, addr)
		})
	}()
	return late
}

// dialOne connects to one address, and notes how that went.
func (d *dialer) dialOne(ctx context.Context, to netip.AddrPort, trace *httptrace.ClientTrace) dialResult {
	if trace.ConnectStart != nil {
		trace.ConnectStart("tcp", to.String())
	}
	start := time.Now()
	conn, err := d.dial(ctx, "tcp", to.String())
	took := time.Since(start)
	if trace.ConnectDone != nil {
		trace.ConnectDone("tcp", to.String(), err)
	}
	if err == nil {
		d.ranking.note(to.Addr(), took)
		return dialResult{conn: conn, addr: to}
	}
	if ctx.Err() == nil || took >= d.config.FallbackDelay {
		d.ranking.note(to.Addr(), failedConnect)
	}
	return dialResult{addr: to, err: cmp.Or(ctx.Err(), err)}
}
