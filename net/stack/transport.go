package stack

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptrace"

	"golang.org/x/net/http/httpguts"

	"github.com/forerun-project/forerun/internal/web/origin"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/proxy"
)

// transport is the lowest layer. It gets a request a connection, and another if that one lets it down.
type transport struct{ *Stack }

func (s transport) RoundTrip(req *http.Request) (*http.Response, error) {
	x := &exchange{stack: s.Stack, req: req, source: s.log.SourceOf(req.Context()), options: optionsOf(req.Context())}
	x.rank = Rank{x.options.Priority, x.options.Background}
	if hasBody(req) {
		x.body = req.Body
	}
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
	body    io.ReadCloser // for the next trip, or nil if the request has none
	source  netlog.Source
	options *Options
	rank    Rank
	queued  func() // until it has been called

	key      pool.Key // of its latest trip
	notEarly bool     // it has been turned down in early data

	resends, refusals int
}

// run closes the request's body, or has left that to a trip.
func (x *exchange) run() (*http.Response, error) {
	x.queued = x.options.Queued
	if x.stack.routingBlocks() {
		x.giveWay()
	}
	routes, err := x.stack.routes(x.req.Context(), x.req.URL)
	for err == nil {
		var ticket *pool.Ticket
		ticket, err = x.acquire(routes[0])
		if errors.Is(err, ErrProxy) && len(routes) > 1 {
			x.stack.proxies.fail(routes[0])
			x.stack.log.Add(x.source, netlog.RequestResent{Cause: err})
			routes, err = routes[1:], nil
			continue
		}
		if err != nil {
			break
		}

		t := newTrip(x, ticket)
		resp, failure := t.send()
		var next resend
		if failure != nil {
			next = t.judgeFailure(failure)
		} else {
			next = t.judgeResponse(resp)
		}
		if !t.prepare(next) {
			return t.finish(resp, failure)
		}
		t.discard(resp)
		x.stack.log.Add(x.source, netlog.RequestResent{Cause: next.cause})
		err = x.backOff(next)
	}
	if x.body != nil {
		x.body.Close()
	}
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
	want.Unshared = !rewindable(x.req) // it could not be sent again after a 421
	if httpguts.HeaderValuesContainsToken(x.req.Header["Connection"], "upgrade") {
		want.Key.Scheme = "ws" + want.Key.Scheme[len("http"):] // a group of its own, which is tunnelled and never HTTP/2
	}
	x.key = want.Key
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
		}
	}
	lease, err := ticket.Result()
	if err != nil {
		return nil, err
	}
	c := lease.Conn.(*conn)
	if c.quic == nil {
		x.stack.upgrade(want)
	}
	if trace != nil && trace.GotConn != nil {
		trace.GotConn(httptrace.GotConnInfo{Conn: c.wire, Reused: lease.Reused, WasIdle: lease.WasIdle, IdleTime: lease.IdleTime})
	}
	if x.options.Connected != nil {
		x.options.Connected(Peer{Addr: c.Addr(), Proxied: !via.Direct(), HTTP2: c.Multiplexed(), Socket: c.source})
	}
	return ticket, nil
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
