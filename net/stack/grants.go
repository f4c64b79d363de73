package stack

import (
	"encoding/binary"
	"slices"
	"time"
)

// Package net/http grants each 4 kB back as it is read, in a frame and a packet each time. The session gathers a small
// part of the windows, and not for long, since bodies that nobody reads may have left the server no more than that.
const (
	maxWithheld    = 256 << 10
	maxWithholding = 100 * time.Millisecond

	// worthAFrame is how much of the connection's window goes along with other frames. Each costs the server a step.
	worthAFrame = 64 << 10
)

const windowUpdateLength = frameHeaderLength + 4

// grants are the WINDOW_UPDATE frames that have yet to be sent.
type grants struct {
	total      int64
	connection uint32 // the sum of those for the connection, which go as one
	streams    []byte // the others, as they are
}

// areWindowUpdates reports whether b, which begins with a frame, has nothing else.
func areWindowUpdates(b []byte) bool {
	if len(b)%windowUpdateLength != 0 {
		return false
	}
	for frame := range slices.Chunk(b, windowUpdateLength) {
		if binary.BigEndian.Uint32(frame) != 4<<8|frameWindowUpdate {
			return false
		}
	}
	return true
}

func (g *grants) add(frames []byte) {
	for frame := range slices.Chunk(frames, windowUpdateLength) {
		stream := binary.BigEndian.Uint32(frame[5:])
		increment := binary.BigEndian.Uint32(frame[frameHeaderLength:])
		g.total += int64(increment)
		if stream == 0 {
			g.connection += increment
		} else {
			g.streams = append(g.streams, frame...)
		}
	}
}

// wantCompany reports whether they should go before the next frame. A stream's must, since that frame may end it.
func (g *grants) wantCompany() bool { return len(g.streams) > 0 || g.connection >= worthAFrame }

// take returns the frames, which are valid until the next call to add.
func (g *grants) take() []byte {
	frames := g.streams
	if g.connection > 0 {
		frames = append(frames, 0, 0, 4, frameWindowUpdate, 0, 0, 0, 0, 0)
		frames = binary.BigEndian.AppendUint32(frames, g.connection)
	}
	*g = grants{streams: frames[:0]}
	return frames
}
