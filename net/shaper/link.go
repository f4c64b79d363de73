// Package shaper models a slow link inside the process, with no privileges.
//
// It wraps a dialer, and so sits below TLS and HTTP: lookups and handshakes take their round trips,
// all connections share the bandwidth, and each starts slowly as TCP does. Its delays add to those of
// the real path. The queue at the bottleneck never overflows, and acknowledgements take no bandwidth.
package shaper

import (
	"cmp"
	"context"
	"errors"
	"hash/fnv"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/lru"
	"github.com/forerun-project/forerun/internal/pipe"
	"github.com/forerun-project/forerun/internal/vclock"
)

// A DialFunc has the signature of [net.Dialer.DialContext].
type DialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

// A Sender is a connection beneath the link whose server wants to know how much of what it has written is on its way.
// A real one learns that from its own socket, which here is drained at once.
type Sender interface{ Taken(bytes int) }

// A BufferedSender is also told the congestion window, in bytes, since a kernel sizes a socket's buffer by that.
type BufferedSender interface {
	Sender
	Window(bytes int)
}

// A Link is one bottleneck, shared by all that is dialled through it. It is safe for concurrent use.
type Link struct {
	profile  Profile
	clock    *vclock.Clock
	down, up wire
	ctx      context.Context
	cancel   context.CancelFunc
	running  sync.WaitGroup

	mu    sync.Mutex
	dials *lru.Map[string, uint64] // by destination
}

// A wire is one direction of the link: a queue that drains at a fixed rate.
type wire struct {
	rate Bitrate

	mu   sync.Mutex
	busy time.Time // when it will have sent all that is queued
}

// transmit queues a packet at the given time, and returns when its last bit is on the way.
func (w *wire) transmit(at time.Time, size int) time.Time {
	if w.rate == 0 {
		return at
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.busy = later(w.busy, at).Add(time.Duration(size) * 8 * time.Second / time.Duration(w.rate))
	return w.busy
}

// New returns a link, which the caller must close.
func New(profile Profile) *Link { return NewOn(nil, profile) }

// NewOn is New for a clock of package virtual, on which packets of one instant go in a fixed order. nil is the real clock.
func NewOn(clock *vclock.Clock, profile Profile) *Link {
	profile.DNS = cmp.Or(profile.DNS, profile.RTT)
	l := &Link{profile: profile, clock: clock, down: wire{rate: profile.Down}, up: wire{rate: profile.Up}, dials: lru.New[string, uint64](1024)}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l
}

// Close drops all that is in flight, and waits until the connections beneath are closed.
func (l *Link) Close() {
	l.mu.Lock()
	l.cancel()
	l.mu.Unlock()
	l.running.Wait()
}

// Dialer returns a dialer whose connections cross the link before they reach next. UDP is taken to be DNS: see [Link.PacketDialer].
func (l *Link) Dialer(next DialFunc) DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		if strings.HasPrefix(network, "udp") {
			conn, err := next(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return l.shapeDatagrams(conn), nil
		}
		if to, err := netip.ParseAddrPort(address); err == nil && to.Addr().IsLoopback() {
			return l.connectToLoopback(ctx, next, network, address)
		}
		return l.connect(ctx, address, func() (net.Conn, error) { return next(ctx, network, address) })
	}
}

// connectToLoopback asks first whether anything listens, so that a refusal is free. That localhost is both ::1 and 127.0.0.1,
// and a local server often only one of them, is no part of the network that is modelled.
func (l *Link) connectToLoopback(ctx context.Context, next DialFunc, network, address string) (net.Conn, error) {
	beneath, err := next(ctx, network, address)
	if err != nil {
		return nil, err
	}
	conn, err := l.connect(ctx, address, func() (net.Conn, error) { return beneath, nil })
	if err != nil {
		beneath.Close()
	}
	return conn, err
}

// connect makes a TCP handshake. It calls dial when the SYN has crossed the link.
func (l *Link) connect(ctx context.Context, address string, dial func() (net.Conn, error)) (net.Conn, error) {
	dice := l.dice(address)
	id := l.clock.NewID()
	for wait := time.Second; dice.loseHandshake(); wait *= 2 {
		if !sleepUntil(ctx, time.Now().Add(wait)) {
			return nil, ctx.Err()
		}
	}
	l.clock.Await(vclock.Transmit, id)
	arrival := l.up.transmit(time.Now(), headerSize).Add(l.profile.RTT / 2)
	if !sleepUntil(ctx, arrival) {
		return nil, ctx.Err()
	}
	l.clock.Await(vclock.Deliver, id)
	start := time.Now()
	conn, err := dial()
	if !sleepUntil(ctx, l.down.transmit(arrival.Add(time.Since(start)), headerSize).Add(l.profile.RTT/2)) && err == nil {
		conn.Close()
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, err
	}
	l.clock.Await(vclock.Deliver, id)
	return l.shapeStream(conn, dice), nil
}

// Lookup returns next with the link's DNS time added, for lookups that bypass the dialer.
func (l *Link) Lookup(next func(context.Context, string) ([]netip.Addr, error)) func(context.Context, string) ([]netip.Addr, error) {
	return func(ctx context.Context, host string) ([]netip.Addr, error) {
		if !sleepUntil(ctx, time.Now().Add(l.profile.DNS)) {
			return nil, ctx.Err()
		}
		return next(ctx, host)
	}
}

// start runs a connection's goroutines, unless the link is closed. They get a context that ends,
// closing the connection beneath, when the link is closed or one of them calls stop.
func (l *Link) start(beneath net.Conn, tasks ...func(ctx context.Context, stop func())) (stop func()) {
	ctx, stop := context.WithCancel(l.ctx)
	l.mu.Lock()
	defer l.mu.Unlock()
	if ctx.Err() != nil {
		beneath.Close()
		for _, task := range tasks {
			go task(ctx, stop)
		}
		return stop
	}
	l.running.Go(func() {
		<-ctx.Done()
		beneath.Close()
	})
	for _, task := range tasks {
		l.running.Go(func() { task(ctx, stop) })
	}
	return stop
}

// A stream is the client's end of a shaped TCP connection.
type stream struct {
	pipe.Conn
	beneath net.Conn
	linger  time.Duration

	closed    chan struct{}
	closeOnce sync.Once
}

// errHalfClosed ends the flow to the server when the other is to go on.
var errHalfClosed = errors.New("the client has closed its sending side")

// CloseWrite reaches the server after all that has been written.
func (s *stream) CloseWrite() error {
	s.Out.End(errHalfClosed)
	return nil
}

func (s *stream) Close() error {
	// What was written still has to arrive, but a server that does not read must not keep us for ever.
	_ = s.beneath.SetWriteDeadline(time.Now().Add(s.linger))
	s.closeOnce.Do(func() { close(s.closed) })
	return s.Conn.Close()
}

func (l *Link) shapeStream(beneath net.Conn, seed dice) net.Conn {
	client := &stream{
		Conn:    pipe.Conn{In: pipe.New(sendBuffer), Out: pipe.New(sendBuffer), Local: beneath.LocalAddr(), Remote: beneath.RemoteAddr()},
		beneath: beneath, linger: l.profile.RTT + 5*time.Second, closed: make(chan struct{}),
	}
	fromServer := pipe.New(sendBuffer)
	server, _ := beneath.(Sender)
	up := l.newFlow(&l.up, seed.fork())
	down := l.newFlow(&l.down, seed.fork())
	l.start(beneath,
		func(ctx context.Context, _ func()) { up.send(ctx, client.Out, nil) },
		func(ctx context.Context, stop func()) {
			if err := up.deliver(ctx, beneath); errors.Is(err, errHalfClosed) { // any other end is the client's Close
				_ = pipe.CloseWrite(beneath) // if that cannot be done, the server hears of the end when the client closes
				select {
				case <-client.closed:
				case <-ctx.Done():
				}
			}
			stop()
			client.Out.Break(net.ErrClosed)
			fromServer.Break(net.ErrClosed)
			client.In.Break(net.ErrClosed)
		},
		func(context.Context, func()) {
			_, err := io.Copy(fromServer, beneath)
			fromServer.End(err)
		},
		func(ctx context.Context, _ func()) { down.send(ctx, fromServer, server) },
		func(ctx context.Context, _ func()) { client.In.End(down.deliver(ctx, client.In)) },
	)
	return client
}

// dice decide which packets are lost. Each connection has its own, so that runs
// with one seed lose the same packets however their goroutines are scheduled.
type dice struct {
	loss   float64
	random *rand.Rand
}

func (l *Link) dice(destination string) dice {
	if l.profile.Loss == 0 {
		return dice{}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	n, _ := l.dials.Get(destination)
	l.dials.Put(destination, n+1)
	hash := fnv.New64a()
	hash.Write([]byte(destination))
	return dice{l.profile.Loss, rand.New(rand.NewPCG(l.profile.Seed, hash.Sum64()+n))}
}

func (d dice) lose() bool { return d.loss > 0 && d.random.Float64() < d.loss }

func (d dice) loseHandshake() bool {
	syn, answer := d.lose(), d.lose()
	return syn || answer
}

func (d dice) fork() dice {
	if d.loss > 0 {
		d.random = rand.New(rand.NewPCG(d.random.Uint64(), 0))
	}
	return d
}

// sleepUntil reports false if ctx has ended.
func sleepUntil(ctx context.Context, t time.Time) bool {
	if d := time.Until(t); d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
