package pool

import (
	"cmp"
	"context"
	"errors"
)

// ErrNoRoom is the result of a preconnect that a limit kept from starting.
var ErrNoRoom = errors.New("all sockets are in use")

// Preconnect starts jobs until the group has count sockets, or one if it is known to be multiplexed.
// It does not block, and takes no room that a request is waiting for.
// The function that it returns waits for those jobs, and gives the first of their errors.
func (p *Pool) Preconnect(want Want, count int) (wait func(context.Context) error) {
	jobs, err := p.preconnect(want, count)
	return func(ctx context.Context) error {
		first := err
		for _, j := range jobs {
			select {
			case <-j.done:
				first = cmp.Or(first, j.err)
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		return first
	}
}

func (p *Pool) preconnect(want Want, count int) (jobs []*job, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, ErrClosed
	}
	p.sweepLazily()
	g := p.group(want.Key)
	defer p.dropIfEmpty(g)
	if p.expectsMultiplexing(g.key) {
		count = 1
	}
	for g.session() == nil && g.size() < min(count, p.config.PerGroup) {
		if !p.makeRoom(g) {
			return jobs, ErrNoRoom
		}
		jobs = append(jobs, p.startJob(g, forPreconnect, want))
	}
	return jobs, nil
}

// Race opens a second connection beside conn, a multiplexed one that has gone silent, and holds back
// new requests meanwhile. If the new one is ready first, conn is retired and Race returns true.
// The caller ends ctx when it hears from conn, or gives up on it.
func (p *Pool) Race(ctx context.Context, conn Conn) (replaced bool) {
	p.mu.Lock()
	s := p.sockets[conn]
	if s == nil || s.suspect || s.spent() {
		p.mu.Unlock()
		return false
	}
	s.suspect = true
	var j *job
	var done <-chan struct{}
	if p.makeRoom(s.group) {
		j = p.startJob(s.group, asReplacement, Want{Key: s.group.key, PublicOnly: s.job.want.PublicOnly})
		done = j.done
	}
	p.mu.Unlock()

	select {
	case <-done:
	case <-ctx.Done():
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	if j != nil && !j.ended && !s.spent() {
		p.endJob(j, "the old connection answered", nil)
	}
	s.suspect = false
	p.review(s)
	p.settle(s.group)
	return s.retired == blackHoled
}

const blackHoled = "black-holed"
