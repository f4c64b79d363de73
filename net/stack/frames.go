package stack

import "encoding/binary"

// The little of RFC 9113 that a session has to know.
const (
	prefaceLength     = 24
	frameHeaderLength = 9
	settingLength     = 6
	maxStreamID       = 1<<31 - 1

	initialTableSize    = 4096
	initialMaxFrameSize = 16384

	frameData         = 0x0
	frameHeaders      = 0x1
	frameRSTStream    = 0x3
	frameSettings     = 0x4
	framePing         = 0x6
	frameGoAway       = 0x7
	frameWindowUpdate = 0x8
	frameContinuation = 0x9

	flagAck        = 0x1
	flagEndHeaders = 0x4

	settingHeaderTableSize      = 0x1
	settingMaxConcurrentStreams = 0x3

	codeProtocolError  = 0x1
	codeRefusedStream  = 0x7
	codeHTTP11Required = 0xd
)

// A frameCursor follows the frame boundaries in one direction of a connection.
type frameCursor struct {
	header [frameHeaderLength]byte
	have   int // bytes of the next header

	// The current frame.
	kind, flags byte
	left        int     // bytes of its payload that have yet to pass
	lead        [8]byte // the start of that payload, which is all that matters of a control frame
	leadLength  int

	frames       int    // that have begun
	inBlock      bool   // a header block has yet to end
	latestStream uint32 // the highest that has had a HEADERS frame
	dataBytes    int64  // in all DATA frames that have begun
}

// advance moves over b, and shows each piece of payload to visit.
func (c *frameCursor) advance(b []byte, visit func(kind byte, payload []byte)) {
	for len(b) > 0 {
		if c.left > 0 {
			n := min(c.left, len(b))
			c.leadLength += copy(c.lead[c.leadLength:], b[:n])
			visit(c.kind, b[:n])
			c.left -= n
			b = b[n:]
			continue
		}
		n := copy(c.header[c.have:], b)
		c.have += n
		b = b[n:]
		if c.have == frameHeaderLength {
			c.beginFrame()
		}
	}
}

func (c *frameCursor) beginFrame() {
	h := c.header
	c.have, c.leadLength = 0, 0
	c.frames++
	c.left = int(h[0])<<16 | int(h[1])<<8 | int(h[2])
	c.kind, c.flags = h[3], h[4]
	c.inBlock = (c.kind == frameHeaders || c.kind == frameContinuation) && c.flags&flagEndHeaders == 0
	switch c.kind {
	case frameHeaders:
		c.latestStream = max(c.latestStream, binary.BigEndian.Uint32(h[5:])&maxStreamID)
	case frameData:
		c.dataBytes += int64(c.left)
	}
}

// pastFirstFrame reports whether the whole of one has passed.
func (c *frameCursor) pastFirstFrame() bool { return c.frames > 1 || c.frames == 1 && c.left == 0 }

// between reports whether another frame may go here.
func (c *frameCursor) between() bool { return c.have == 0 && c.left == 0 && !c.inBlock }
