package stack

import (
	"io"
	"net/http"
	"sync/atomic"
)

// A download is the body of a trip's response. It names the cause of a failure, and ends the trip when it ends itself.
type download struct {
	trip   *trip
	source io.ReadCloser

	// empty says that the response has no body, though its HTTP/2 stream is still open.
	// The server has answered early, and a reset would stop what it is doing with the request.
	empty bool

	reading, closed atomic.Bool

	bytes atomic.Int64
	whole atomic.Bool
	err   error // sticks once the body has ended
}

func (d *download) Read(b []byte) (int, error) {
	d.reading.Store(true)
	defer d.reading.Store(false)
	if d.closed.Load() {
		return 0, http.ErrBodyReadAfterClose
	}
	return d.read(b)
}

func (d *download) read(b []byte) (int, error) {
	if d.err != nil {
		return 0, d.err
	}
	t := d.trip
	t.stall.setWaiting(true)
	n, err := d.source.Read(b)
	t.stall.setWaiting(false)
	d.bytes.Add(int64(n))
	if err == nil {
		return n, nil
	}
	if err == io.EOF {
		d.err = err
		d.whole.Store(true)
		t.complete(d.bytes.Load())
	} else {
		d.err = d.explain(err)
		d.abort(d.err)
	}
	return n, d.err
}

func (d *download) explain(err error) error {
	if cause := d.trip.ownFault(); cause != nil {
		return cause
	}
	if s := d.trip.conn.quic; s != nil {
		s.bodyFailed(err)
	}
	return newError(ErrTruncated, d.trip.req.URL.Host, err)
}

// Close ends the response, and may be called during a Read.
func (d *download) Close() error {
	if d.whole.Load() || d.closed.Swap(true) {
		return nil
	}
	if d.empty && !d.reading.Load() {
		go d.awaitEnd()
		return nil
	}
	d.trip.cancel(http.ErrBodyReadAfterClose)
	d.abort(nil)
	return nil
}

func (d *download) awaitEnd() {
	if _, err := d.read(make([]byte, 1)); err == nil {
		d.abort(nil) // it has a body after all
	}
}

func (d *download) abort(err error) {
	d.source.Close()
	d.trip.end(d.bytes.Load(), err)
}
