package stack

import (
	"encoding/binary"
	"math"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// Chromium's bounds on the streams of one connection.
const initialStreams, maxStreams = 100, 256

// A session lies between net/http's HTTP/2 client and the TLS stream. That client keeps the server's stream limit,
// its GOAWAY and the stream ids to itself, and cannot send a PING on demand, so the session reads along and writes its own.
type session struct {
	net.Conn
	owner   *conn
	client  *http.ClientConn
	watch   watch
	backlog backlog

	// Only the reader touches these.
	incoming frameCursor
	setting  []byte // the part of one that has arrived
	greeted  bool   // the server's first frame, which has its settings, has been passed on

	// What the server has said.
	streams       atomic.Int32  // how many may be open at once
	lastStream    atomic.Uint32 // the highest that it may process
	goingAway     atomic.Bool   // no more may be opened
	http1Required atomic.Bool   // that was the reason of its GOAWAY
	block         atomic.Int64  // bytes of the header block that is arriving

	latestStream atomic.Uint32 // of those that have been opened

	gate   *settingsGate
	outbox *outbox
	sorter *headerSorter // before the outbox, on the virtual clock

	writeMu    sync.Mutex
	outgoing   frameCursor
	pingDue    bool
	grants     grants
	flushTimer *time.Timer // that sends those alone
}

func newSession(owner *conn, stream net.Conn) *session {
	clock := owner.stack.config.Clock
	s := &session{Conn: stream, owner: owner, gate: newSettingsGate(), outbox: newOutbox(stream, clock), outgoing: frameCursor{left: prefaceLength}}
	if clock != nil {
		s.sorter = newHeaderSorter(s.outbox)
	}
	s.streams.Store(initialStreams)
	s.lastStream.Store(maxStreamID)
	s.flushTimer = time.AfterFunc(math.MaxInt64, func() {
		s.writeMu.Lock()
		defer s.writeMu.Unlock()
		s.flushGrants()
	})
	return s
}

func (s *session) config() *HTTPConfig { return &s.owner.stack.config.Policy.HTTP }

// stop ends the session's goroutines and timers.
func (s *session) stop() {
	s.outbox.stop()
	s.gate.open()
	s.flushTimer.Stop()
	s.disarm()
}

func (s *session) capacity() int {
	if s.goingAway.Load() {
		return 0
	}
	return int(s.streams.Load())
}

func (s *session) Read(b []byte) (int, error) {
	if s.greeted {
		s.gate.open()
	}
	n, err := s.Conn.Read(b)
	before := s.capacity()
	s.incoming.advance(b[:n], s.inspect)
	if !s.greeted && s.incoming.pastFirstFrame() {
		s.greeted = true
		s.gate.shut()
	}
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
	return s.block.Load() > int64(s.config().MaxHeaderBytes/2)
}

// endsInOrder reports whether the session takes no more requests, after the server has accepted at least one.
func (s *session) endsInOrder() bool {
	return s.goingAway.Load() && s.latestStream.Load() > 0 && s.lastStream.Load() > 0
}

// inspect is shown each piece of an incoming frame's payload, before net/http is.
func (s *session) inspect(kind byte, payload []byte) {
	lead := s.incoming.lead[:s.incoming.leadLength]
	switch {
	case kind == frameHeaders, kind == frameContinuation:
		s.block.Add(int64(len(payload)))
	case kind == frameSettings:
		s.inspectSettings(payload)
	case kind == frameGoAway && len(lead) == 8:
		s.lastStream.Store(min(s.lastStream.Load(), binary.BigEndian.Uint32(lead)&maxStreamID))
		if binary.BigEndian.Uint32(lead[4:]) == codeHTTP11Required {
			s.http1Required.Store(true)
		}
		s.goingAway.Store(true)
	case kind == frameRSTStream && len(lead) == 4 && binary.BigEndian.Uint32(lead) == codeProtocolError:
		s.goingAway.Store(true) // net/http takes no more requests after this
	case kind == framePing && len(lead) == 8 && s.incoming.flags&flagAck != 0:
		// net/http's own PINGs hold random numbers, which are far larger.
		if sent := binary.BigEndian.Uint64(lead); sent <= uint64(s.backlog.sent.Load()) {
			s.backlog.confirm(int64(sent))
		}
	}
}

func (s *session) inspectSettings(payload []byte) {
	s.setting = append(s.setting, payload...)
	for ; len(s.setting) >= settingLength; s.setting = s.setting[settingLength:] {
		id, value := binary.BigEndian.Uint16(s.setting), binary.BigEndian.Uint32(s.setting[2:])
		switch {
		case id == settingMaxConcurrentStreams:
			s.streams.Store(int32(min(max(value, 1), maxStreams)))
		case id == settingHeaderTableSize && s.sorter != nil:
			s.sorter.tableSize.Store(value)
		}
	}
}

func (s *session) Write(b []byte) (int, error) {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	if s.outgoing.between() {
		if areWindowUpdates(b) {
			s.withhold(b)
			return len(b), nil
		}
		if s.grants.wantCompany() {
			s.flushGrants()
		}
	}
	s.outgoing.advance(b, func(byte, []byte) {})
	s.latestStream.Store(s.outgoing.latestStream)
	s.backlog.sent.Store(s.outgoing.dataBytes)
	n, err := s.enqueue(b)
	s.flushPing()
	return n, err
}

// enqueue is called under writeMu.
func (s *session) enqueue(b []byte) (int, error) {
	if s.sorter != nil {
		return s.sorter.Write(b)
	}
	return s.outbox.Write(b)
}

// withhold keeps WINDOW_UPDATE frames back, until enough have gathered or they have waited long enough.
func (s *session) withhold(frames []byte) {
	if s.grants.total == 0 {
		s.flushTimer.Reset(maxWithholding)
	}
	s.grants.add(frames)
	if s.grants.total >= maxWithheld {
		s.flushGrants()
	}
}

func (s *session) flushGrants() {
	if s.grants.total == 0 {
		return
	}
	if !s.outgoing.between() {
		s.flushTimer.Reset(maxWithholding)
		return
	}
	s.flushTimer.Stop()
	_, _ = s.enqueue(s.grants.take()) // if that fails, so does the next write
}

// ping sends a PING now, or when the frame that is being written ends. It holds
// the number of body bytes that have gone before it. net/http ignores the answer.
func (s *session) ping() {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	s.pingDue = true
	s.flushPing()
}

func (s *session) flushPing() {
	if s.pingDue && s.outgoing.between() {
		s.pingDue = false
		header := []byte{0, 0, 8, framePing, 0, 0, 0, 0, 0}
		_, _ = s.enqueue(binary.BigEndian.AppendUint64(header, uint64(s.outgoing.dataBytes)))
	}
}
