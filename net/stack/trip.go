package stack

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
)

// A trip is one sending of a request on one connection, and then the body of its response.
type trip struct {
	*exchange
	ticket *pool.Ticket
	lease  pool.Lease
	conn   *conn

	ctx    context.Context
	cancel context.CancelCauseFunc
	stall  *time.Timer
	upload *uploadBody // may be nil

	written, answered, whole atomic.Bool

	body      io.ReadCloser
	bodyBytes atomic.Int64
	readErr   error // sticks once the body has ended
	unhook    func() bool
	ended     sync.Once
}

func newTrip(x *exchange, ticket *pool.Ticket) *trip {
	t := &trip{exchange: x, ticket: ticket}
	t.lease, _ = ticket.Result()
	t.conn = t.lease.Conn.(*conn)
	t.ctx, t.cancel = context.WithCancelCause(x.req.Context())
	return t
}

// repeatable reports whether the request is idempotent, and its body can be had again.
func (t *trip) repeatable() bool {
	switch t.req.Method {
	case "", http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace, http.MethodPut, http.MethodDelete:
		return t.upload == nil || t.req.GetBody != nil
	}
	return false
}

func (t *trip) stallTimeout() time.Duration { return t.stack.config.Policy.HTTP.StallTimeout }

// send returns the response's headers. The caller must then finish or discard the trip.
func (t *trip) send() (*http.Response, error) {
	t.stall = time.AfterFunc(t.stallTimeout(), func() {
		t.cancel(&Error{Kind: ErrStalled, Host: t.req.URL.Host, Detail: fmt.Sprintf("nothing came for %v", t.stallTimeout())})
	})
	out := t.outgoing()
	if s := t.conn.session; s != nil {
		s.expect(t)
		defer s.forget(t)
	}
	t.stack.log.Add(t.source, netlog.RequestSent{Header: out.Header})
	resp, err := t.conn.client.RoundTrip(out)
	t.stall.Stop()
	if err != nil {
		return nil, t.explain(err)
	}
	resp.TLS = t.conn.tls
	if t.stack.log != nil {
		t.stack.log.Add(t.source, netlog.ResponseHeaders{Status: resp.StatusCode, Header: resp.Header.Clone()})
	}
	return resp, nil
}

// outgoing returns the request as this connection needs it.
func (t *trip) outgoing() *http.Request {
	out := t.req.WithContext(httptrace.WithClientTrace(t.ctx, t.trace()))
	set := func(name, value string) {
		if _, has := out.Header[name]; !has && value != "" {
			out.Header = maps.Clone(out.Header) // the next trip's connection may differ
			out.Header[name] = []string{value}
		}
	}
	if hasBody(out) {
		t.upload = &uploadBody{ReadCloser: out.Body, trip: t}
		out.Body = t.upload
	}
	if s := t.conn.session; s != nil {
		set("Priority", priorityField(t.rank.Priority, t.options.Incremental))
		if out.Close || httpguts.HeaderValuesContainsToken(out.Header["Connection"], "close") {
			s.goingAway.Store(true)
		}
	}
	if t.conn.relayed {
		set("Proxy-Authorization", t.conn.via.Authorization())
		absolute := *out.URL
		if !strings.HasPrefix(absolute.Opaque, "//") {
			path, _, _ := strings.Cut(absolute.RequestURI(), "?")
			absolute.Opaque = "//" + absolute.Host + path
		}
		out.URL = &absolute
	}
	return out
}

func (t *trip) trace() *httptrace.ClientTrace {
	trace := &httptrace.ClientTrace{
		WroteHeaders: func() {
			if t.written.Store(true); t.lease.Exclusive {
				t.ticket.Sent()
			}
		},
		GotFirstResponseByte: func() {
			t.answered.Store(true)
			t.stack.log.Add(t.source, netlog.ResponseStarted{})
		},
	}
	if log := t.stack.log; log != nil {
		// With this hook set, net/http leaves it to us to bound the interim responses.
		const maxInterim = 100
		count := 0
		trace.Got1xxResponse = func(status int, header textproto.MIMEHeader) error {
			if count++; count > maxInterim {
				t.cancel(&Error{Kind: ErrProtocol, Host: t.req.URL.Host, Detail: "too many 1xx responses"}) // a caller's hook would hide an error
				return nil
			}
			log.Add(t.source, netlog.ResponseHeaders{Status: status, Header: http.Header(header).Clone()})
			return nil
		}
	}
	return trace
}

// explain names the cause of a failure before the response's headers.
func (t *trip) explain(err error) error {
	host := t.req.URL.Host
	_, reset := errors.AsType[streamError](err)
	switch {
	case t.ctx.Err() != nil:
		return context.Cause(t.ctx)
	case t.stack.closed.Load():
		return pool.ErrClosed
	case t.upload != nil && t.upload.failure.Load() != nil:
		return *t.upload.failure.Load()
	case isHeaderOverflow(err), !reset && t.conn.session != nil && t.conn.session.overflowed():
		return &Error{Kind: ErrHeaderTooLarge, Host: host, Detail: fmt.Sprintf("the limit is %d bytes", t.stack.config.Policy.HTTP.MaxHeaderBytes), Err: err}
	case t.conn.session != nil && (reset || t.conn.wire.broke.Load() || t.conn.session.goingAway.Load()),
		t.conn.session == nil && !t.answered.Load() && (t.conn.wire.broke.Load() || !t.written.Load() && t.conn.dead.Load()):
		return newError(ErrNoResponse, host, err)
	case t.answered.Load() || t.conn.session != nil && t.conn.dead.Load():
		return newError(ErrProtocol, host, err)
	}
	return err // about the request itself
}

func (t *trip) discard(resp *http.Response) {
	if resp != nil {
		resp.Body.Close()
	}
	t.release()
}

func (t *trip) release() {
	t.ticket.Release()
	t.cancel(nil)
}

// finish hands the outcome to the caller. The connection goes back to the pool when the body ends.
func (t *trip) finish(resp *http.Response, err error) (*http.Response, error) {
	switch {
	case err != nil:
		t.release()
		return nil, err
	case resp.StatusCode == http.StatusSwitchingProtocols:
		_, handedOver := resp.Body.(io.Writer)
		t.conn.hijacked.Store(handedOver)
		t.end(nil)
	case resp.ContentLength == 0 && resp.Trailer == nil, t.req.Method == http.MethodHead,
		slices.Contains([]int{http.StatusNoContent, http.StatusNotModified}, resp.StatusCode):
		resp.Body.Close()
		resp.Body = http.NoBody
		t.end(nil)
	default:
		t.body, resp.Body = resp.Body, t
		t.unhook = context.AfterFunc(t.req.Context(), func() {
			t.body.Close()
			t.end(context.Cause(t.req.Context()))
		})
	}
	return resp, nil
}

func (t *trip) end(err error) {
	t.ended.Do(func() {
		if t.stack.log != nil {
			t.stack.log.Add(t.source, netlog.RequestEnded{BodyBytes: t.bodyBytes.Load(), Err: err})
		}
		t.release()
	})
}

// Read reads the response's body.
func (t *trip) Read(b []byte) (int, error) {
	if t.readErr != nil {
		return 0, t.readErr
	}
	t.stall.Reset(t.stallTimeout())
	n, err := t.body.Read(b)
	t.stall.Stop()
	t.bodyBytes.Add(int64(n))
	if err == nil {
		return n, nil
	}
	t.unhook()
	switch {
	case err == io.EOF:
		t.readErr = err
		t.whole.Store(true)
		t.end(nil)
		return n, err
	case t.ctx.Err() != nil:
		t.readErr = context.Cause(t.ctx)
	case t.stack.closed.Load():
		t.readErr = pool.ErrClosed
	case t.timedOut():
		t.readErr = err
	default:
		t.readErr = newError(ErrTruncated, t.req.URL.Host, err)
	}
	t.body.Close()
	t.end(t.readErr)
	return n, t.readErr
}

// timedOut reports whether an http.Client has given up on the request.
func (t *trip) timedOut() bool {
	return closed(t.req.Cancel) //nolint:staticcheck // its Timeout still closes it
}

// Close ends the response, and may be called during a Read.
func (t *trip) Close() error {
	if t.whole.Load() {
		return nil
	}
	t.unhook()
	t.cancel(http.ErrBodyReadAfterClose)
	t.body.Close()
	t.end(nil)
	return nil
}

// An uploadBody counts progress against the stall timer, and keeps its own failures from being blamed on the server.
type uploadBody struct {
	io.ReadCloser
	trip    *trip
	failure atomic.Pointer[error]
}

func (u *uploadBody) Read(b []byte) (int, error) {
	running := u.trip.stall.Stop()
	n, err := u.ReadCloser.Read(b)
	if running && !u.trip.answered.Load() && u.trip.ctx.Err() == nil {
		u.trip.stall.Reset(u.trip.stallTimeout())
	}
	if err != nil && err != io.EOF {
		u.failure.Store(&err)
	}
	return n, err
}
