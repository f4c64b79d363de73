package shaper

import (
	"context"
	"net"
	"slices"
	"time"
)

const datagramHeaderSize = 28

// datagrams is a shaped UDP socket for one goroutine's questions and answers.
// Deadlines apply to the socket beneath, and so do not count the link's delay.
type datagrams struct {
	net.Conn
	link    *Link
	dice    dice
	queue   chan *segment
	closing context.Context
	close   func()
}

func (l *Link) shapeDatagrams(beneath net.Conn, d dice) net.Conn {
	c := &datagrams{Conn: beneath, link: l, dice: d, queue: make(chan *segment, 8)}
	c.closing, c.close = context.WithCancel(l.ctx)
	l.start(beneath, func(_ context.Context, stop func()) {
		defer stop()
		for {
			select {
			case s := <-c.queue:
				if sleepUntil(c.closing, s.arrives) {
					_, _ = beneath.Write(s.data) // a failure shows in Read
				}
			case <-c.closing.Done():
				return
			}
		}
	})
	return c
}

func (c *datagrams) Write(b []byte) (int, error) {
	arrives := c.link.up.transmit(time.Now(), len(b)+datagramHeaderSize).Add(c.link.profile.DNS / 2)
	if !c.dice.lose() {
		select {
		case c.queue <- &segment{data: slices.Clone(b), arrives: arrives}:
		default: // a full queue drops
		}
	}
	return len(b), nil
}

func (c *datagrams) Read(b []byte) (int, error) {
	for {
		n, err := c.Conn.Read(b)
		if err == nil && c.dice.lose() {
			continue
		}
		if !sleepUntil(c.closing, c.link.down.transmit(time.Now(), n+datagramHeaderSize).Add(c.link.profile.DNS/2)) {
			return 0, net.ErrClosed
		}
		return n, err
	}
}

func (c *datagrams) Close() error {
	c.close()
	return nil
}
