package pool

// This file is about a second way to a group's server, which is better if it works: QUIC beside TCP.
//
// Its job is no hope for any waiter, so the group's own jobs start as if it were not there. That is why a way
// that turns out to be closed costs nothing. Only if those fail do the waiters wait for it.
// Its connection takes over all new requests as soon as it is ready.

// An EarlyConn is an upgrade's connection that takes requests before its server has answered. That may never happen.
// So it serves only until the group has another socket, and the group's jobs go on. The dialer calls [Pool.Changed] when it is confirmed.
type EarlyConn interface {
	Confirmed() bool

	// Overtaken is called when another connection is ready first. Like the other methods, it must not block.
	Overtaken()
}

// Upgrade starts a job whose [Attempt] says so, unless want's group has such a job or connection already.
// It does not block, and takes no other's room.
func (p *Pool) Upgrade(want Want) {
	p.mu.Lock()
	defer p.mu.Unlock()
	g := p.groups[want.Key]
	if p.closed || g == nil || g.upgrade != nil || g.upgraded() != nil || p.total >= p.config.Total {
		return
	}
	p.startJob(g, asUpgrade, want)
}

// upgraded returns the connection of an upgrade that can still take the group's requests, confirmed or not, or nil.
func (g *group) upgraded() *socket {
	if g.host != nil && g.host.isUpgrade() && !g.host.spent() {
		return g.host
	}
	for _, s := range g.sockets {
		if s.isUpgrade() && !s.spent() {
			return s
		}
	}
	return nil
}

func (s *socket) isUpgrade() bool { return s.job.purpose == asUpgrade }

func (s *socket) unconfirmed() bool {
	early, ok := s.conn.(EarlyConn)
	return ok && s.isUpgrade() && !early.Confirmed()
}

// countsOnEarlyConn reports whether g has requests on an unconfirmed connection. They need its jobs as much as waiters do.
func (g *group) countsOnEarlyConn() bool {
	s := g.upgraded()
	return s != nil && s.unconfirmed() && s.leases > 0
}

// hasOtherThan reports whether g has another socket that is of use.
func (g *group) hasOtherThan(s *socket) bool {
	for _, other := range g.sockets {
		if other != s && !other.spent() {
			return true
		}
	}
	return g.host != nil && g.host != s && !g.host.spent()
}

// overtake tells g's unconfirmed connection, if it has one, that its requests have a surer way.
func (g *group) overtake() {
	if s := g.upgraded(); s != nil && s.unconfirmed() {
		s.servesEarly = false
		s.conn.(EarlyConn).Overtaken()
	}
}

// endRace cancels the jobs that an upgrade's connection has made needless.
func (p *Pool) endRace(s *socket) {
	if s.isUpgrade() && !s.unconfirmed() && !s.suspect && !s.spent() {
		p.cancelJobs(s.group, "another connection takes all requests")
	}
}

func (p *Pool) cancelUpgrade(g *group, reason string) {
	if g.upgrade != nil {
		p.endJob(g.upgrade, reason, nil)
	}
}
