// Package ipc joins the browser to its sandboxed children: the messages, the channel that carries them, and the launch.
//
// go-plugin starts a child and checks its version and health. All messages about pages go over
// a socketpair of their own, which keeps them in order and costs a sixth of a gRPC call.
package ipc

//go:generate sh -c "protoc --plugin=protoc-gen-go=$(go tool -n protoc-gen-go) --go_out=. --go_opt=paths=source_relative messages.proto"

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/protobuf/proto"

	"github.com/forerun-project/forerun/internal/tune"
)

const (
	// MaxFrame bounds one message, and so what a peer can make the other side allocate.
	MaxFrame = 8 << 20

	// MaxUpload bounds the body of a request.
	MaxUpload = 32 << 20

	// MaxData is the most of a body that goes in one message.
	MaxData = 32 << 10

	// FirstLocalDocument is the lowest of the document ids that a renderer gives out.
	FirstLocalDocument = 1 << 31

	// SendQueue is how many messages may wait for the socket before Send blocks.
	SendQueue = 64

	lengthBytes = 4

	// A renderer may send messageRate messages a second, after a burst. Each 4 kB of one counts as another.
	messageRate, messageBurst, bytesPerMessage = 20_000, 200_000, 4 << 10
)

// ErrClosed is the error of a Send on a channel that has been closed.
var ErrClosed = fmt.Errorf("the channel is closed: %w", net.ErrClosed)

// ErrViolation marks a message that no honest peer would send. The browser kills a renderer for it.
var ErrViolation = errors.New("protocol violation")

// Violationf returns an error that wraps [ErrViolation].
func Violationf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrViolation, fmt.Sprintf(format, args...))
}

// A Channel carries messages both ways, each behind its length. Any goroutine may send, and one receives.
type Channel[Out, In proto.Message] struct {
	conn   net.Conn
	reader *bufio.Reader
	frame  []byte
	credit *rate.Limiter // nil where the peer is trusted

	queue  chan []byte
	closed chan struct{}
	once   sync.Once
}

// The two ends.
type (
	BrowserEnd  = Channel[*ToRenderer, *ToBrowser]
	RendererEnd = Channel[*ToBrowser, *ToRenderer]
)

// Pair returns the ends of a channel within this process.
func Pair() (*BrowserEnd, *RendererEnd) {
	a, b := net.Pipe()
	return newBrowserEnd(a), newChannel[*ToBrowser, *ToRenderer](b)
}

func newBrowserEnd(conn net.Conn) *BrowserEnd {
	c := newChannel[*ToRenderer, *ToBrowser](conn)
	c.credit = rate.NewLimiter(messageRate, messageBurst)
	return c
}

func newChannel[Out, In proto.Message](conn net.Conn) *Channel[Out, In] {
	conn = tune.Socket(conn)
	c := &Channel[Out, In]{conn: conn, reader: bufio.NewReaderSize(conn, 2*MaxData), queue: make(chan []byte, SendQueue), closed: make(chan struct{})}
	go c.writeLoop()
	return c
}

// Send queues m. While the peer does not read, the queue fills and Send blocks: that is the back-pressure.
func (c *Channel[Out, In]) Send(ctx context.Context, m Out) error {
	size := proto.Size(m)
	if size > MaxFrame {
		return fmt.Errorf("a message of %d bytes is over the limit of %d", size, MaxFrame)
	}
	frame := binary.BigEndian.AppendUint32(make([]byte, 0, lengthBytes+size), uint32(size))
	frame, err := proto.MarshalOptions{UseCachedSize: true}.MarshalAppend(frame, m)
	if err != nil {
		return err
	}
	select {
	case c.queue <- frame:
		return nil
	case <-c.closed:
		return ErrClosed
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (c *Channel[Out, In]) writeLoop() {
	var w io.Writer = c.conn
	for {
		select {
		case frame := <-c.queue:
			for len(frame) < MaxData && len(c.queue) > 0 {
				frame = append(frame, <-c.queue...)
			}
			if _, err := w.Write(frame); err != nil {
				w = io.Discard // the receiver learns that the peer is gone, after what it said last
			}
		case <-c.closed:
			return
		}
	}
}

// Receive returns the next message, or io.EOF if the peer has gone.
func (c *Channel[Out, In]) Receive() (m In, err error) {
	var length [lengthBytes]byte
	if _, err := io.ReadFull(c.reader, length[:]); err != nil {
		return m, io.EOF
	}
	size := binary.BigEndian.Uint32(length[:])
	if size > MaxFrame {
		return m, Violationf("a frame of %d bytes is over the limit of %d", size, MaxFrame)
	}
	if c.credit != nil && !c.credit.AllowN(time.Now(), 1+int(size)/bytesPerMessage) {
		return m, Violationf("a flood of more than %d messages a second", messageRate)
	}
	frame := slices.Grow(c.frame[:0], int(size))[:size]
	if size <= 2*MaxData {
		c.frame = frame
	}
	if _, err := io.ReadFull(c.reader, frame); err != nil {
		return m, io.EOF
	}
	m = m.ProtoReflect().New().Interface().(In)
	if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(frame, m); err != nil {
		return m, Violationf("%v", err)
	}
	return m, nil
}

// A Filter takes the messages that are its business, and leaves the rest to the next.
// It must not wait for the peer, or both sides could wait for each other.
type Filter[M proto.Message] interface {
	Filter(m M) (taken bool, err error)
}

// A FilterFunc is a function as a Filter.
type FilterFunc[M proto.Message] func(m M) (taken bool, err error)

// Filter calls f.
func (f FilterFunc[M]) Filter(m M) (bool, error) { return f(m) }

// Serve offers each message to the filters in turn, until the peer goes, a filter fails or none takes a message.
func (c *Channel[Out, In]) Serve(filters ...Filter[In]) error {
	for {
		m, err := c.Receive()
		taken := false
		for i := 0; err == nil && !taken; i++ {
			if i == len(filters) {
				return Violationf("a message that is not expected here")
			}
			taken, err = filters[i].Filter(m)
		}
		if err != nil {
			return err
		}
	}
}

// Close drops what is still queued, and ends all calls in progress.
func (c *Channel[Out, In]) Close() {
	c.once.Do(func() {
		close(c.closed)
		c.conn.Close()
	})
}
