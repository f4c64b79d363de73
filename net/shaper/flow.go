package shaper

import (
	"context"
	"io"
	"net"
	"time"

	"github.com/forerun-project/forerun/internal/pipe"
	"github.com/forerun-project/forerun/internal/vclock"
)

// The figures of Linux on Ethernet.
const (
	segmentSize   = 1448
	headerSize    = 52
	initialWindow = 10   // segments, by RFC 6928
	maxWindow     = 4096 // segments: a receive buffer of 6 MB
	sendBuffer    = 256 << 10
	minRTO        = 200 * time.Millisecond
	backoff       = 0.7 // what CUBIC keeps of its window after a loss
)

// A flow is one direction of a TCP connection. It keeps its own clock, on which each segment's arrival
// and acknowledgement are known when it is sent, so the lateness of timers does not add up.
type flow struct {
	wire     *wire
	rtt      time.Duration
	dice     dice
	segments chan *segment
	turns    *vclock.Clock
	id       uint64 // for turns

	// The sender's state.
	clock     time.Time
	lastSent  time.Time
	unacked   []ack
	window    float64 // segments
	threshold float64 // where slow start ends
	peak      int     // the most that has been in flight
	recovered time.Time
}

type segment struct {
	data    []byte
	err     error // ends the flow
	arrives time.Time
}

type ack struct {
	sent, arrives time.Time
	lost          bool
}

func (l *Link) newFlow(w *wire, d dice) *flow {
	return &flow{
		wire: w, rtt: l.profile.RTT, dice: d, segments: make(chan *segment, maxWindow),
		turns: l.clock, id: l.clock.NewID(),
		window: initialWindow, threshold: maxWindow,
	}
}

// send cuts what is written to buffer into segments, as fast as the congestion window allows. from may be nil.
func (f *flow) send(ctx context.Context, buffer *pipe.Pipe, from Sender) {
	f.clock = time.Now()
	scratch := make([]byte, segmentSize)
	for f.awaitWindow(ctx) {
		starved := f.awaitBytes(buffer)
		n, err := buffer.Read(scratch)
		following := buffer.Len()
		if buffered, ok := from.(BufferedSender); ok {
			buffered.Window(int(f.window) * segmentSize)
		}
		if from != nil {
			from.Taken(n)
		}
		if starved {
			f.clock = time.Now()
			f.takeAcks()
			f.coolDown()
		}
		s := &segment{data: append([]byte(nil), scratch[:n]...), err: err}
		f.transmit(s, following)
		blocked := len(f.segments) == cap(f.segments)
		select {
		case f.segments <- s:
		case <-ctx.Done():
		}
		if err != nil {
			return
		}
		if blocked {
			f.clock = time.Now()
		}
	}
}

// awaitBytes returns when there is something to send, and reports whether it had to wait for that.
func (f *flow) awaitBytes(buffer *pipe.Pipe) (starved bool) {
	f.turns.Await(vclock.Transmit, f.id)
	if buffer.Len() > 0 {
		return false
	}
	buffer.Wait()
	f.turns.Await(vclock.Transmit, f.id)
	return true
}

func (f *flow) awaitWindow(ctx context.Context) bool {
	for f.takeAcks(); len(f.unacked) >= int(f.window); f.takeAcks() {
		f.clock = f.unacked[0].arrives
		if !sleepUntil(ctx, f.clock) {
			break
		}
	}
	return ctx.Err() == nil
}

// transmit sets when s arrives. following is the number of bytes that wait behind it.
func (f *flow) transmit(s *segment, following int) {
	size := len(s.data) + headerSize
	s.arrives = f.wire.transmit(f.clock, size).Add(f.rtt / 2)
	a := ack{sent: f.clock}
	// Three more segments reveal a loss within a round trip. Without them it takes a timer.
	wait := f.rtt
	if following < 3*segmentSize {
		wait += max(minRTO, f.rtt)
	}
	for ; f.dice.lose(); wait = 2 * max(wait, minRTO) {
		f.wire.transmit(f.clock, size)
		s.arrives, a.lost = s.arrives.Add(wait), true
	}
	a.arrives = s.arrives.Add(f.rtt / 2)
	f.unacked, f.lastSent = append(f.unacked, a), f.clock
	f.peak = max(f.peak, len(f.unacked))
}

// takeAcks updates the window for all acknowledgements that have arrived.
func (f *flow) takeAcks() {
	for len(f.unacked) > 0 && !f.unacked[0].arrives.After(f.clock) {
		a := f.unacked[0]
		f.unacked = f.unacked[1:]
		switch {
		case a.sent.Before(f.recovered):
		case a.lost:
			f.window = max(2, f.window*backoff)
			f.threshold, f.recovered = f.window, a.arrives
		case f.window >= f.threshold:
			f.window = min(f.window+1/f.window, maxWindow)
		case f.queueing(a):
			f.threshold = f.window
		case f.window < float64(2*f.peak): // a window that is not filled does not grow
			f.window++
		}
	}
}

// queueing is HyStart's test, which ends slow start once a queue builds at the bottleneck.
func (f *flow) queueing(a ack) bool {
	const minWindow = 16
	if f.window < minWindow || f.wire.rate == 0 {
		return false
	}
	// A sender's own burst queues too. Count only the delay beyond what a whole window explains.
	burst := time.Duration(f.window) * (segmentSize + headerSize) * 8 * time.Second / time.Duration(f.wire.rate)
	return burst > 2*f.rtt || a.arrives.Sub(a.sent) > f.rtt+burst+min(max(f.rtt/8, 4*ms), 16*ms)
}

// coolDown halves the window for each retransmission time-out spent idle, as RFC 2861 has it.
func (f *flow) coolDown() {
	if len(f.unacked) > 0 {
		return
	}
	rto := f.rtt + minRTO
	for idle := f.clock.Sub(f.lastSent); idle > rto && f.window > initialWindow; idle -= rto {
		f.threshold = max(f.threshold, f.window*3/4)
		f.window, f.peak = max(initialWindow, f.window/2), 0
	}
}

// deliver writes segments to w as they arrive, and returns the error that ended the flow.
// If w fails, the rest is dropped: the flow in the other direction brings that news.
func (f *flow) deliver(ctx context.Context, w io.Writer) error {
	for {
		select {
		case s := <-f.segments:
			if !sleepUntil(ctx, s.arrives) {
				return net.ErrClosed
			}
			f.turns.Await(vclock.Deliver, f.id)
			if s.err != nil {
				return s.err
			}
			if _, err := w.Write(s.data); err != nil {
				w = io.Discard
			}
		case <-ctx.Done():
			return net.ErrClosed
		}
	}
}
