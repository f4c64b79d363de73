package stack

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/http/httpguts"
)

const (
	// continueTimeout is how long a body waits for 100 Continue.
	continueTimeout = time.Second

	// uploadGrace is how long an upload may outlast its response, and still leave the connection fit for another.
	uploadGrace = 50 * time.Millisecond
)

var (
	errHeaderOverflow = errors.New("the response's headers are over the limit")
	errUploadRefused  = errors.New("the server has answered without wanting the body")
)

// An http1 carries one request at a time. Package net/http writes and parses the messages, on the caller's
// goroutine: its own client passes each through two others, which costs more than all the layers above.
type http1 struct {
	wire        *wire
	headerLimit int64
	limited     io.LimitedReader
	in          *bufio.Reader
	out         *bufio.Writer

	mu      sync.Mutex
	busy    bool
	watched chan struct{} // while it is being watched, closed when that read returns
}

func newHTTP1(w *wire, headerLimit int) *http1 {
	c := &http1{wire: w, headerLimit: int64(headerLimit), limited: io.LimitedReader{R: w, N: int64(headerLimit)}, out: bufio.NewWriter(passingWriter{w})}
	c.in = bufio.NewReader(&c.limited)
	go c.watch()
	return c
}

// A passingWriter has a buffer above it pass a body on as it comes.
type passingWriter struct{ wire io.Writer }

func (w passingWriter) Write(b []byte) (int, error)         { return w.wire.Write(b) }
func (w passingWriter) ReadFrom(r io.Reader) (int64, error) { return io.Copy(w.wire, r) }

// watch waits for the server to speak. Unless a request has gone out by then, that is the connection's end.
func (c *http1) watch() {
	c.mu.Lock()
	if c.busy || c.watched != nil {
		c.mu.Unlock()
		return
	}
	watched := make(chan struct{})
	c.watched = watched
	c.mu.Unlock()

	_, err := c.in.Peek(1)
	c.mu.Lock()
	if !c.busy || err != nil {
		c.wire.Close()
	}
	c.watched = nil
	c.mu.Unlock()
	close(watched)
}

// claim returns what must be waited for before any read, or nil.
func (c *http1) claim() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.busy = true
	return c.watched
}

// An http1Call is one request, and then the body of its response.
type http1Call struct {
	*http1
	unhook    func() bool
	uploaded  chan struct{} // closed when uploadErr is set; nil without a body
	uploadErr error
	proceed   chan bool   // nil unless the body waits for 100 Continue
	declined  atomic.Bool // it was told not to go

	body  io.Reader
	last  bool  // the connection ends with it
	left  int64 // of that, or -1
	kept  bool  // the connection, for another call. Guarded by mu
	ended atomic.Bool
	over  chan struct{} // closed at the end, if anyone needs to know
}

// RoundTrip closes the connection if the request's context ends before the response has.
func (c *http1) RoundTrip(req *http.Request) (*http.Response, error) {
	watched, call := c.claim(), &http1Call{http1: c}
	call.unhook = context.AfterFunc(req.Context(), func() { c.wire.Close() })
	if cancel := req.Cancel; cancel != nil { //nolint:staticcheck // http.Client's Timeout still closes it
		call.over = make(chan struct{})
		go call.obey(cancel)
	}
	var resp *http.Response
	err := call.send(req)
	if watched != nil && err == nil {
		<-watched
	}
	if err == nil {
		resp, err = call.receive(req)
	}
	if err = cmp.Or(err, req.Context().Err()); err != nil { // what a server says to our hanging up is no response
		own := call.uploadError()
		call.end(false)
		call.awaitUpload(req.Context())
		return nil, cmp.Or(own, err)
	}

	switch call.last = resp.Close || req.Close || httpguts.HeaderValuesContainsToken(req.Header["Connection"], "close"); {
	case resp.StatusCode == http.StatusSwitchingProtocols && resp.Header.Get("Upgrade") != "" && httpguts.HeaderValuesContainsToken(resp.Header["Connection"], "upgrade"):
		call.leave()
		resp.Body = switched{c.in, c.wire}
	case resp.Body == http.NoBody:
		call.end(resp.StatusCode != http.StatusSwitchingProtocols)
	default:
		call.body, call.left, resp.Body = resp.Body, resp.ContentLength, call
	}
	return resp, nil
}

func (c *http1Call) obey(cancel <-chan struct{}) {
	select {
	case <-cancel:
		if !c.ended.Load() {
			c.wire.Close()
		}
	case <-c.over:
	}
}

// send leaves a body to another goroutine, since the server may answer before it has read that.
func (c *http1Call) send(req *http.Request) error {
	if c.wire.owner.dead.Load() {
		closeBody(req)
		return io.ErrClosedPipe
	} else if !hasBody(req) {
		return c.write(req)
	}
	if httpguts.HeaderValuesContainsToken(req.Header["Expect"], "100-continue") {
		c.proceed = make(chan bool, 1)
		req.Body = &patientBody{ReadCloser: req.Body, proceed: c.proceed, trace: httptrace.ContextClientTrace(req.Context())}
	}
	c.uploaded = make(chan struct{})
	go func() {
		c.uploadErr = c.write(req)
		// If it is the socket that has failed, a response may yet lie in it.
		if close(c.uploaded); c.uploadErr != nil && !c.wire.broke.Load() && !c.declined.Load() {
			c.wire.Close()
		}
	}()
	return nil
}

func (c *http1) write(req *http.Request) error {
	if err := req.Write(c.out); err != nil {
		return err
	}
	return c.out.Flush()
}

// uploadError returns why the request could not be written, if that was no fault of the connection's.
func (c *http1Call) uploadError() error {
	if closed(c.uploaded) && !c.wire.broke.Load() {
		return c.uploadErr
	}
	return nil
}

// awaitUpload returns once the request's body is no longer read, so that a resend can rewind it.
func (c *http1Call) awaitUpload(ctx context.Context) {
	if c.uploaded != nil {
		select {
		case <-c.uploaded:
		case <-ctx.Done():
		}
	}
}

// receive passes over interim responses.
func (c *http1Call) receive(req *http.Request) (*http.Response, error) {
	if _, err := c.in.Peek(1); err != nil {
		return nil, err
	}
	trace := httptrace.ContextClientTrace(req.Context()) // a trip always has one
	trace.GotFirstResponseByte()
	for {
		resp, err := http.ReadResponse(c.in, req) // whose body is never closed, since that would read it to its end
		switch {
		case err != nil && c.limited.N <= 0:
			return nil, errHeaderOverflow
		case err != nil:
			return nil, err
		case resp.StatusCode/100 != 1 || resp.StatusCode == http.StatusSwitchingProtocols:
			c.limited.N = math.MaxInt64
			c.release(!resp.Close && !req.Close)
			return resp, nil
		case resp.StatusCode == http.StatusContinue && c.proceed != nil:
			if c.release(true); trace.Got100Continue != nil {
				trace.Got100Continue()
			}
		}
		if trace.Got1xxResponse != nil { // which then has to bound their number
			if err := trace.Got1xxResponse(resp.StatusCode, textproto.MIMEHeader(resp.Header)); err != nil {
				return nil, err
			}
			c.limited.N = c.headerLimit
		}
	}
}

// release tells a body that waits for 100 Continue whether to go.
func (c *http1Call) release(proceed bool) {
	if !proceed && c.proceed != nil {
		c.declined.Store(true)
	}
	select {
	case c.proceed <- proceed:
	default:
	}
}

func (c *http1Call) Read(b []byte) (int, error) {
	if c.left > 1 && int64(len(b)) >= c.left && c.left >= int64(c.in.Size()) {
		b = b[:c.left-1] // so that the last byte comes through the buffer, with anything that follows it
	}
	n, err := c.body.Read(b)
	c.left -= int64(n)
	if err == io.EOF && !c.ended.Load() && c.wire.owner.dead.Load() {
		err = io.ErrUnexpectedEOF // this end is of our own making
	}
	if err != nil {
		c.end(err == io.EOF)
	}
	return n, err
}

func (c *http1Call) Close() error {
	c.end(false)
	return nil
}

// leave reports whether the call has ended only now, and was not cancelled before.
func (c *http1Call) leave() bool {
	if c.ended.Swap(true) {
		return false
	} else if c.over != nil {
		close(c.over)
	}
	return c.unhook()
}

// end keeps the connection for another request if this one has gone through whole, both ways.
// Whenever it returns, the connection is either closed or fit for that.
func (c *http1Call) end(whole bool) {
	c.release(false)
	fit := c.leave() && whole && !c.last && c.in.Buffered() == 0 && c.uploadEnded()
	c.mu.Lock()
	defer c.mu.Unlock()
	if fit {
		c.kept, c.busy, c.limited.N = true, false, c.headerLimit
		go c.watch()
	} else if !c.kept {
		c.wire.Close()
	}
}

func (c *http1Call) uploadEnded() bool {
	if c.uploaded == nil {
		return true
	}
	select {
	case <-c.uploaded:
		return c.uploadErr == nil
	case <-time.After(uploadGrace):
		return false
	}
}

// A patientBody waits for the server's word before its first byte.
type patientBody struct {
	io.ReadCloser
	proceed <-chan bool // nil once it has
	trace   *httptrace.ClientTrace
}

func (b *patientBody) Read(p []byte) (int, error) {
	if proceed := b.proceed; proceed != nil {
		if b.proceed = nil; b.trace.Wait100Continue != nil {
			b.trace.Wait100Continue()
		}
		select {
		case wanted := <-proceed:
			if !wanted {
				return 0, errUploadRefused
			}
		case <-time.After(continueTimeout):
		}
	}
	return b.ReadCloser.Read(p)
}

// switched is the body of a 101 response: the connection itself.
type switched struct {
	io.Reader
	io.WriteCloser
}
