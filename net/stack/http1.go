package stack

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/net/internal/http1"
)

// continueTimeout is how long a body waits for 100 Continue.
const continueTimeout = time.Second

var (
	errConnEnded     = errors.New("the connection had ended before the request")
	errUploadRefused = errors.New("the server has answered without wanting the body")
)

// An http1Client carries one request at a time. It writes and reads on the caller's goroutine:
// net/http's own client passes each message through two others, which costs more than all the layers above.
type http1Client struct {
	wire   *wire
	reader http1.Reader
	out    *bufio.Writer
	alarm  alarm

	mu      sync.Mutex
	busy    bool
	watched chan struct{} // while it is being watched, closed when that read returns
}

func newHTTP1Client(w *wire, maxHeaderBytes int) *http1Client {
	return &http1Client{
		wire:   w,
		reader: http1.Reader{In: bufio.NewReader(w), MaxHeaderBytes: maxHeaderBytes, Encrypted: w.owner.tls != nil},
		out:    bufio.NewWriter(passingWriter{w}),
		alarm:  alarm{shared: true},
	}
}

// A passingWriter has a buffer above it pass a body on as it comes.
type passingWriter struct{ wire io.Writer }

func (w passingWriter) Write(b []byte) (int, error)         { return w.wire.Write(b) }
func (w passingWriter) ReadFrom(r io.Reader) (int64, error) { return io.Copy(w.wire, r) }

// A gatheringWriter hides its buffer from [http.Request.Write], which would flush that between the header and the body.
type gatheringWriter struct{ *bufio.Writer }

// watch waits for the server to speak. Unless a request has gone out by then, that is the connection's end.
func (c *http1Client) watch() {
	c.mu.Lock()
	if c.busy || c.watched != nil {
		c.mu.Unlock()
		return
	}
	watched := make(chan struct{})
	c.watched = watched
	c.mu.Unlock()

	_, err := c.reader.In.Peek(1)
	c.mu.Lock()
	if !c.busy || err != nil {
		c.wire.Close()
	}
	c.watched = nil
	c.mu.Unlock()
	close(watched)
}

// An http1Call is one request, and then the body of its response.
type http1Call struct {
	*http1Client
	watched <-chan struct{} // to be waited for before any read, unless nil

	uploaded  chan struct{} // closed when uploadErr is set; nil unless a body goes out on its own goroutine
	uploadErr error
	proceed   chan bool // nil unless the body waits for 100 Continue

	body       io.Reader
	last       bool // the connection ends with this call
	untilClose bool // so does the body

	answered atomic.Bool // the final response's header has come
	ended    atomic.Bool
	left     bool // the connection is another call's, or a caller's after a 101. Guarded by mu
}

// newCall claims the connection.
func (c *http1Client) newCall() *http1Call {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.busy = true
	return &http1Call{http1Client: c, watched: c.watched}
}

// interrupt closes the connection, unless the call has left it. It is to be called when the request's context ends.
func (c *http1Call) interrupt() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.left {
		c.wire.Close()
	}
}

// RoundTrip may be called once.
func (c *http1Call) RoundTrip(req *http.Request) (*http.Response, error) {
	var resp *http.Response
	err := c.send(req)
	if c.watched != nil && err == nil {
		<-c.watched
	}
	if err == nil {
		resp, err = c.receive(req)
	}
	err = cmp.Or(err, req.Context().Err()) // what a server says to our hanging up is no response
	if err != nil {
		err = cmp.Or(c.uploadError(), err)
		c.end(false)
		closeBody(req)
		return nil, err
	}

	c.last = resp.Close || asksToClose(req)
	switch {
	case switchesProtocols(resp):
		c.mu.Lock()
		c.left = true
		c.mu.Unlock()
		resp.Body = switched{c.reader.In, c.wire}
	case resp.Body == http.NoBody:
		c.end(resp.StatusCode != http.StatusSwitchingProtocols)
	default:
		c.untilClose = resp.ContentLength < 0 && resp.TransferEncoding == nil
		c.body, resp.Body = resp.Body, c
	}
	return resp, nil
}

func switchesProtocols(resp *http.Response) bool {
	return resp.StatusCode == http.StatusSwitchingProtocols && resp.Header.Get("Upgrade") != "" &&
		httpguts.HeaderValuesContainsToken(resp.Header["Connection"], "upgrade")
}

// send leaves a body to another goroutine, since the server may answer before it has read that.
// Only a small one that is at hand goes with the header, in one write.
func (c *http1Call) send(req *http.Request) error {
	if c.wire.owner.dead.Load() {
		return errConnEnded
	}
	body, ok := req.Body.(*upload)
	switch {
	case !ok:
		return c.write(req, c.out)
	case httpguts.HeaderValuesContainsToken(req.Header["Expect"], "100-continue"):
		c.proceed = make(chan bool, 1)
		req.Body = &continueBody{ReadCloser: body, proceed: c.proceed, trace: httptrace.ContextClientTrace(req.Context())}
	case req.ContentLength > 0 && req.ContentLength <= int64(c.out.Size()) && body.inMemory():
		return c.write(req, gatheringWriter{c.out})
	}
	c.uploaded = make(chan struct{})
	go c.upload(req)
	return nil
}

func (c *http1Call) upload(req *http.Request) {
	c.uploadErr = c.write(req, c.out)
	close(c.uploaded)
	switch {
	case c.uploadErr == nil:
	case c.wire.broke.Load(): // a response may yet lie in the socket
	case !c.answered.Load():
		c.wire.Close()
	case c.proceed == nil || req.Body.(*continueBody).started:
		// The response is still wanted, and the server must not wait for the rest of the request.
		_ = c.wire.CloseWrite() // failing that, the stall timer ends the wait
	}
}

func (c *http1Client) write(req *http.Request, to io.Writer) error {
	var err error
	if plain, ok := http1.AppendPlainRequest(c.out.AvailableBuffer(), req); ok {
		_, err = to.Write(plain)
	} else {
		err = req.Write(to)
	}
	if err == nil {
		err = c.out.Flush()
	}
	if err != nil && c.wire.owner.dead.Load() {
		return errConnEnded
	}
	return err
}

// uploadError returns why the request could not be written, if that was no fault of the connection's.
func (c *http1Call) uploadError() error {
	if closed(c.uploaded) && !c.wire.broke.Load() {
		return c.uploadErr
	}
	return nil
}

// receive passes over interim responses.
func (c *http1Call) receive(req *http.Request) (*http.Response, error) {
	if _, err := c.reader.In.Peek(1); err != nil {
		return nil, err
	}
	trace := httptrace.ContextClientTrace(req.Context()) // a trip always has one, which bounds the interim responses
	trace.GotFirstResponseByte()
	for req.Context().Err() == nil {
		resp, err := c.reader.ReadResponse(req)
		if err != nil {
			return nil, err
		}
		if resp.StatusCode/100 != 1 || resp.StatusCode == http.StatusSwitchingProtocols {
			c.answered.Store(true)
			c.release(!resp.Close && !req.Close)
			return resp, nil
		}
		if resp.StatusCode == http.StatusContinue && c.proceed != nil {
			if trace.Got100Continue != nil {
				trace.Got100Continue()
			}
			c.release(true)
		}
		if err := trace.Got1xxResponse(resp.StatusCode, textproto.MIMEHeader(resp.Header)); err != nil {
			return nil, err
		}
	}
	return nil, req.Context().Err()
}

// release tells a body that waits for 100 Continue whether to go.
func (c *http1Call) release(proceed bool) {
	select {
	case c.proceed <- proceed:
	default:
	}
}

func (c *http1Call) Read(b []byte) (int, error) {
	if c.ended.Load() {
		return 0, http.ErrBodyReadAfterClose
	}
	n, err := c.body.Read(b)
	if err == io.EOF && c.untilClose && c.wire.owner.dead.Load() {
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

// end keeps the connection for another request if this one has gone through whole, both ways, and there is
// no doubt of where it ended. Whenever it returns, the connection is either closed or fit for that.
func (c *http1Call) end(whole bool) {
	c.release(false)
	first := !c.ended.Swap(true)
	fit := first && whole && !c.last && !c.reader.InDoubt() && c.reader.In.Buffered() == 0 && c.uploadEnded()
	if !fit {
		c.interrupt()
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.left, c.busy = true, false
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

// A continueBody waits for the server's word before its first byte.
type continueBody struct {
	io.ReadCloser
	proceed <-chan bool
	trace   *httptrace.ClientTrace
	started bool
}

func (b *continueBody) Read(p []byte) (int, error) {
	if !b.started {
		if b.trace.Wait100Continue != nil {
			b.trace.Wait100Continue()
		}
		select {
		case wanted := <-b.proceed:
			if !wanted {
				return 0, errUploadRefused
			}
		case <-time.After(continueTimeout):
		}
		b.started = true
	}
	return b.ReadCloser.Read(p)
}

// switched is the body of a 101 response: the connection itself.
type switched struct {
	in   io.Reader
	wire *wire
}

func (s switched) Read(b []byte) (int, error)  { return s.in.Read(b) }
func (s switched) Write(b []byte) (int, error) { return s.wire.Write(b) }
func (s switched) Close() error                { return s.wire.Close() }

// CloseWrite tells the server that nothing more will be sent, and leaves the other direction open.
func (s switched) CloseWrite() error { return s.wire.CloseWrite() }
