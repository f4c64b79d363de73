package stack

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptrace"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/proxy"
)

const (
	// maxResends ends a run of stale sockets, which a fresh socket usually ends long before.
	maxResends = 8

	// maxRefusals bounds the resends after a refused stream or a black hole, as in Chromium.
	maxRefusals = 2
)

// transport is the lowest layer. It gets a request a connection, and another if that one lets it down.
type transport struct{ *Stack }

func (s transport) RoundTrip(req *http.Request) (*http.Response, error) {
	x := &exchange{stack: s.Stack, req: req, source: s.log.SourceOf(req.Context()), options: optionsOf(req.Context())}
	x.rank = Rank{x.options.Priority, x.options.Background}
	if s.log != nil {
		s.log.Add(x.source, netlog.RequestStarted{Method: req.Method, URL: origin.Of(req.URL).String() + req.URL.RequestURI()})
	}
	resp, err := x.run()
	if err != nil {
		s.log.Add(x.source, netlog.RequestEnded{Err: err})
	}
	return resp, err
}

// An exchange is one request, over all its trips to the server.
type exchange struct {
	stack   *Stack
	req     *http.Request
	source  netlog.Source
	options *Options
	rank    Rank
	queued  func() // until it has been called

	resends, refusals int
}

func (x *exchange) run() (*http.Response, error) {
	if x.queued = x.options.Queued; x.stack.routingBlocks() {
		x.giveWay()
	}
	routes, err := x.stack.routes(x.req.Context(), x.req.URL)
	for err == nil {
		var ticket *pool.Ticket
		if ticket, err = x.acquire(routes[0]); errors.Is(err, ErrProxy) && len(routes) > 1 {
			x.stack.proxies.fail(routes[0])
			x.stack.log.Add(x.source, netlog.RequestResent{Cause: err})
			routes, err = routes[1:], nil
			continue
		}
		if err != nil {
			break
		}
		t := newTrip(x, ticket)
		resp, err := t.send()
		cause := x.reasonToResend(t, resp, err)
		if cause == nil || !rewind(x.req) {
			return t.finish(resp, err) // net/http has the request's body now, and closes it
		}
		t.discard(resp)
		x.resends++
		x.stack.log.Add(x.source, netlog.RequestResent{Cause: cause})
	}
	closeBody(x.req)
	return nil, err
}

// giveWay lets the caller's next request start.
func (x *exchange) giveWay() {
	if x.queued != nil {
		x.queued()
		x.queued = nil
	}
}

// acquire waits for a connection.
func (x *exchange) acquire(via proxy.Server) (*pool.Ticket, error) {
	ctx := x.req.Context()
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	want, err := x.stack.want(ctx, x.req.URL, via)
	if err != nil {
		return nil, err
	}
	want.Priority, want.Background = x.rank.Priority, x.rank.Background
	want.Source, want.Ordered = x.source, x.options.Queued != nil
	if httpguts.HeaderValuesContainsToken(x.req.Header["Connection"], "upgrade") {
		want.Key.Scheme = "ws" + want.Key.Scheme[len("http"):] // a group of its own, which is tunnelled and never HTTP/2
	}
	trace := want.Trace
	if trace != nil && trace.GetConn != nil {
		trace.GetConn(hostPort(want.Key.Host, want.Key.Port))
	}
	ticket := x.stack.pool.Request(want)
	x.giveWay()
	for changes, waiting := x.options.Reprioritize, !closed(ticket.Ready()); waiting; {
		select {
		case <-ticket.Ready():
			waiting = false
		case rank, ok := <-changes:
			if !ok {
				changes = nil
				continue
			}
			x.rank = rank
			ticket.SetPriority(rank.Priority, rank.Background)
		case <-ctx.Done():
			ticket.Release()
			return nil, context.Cause(ctx)
		case <-x.req.Cancel: //nolint:staticcheck // http.Client's Timeout still closes it
			ticket.Release()
			return nil, context.Canceled
		}
	}
	lease, err := ticket.Result()
	if err != nil {
		return nil, err
	}
	c := lease.Conn.(*conn)
	if trace != nil && trace.GotConn != nil {
		trace.GotConn(httptrace.GotConnInfo{Conn: c.wire, Reused: lease.Reused, WasIdle: lease.WasIdle, IdleTime: lease.IdleTime})
	}
	if x.options.Connected != nil {
		x.options.Connected(Peer{Addr: c.Addr(), Proxied: !via.Direct(), HTTP2: c.session != nil, Socket: c.source})
	}
	return ticket, nil
}

var (
	errMisdirected = errors.New("421: the shared connection does not serve this host")
	errIdleTimeout = errors.New("408: the server had given up on the idle connection")
)

// reasonToResend returns nil if the outcome of t is final.
func (x *exchange) reasonToResend(t *trip, resp *http.Response, err error) error {
	if resp != nil && resp.StatusCode == http.StatusMisdirectedRequest && t.lease.Pooled {
		t.ticket.Misdirected()
		if t.repeatable() {
			return errMisdirected
		}
	}
	if x.resends >= maxResends || x.req.Context().Err() != nil {
		return nil
	}
	// A server may drop a connection that has served or idled. To drop a new one is a real failure.
	mayBeStale := t.lease.Reused || t.lease.WasIdle && !x.stack.config.Policy.HTTP.NoPreconnectResend
	switch {
	case err == nil:
		if resp.StatusCode == http.StatusRequestTimeout && t.conn.session == nil && mayBeStale && t.repeatable() {
			return errIdleTimeout
		}
	case !t.written.Load() && t.conn.Capacity() == 0 && errors.Is(err, ErrNoResponse) && (mayBeStale || t.conn.session != nil):
		return err // nothing was sent, so this is no resend, whatever the method
	case !t.repeatable() || t.answered.Load():
	case errors.Is(err, ErrBlackHole), isRefusedStream(err):
		if x.refusals++; x.refusals <= maxRefusals {
			return err
		}
	case errors.Is(err, ErrNoResponse) && t.conn.Capacity() == 0:
		if mayBeStale || t.conn.session != nil && t.conn.session.goingAway.Load() {
			return err
		}
	}
	return nil
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func hasBody(req *http.Request) bool { return req.Body != nil && req.Body != http.NoBody }

// rewind readies req to be sent again, and reports whether that is possible.
func rewind(req *http.Request) bool {
	if !hasBody(req) {
		return true
	}
	if req.GetBody == nil {
		return false
	}
	body, err := req.GetBody()
	if err == nil {
		req.Body = body
	}
	return err == nil
}
