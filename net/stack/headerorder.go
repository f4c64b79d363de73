package stack

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/net/http2/hpack"
)

// A headerSorter passes on a client's frames with the fields of each header block sorted. It is for the virtual clock.
//
// net/http writes fields in the order of a map, which is chance. That order decides what HPACK's table evicts,
// and so how long later requests are, and when they arrive over a slow link.
type headerSorter struct {
	to        io.Writer
	tableSize atomic.Uint32 // that the server allows

	preface int    // bytes of it that have yet to pass
	pending []byte // the start of a frame
	first   []byte // the header of the block's HEADERS frame
	block   []byte

	decoder *hpack.Decoder
	encoder *hpack.Encoder
	encoded bytes.Buffer
}

func newHeaderSorter(to io.Writer) *headerSorter {
	s := &headerSorter{to: to, preface: prefaceLength, decoder: hpack.NewDecoder(initialTableSize, nil)}
	s.encoder = hpack.NewEncoder(&s.encoded)
	s.tableSize.Store(initialTableSize)
	return s
}

// Write is for one goroutine at a time.
func (s *headerSorter) Write(b []byte) (int, error) {
	n := min(s.preface, len(b))
	s.preface -= n
	out := slices.Clone(b[:n])
	s.pending = append(s.pending, b[n:]...)
	for len(s.pending) >= frameHeaderLength {
		end := frameHeaderLength + int(binary.BigEndian.Uint32(s.pending)>>8)
		if end > len(s.pending) {
			break
		}
		var err error
		if out, err = s.appendFrame(out, s.pending[:end]); err != nil {
			return 0, err
		}
		s.pending = s.pending[end:]
	}
	if _, err := s.to.Write(out); err != nil {
		return 0, err
	}
	return len(b), nil
}

// appendFrame holds back the frames of a header block until its last. net/http gives them no padding and no priority.
func (s *headerSorter) appendFrame(out, frame []byte) ([]byte, error) {
	kind, flags := frame[3], frame[4]
	switch kind {
	case frameHeaders:
		s.first = slices.Clone(frame[:frameHeaderLength])
		s.block = slices.Clone(frame[frameHeaderLength:])
	case frameContinuation:
		s.block = append(s.block, frame[frameHeaderLength:]...)
	default:
		return append(out, frame...), nil
	}
	if flags&flagEndHeaders == 0 {
		return out, nil
	}
	if err := s.sortBlock(); err != nil {
		return nil, err
	}
	kind, flags = frameHeaders, s.first[4]&^flagEndHeaders
	for last := false; !last; kind, flags = frameContinuation, 0 {
		fragment := s.encoded.Next(initialMaxFrameSize)
		last = s.encoded.Len() == 0
		if last {
			flags |= flagEndHeaders
		}
		out = binary.BigEndian.AppendUint32(out, uint32(len(fragment))<<8|uint32(kind))
		out = append(out, flags)
		out = append(out, s.first[5:]...) // the stream
		out = append(out, fragment...)
	}
	return out, nil
}

// sortBlock leaves the result in encoded. The pseudo-header fields stay first, and the values of one name keep their order.
func (s *headerSorter) sortBlock() error {
	fields, err := s.decoder.DecodeFull(s.block)
	if err != nil {
		return err
	}
	name := func(f hpack.HeaderField) string {
		if strings.HasPrefix(f.Name, ":") {
			return ""
		}
		return f.Name
	}
	slices.SortStableFunc(fields, func(a, b hpack.HeaderField) int { return cmp.Compare(name(a), name(b)) })
	if size := min(s.tableSize.Load(), initialTableSize); size != s.encoder.MaxDynamicTableSize() {
		s.encoder.SetMaxDynamicTableSize(size)
	}
	for _, f := range fields {
		_ = s.encoder.WriteField(f) // a buffer takes all
	}
	return nil
}
