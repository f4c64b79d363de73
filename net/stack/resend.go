package stack

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/pool"
)

// This file decides whether a request is sent again. There are two grounds for that:
//
//   - The server has provably not processed it. Then its method does not matter.
//   - It is idempotent, and its connection has failed before any response, in a way that another need not.
//
// Either way its body must be one that can be had again.

const (
	// maxResends ends a run of refused streams, or of connections that break before they have served anything.
	maxResends = 8

	// promptResends is how many resends after a refused stream or a black hole follow at once, as in Chromium.
	// After those a black hole is final, and a server that refuses streams is given time.
	promptResends = 2

	// firstBackoff doubles with each further refusal, so that the last resend comes about 3 s after the first.
	firstBackoff = 50 * time.Millisecond
)

var (
	errMisdirected = errors.New("421: the shared connection does not serve this host")
	errIdleTimeout = errors.New("408: the server had given up on the idle connection")
)

// A resend is the decision to send a request again. The zero value is the decision not to.
type resend struct {
	cause error

	// refusal marks one that is likely to meet the same fate if it comes at once.
	refusal bool

	// routine marks one that follows the end of a connection which has served other requests.
	// Those cannot go on for ever, so they do not count against maxResends.
	routine bool
}

// idempotent reports whether to send req twice does no more than to send it once.
func idempotent(req *http.Request) bool {
	switch req.Method {
	case "", http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace, http.MethodPut, http.MethodDelete:
		return true
	}
	// As in net/http, a key without a value counts too, and is not sent.
	_, keyed := req.Header["Idempotency-Key"]
	_, keyedTheOldWay := req.Header["X-Idempotency-Key"]
	return keyed || keyedTheOldWay
}

// rewindable reports whether the body of req can be had again once it has been read.
func rewindable(req *http.Request) bool { return !hasBody(req) || req.GetBody != nil }

// judgeResponse looks for the responses that are about the connection, and not about the request.
func (t *trip) judgeResponse(resp *http.Response) resend {
	switch {
	case resp.StatusCode == http.StatusMisdirectedRequest && t.lease.Pooled:
		t.ticket.Misdirected()
		return resend{cause: errMisdirected}
	case resp.StatusCode == http.StatusTooEarly && t.early:
		t.notEarly = true
		return resend{cause: errTooEarly}
	case resp.StatusCode == http.StatusRequestTimeout && !t.conn.Multiplexed() && t.mayBeStale() && idempotent(t.req):
		return resend{cause: errIdleTimeout, routine: t.lease.Reused}
	}
	return resend{}
}

// judgeFailure is for a trip that has ended without a response.
func (t *trip) judgeFailure(err error) resend {
	switch {
	case errors.Is(err, errOvertaken):
		return resend{cause: err}
	case t.answered.Load():
	case errors.Is(err, ErrBlackHole):
		if idempotent(t.req) && t.refusals < promptResends {
			return resend{cause: err, refusal: true}
		}
	case !errors.Is(err, ErrNoResponse):
	case t.conn.quic != nil:
		return t.judgeQUIC(err)
	case t.conn.session != nil:
		return t.judgeStream(err)
	case t.mayBeStale() && (idempotent(t.req) || t.conn.wire.sent.Load() == t.sentBefore):
		// Some proxies close each connection after one response without saying so. In a queue a request can meet any number of those.
		return resend{cause: err, routine: t.lease.Reused}
	}
	return resend{}
}

// judgeStream is judgeFailure for HTTP/2, which can tell what the server has not processed: RFC 9113, section 8.7.
func (t *trip) judgeStream(err error) resend {
	s, stream := t.conn.session, t.stream.Load()
	reset, wasReset := errors.AsType[streamError](err)
	if reset.Code == codeHTTP11Required || s.http1Required.Load() {
		t.fallBackToHTTP1()
	}
	switch {
	case reset.Code == codeHTTP11Required:
		return resend{cause: err}
	case reset.Code == codeRefusedStream:
		return resend{cause: err, refusal: true}
	case stream == 0 && !wasReset, stream > s.lastStream.Load():
		return resend{cause: err, routine: s.endsInOrder()}
	case idempotent(t.req) && t.conn.Capacity() == 0 && (t.mayBeStale() || s.goingAway.Load()):
		return resend{cause: err}
	}
	return resend{}
}

// mayBeStale reports whether the connection had served or idled. A server may drop such a one. To drop a new one is a real failure.
func (t *trip) mayBeStale() bool {
	return t.lease.Reused || t.lease.WasIdle && !t.stack.config.Policy.HTTP.NoPreconnectResend
}

// fallBackToHTTP1 sees to it that the next requests to this server do not go by HTTP/2.
func (t *trip) fallBackToHTTP1() {
	to := origin.Of(t.req.URL)
	t.stack.dialer.http1Only.add(HostPort{to.Host, to.Port})
	if t.lease.Pooled {
		t.ticket.Misdirected()
		return
	}
	t.conn.session.goingAway.Store(true)
	t.stack.pool.Changed(t.conn)
}

// prepare reports whether the resend can be made. If so it has been counted, and the request has its body from the start.
func (t *trip) prepare(r resend) bool {
	if r.cause == nil || t.req.Context().Err() != nil || t.resends >= maxResends && !r.routine {
		return false
	}
	if t.upload != nil {
		body := t.upload.again()
		if body == nil {
			return false
		}
		t.body = body
	}
	if !r.routine {
		t.resends++
	}
	if r.refusal {
		t.refusals++
	}
	return true
}

// backOff waits before a resend, if the server keeps refusing.
func (x *exchange) backOff(r resend) error {
	if !r.refusal || x.refusals <= promptResends {
		return nil
	}
	select {
	case <-time.After(firstBackoff << (x.refusals - promptResends - 1)):
		return nil
	case <-x.req.Context().Done():
		return context.Cause(x.req.Context())
	case <-x.stack.closing:
		return pool.ErrClosed
	}
}
