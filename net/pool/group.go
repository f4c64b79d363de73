package pool

import (
	"slices"
	"sort"
	"time"
)

// A group holds the requests, sockets and jobs of one key. The pool's lock guards it.
type group struct {
	key     Key
	waiters []*Ticket // in the order of service
	sockets []*socket
	jobs    []*job
	upgrade *job        // which is not among them
	host    *socket     // another group's multiplexed connection, which serves this one too
	backup  *time.Timer // set from the first connect until it needs no backup
}

// A socket is a connection in the pool.
type socket struct {
	conn  Conn
	group *group
	job   *job // that made it

	leases    int
	opening   *Ticket // the lease of a multiplexed connection whose headers are not out yet
	used      bool
	idle      bool // has waited for a request
	idleSince time.Time
	guests    []*group // whose host it is
	suspect   bool     // may be black-holed, so takes no request for now
	retired   string   // why it takes no more

	servesEarly bool // it takes requests although it is unconfirmed, since it leads a race
}

// spent reports whether s will never take another request.
func (s *socket) spent() bool {
	return s.retired != "" || (s.leases == 0 || s.conn.Multiplexed()) && s.conn.Capacity() == 0
}

func (p *Pool) group(key Key) *group {
	g := p.groups[key]
	if g == nil {
		g = &group{key: key}
		p.groups[key] = g
	}
	return g
}

// size is what counts against the limit of a group.
func (g *group) size() int { return len(g.sockets) + len(g.jobs) }

func (g *group) enqueue(t *Ticket) {
	i := sort.Search(len(g.waiters), func(i int) bool { return t.before(g.waiters[i]) })
	g.waiters = slices.Insert(g.waiters, i, t)
	for _, j := range g.jobs {
		j.hurry()
	}
}

func (g *group) dequeue(t *Ticket) (found bool) {
	i := slices.Index(g.waiters, t)
	if i >= 0 {
		g.waiters = slices.Delete(g.waiters, i, i+1)
	}
	return i >= 0
}

func everyone(*Ticket) bool { return true }

func (g *group) failWaiters(err error, whom func(*Ticket) bool) {
	g.waiters = slices.DeleteFunc(g.waiters, func(t *Ticket) bool {
		if !whom(t) {
			return false
		}
		t.fail(err)
		return true
	})
}

// session returns the multiplexed connection that the group's requests go to, if there is one.
func (g *group) session() *socket {
	if s := g.upgraded(); s != nil && (s.servesEarly || !s.unconfirmed()) {
		return s
	}
	if g.host != nil && !g.host.spent() {
		return g.host
	}
	for _, s := range g.sockets {
		if s.conn.Multiplexed() && !s.isUpgrade() && !s.spent() {
			return s
		}
	}
	return nil
}

// available returns the socket for the next request, or nil if that has to wait.
func (g *group) available(reuse Reuse) *socket {
	if s := g.session(); s != nil {
		if s.suspect || s.opening != nil || s.leases >= s.conn.Capacity() {
			return nil
		}
		return s
	}
	var best *socket
	for _, s := range g.sockets {
		if s.leases == 0 && !s.isUpgrade() && (best == nil || reuse.prefers(s, best)) && !s.spent() {
			best = s
		}
	}
	return best
}

func (g *group) leaveHost() {
	if g.host != nil {
		g.host.guests = remove(g.host.guests, g)
		g.host = nil
	}
}

func remove[T comparable](list []T, item T) []T {
	return slices.DeleteFunc(list, func(other T) bool { return other == item })
}
