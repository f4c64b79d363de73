package stack

import (
	"encoding/binary"
	"math"
	"net"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/internal/pipe"
)

// The little of RFC 9113 that a session has to know.
const (
	prefaceLength     = 24
	frameHeaderLength = 9
	settingLength     = 6

	frameHeaders      = 0x1
	frameSettings     = 0x4
	framePing         = 0x6
	frameGoAway       = 0x7
	frameWindowUpdate = 0x8
	frameContinuation = 0x9
	flagEndHeaders    = 0x4

	settingMaxConcurrentStreams = 0x3
)

// Chromium's bounds on the streams of one connection.
const initialStreams, maxStreams = 100, 256

// A session lies between net/http's HTTP/2 client and the TLS stream. That client keeps the server's stream
// limit and its GOAWAY to itself, and cannot send a PING on demand, so the session reads along and writes its own.
type session struct {
	net.Conn
	owner *conn
	watch watch

	incoming  frameCursor // only the reader touches it
	setting   []byte      // the part of one that has arrived
	streams   atomic.Int32
	goingAway atomic.Bool
	block     atomic.Int64 // bytes of the header block that is arriving

	queue *pipe.Pipe // of frames, for writeLoop

	writeMu  sync.Mutex
	outgoing frameCursor
	pingDue  bool
	updates  []byte      // WINDOW_UPDATE frames that wait for company
	withheld int         // what those grant
	patience *time.Timer // that sends them alone
}

func newSession(owner *conn, stream net.Conn) *session {
	s := &session{Conn: stream, owner: owner, queue: pipe.New(writeQueue), outgoing: frameCursor{left: prefaceLength}}
	s.streams.Store(initialStreams)
	s.patience = time.AfterFunc(math.MaxInt64, func() {
		s.writeMu.Lock()
		defer s.writeMu.Unlock()
		s.flushUpdates()
	})
	go s.writeLoop()
	return s
}

const writeQueue = 32 << 10

// writeLoop sends what has gathered in one TLS record and one system call,
// where net/http would spend one of each on every request.
func (s *session) writeLoop() {
	buf := make([]byte, writeQueue/2)
	for {
		n, err := s.queue.Read(buf[:1])
		if err != nil {
			return
		}
		runtime.Gosched() // lets requests that are ready to run join in
		if s.queue.Len() > 0 {
			more, _ := s.queue.Read(buf[n:])
			n += more
		}
		// A server that has sent its last response and hung up fails our writes. If net/http heard of that,
		// it would drop what is still unread. The reader finds the end by itself.
		_, _ = s.Conn.Write(buf[:n])
	}
}

// stop ends the session's goroutines and timers.
func (s *session) stop() {
	s.queue.Break(net.ErrClosed)
	s.patience.Stop()
	s.stopWatch()
}

func (s *session) capacity() int {
	if s.goingAway.Load() {
		return 0
	}
	return int(s.streams.Load())
}

func (s *session) Read(b []byte) (int, error) {
	n, err := s.Conn.Read(b)
	before := s.capacity()
	s.incoming.advance(b[:n], s.inspect)
	if s.incoming.between() && !s.overflowed() {
		s.block.Store(0)
	}
	if s.capacity() != before {
		s.owner.stack.pool.Changed(s.owner)
	}
	if n > 0 {
		s.heard()
	}
	return n, err
}

// overflowed reports whether a header block was so large, even compressed, that net/http may have
// given up on the connection for it. Its own error says only PROTOCOL_ERROR.
func (s *session) overflowed() bool {
	return s.block.Load() > int64(s.owner.stack.config.Policy.HTTP.MaxHeaderBytes/2)
}

func (s *session) inspect(kind byte, payload []byte) {
	switch kind {
	case frameHeaders, frameContinuation:
		s.block.Add(int64(len(payload)))
	case frameGoAway:
		s.goingAway.Store(true)
	case frameSettings:
		for s.setting = append(s.setting, payload...); len(s.setting) >= settingLength; s.setting = s.setting[settingLength:] {
			if binary.BigEndian.Uint16(s.setting) == settingMaxConcurrentStreams {
				s.streams.Store(int32(min(max(binary.BigEndian.Uint32(s.setting[2:]), 1), maxStreams)))
			}
		}
	}
}

func (s *session) Write(b []byte) (int, error) {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	if granted := s.grantedBy(b); granted > 0 && s.withheld+granted < maxWithheld {
		if s.withheld == 0 {
			s.patience.Reset(maxWithholding)
		}
		s.updates, s.withheld = append(s.updates, b...), s.withheld+granted
		return len(b), nil
	}
	s.flushUpdates()
	n, err := s.queue.Write(b)
	s.outgoing.advance(b[:n], func(byte, []byte) {})
	s.flushPing()
	return n, err
}

// Package net/http grants each 4 kB back as it is read, a packet each time. The session gathers a small part of
// the windows, and not for long, since bodies that nobody reads may have left the server no more than that.
const maxWithheld, maxWithholding = 256 << 10, 100 * time.Millisecond

func (s *session) flushUpdates() {
	if s.withheld > 0 {
		s.patience.Stop()
		_, _ = s.queue.Write(s.updates) // if that fails, so does the next write
		s.updates, s.withheld = s.updates[:0], 0
	}
}

// grantedBy returns the sum of the increments in b, or 0 if that is not all WINDOW_UPDATE frames.
func (s *session) grantedBy(b []byte) (sum int) {
	const size = frameHeaderLength + 4
	if !s.outgoing.between() || len(b)%size != 0 {
		return 0
	}
	for frame := range slices.Chunk(b, size) {
		if binary.BigEndian.Uint32(frame) != 4<<8|frameWindowUpdate {
			return 0
		}
		sum += int(min(binary.BigEndian.Uint32(frame[frameHeaderLength:]), maxWithheld))
	}
	return sum
}

// ping sends a PING now, or when the frame that is being written ends. net/http ignores the answer.
func (s *session) ping() {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	s.pingDue = true
	s.flushPing()
}

func (s *session) flushPing() {
	if s.pingDue && s.outgoing.between() {
		s.pingDue = false
		_, _ = s.queue.Write(append([]byte{0, 0, 8, framePing, 0, 0, 0, 0, 0}, "liveness"...))
	}
}

// A frameCursor follows the frame boundaries in one direction of a connection.
type frameCursor struct {
	header  [frameHeaderLength]byte
	have    int  // bytes of the next header
	left    int  // bytes of the current payload
	kind    byte // of the current frame
	inBlock bool // a header block has yet to end
}

// advance moves over b, and shows each piece of payload to visit.
func (c *frameCursor) advance(b []byte, visit func(kind byte, payload []byte)) {
	for len(b) > 0 {
		if c.left > 0 {
			n := min(c.left, len(b))
			visit(c.kind, b[:n])
			c.left, b = c.left-n, b[n:]
			continue
		}
		n := copy(c.header[c.have:], b)
		if c.have, b = c.have+n, b[n:]; c.have == frameHeaderLength {
			h := c.header
			c.have, c.left, c.kind = 0, int(h[0])<<16|int(h[1])<<8|int(h[2]), h[3]
			c.inBlock = (c.kind == frameHeaders || c.kind == frameContinuation) && h[4]&flagEndHeaders == 0
		}
	}
}

// between reports whether another frame may go here.
func (c *frameCursor) between() bool { return c.have == 0 && c.left == 0 && !c.inBlock }
