package pool

import "time"

func (p *Pool) expiry(s *socket) time.Time {
	if s.used {
		return s.idleSince.Add(p.config.UsedTimeout)
	}
	return s.idleSince.Add(p.config.UnusedTimeout)
}

// scheduleSweep sees to it that s, which is idle, is looked at in time.
func (p *Pool) scheduleSweep(s *socket) {
	due := p.expiry(s)
	if p.config.SweepInterval > 0 && !p.config.LazyClose {
		due = time.Now().Add(p.config.SweepInterval)
	}
	if !p.nextSweep.IsZero() && !due.Before(p.nextSweep) {
		return
	}
	p.nextSweep = due
	switch {
	case p.config.LazyClose:
	case p.sweeper != nil:
		p.sweeper.Reset(time.Until(due))
	default:
		p.sweeper = time.AfterFunc(time.Until(due), func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.sweep()
		})
	}
}

// sweepLazily does the timer's work, where there is to be no timer.
func (p *Pool) sweepLazily() {
	if p.config.LazyClose && !p.nextSweep.IsZero() && !time.Now().Before(p.nextSweep) {
		p.sweep()
	}
}

func (p *Pool) sweep() {
	now := time.Now()
	p.closeIdle(func(s *socket) bool { return !now.Before(p.expiry(s)) }, "idle for too long")
	p.nextSweep = time.Time{}
	for _, s := range p.sockets {
		if s.leases == 0 {
			p.scheduleSweep(s)
		}
	}
}

func (p *Pool) closeIdle(which func(*socket) bool, reason string) {
	for _, s := range p.sockets {
		if s.leases == 0 && which(s) {
			p.closeSocket(s, reason)
		}
	}
	p.startJobs()
}
