package resolver

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/net/netlog"
)

// overHTTPS stands among the addresses of servers for the environment's Exchange.
var overHTTPS = netip.AddrPortFrom(netip.IPv6Unspecified(), 443)

// runOverHTTPS asks once, since the connection beneath sends again what is lost.
func (q *query) runOverHTTPS(ctx context.Context) (*dns.Msg, error) {
	if q.booked != nil { // the slots are for routers that UDP would overload
		q.booked.release()
		q.booked = nil
	}
	question := new(dns.Msg).SetQuestion(q.name, q.qtype)
	question.Id = 0 // as RFC 8484 advises, for caches
	packet, err := question.Pack()
	if err != nil {
		return nil, fmt.Errorf("%w: not a valid name", ErrNotFound)
	}
	q.network.env.Log.Add(q.lookup.source, netlog.QuerySent{Name: q.name, Type: dns.TypeToString[q.qtype], Attempt: 1, TCP: true})
	if packet, err = q.network.env.Exchange(ctx, packet); ctx.Err() != nil {
		return nil, context.Cause(ctx)
	} else if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrServerFailure, err)
	}
	reply, err := match(question, packet)
	switch {
	case err != nil:
		return nil, err
	case reply == nil:
		return nil, fmt.Errorf("%w: it answers another question", ErrMalformed)
	}
	return reply, failureOf(reply)
}
