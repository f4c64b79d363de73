package stack

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// uploadGrace is how long an upload is given to notice that its exchange is over.
	uploadGrace = 50 * time.Millisecond

	// maxDataFrame is the most that goes in one HTTP/2 frame, as in Chromium. Left alone, net/http would send
	// 512 kB. The server says nothing until a frame is whole, and no other request can pass it.
	maxDataFrame = 16 << 10
)

// errUploadStuck ends a failed trip whose body is still in a Read that Close has not interrupted.
var errUploadStuck = errors.New("the request's body is blocked")

// An upload is a request's body on one trip. It tells the stall timer of progress, and keeps its own failures
// from being blamed on the server. As long as none of the source has been read, it keeps that open for another trip.
type upload struct {
	source io.ReadCloser
	trip   *trip

	reading chan struct{} // holds a token during each Read
	done    chan struct{} // closed by Close
	sent    int64         // guarded by that token
	written atomic.Bool   // all of it has gone to the connection

	mu      sync.Mutex
	touched bool // the source has been read from
	final   bool // no other trip will follow
	owned   bool // the source is still this upload's to close
	failure error
}

func newUpload(source io.ReadCloser, t *trip) *upload {
	return &upload{source: source, trip: t, reading: make(chan struct{}, 1), done: make(chan struct{}), owned: true}
}

func (u *upload) Read(b []byte) (int, error) {
	u.reading <- struct{}{}
	defer func() { <-u.reading }()
	session := u.trip.conn.session
	if session != nil {
		session.outbox.waitForRoom()
		b = b[:min(len(b), maxDataFrame)]
	}
	if !u.touch() {
		return 0, http.ErrBodyReadAfterClose
	}
	u.trip.stall.setSupplying(true)
	n, err := u.source.Read(b)
	u.trip.stall.setSupplying(false)
	if err != nil && err != io.EOF {
		u.fail(err)
	}

	wasSmall := u.sent <= largeUpload
	u.sent += int64(n)
	if session != nil && wasSmall && u.sent > largeUpload {
		session.pingAhead()
	}
	return n, err
}

// touch reports whether the source may still be read.
func (u *upload) touch() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	if closed(u.done) {
		return false
	}
	u.touched = true
	return true
}

func (u *upload) fail(err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if !closed(u.done) { // or else it is only the echo of Close
		u.failure = err
	}
}

// err returns what the source has failed with, if anything. The upload may be nil.
func (u *upload) err() error {
	if u == nil {
		return nil
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.failure
}

// Close is how the connection's client says that it has done with the body. It may be called more than once.
func (u *upload) Close() error {
	u.mu.Lock()
	u.markDoneLocked()
	u.mu.Unlock()
	err := u.closeSourceIfDue()

	// Over HTTP/2, net/http reports no failure until the body's Read has returned, or the context has ended.
	if len(u.reading) > 0 && !u.trip.answered.Load() {
		time.AfterFunc(uploadGrace, func() {
			if len(u.reading) > 0 && !u.trip.answered.Load() {
				u.trip.cancel(errUploadStuck)
			}
		})
	}
	return err
}

func (u *upload) markDoneLocked() {
	if !closed(u.done) {
		close(u.done)
	}
}

// finalize says that no other trip will want the source.
func (u *upload) finalize() {
	u.mu.Lock()
	u.final = true
	u.mu.Unlock()
	_ = u.closeSourceIfDue() // the outcome is settled
}

func (u *upload) closeSourceIfDue() error {
	u.mu.Lock()
	due := u.owned && closed(u.done) && (u.touched || u.final)
	if due {
		u.owned = false
	}
	u.mu.Unlock()
	if !due {
		return nil
	}
	return u.source.Close()
}

// reclaim ends the upload and gives up its source, if none of that has been read.
func (u *upload) reclaim() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.touched {
		return false
	}
	u.owned = false
	u.markDoneLocked()
	return true
}

// again returns the body from its start for another trip, or nil if it cannot be had.
func (u *upload) again() io.ReadCloser {
	if u.reclaim() {
		return u.source
	}
	req := u.trip.req
	if req.GetBody == nil {
		return nil
	}
	// GetBody may rewind the very file that is being read.
	u.Close()
	select {
	case u.reading <- struct{}{}:
		<-u.reading
	case <-time.After(u.trip.stall.timeout):
		return nil
	case <-req.Context().Done():
		return nil
	case <-u.trip.stack.closing:
		return nil
	}
	body, err := req.GetBody()
	if err != nil {
		return nil
	}
	return body
}

// ended reports whether the client has done with the upload. One that is written whole is given a moment for that.
func (u *upload) ended() bool {
	if !closed(u.done) && u.written.Load() {
		select {
		case <-u.done:
		case <-time.After(uploadGrace):
		}
	}
	return closed(u.done)
}

var nopCloserType = reflect.TypeOf(io.NopCloser(new(bytes.Reader)))

// inMemory reports whether the source is one that [http.NewRequest] has made of bytes in memory, which never blocks.
func (u *upload) inMemory() bool {
	if reflect.TypeOf(u.source) != nopCloserType {
		return false
	}
	switch reflect.ValueOf(u.source).Field(0).Interface().(type) {
	case *bytes.Reader, *bytes.Buffer, *strings.Reader:
		return true
	}
	return false
}

func hasBody(req *http.Request) bool { return req.Body != nil && req.Body != http.NoBody }

func closeBody(req *http.Request) {
	if req.Body != nil {
		req.Body.Close()
	}
}
