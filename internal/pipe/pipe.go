// Package pipe is an in-memory byte stream with a bounded buffer, as a kernel gives each direction of a socket.
package pipe

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"
)

// A Pipe carries bytes from a writer to a reader. It is safe for concurrent use.
type Pipe struct {
	limit int

	mu            sync.Mutex
	changed       sync.Cond
	buf           bytes.Buffer
	ended         error // what the reader gets once buf is empty
	broken        error // what both get at once
	reads, writes deadline
}

type deadline struct {
	at    time.Time
	timer *time.Timer
}

func (d *deadline) passed() bool { return !d.at.IsZero() && !time.Now().Before(d.at) }

// New returns a pipe whose writer waits while limit bytes are unread.
func New(limit int) *Pipe {
	p := &Pipe{limit: limit}
	p.changed.L = &p.mu
	return p
}

// Read waits for at least one byte, or for the end.
func (p *Pipe) Read(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for {
		switch {
		case p.broken != nil:
			return 0, p.broken
		case p.reads.passed():
			return 0, os.ErrDeadlineExceeded
		case p.buf.Len() > 0:
			p.changed.Broadcast()
			return p.buf.Read(b)
		case p.ended != nil:
			return 0, p.ended
		}
		p.changed.Wait()
	}
}

// Write returns once all of b is in the buffer.
func (p *Pipe) Write(b []byte) (n int, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for n < len(b) {
		switch room := p.limit - p.buf.Len(); {
		case p.broken != nil:
			return n, p.broken
		case p.ended != nil:
			return n, io.ErrClosedPipe
		case p.writes.passed():
			return n, os.ErrDeadlineExceeded
		case room > 0:
			written, _ := p.buf.Write(b[n:min(n+room, len(b))])
			n += written
			p.changed.Broadcast()
		default:
			p.changed.Wait()
		}
	}
	return n, nil
}

// Wait returns when a Read would not have to wait. It ignores deadlines.
func (p *Pipe) Wait() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.broken == nil && p.ended == nil && p.buf.Len() == 0 {
		p.changed.Wait()
	}
}

// Len returns the number of unread bytes.
func (p *Pipe) Len() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.buf.Len()
}

// End makes the reader get err, or io.EOF for nil, after what is buffered. Only the first call counts.
func (p *Pipe) End(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil {
		err = io.EOF
	}
	if p.ended == nil {
		p.ended = err
	}
	p.changed.Broadcast()
}

// Break drops what is buffered and fails both sides with err. Only the first call counts.
func (p *Pipe) Break(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.broken == nil {
		p.broken, p.buf = err, bytes.Buffer{}
	}
	p.changed.Broadcast()
}

func (p *Pipe) setDeadline(d *deadline, at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if d.timer != nil {
		d.timer.Stop()
	}
	*d = deadline{at: at}
	if !at.IsZero() {
		d.timer = time.AfterFunc(time.Until(at), func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.changed.Broadcast()
		})
	}
}

// A Conn is a [net.Conn] that reads from In and writes to Out.
type Conn struct {
	In, Out       *Pipe
	Local, Remote net.Addr
}

func (c *Conn) Read(b []byte) (int, error)  { return c.In.Read(b) }
func (c *Conn) Write(b []byte) (int, error) { return c.Out.Write(b) }
func (c *Conn) LocalAddr() net.Addr         { return c.Local }
func (c *Conn) RemoteAddr() net.Addr        { return c.Remote }

// Close ends Out in good order and breaks In.
func (c *Conn) Close() error {
	c.Out.End(nil)
	c.In.Break(net.ErrClosed)
	return c.SetDeadline(time.Time{})
}

func (c *Conn) SetDeadline(t time.Time) error {
	_ = c.SetReadDeadline(t)
	return c.SetWriteDeadline(t)
}

func (c *Conn) SetReadDeadline(t time.Time) error {
	c.In.setDeadline(&c.In.reads, t)
	return nil
}

func (c *Conn) SetWriteDeadline(t time.Time) error {
	c.Out.setDeadline(&c.Out.writes, t)
	return nil
}

// CloseWrite ends Out in good order, and leaves In open.
func (c *Conn) CloseWrite() error {
	c.Out.End(nil)
	return nil
}

// CloseWrite shuts the sending side of conn, if that is a kind of connection which can do so.
// A type that wraps a connection calls it to pass the method on.
func CloseWrite(conn net.Conn) error {
	if c, ok := conn.(interface{ CloseWrite() error }); ok {
		return c.CloseWrite()
	}
	return fmt.Errorf("CloseWrite: %w", errors.ErrUnsupported)
}
