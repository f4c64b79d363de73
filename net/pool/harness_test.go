package pool

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const (
	ms          = time.Millisecond
	connectTime = 100 * ms
)

var errRefused = errors.New("refused")

// A world is a pool with a dialer whose servers behave as their names say: those that start with "h2"
// multiplex, "lan" has a private address, "gone" does not resolve and "shut" refuses.
// Names that end in ".cdn" share an address and a certificate.
type world struct {
	*Pool
	t *testing.T

	mu          sync.Mutex
	delays      []time.Duration // of the next connects, in place of connectTime
	resolveTime time.Duration
	lookups     []bool // whether each was speculative
	dials       int
	live        map[*fakeConn]bool // open or connecting
}

type fakeConn struct {
	w        *world
	key      Key
	addr     netip.Addr
	capacity atomic.Int32
	read     int64
}

func (c *fakeConn) Multiplexed() bool       { return strings.HasPrefix(c.key.Host, "h2") }
func (c *fakeConn) Capacity() int           { return int(c.capacity.Load()) }
func (c *fakeConn) Addr() netip.Addr        { return c.addr }
func (c *fakeConn) Covers(host string) bool { return strings.HasSuffix(host, ".cdn") }
func (c *fakeConn) BytesRead() int64        { return c.read }

func (c *fakeConn) Close() {
	c.w.mu.Lock()
	defer c.w.mu.Unlock()
	delete(c.w.live, c)
}

func run(t *testing.T, config Config, story func(*world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, live: map[*fakeConn]bool{}}
		w.Pool = New(config, w, nil)
		defer w.Close()
		story(w)
	})
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *world) Resolve(ctx context.Context, want Want, speculative bool) ([]netip.Addr, error) {
	key := want.Key
	w.mu.Lock()
	w.lookups = append(w.lookups, speculative)
	delay := w.resolveTime
	w.mu.Unlock()
	if err := sleep(ctx, delay); err != nil {
		return nil, err
	}
	switch {
	case key.Host == "gone":
		return nil, errRefused
	case key.Host == "lan":
		return []netip.Addr{netip.MustParseAddr("10.0.0.1")}, nil
	case strings.HasSuffix(key.Host, ".cdn") || key.Host == "h2-neighbour":
		return []netip.Addr{netip.MustParseAddr("192.0.2.1")}, nil
	}
	return []netip.Addr{netip.AddrFrom4([4]byte{198, 18, byte(len(key.Host)), key.Host[len(key.Host)-1]})}, nil
}

func (w *world) Connect(ctx context.Context, a Attempt) (Conn, error) {
	c := &fakeConn{w: w, key: a.Key, addr: a.Addrs[0]}
	c.capacity.Store(1)
	if c.Multiplexed() {
		c.capacity.Store(100)
	}
	w.mu.Lock()
	delay := connectTime
	if len(w.delays) > 0 {
		delay, w.delays = w.delays[0], w.delays[1:]
	}
	w.dials++
	w.live[c] = true
	w.mu.Unlock()

	err := sleep(ctx, delay)
	if err == nil && a.Key.Host == "shut" {
		err = errRefused
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	a.Established()
	return c, nil
}

// sockets counts those that are open or connecting.
func (w *world) sockets(which func(Key) bool) (n int) {
	synctest.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	for c := range w.live {
		if which(c.key) {
			n++
		}
	}
	return n
}

func (w *world) wantSockets(host string, want int) {
	w.t.Helper()
	if got := w.sockets(func(k Key) bool { return k.Host == host }); got != want {
		w.t.Errorf("%s has %d sockets, want %d", host, got, want)
	}
}

func (w *world) wantDials(want int) {
	w.t.Helper()
	synctest.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.dials != want {
		w.t.Errorf("%d dials, want %d", w.dials, want)
	}
}

func (w *world) wantLookups(speculative ...bool) {
	w.t.Helper()
	synctest.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	if !slices.Equal(w.lookups, speculative) {
		w.t.Errorf("lookups were speculative: %v, want %v", w.lookups, speculative)
	}
}

func (w *world) delayConnects(delays ...time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.delays = delays
}

type request struct {
	*Ticket
	t *testing.T
}

func (w *world) ask(want Want) request {
	r := request{w.Request(want), w.t}
	synctest.Wait()
	return r
}

func (w *world) request(host string, priority Priority) request {
	return w.ask(Want{Key: Key{Host: host}, Priority: priority})
}

func (w *world) mustGet(host string) request {
	w.t.Helper()
	r := w.request(host, Low)
	r.wait()
	r.Sent()
	return r
}

func (w *world) preconnect(host string, count int) {
	w.t.Helper()
	if err := w.Preconnect(Want{Key: Key{Host: host}}, count)(w.t.Context()); err != nil {
		w.t.Fatal(err)
	}
}

func (r request) wait() Lease {
	r.t.Helper()
	<-r.Ready()
	lease, err := r.Result()
	if err != nil {
		r.t.Fatal(err)
	}
	return lease
}

func (r request) conn() *fakeConn { return r.wait().Conn.(*fakeConn) }

func (r request) waiting() bool {
	synctest.Wait()
	select {
	case <-r.Ready():
		return false
	default:
		return true
	}
}

func (r request) wantWaiting() {
	r.t.Helper()
	if !r.waiting() {
		r.t.Error("the request was served, and should still wait")
	}
}

// wantSocket checks that r holds, by now, the socket that other had.
func (r request) wantSocket(other request) {
	r.t.Helper()
	if r.waiting() {
		r.t.Error("the request still waits")
	} else if r.conn() != other.conn() {
		r.t.Error("the request got another socket")
	}
}

func (r request) wantServedAfter(want time.Duration) {
	r.t.Helper()
	start := time.Now()
	r.wait()
	if time.Since(start) != want {
		r.t.Errorf("served after %v, want %v", time.Since(start), want)
	}
}

func (r request) wantError(want error) {
	r.t.Helper()
	<-r.Ready()
	if _, err := r.Result(); !errors.Is(err, want) {
		r.t.Errorf("got %v, want %v", err, want)
	}
}
