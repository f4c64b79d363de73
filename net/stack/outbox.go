package stack

import (
	"io"
	"net"
	"runtime"
	"sync"

	"github.com/forerun-project/forerun/internal/pipe"
	"github.com/forerun-project/forerun/internal/vclock"
)

const (
	// Bodies wait while writeQueue bytes are queued. They do so before they reach net/http, which holds
	// a lock while it writes: if a write blocked, no other request could start and no frame be answered.
	writeQueue = 32 << 10

	// maxWriteQueue has room beyond that for a frame of each stream. Only a server that reads nothing fills it.
	maxWriteQueue = writeQueue + maxStreams*maxDataFrame
)

// An outbox sends the frames that have gathered in one TLS record and one system call,
// where net/http would spend one of each on every request. It is safe for concurrent use.
type outbox struct {
	queue *pipe.Pipe
	clock *vclock.Clock
	id    uint64 // for the clock's turns

	mu           sync.Mutex
	changed      sync.Cond
	queued, sent int64 // bytes, ever
	stopped      bool
}

// newOutbox returns one that must be stopped.
func newOutbox(to io.Writer, clock *vclock.Clock) *outbox {
	o := &outbox{queue: pipe.New(maxWriteQueue), clock: clock, id: clock.NewID()}
	o.changed.L = &o.mu
	go o.sendLoop(to)
	return o
}

func (o *outbox) Write(b []byte) (int, error) {
	o.mu.Lock()
	o.queued += int64(len(b))
	o.mu.Unlock()
	return o.queue.Write(b)
}

func (o *outbox) sendLoop(to io.Writer) {
	buf := make([]byte, writeQueue/2)
	for {
		n, err := o.queue.Read(buf[:1])
		if err != nil {
			return
		}
		o.gather()
		if o.queue.Len() > 0 {
			more, _ := o.queue.Read(buf[n:])
			n += more
		}
		// A server that has sent its last response and hung up fails our writes. If net/http heard of that,
		// it would drop what is still unread. The reader finds the end by itself.
		_, _ = to.Write(buf[:n])

		o.mu.Lock()
		o.sent += int64(n)
		o.mu.Unlock()
		o.changed.Broadcast()
	}
}

// gather lets the requests that are ready to run join the next write, for as long as more of them come.
func (o *outbox) gather() {
	if o.clock != nil {
		o.clock.Await(vclock.Flush, o.id)
		return
	}
	const maxYields = 4
	for range maxYields {
		before := o.queue.Len()
		runtime.Gosched()
		if o.queue.Len() == before {
			return
		}
	}
}

// waitForRoom is called before each frame of a body.
func (o *outbox) waitForRoom() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.queued-o.sent >= writeQueue && !o.stopped {
		o.changed.Wait()
	}
}

// flush returns once the socket has taken all that has been written so far.
func (o *outbox) flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for end := o.queued; o.sent < end && !o.stopped; {
		o.changed.Wait()
	}
}

// stop drops what is queued.
func (o *outbox) stop() {
	o.queue.Break(net.ErrClosed)
	o.mu.Lock()
	o.stopped = true
	o.mu.Unlock()
	o.changed.Broadcast()
}
