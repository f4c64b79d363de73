package shaper

import (
	"context"
	"hash/fnv"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
)

const datagramHeaderSize = 28

// datagrams is a shaped UDP socket for one goroutine's questions and answers.
// Deadlines apply to the socket beneath, and so do not count the link's delay.
type datagrams struct {
	net.Conn
	link    *Link
	dice    dice   // set by the first Write
	id      uint64 // likewise, on the virtual clock
	begun   sync.Once
	queue   chan *segment
	closing context.Context
	close   func()
}

func (l *Link) shapeDatagrams(beneath net.Conn) net.Conn {
	c := &datagrams{Conn: beneath, link: l, queue: make(chan *segment, 8)}
	c.closing, c.close = context.WithCancel(l.ctx)
	l.start(beneath, func(_ context.Context, stop func()) {
		defer stop()
		for {
			select {
			case s := <-c.queue:
				if sleepUntil(c.closing, s.arrives) {
					l.clock.Await(vclock.Deliver, c.id)
					_, _ = beneath.Write(s.data) // a failure shows in Read
				}
			case <-c.closing.Done():
				return
			}
		}
	})
	return c
}

// awaitTurn is for each Write. Sockets are opened in any order, so they are told apart by what they ask.
func (c *datagrams) awaitTurn(query []byte) {
	const idLength = 2 // a query begins with a random number
	hash := fnv.New64a()
	hash.Write(query[min(len(query), idLength):])
	c.link.clock.Await(vclock.Query, hash.Sum64())
	c.begun.Do(func() {
		c.id = c.link.clock.NewID()
		c.dice = c.link.dice("udp")
	})
}

func (c *datagrams) Write(b []byte) (int, error) {
	c.awaitTurn(b)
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
		if err == nil {
			c.link.clock.Await(vclock.Deliver, c.id)
		}
		return n, err
	}
}

func (c *datagrams) Close() error {
	c.close()
	return nil
}
