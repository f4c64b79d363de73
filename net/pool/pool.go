// Package pool decides which request gets which socket, and when to open and close them.
//
// Requests and connect jobs are kept apart. A request waits in its group's queue, by priority, and
// takes whichever socket is ready first: one that another request gave back, one that was opened for
// a preconnect, or a stream of the first connection that turns out to be multiplexed.
// The pool knows no protocol; a [Dialer] makes the connections.
package pool

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/net/netlog"
)

// Errors that a ticket can end with, besides the dialer's.
var (
	ErrClosed    = errors.New("the network stack is closed")
	ErrHungUp    = errors.New("the server closed the connection before any request")
	ErrNotPublic = errors.New("a public page may not reach a local or private address")
)

// A Priority orders the requests that wait. The zero value is that of an image.
type Priority int8

// The priorities, under Chromium's names.
const (
	Idle Priority = iota - 1
	Lowest
	Low
	Medium
	Highest
)

func (p Priority) String() string {
	return [...]string{"idle", "lowest", "low", "medium", "highest"}[min(max(p, Idle), Highest)-Idle]
}

// A Key names a group: requests that can use each other's sockets.
type Key struct {
	Scheme, Host string
	Port         uint16

	Partition string // keeps one top-level site from seeing another's sockets
	Anonymous bool   // for requests without credentials
	Proxy     string // the proxy's URL, or "" for none
}

func (k Key) String() string {
	s := k.Scheme + "://" + net.JoinHostPort(k.Host, strconv.Itoa(int(k.Port)))
	if k.Anonymous {
		s += " anonymous"
	}
	if k.Partition != "" {
		s += " for " + k.Partition
	}
	if k.Proxy != "" {
		s += " via " + k.Proxy[strings.LastIndexByte(k.Proxy, '@')+1:] // without credentials
	}
	return s
}

// server drops the part of a key that has no bearing on which protocols the other end speaks.
func (k Key) server() Key {
	k.Anonymous, k.Proxy = false, ""
	return k
}

// A Conn is a connection with all its handshakes done. The pool calls its methods
// under a lock, so they must not block or call the pool.
type Conn interface {
	// Multiplexed reports whether it carries requests side by side.
	Multiplexed() bool

	// Capacity is the number of requests that it can carry at once, or 0 if it will take no more.
	// Unless it is multiplexed, it is asked only between requests.
	Capacity() int

	// Addr is the address that was dialled.
	Addr() netip.Addr

	// Covers reports whether it would have passed every check of a connection to host.
	Covers(host string) bool

	BytesRead() int64
	Close()
}

// An IdleWatcher is a [Conn] that has to look for its own end while it carries no request.
type IdleWatcher interface {
	// WatchIdle is called when no request is waiting for the connection. Like the other methods, it must not block.
	WatchIdle()
}

// A Dialer makes connections. Both steps must return soon after their context ends.
type Dialer interface {
	// Resolve returns at least one address to connect to: the proxy's, if the key has one.
	Resolve(ctx context.Context, want Want, speculative bool) ([]netip.Addr, error)
	Connect(ctx context.Context, attempt Attempt) (Conn, error)
}

// An Attempt is one connect job, as the dialer sees it.
type Attempt struct {
	Want   // that the job was started for
	Addrs  []netip.Addr
	Socket netlog.Source

	// Extra says that the group has another socket or job, so this one can afford to try a new address.
	Extra bool

	// Upgrade says that the job is one of [Pool.Upgrade].
	Upgrade bool

	// Established is to be called when TCP is up, after which no backup is needed.
	Established func()
}

// A Pool is safe for concurrent use.
type Pool struct {
	config  Config
	dialer  Dialer
	log     *netlog.Log
	running sync.WaitGroup // the jobs

	mu          sync.Mutex
	closed      bool
	groups      map[Key]*group
	sockets     map[Conn]*socket
	needy       map[*group]struct{} // would start a job if there were room
	total       int                 // sockets and jobs
	perProxy    map[string]int
	lastTicket  uint64
	multiplexed *lru.Map[Key, struct{}]    // servers known to multiplex
	unpooled    *lru.Map[string, struct{}] // hosts that share no other host's connection
	sweeper     *time.Timer
	nextSweep   time.Time // zero if none is due
}

// rememberedServers bounds what is kept of servers that have no socket open.
const rememberedServers = 1000

// New returns a pool, which the caller must close. The log may be nil.
func New(config Config, dialer Dialer, log *netlog.Log) *Pool {
	return &Pool{
		config: config.withDefaults(), dialer: dialer, log: log,
		groups: map[Key]*group{}, sockets: map[Conn]*socket{},
		needy: map[*group]struct{}{}, perProxy: map[string]int{},
		multiplexed: lru.New[Key, struct{}](rememberedServers),
		unpooled:    lru.New[string, struct{}](rememberedServers),
	}
}

// Multiplexes reports whether the latest connection to key's server was multiplexed.
func (p *Pool) Multiplexes(key Key) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.expectsMultiplexing(key)
}

// Multiplexing lists the servers whose latest connection was, the most recent last.
func (p *Pool) Multiplexing() (servers []Key) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for key := range p.multiplexed.OldestFirst() {
		servers = append(servers, key)
	}
	return servers
}

// ExpectMultiplexing takes such a list from an earlier pool.
func (p *Pool) ExpectMultiplexing(servers []Key) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, key := range servers {
		p.multiplexed.Put(key.server(), struct{}{})
	}
}

func (p *Pool) expectsMultiplexing(key Key) bool {
	_, ok := p.multiplexed.Get(key.server())
	return ok
}

// Changed tells the pool that conn has died, or that its capacity has changed.
func (p *Pool) Changed(conn Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s := p.sockets[conn]; s != nil {
		p.endRace(s)
		p.review(s)
	}
}

// CloseIdle closes the sockets that carry no request.
func (p *Pool) CloseIdle() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closeIdle(func(*socket) bool { return true }, "closed on request")
}

// Flush closes the idle sockets, and has the others closed when their requests end.
func (p *Pool) Flush() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, s := range p.sockets {
		s.retired = "flushed"
	}
	for _, s := range p.sockets {
		p.review(s)
	}
}

// Close fails all who wait, closes every socket, busy or not, and waits for the jobs to end.
func (p *Pool) Close() {
	p.mu.Lock()
	p.closed = true
	for _, g := range p.groups {
		g.failWaiters(ErrClosed, everyone)
		p.cancelJobs(g, "the pool closed")
		p.cancelUpgrade(g, "the pool closed")
	}
	for _, s := range p.sockets {
		p.closeSocket(s, "the pool closed")
	}
	if p.sweeper != nil {
		p.sweeper.Stop()
	}
	p.mu.Unlock()
	p.running.Wait()
}
