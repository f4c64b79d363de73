package pool

import (
	"cmp"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
)

// review acts on a change in s: a request has ended or gone out, or the connection is new or has news.
func (p *Pool) review(s *socket) {
	if p.sockets[s.conn] != s {
		return
	}
	var guests []*group
	if len(s.guests) > 0 {
		guests = slices.Clone(s.guests)
	}
	switch {
	case s.leases > 0:
	case s.spent():
		p.closeSocket(s, cmp.Or(s.retired, "ended by the server or the protocol"))
	case s.used && p.outranked(s.group):
		p.closeSocket(s, "gave way to another group")
	}
	for _, g := range guests {
		p.bindWaiters(g)
	}
	p.settle(s.group)
	for _, g := range guests {
		p.settle(g)
	}
	s.idle = s.leases == 0
	if s.idle && p.sockets[s.conn] == s {
		p.scheduleSweep(s)
		if watcher, ok := s.conn.(IdleWatcher); ok {
			watcher.WatchIdle()
		}
	}
}

// settle does all that a change in g makes possible, there and in the groups that wait for room.
func (p *Pool) settle(g *group) {
	if p.closed {
		return
	}
	p.bindWaiters(g)
	if p.unserved(g) != nil {
		p.needy[g] = struct{}{}
	}
	if len(p.needy) > 0 {
		p.startJobs()
	}
	p.dropIfEmpty(g)
}

func (p *Pool) dropIfEmpty(g *group) {
	if g.size() == 0 && len(g.waiters) == 0 && g.host == nil && g.upgrade == nil && p.groups[g.key] == g {
		delete(p.groups, g.key)
		delete(p.needy, g)
	}
}

func (p *Pool) bindWaiters(g *group) {
	for len(g.waiters) > 0 {
		s := g.available(p.config.Reuse)
		if s == nil {
			return
		}
		first := p.firstFor(g, s)
		if first < 0 {
			return
		}
		t := g.waiters[first]
		g.waiters = slices.Delete(g.waiters, first, first+1)
		if t.want.PublicOnly && g.key.Proxy == "" && !origin.IsPublic(s.conn.Addr()) {
			t.fail(ErrNotPublic)
			continue
		}
		t.socket, t.lease = s, Lease{Conn: s.conn, Reused: s.used, WasIdle: s.idle, Pooled: s.group != g}
		if s.idle {
			t.lease.IdleTime = time.Since(s.idleSince)
		}
		s.leases++
		s.used, s.idle = true, false
		t.lease.Exclusive = s.conn.Multiplexed() && (t.want.Ordered || len(g.waiters) > 0)
		if t.lease.Exclusive {
			s.opening = t
		}
		if p.log != nil {
			p.log.Add(t.want.Source, netlog.RequestBound{Socket: s.job.source, Reused: t.lease.Reused})
		}
		t.wake()
	}
}

// firstFor returns the index of the waiter who gets s, or -1 if all wait for connects of their own.
func (p *Pool) firstFor(g *group, s *socket) int {
	if !p.config.EarlyBinding || s.conn.Multiplexed() {
		return 0
	}
	return slices.IndexFunc(g.waiters, (*Ticket).unbound)
}

func (t *Ticket) unbound() bool { return t.job == nil || t.job.ended }

// unserved returns the first of g's waiters for whom a job should be started, if any.
func (p *Pool) unserved(g *group) *Ticket {
	if len(g.waiters) <= len(g.jobs) || g.size() >= p.config.PerGroup || g.session() != nil {
		return nil
	}
	if len(g.jobs) > 0 && p.expectsMultiplexing(g.key) || g.upgrade != nil && g.upgrade.rivalErr != nil {
		return nil
	}
	if p.config.EarlyBinding {
		return g.waiters[max(0, slices.IndexFunc(g.waiters, (*Ticket).unbound))]
	}
	return g.waiters[len(g.jobs)]
}

// neediest returns the first in line among the waiters of the needy groups that eligible accepts.
func (p *Pool) neediest(eligible func(*group) bool) (best *Ticket) {
	for g := range p.needy {
		if t := p.unserved(g); t == nil {
			delete(p.needy, g)
		} else if (best == nil || t.before(best)) && eligible(g) {
			best = t
		}
	}
	return best
}

// startJobs hands out the room that there is, in order of priority.
func (p *Pool) startJobs() {
	var full []string // proxies
	for {
		t := p.neediest(func(g *group) bool { return !slices.Contains(full, g.key.Proxy) })
		switch {
		case t == nil:
			return
		case p.makeRoom(t.group):
			t.job = p.startJob(t.group, forRequest, t.want)
		case p.proxyFull(t.group):
			full = append(full, t.group.key.Proxy)
		default:
			return
		}
	}
}

// outranked reports whether a socket that g has just freed should go to a group that waits for room.
// Among equals reuse wins, as it is cheaper, unless that would starve a group that has no socket at all.
func (p *Pool) outranked(g *group) bool {
	if len(p.needy) == 0 || len(g.waiters) == 0 {
		return false
	}
	own := g.waiters[0]
	return nil != p.neediest(func(other *group) bool {
		if other == g || p.proxyFull(other) && other.key.Proxy != g.key.Proxy {
			return false
		}
		rival := p.unserved(other)
		return rival.outranks(own) || rival.before(own) && other.size() == 0
	})
}

func (p *Pool) proxyFull(g *group) bool {
	return g.key.Proxy != "" && p.perProxy[g.key.Proxy] >= p.config.PerProxy
}

// makeRoom reports whether g can have one more socket. At a limit it closes another
// group's longest idle socket, or else cancels a job that nobody waits for.
func (p *Pool) makeRoom(g *group) bool {
	if g.size() >= p.config.PerGroup {
		return false
	}
	proxyFull := p.proxyFull(g)
	if !proxyFull && p.total < p.config.Total {
		return true
	}
	helps := func(other *group) bool { return other != g && (!proxyFull || other.key.Proxy == g.key.Proxy) }
	var oldest *socket
	for _, s := range p.sockets {
		if s.leases == 0 && helps(s.group) && (oldest == nil || s.idleSince.Before(oldest.idleSince)) {
			oldest = s
		}
	}
	if oldest != nil {
		p.closeSocket(oldest, "gave way to another group")
		return true
	}
	for _, other := range p.groups {
		if len(other.jobs) > len(other.waiters) && !other.countsOnEarlyConn() && helps(other) {
			p.endJob(other.jobs[len(other.jobs)-1], "gave way to another group", nil)
			p.dropIfEmpty(other)
			return true
		}
	}
	return false
}

// count adds delta to the totals that g's sockets and jobs are part of.
func (p *Pool) count(g *group, delta int) {
	p.total += delta
	if proxy := g.key.Proxy; proxy != "" {
		p.perProxy[proxy] += delta
		if p.perProxy[proxy] == 0 {
			delete(p.perProxy, proxy)
		}
	}
}

// closeSocket leaves it to the caller to hand out the room.
func (p *Pool) closeSocket(s *socket, reason string) {
	delete(p.sockets, s.conn)
	s.group.sockets = remove(s.group.sockets, s)
	p.count(s.group, -1)
	s.conn.Close()
	p.log.Add(s.job.source, netlog.SocketClosed{Reason: reason})
	for _, g := range append(s.guests, s.group) {
		if g.host == s {
			g.host = nil
		}
		if p.unserved(g) != nil {
			p.needy[g] = struct{}{}
		}
		p.dropIfEmpty(g)
	}
	s.guests = nil
}
