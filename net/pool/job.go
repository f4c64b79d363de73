package pool

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
)

// A purpose is why a job was started. Whatever it is, the socket goes to the first in line.
type purpose int

const (
	forRequest purpose = iota
	forPreconnect
	asBackup
	asReplacement
	asUpgrade
)

// A job makes one socket for a group.
type job struct {
	group   *group
	purpose purpose
	want    Want
	source  netlog.Source
	cancel  context.CancelFunc
	hurry   context.CancelFunc // ends the speculative part of its lookup
	done    chan struct{}

	// rivalErr is why an upgrade is its group's last hope. The pool's lock guards it.
	rivalErr error

	// Guarded by the pool's lock, and fixed once done is closed.
	ended bool
	err   error
}

func (p *Pool) startJob(g *group, why purpose, want Want) *job {
	j := &job{group: g, purpose: why, want: want, source: p.log.NewSource(), done: make(chan struct{})}
	ctx, cancel := context.WithCancel(netlog.WithSource(context.Background(), j.source))
	unhurried, hurry := context.WithCancel(ctx)
	j.cancel, j.hurry = cancel, hurry
	extra := g.size() > 0
	requested := netlog.SocketRequested{Group: g.key.String(), Cause: want.Source, Backup: why == asBackup, QUIC: why == asUpgrade}
	switch {
	case why != asUpgrade:
		g.jobs = append(g.jobs, j)
	case len(g.jobs) == 0:
		g.upgrade = j
	default:
		g.upgrade, requested.Rival = j, g.jobs[0].source
	}
	p.count(g, +1)
	p.log.Add(j.source, requested)

	p.running.Go(func() {
		var addrs []netip.Addr
		var err error
		if why == forPreconnect {
			addrs, err = p.dialer.Resolve(unhurried, want, true)
		}
		if why != forPreconnect || err != nil && unhurried.Err() != nil && ctx.Err() == nil {
			addrs, err = p.dialer.Resolve(ctx, want, false)
		}
		addrs = p.resolved(j, addrs, err)
		if addrs == nil {
			return
		}
		conn, err := p.dialer.Connect(ctx, Attempt{
			Want: want, Addrs: addrs, Socket: j.source, Extra: extra, Upgrade: why == asUpgrade,
			Established: func() { p.established(j) },
		})
		p.connected(j, conn, err)
	})
	return j
}

// resolved returns the addresses that j is to connect to, or nil if j has ended.
func (p *Pool) resolved(j *job, addrs []netip.Addr, err error) []netip.Addr {
	p.mu.Lock()
	defer p.mu.Unlock()
	if j.ended {
		return nil
	}
	g := j.group
	if err != nil {
		p.failJob(j, err)
		return nil
	}
	p.log.Add(j.source, netlog.SocketResolved{Addrs: addrs})
	if j.want.PublicOnly && g.key.Proxy == "" {
		addrs = slices.DeleteFunc(slices.Clone(addrs), func(a netip.Addr) bool { return !origin.IsPublic(a) })
		if len(addrs) == 0 {
			g.failWaiters(ErrNotPublic, func(t *Ticket) bool { return t.want.PublicOnly && j.purpose != asUpgrade })
			p.endJob(j, "refused", ErrNotPublic)
			p.settle(g)
			return nil
		}
	}
	if host := p.findHost(j, addrs); host != nil {
		g.leaveHost()
		g.host, host.guests = host, append(host.guests, g)
		p.multiplexed.Put(g.key.server(), struct{}{})
		const reason = "another host's connection serves it"
		p.cancelJobs(g, reason)
		if host.isUpgrade() {
			p.cancelUpgrade(g, reason)
		}
		g.overtake()
		p.settle(g)
		return nil
	}
	if j.purpose != asUpgrade && len(g.sockets) == 0 && g.backup == nil && !p.config.NoBackup {
		p.armBackup(g)
	}
	return addrs
}

// findHost returns another host's multiplexed connection that can serve j's group: RFC 9113, section 9.1.1. An upgrade takes only another's.
func (p *Pool) findHost(j *job, addrs []netip.Addr) (host *socket) {
	g := j.group
	if _, refused := p.unpooled.Get(g.key.Host); refused || p.config.NoIPPooling || g.key.Proxy != "" {
		return nil
	}
	for _, s := range p.sockets {
		other := s.group.key
		other.Host = g.key.Host
		if other == g.key && s.group != g && s.conn.Multiplexed() && !s.suspect && !s.spent() &&
			slices.Contains(addrs, s.conn.Addr()) && s.conn.Covers(g.key.Host) {
			if s.isUpgrade() {
				return s
			} else if j.purpose != asUpgrade {
				host = s
			}
		}
	}
	return host
}

// armBackup starts one more job if none of g's has connected in time. While nobody waits,
// or there is no room, it looks again later.
func (p *Pool) armBackup(g *group) {
	var timer *time.Timer
	timer = time.AfterFunc(p.config.BackupDelay, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		switch {
		case g.backup != timer:
		case len(g.waiters) > 0 && p.makeRoom(g):
			p.startJob(g, asBackup, g.waiters[0].want)
		case g.countsOnEarlyConn() && p.makeRoom(g):
			p.startJob(g, asBackup, g.upgraded().job.want)
		default:
			timer.Reset(p.config.BackupDelay)
		}
	})
	g.backup = timer
}

func (g *group) disarmBackup() {
	if g.backup != nil {
		g.backup.Stop()
		g.backup = nil
	}
}

func (p *Pool) established(j *job) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !j.ended {
		j.group.disarmBackup()
	}
}

func (p *Pool) connected(j *job, conn Conn, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil {
		if !j.ended {
			p.failJob(j, err)
		}
		return
	}
	if j.ended {
		conn.Close()
		return
	}
	if conn.Capacity() == 0 {
		conn.Close()
		p.failJob(j, ErrHungUp)
		return
	}
	g := j.group
	s := &socket{conn: conn, group: g, job: j, idleSince: time.Now()}
	p.detachJob(j, nil)
	s.servesEarly = (len(g.jobs) > 0 || j.rivalErr != nil) && !g.hasOtherThan(s)
	if old := g.session(); old != nil && old.suspect {
		old.retired = blackHoled
	}
	g.sockets, p.sockets[conn] = append(g.sockets, s), s
	if !s.unconfirmed() {
		g.disarmBackup()
		g.overtake()
	}
	switch {
	case s.isUpgrade():
		p.multiplexed.Put(g.key.server(), struct{}{})
		p.endRace(s)
	case conn.Multiplexed():
		p.multiplexed.Put(g.key.server(), struct{}{})
		p.cancelJobs(g, "another connection takes all requests")
	default:
		p.multiplexed.Delete(g.key.server())
	}
	p.review(s)
}

// failJob passes the error to a waiter who has no other job to hope for,
// or to all of them if the group has nothing else at all.
func (p *Pool) failJob(j *job, err error) {
	g := j.group
	p.endJob(j, "failed", err)
	if j.purpose == asUpgrade {
		err = j.rivalErr // unless there is one, nobody has counted on it
	}
	switch {
	case err == nil, g.session() != nil:
	case g.size() == 0 && g.upgrade != nil:
		g.upgrade.rivalErr = err
	case g.size() == 0:
		g.failWaiters(err, everyone)
	case len(g.waiters) > len(g.jobs):
		first := g.waiters[0]
		g.failWaiters(err, func(t *Ticket) bool { return t == first })
	}
	p.settle(g)
}

func (p *Pool) cancelJobs(g *group, reason string) {
	for len(g.jobs) > 0 {
		p.endJob(g.jobs[0], reason, nil)
	}
}

// endJob ends a job that made no socket.
func (p *Pool) endJob(j *job, reason string, err error) {
	p.log.Add(j.source, netlog.SocketClosed{Reason: reason, Err: err})
	p.count(j.group, -1)
	p.detachJob(j, err)
}

func (p *Pool) detachJob(j *job, err error) {
	g := j.group
	j.ended, j.err = true, err
	j.cancel()
	close(j.done)
	g.jobs = remove(g.jobs, j)
	if g.upgrade == j {
		g.upgrade = nil
	}
	if len(g.jobs) == 0 {
		g.disarmBackup()
	}
}
