package lab

import (
	"cmp"
	"math"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
)

// This file decides in which order the responses of an HTTP/2 connection go out.
//
// A CDN honours the Priority header (RFC 9218). It keeps little in its socket, so that it can choose what to send next as late as may be.
// A plain server sends a frame of each response in turn, and fills its socket. A late request then waits behind all that is in there.

// A discipline is one of those two ways.
type discipline struct {
	byPriority bool
	frame      int

	// startTime is what the server needs on the virtual clock for a response's first frame, if that is full. So requests that come
	// in one burst share the socket's first fill, as they do on a real server, and the first of them does not get it all.
	startTime time.Duration

	// unsentWindows is how many congestion windows the socket holds besides the one in flight. Linux sizes its buffer for six.
	unsentWindows int
}

var (
	cdn         = discipline{byPriority: true, frame: 8 << 10}
	plainServer = discipline{frame: 16 << 10, startTime: 2 * time.Millisecond, unsentWindows: 5}
)

// A line is one connection over a modelled link, on which responses take turns.
type line struct {
	mu      sync.Mutex
	changed sync.Cond
	backlog int // bytes that have been written, and that the link has yet to take
	window  int // the largest so far, since a socket's buffer never shrinks
	paced   bool
	closed  bool
	ready   []*turn // that have something to write, in the order of their claims
	busy    bool
}

type turn struct {
	urgency     byte
	incremental bool
	serial      uint64 // of its request
}

// lines finds the line of a connection from either end, by the client's address.
type lines struct {
	clock *vclock.Clock

	mu     sync.Mutex
	byAddr map[string]*line
	serial uint64
}

func (ls *lines) of(client string) *line {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.byAddr[client] == nil {
		l := new(line)
		l.changed.L, ls.byAddr[client] = &l.mu, l
	}
	return ls.byAddr[client]
}

func (l *line) update(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
	l.changed.Broadcast()
}

// A clientEnd hears from the link.
type clientEnd struct {
	net.Conn
	line *line
}

// Taken implements [shaper.Sender].
func (c clientEnd) Taken(n int) {
	c.line.update(func() { c.line.paced, c.line.backlog = true, c.line.backlog-n })
}

// Window implements [shaper.BufferedSender].
func (c clientEnd) Window(bytes int) {
	c.line.mu.Lock()
	defer c.line.mu.Unlock()
	c.line.window = max(c.line.window, bytes)
}

func (c clientEnd) Close() error {
	c.line.update(func() { c.line.closed = true })
	return c.Conn.Close()
}

type serverEnd struct {
	net.Conn
	lines *lines
	line  *line
	id    uint64 // for the clock's turns
}

// Write waits for its turn. What net/http has for the connection meanwhile goes in the next TLS record, and never in two by chance.
func (s serverEnd) Write(b []byte) (int, error) {
	s.lines.clock.Await(vclock.Flush, s.id)
	s.line.update(func() { s.line.backlog += len(b) })
	return s.Conn.Write(b)
}

func (s serverEnd) Close() error {
	s.line.update(func() { s.line.closed = true })
	s.lines.mu.Lock()
	delete(s.lines.byAddr, s.RemoteAddr().String())
	s.lines.mu.Unlock()
	return s.Conn.Close()
}

type lineListener struct {
	net.Listener
	lines *lines
}

func (l lineListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	clock := l.lines.clock
	return serverEnd{clock.RecordByRecord(conn), l.lines, l.lines.of(conn.RemoteAddr().String()), clock.NewID()}, nil
}

// Priority returns what a request's header of that name says. The urgency is a digit.
func Priority(r *http.Request) (urgency byte, incremental bool) {
	urgency = '3'
	for member := range strings.SplitSeq(strings.ReplaceAll(r.Header.Get("Priority"), " ", ""), ",") {
		if len(member) == 3 && member[:2] == "u=" {
			urgency = member[2]
		}
		incremental = incremental || member == "i" || member == "i=?1"
	}
	return urgency, incremental
}

// newSerial numbers a request.
func (ls *lines) newSerial() uint64 {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.serial++
	return ls.serial
}

// writer returns that of an HTTP/2 response.
func (ls *lines) writer(w http.ResponseWriter, r *http.Request, serial uint64, d discipline) http.ResponseWriter {
	ls.mu.Lock()
	l := ls.byAddr[r.RemoteAddr]
	ls.mu.Unlock()
	if l == nil {
		l = new(line) // which no link paces
	}
	t := &turn{serial: serial, incremental: true}
	if d.byPriority {
		t.urgency, t.incremental = Priority(r)
	}
	return &orderedWriter{ResponseWriter: w, discipline: d, line: l, turn: t, clock: ls.clock}
}

type orderedWriter struct {
	http.ResponseWriter
	discipline
	line  *line
	turn  *turn
	clock *vclock.Clock
}

// next returns the most urgent. Among equals a response that is of no use in parts goes whole, and the others go round.
func (l *line) next() *turn {
	place := func(t *turn) uint64 {
		if t.incremental {
			return math.MaxUint64
		}
		return t.serial
	}
	return slices.MinFunc(l.ready, func(a, b *turn) int {
		return cmp.Or(cmp.Compare(a.urgency, b.urgency), cmp.Compare(place(a), place(b)))
	})
}

func (w *orderedWriter) mayWrite() bool {
	l := w.line
	return l.closed || !l.busy && l.backlog < max(w.frame, w.unsentWindows*l.window) && l.next() == w.turn
}

// awaitLine is called with the line locked. On the virtual clock it lets all others that are about to claim the line do so first.
func (w *orderedWriter) awaitLine() {
	l := w.line
	for {
		for !w.mayWrite() {
			l.changed.Wait()
		}
		if w.clock == nil {
			return
		}
		l.mu.Unlock()
		w.clock.Await(vclock.Respond, w.turn.serial)
		l.mu.Lock()
		if w.mayWrite() {
			return
		}
	}
}

func (w *orderedWriter) Write(b []byte) (written int, err error) {
	l := w.line
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.changed.Broadcast()
	for written < len(b) && err == nil {
		if !l.paced {
			l.mu.Unlock()
			defer l.mu.Lock()
			w.clock.Await(vclock.Respond, w.turn.serial)
			n, err := w.ResponseWriter.Write(b[written:])
			return written + n, err
		}
		l.ready = append(l.ready, w.turn)
		l.changed.Broadcast()
		w.awaitLine()
		l.busy, l.ready = true, slices.DeleteFunc(l.ready, func(t *turn) bool { return t == w.turn })
		l.mu.Unlock()
		var n int
		n, err = w.ResponseWriter.Write(b[written:min(written+w.frame, len(b))])
		_ = http.NewResponseController(w.ResponseWriter).Flush() // the next write reports a failure
		if w.clock != nil {
			time.Sleep(w.startTime * time.Duration(n) / time.Duration(w.frame))
			w.startTime = 0
		}
		l.mu.Lock()
		written, l.busy = written+n, false
	}
	return written, err
}

// Unwrap lets a handler flush.
func (w *orderedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
