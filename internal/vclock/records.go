package vclock

import (
	"encoding/binary"
	"net"

	"github.com/forerun-project/forerun/internal/pipe"
)

const recordHeaderLength = 5

// RecordByRecord returns a connection to put beneath TLS. Each record that is read from it takes a turn,
// so the goroutines that two records wake never race. It must be called as [Clock.NewID] is.
func (c *Clock) RecordByRecord(conn net.Conn) net.Conn {
	if c == nil {
		return conn
	}
	return &recordConn{Conn: conn, clock: c, id: c.NewID()}
}

type recordConn struct {
	net.Conn
	clock *Clock
	id    uint64

	header []byte // of the next record, so far
	left   int    // bytes of the current one
}

// Read never goes past the end of a header or of a record.
func (r *recordConn) Read(b []byte) (int, error) {
	if r.left == 0 {
		n, err := r.Conn.Read(b[:min(len(b), recordHeaderLength-len(r.header))])
		r.header = append(r.header, b[:n]...)
		if len(r.header) == recordHeaderLength {
			r.left = int(binary.BigEndian.Uint16(r.header[3:]))
			r.header = r.header[:0]
		}
		return n, err
	}
	n, err := r.Conn.Read(b[:min(len(b), r.left)])
	r.left -= n
	if r.left == 0 {
		r.clock.Await(Record, r.id)
	}
	return n, err
}

// CloseWrite is that of the connection beneath.
func (r *recordConn) CloseWrite() error { return pipe.CloseWrite(r.Conn) }
