package shaper

import (
	"context"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
)

const (
	// maxPackets is how many may be on their way in one direction of a socket: a window of 6 MB. More are dropped.
	maxPackets = 4096

	// maxPacketSize is what Ethernet carries of UDP. A larger datagram is dropped, which is how QUIC finds that out.
	maxPacketSize = 1500 - datagramHeaderSize

	// A datagram of up to largestAck is taken for an acknowledgement, and like those of TCP takes no bandwidth.
	largestAck = 64
)

// PacketDialer returns a dialer of UDP sockets whose datagrams cross the link, each way in half a round trip.
// Their protocol, such as QUIC, must have its own congestion control. The sockets have no deadlines.
func (l *Link) PacketDialer(next DialFunc) DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		beneath, err := next(ctx, network, address)
		if err != nil {
			return nil, err
		}
		dice := l.dice("udp " + address)
		c := &packets{Conn: beneath, up: l.newPath(&l.up, dice.fork()), down: l.newPath(&l.down, dice.fork())}
		c.open, c.close = context.WithCancel(l.ctx)
		l.start(beneath,
			func(ctx context.Context, stop func()) {
				defer stop()
				for s := c.up.receive(ctx); s != nil && s.err == nil; s = c.up.receive(ctx) {
					_, _ = beneath.Write(s.data) // a failure shows in Read
				}
			},
			func(context.Context, func()) { c.readBeneath() },
		)
		return c, nil
	}
}

// A path is one direction of a UDP socket. One goroutine at a time may receive.
type path struct {
	link  *Link
	wire  *wire
	id    uint64 // for turns
	queue chan *segment

	mu   sync.Mutex // is held to send
	dice dice
}

func (l *Link) newPath(w *wire, d dice) *path {
	return &path{link: l, wire: w, dice: d, queue: make(chan *segment, maxPackets), id: l.clock.NewID()}
}

func (p *path) send(datagram []byte) {
	if len(datagram) > maxPacketSize {
		return
	}
	p.link.clock.Await(vclock.Transmit, p.id)
	p.mu.Lock()
	defer p.mu.Unlock()
	size := 0
	if len(datagram) > largestAck {
		size = len(datagram) + datagramHeaderSize
	}
	arrives := p.wire.transmit(time.Now(), size).Add(p.link.profile.RTT / 2)
	if !p.dice.lose() && len(p.queue) < maxPackets-1 { // the last place is for the end
		p.queue <- &segment{data: slices.Clone(datagram), arrives: arrives}
	}
}

// end has err arrive after all that is on its way.
func (p *path) end(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	select {
	case p.queue <- &segment{err: err, arrives: time.Now().Add(p.link.profile.RTT / 2)}:
	default: // it has ended already
	}
}

// receive returns the next to arrive, or nil if ctx ends first.
func (p *path) receive(ctx context.Context) *segment {
	select {
	case s := <-p.queue:
		if !sleepUntil(ctx, s.arrives) {
			return nil
		}
		p.link.clock.Await(vclock.Deliver, p.id)
		return s
	case <-ctx.Done():
		return nil
	}
}

// packets is the client's end of a shaped UDP socket.
type packets struct {
	net.Conn
	up, down *path
	open     context.Context
	close    func()
}

func (c *packets) readBeneath() {
	buffer := make([]byte, maxPacketSize+1)
	for {
		n, err := c.Conn.Read(buffer)
		if err != nil {
			c.down.end(err)
			return
		}
		c.down.send(buffer[:n])
	}
}

func (c *packets) Write(b []byte) (int, error) {
	if c.open.Err() != nil {
		return 0, net.ErrClosed
	}
	c.up.send(b)
	return len(b), nil
}

func (c *packets) Read(b []byte) (int, error) {
	s := c.down.receive(c.open)
	if s == nil {
		return 0, net.ErrClosed
	}
	return copy(b, s.data), s.err
}

// Close lets what has been written arrive, such as a goodbye.
func (c *packets) Close() error {
	c.close()
	c.up.end(net.ErrClosed)
	return nil
}
