package pool

import (
	"net/http/httptrace"
	"time"

	"github.com/forerun-project/forerun/net/netlog"
)

// A Want is what a request or a preconnect asks of the pool.
type Want struct {
	Key        Key
	Priority   Priority
	Background bool // it comes after all requests that are not, whatever their priority
	Source     netlog.Source
	Trace      *httptrace.ClientTrace // for the dialer; may be nil

	// PublicOnly refuses a server on this machine or a private network, before any packet goes to it.
	PublicOnly bool

	// Ordered keeps later requests from overtaking this one on a multiplexed connection.
	Ordered bool

	// Unshared asks for a connection that was opened to this very host. The host's other requests then get one too.
	Unshared bool
}

// A Ticket is a request's place in the queue, and then its hold on a connection.
type Ticket struct {
	pool  *Pool
	ready chan struct{}
	job   *job // that was started for it, if any

	// Guarded by pool.mu, and fixed once ready is closed.
	want     Want
	order    uint64
	group    *group
	socket   *socket
	lease    Lease
	err      error
	released bool
}

// A Lease is a connection, and its past as this request finds it.
type Lease struct {
	Conn     Conn
	Reused   bool          // an earlier request has had it
	WasIdle  bool          // it was not made or freed just now
	IdleTime time.Duration // if WasIdle
	Pooled   bool          // it was opened to another host

	// Exclusive means that a multiplexed connection takes no other request until [Ticket.Sent] is called,
	// so that requests which waited together reach the server in order of priority.
	Exclusive bool
}

// Request joins the queue without blocking. The caller must release the ticket.
func (p *Pool) Request(want Want) *Ticket {
	t := &Ticket{pool: p, want: want}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		t.fail(ErrClosed)
		return t
	}
	p.sweepLazily()
	p.lastTicket++
	t.order, t.group = p.lastTicket, p.group(want.Key)
	if want.Unshared {
		p.unpool(t.group)
	}
	t.group.enqueue(t)
	p.settle(t.group)
	if t.ready == nil {
		t.ready = make(chan struct{})
	}
	return t
}

// atOnce is the channel of all tickets that never had to wait.
var atOnce = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

func (t *Ticket) wake() {
	if t.ready == nil {
		t.ready = atOnce
	} else {
		close(t.ready)
	}
}

// Ready is closed when Result can be called.
func (t *Ticket) Ready() <-chan struct{} { return t.ready }

// Result returns the connection, or why there is none.
func (t *Ticket) Result() (Lease, error) { return t.lease, t.err }

// SetPriority moves a ticket that still waits.
func (t *Ticket) SetPriority(priority Priority, background bool) {
	t.pool.mu.Lock()
	defer t.pool.mu.Unlock()
	if t.group != nil && t.group.dequeue(t) {
		t.want.Priority, t.want.Background = priority, background
		t.group.enqueue(t)
		t.pool.settle(t.group)
	}
}

// Sent says that the request's headers are out.
func (t *Ticket) Sent() {
	t.pool.mu.Lock()
	defer t.pool.mu.Unlock()
	if s := t.socket; s != nil && s.opening == t {
		s.opening = nil
		t.pool.review(s)
	}
}

// Misdirected says that the connection, which was another host's, does not serve this one after all.
func (t *Ticket) Misdirected() {
	t.pool.mu.Lock()
	defer t.pool.mu.Unlock()
	t.pool.unpool(t.group)
	t.pool.settle(t.group)
}

// unpool keeps the host of g off the connections of other hosts.
func (p *Pool) unpool(g *group) {
	p.unpooled.Put(g.key.Host, struct{}{})
	g.leaveHost()
}

// Release gives the connection back, or leaves the queue. A job that was started for the ticket
// goes on, since its socket is likely to be wanted soon. Release may be called more than once.
func (t *Ticket) Release() {
	p := t.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if t.released || p.closed {
		return
	}
	t.released = true
	if s := t.socket; s != nil {
		if s.opening == t {
			s.opening = nil
		}
		s.leases--
		if s.leases == 0 {
			s.idleSince = time.Now()
		}
		p.review(s)
	} else if t.group.dequeue(t) {
		p.settle(t.group)
	}
}

func (t *Ticket) fail(err error) {
	t.err = err
	t.wake()
}

// before reports whether t is served before other.
func (t *Ticket) before(other *Ticket) bool {
	return t.outranks(other) || !other.outranks(t) && t.order < other.order
}

func (t *Ticket) outranks(other *Ticket) bool {
	if t.want.Background != other.want.Background {
		return other.want.Background
	}
	return t.want.Priority > other.want.Priority
}
