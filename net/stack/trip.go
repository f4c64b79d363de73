package stack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/quic-go/quic-go/http3"
	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
)

// maxInterim bounds a run of 1xx responses that come less than a second apart.
// Those that come more slowly are a server's way to say that it is still at work.
const maxInterim = 100

// A trip is one sending of a request on one connection, and then the body of its response.
type trip struct {
	*exchange
	ticket *pool.Ticket
	lease  pool.Lease
	conn   *conn

	call  *http1Call // nil unless it is HTTP/1.1
	early bool       // it has gone in QUIC's early data

	quicStream atomic.Pointer[http3.RequestStream] // if it has one, and no body

	// The context ends with the request's, by way of a hook that also does all else which that calls for.
	ctx    context.Context
	endCtx context.CancelCauseFunc
	unhook func() bool

	stall    stallTimer
	upload   *upload // nil without a body
	download atomic.Pointer[download]

	atGate   atomic.Bool // it has its turn at the session's gate
	answered atomic.Bool // the first byte of a response has come

	// What tells whether the server can have processed the request.
	sentBefore int64         // on the connection, in bytes
	opened     atomic.Bool   // its headers are out, on a QUIC stream
	stream     atomic.Uint32 // the HTTP/2 stream, or 0 until the request's headers are out
	dataBefore atomic.Int64  // how many bytes of bodies had gone before it

	// The run of 1xx responses, which come one at a time.
	interims    int
	lastInterim time.Time

	ended sync.Once
}

func newTrip(x *exchange, ticket *pool.Ticket) *trip {
	t := &trip{exchange: x, ticket: ticket}
	t.lease, _ = ticket.Result()
	t.conn = t.lease.Conn.(*conn)
	t.sentBefore = t.conn.wire.sent.Load()
	t.ctx, t.endCtx = context.WithCancelCause(context.WithoutCancel(x.req.Context()))
	t.stall.timeout = x.stack.config.Policy.HTTP.StallTimeout
	t.stall.stalled = func() {
		t.cancel(&Error{Kind: ErrStalled, Host: t.req.URL.Host, Detail: fmt.Sprintf("nothing came for %v", t.stall.timeout)})
	}
	if x.body != nil {
		t.upload = newUpload(x.body, t)
	}
	switch c := t.conn; {
	case c.http1 != nil:
		t.call = c.http1.newCall()
		t.stall.alarm = &c.http1.alarm
	case c.quic != nil:
		t.stall.alarm = c.quic.alarms.take()
	default:
		t.stall.alarm = new(alarm)
	}
	t.unhook = context.AfterFunc(x.req.Context(), t.requestCanceled)
	return t
}

// cancel makes whatever the trip is waiting for fail with the given cause.
func (t *trip) cancel(cause error) {
	t.endCtx(cause)
	if t.call != nil {
		t.call.interrupt()
	}
	if stream := t.quicStream.Load(); stream != nil {
		cancelStream(stream)
	}
}

// requestCanceled frees the connection even if the caller never touches the response's body again.
func (t *trip) requestCanceled() {
	cause := context.Cause(t.req.Context())
	t.cancel(cause)
	if d := t.download.Load(); d != nil {
		d.abort(cause)
	}
}

// send returns the response's headers. The caller must then finish or discard the trip.
func (t *trip) send() (*http.Response, error) {
	t.stack.config.Clock.Await(vclock.Send, uint64(t.source))
	t.stall.setWaiting(true)
	out := t.outgoing()
	if s := t.conn.session; s != nil {
		s.expect(t)
		defer s.forget(t)
		t.atGate.Store(s.gate.enter(t.ctx))
		defer t.leaveGate()
	}
	t.stack.log.Add(t.source, netlog.RequestSent{Header: out.Header})
	resp, err := t.roundTrip(out)
	t.stall.setWaiting(false)
	if err != nil {
		return nil, t.explain(err)
	}
	resp.TLS = t.conn.tlsState()
	t.stack.noteAlternatives(t.key, resp)
	if t.stack.log != nil {
		t.stack.log.Add(t.source, netlog.ResponseHeaders{Status: resp.StatusCode, Header: resp.Header.Clone()})
	}
	return resp, nil
}

func (t *trip) roundTrip(out *http.Request) (*http.Response, error) {
	switch c := t.conn; {
	case c.quic != nil:
		return c.quic.roundTrip(t, out)
	case c.session != nil:
		return c.session.client.RoundTrip(out)
	}
	return t.call.RoundTrip(out)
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
	if t.upload != nil {
		out.Body = t.upload
	}
	if t.conn.Multiplexed() {
		set("Priority", priorityField(t.rank.Priority, t.options.Incremental))
		if asksToClose(out) {
			t.conn.takeNoMore()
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

func asksToClose(req *http.Request) bool {
	return req.Close || httpguts.HeaderValuesContainsToken(req.Header["Connection"], "close")
}

func (t *trip) trace() *httptrace.ClientTrace {
	trace := &httptrace.ClientTrace{GotFirstResponseByte: t.gotFirstResponseByte, Got1xxResponse: t.got1xxResponse}
	if t.conn.session != nil {
		trace.WroteHeaders = t.openedStream
		if t.upload != nil {
			trace.WroteRequest = t.wroteStream
		}
	}
	if t.conn.quic != nil {
		trace.WroteHeaders = t.openedQUICStream
		if t.upload != nil {
			trace.WroteRequest = func(info httptrace.WroteRequestInfo) { t.upload.written.Store(info.Err == nil) }
		}
	}
	return trace
}

func (t *trip) openedQUICStream() {
	t.opened.Store(true)
	if t.lease.Exclusive {
		t.ticket.Sent()
	}
}

// openedStream is called while net/http still holds the lock under which it has written the headers.
// So the session's latest stream is this request's.
func (t *trip) openedStream() {
	s := t.conn.session
	t.stream.Store(s.latestStream.Load())
	t.dataBefore.Store(s.backlog.sent.Load())
	t.leaveGate()
	if t.lease.Exclusive {
		t.ticket.Sent()
	}
}

func (t *trip) leaveGate() {
	if t.atGate.Swap(false) {
		t.conn.session.gate.leave()
	}
}

// wroteStream keeps the stream from ending while the last of its body is still queued: the connection may end with it.
func (t *trip) wroteStream(info httptrace.WroteRequestInfo) {
	s := t.conn.session
	if info.Err == nil {
		s.outbox.flush()
		t.upload.written.Store(true)
	}
	s.confirmBacklog()
}

func (t *trip) gotFirstResponseByte() {
	t.answered.Store(true)
	t.stack.log.Add(t.source, netlog.ResponseStarted{})
}

// got1xxResponse has to bound the interim responses, since net/http leaves that to whoever has this hook.
func (t *trip) got1xxResponse(status int, header textproto.MIMEHeader) error {
	if time.Since(t.lastInterim) >= time.Second {
		t.interims = 0
	}
	t.interims++
	t.lastInterim = time.Now()
	if t.interims > maxInterim {
		t.cancel(&Error{Kind: ErrProtocol, Host: t.req.URL.Host, Detail: "too many 1xx responses"}) // a caller's hook would hide an error
		return nil
	}
	t.stall.progress()
	if log := t.stack.log; log != nil {
		log.Add(t.source, netlog.ResponseHeaders{Status: status, Header: http.Header(header).Clone()})
	}
	return nil
}

// ownFault returns why the trip has failed if that is known on this side: it was cancelled or given up,
// the stack was closed, or the request's body failed. Otherwise it returns nil.
func (t *trip) ownFault() error {
	cause := cmp.Or(context.Cause(t.req.Context()), context.Cause(t.ctx))
	switch {
	case cause != nil && !errors.Is(cause, errUploadStuck):
		return cause
	case closed(t.stack.closing):
		return pool.ErrClosed
	}
	return t.upload.err()
}

// explain names the cause of a failure before the response's headers.
func (t *trip) explain(err error) error {
	if cause := t.ownFault(); cause != nil {
		return cause
	}
	if t.conn.quic != nil {
		return t.explainQUIC(err)
	}
	host, c := t.req.URL.Host, t.conn
	_, reset := errors.AsType[streamError](err)
	switch {
	case isHeaderOverflow(err), !reset && c.session != nil && c.session.overflowed():
		return t.headerTooLarge(err)
	case c.session != nil && (reset || c.wire.broke.Load() || c.session.goingAway.Load() || c.dead.Load() && t.stream.Load() == 0),
		c.session == nil && !t.answered.Load() && (c.wire.broke.Load() || errors.Is(err, errConnEnded)):
		return newError(ErrNoResponse, host, err)
	case t.answered.Load() || c.session != nil && c.dead.Load():
		return newError(ErrProtocol, host, err)
	}
	return err // about the request itself
}

func (t *trip) headerTooLarge(cause error) error {
	limit := fmt.Sprintf("the limit is %d bytes", t.stack.config.Policy.HTTP.MaxHeaderBytes)
	return &Error{Kind: ErrHeaderTooLarge, Host: t.req.URL.Host, Detail: limit, Err: cause}
}
