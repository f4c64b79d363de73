package resolver

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/net/netlog"
)

// maxDatagram is more than the 512 bytes that a server may send to a client without EDNS.
const maxDatagram = 4096

// A query is one question, put to the servers in turn until one answers it.
// Earlier attempts stay open, so a slow answer is as good as that to a retransmission.
type query struct {
	network *network
	lookup  *lookup
	name    string
	qtype   uint16
	servers []*server // those that have not failed it
	booked  *slot     // for the next attempt, if it has one yet

	outcomes chan outcome
	lastErr  error
}

type outcome struct {
	server *server
	reply  *dns.Msg
	err    error
}

func (q *query) run(ctx context.Context) (*dns.Msg, error) {
	var attempts sync.WaitGroup
	defer attempts.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	q.outcomes = make(chan outcome)

	for n, turn := 1, 0; len(q.servers) > 0; n++ {
		s, round := q.servers[turn%len(q.servers)], turn/len(q.servers)
		slot := q.booked
		if q.booked = nil; slot == nil {
			slot = q.network.queries.enqueue(&q.lookup.urgent)
		}
		o, ended := q.await(ctx, slot, s, round, func() {
			attempts.Go(func() { q.attempt(ctx, slot, s, n) })
		})
		slot.release()
		switch {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case !ended:
			turn++
		case o.err == nil:
			return o.reply, nil
		default:
			q.lastErr = o.err
			q.servers = slices.DeleteFunc(slices.Clone(q.servers), func(s *server) bool { return s == o.server })
		}
	}
	return nil, q.lastErr
}

// await calls send when the slot is granted, and returns when any attempt ends or this one is overdue.
func (q *query) await(ctx context.Context, slot *slot, s *server, round int, send func()) (o outcome, ended bool) {
	var (
		granted  = slot.granted
		measured <-chan struct{}
		overdue  <-chan time.Time
		sent     time.Time
	)
	for {
		select {
		case <-granted:
			granted, measured, sent = nil, s.measured, time.Now()
			if overdue = time.After(s.timeout(round)); round == 0 && !s.known() && !q.network.hasIPv6() {
				overdue = time.After(loneTimeout)
			}
			send()
		case <-measured: // the first answer to another query replaces the guess
			measured, overdue = nil, time.After(time.Until(sent.Add(s.timeout(round))))
		case <-overdue:
			if s.fail(); s.known() || round > 0 { // a guess that proves short is no sign of overload
				slot.timedOut()
			}
			return o, false
		case o = <-q.outcomes:
			return o, true
		case <-ctx.Done():
			return o, false
		}
	}
}

func (q *query) attempt(ctx context.Context, slot *slot, s *server, n int) {
	start := time.Now()
	reply, err := q.exchange(ctx, s, n, false)
	if err == nil {
		s.observe(time.Since(start))
		slot.answered()
		if reply.Truncated {
			reply, err = q.exchange(ctx, s, n, true)
		}
	}
	if err == nil && reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError {
		err = fmt.Errorf("%w: %s", ErrServerFailure, dns.RcodeToString[reply.Rcode])
	}
	if err != nil && ctx.Err() == nil {
		s.fail()
	}
	select {
	case q.outcomes <- outcome{s, reply, err}:
	case <-ctx.Done():
	}
}

// exchange sends the question with a random id from a new socket, and so from a random port.
func (q *query) exchange(ctx context.Context, s *server, n int, tcp bool) (*dns.Msg, error) {
	question := new(dns.Msg).SetQuestion(q.name, q.qtype)
	packet, err := question.Pack()
	if err != nil {
		return nil, fmt.Errorf("%w: not a valid name", ErrNotFound)
	}
	transport := "udp"
	if tcp {
		transport, packet = "tcp", append(binary.BigEndian.AppendUint16(nil, uint16(len(packet))), packet...)
	}
	conn, err := q.network.env.Dial(ctx, transport, s.addr.String())
	if err != nil {
		return nil, unreachable(s, err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	q.network.env.Log.Add(q.lookup.source, netlog.QuerySent{Name: q.name, Type: dns.TypeToString[q.qtype], Server: s.addr, Attempt: n, TCP: tcp})
	if _, err := conn.Write(packet); err != nil {
		return nil, unreachable(s, err)
	}
	for {
		packet, err := receive(conn, tcp)
		if err != nil {
			return nil, unreachable(s, err)
		}
		if reply, err := match(question, packet); reply != nil || err != nil {
			return reply, err
		}
	}
}

func unreachable(s *server, err error) error {
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		err = call.Err
	} else if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	return fmt.Errorf("%w: %s: %w", ErrServerFailure, s.addr, err)
}

func receive(conn net.Conn, tcp bool) ([]byte, error) {
	if !tcp {
		packet := make([]byte, maxDatagram)
		n, err := conn.Read(packet)
		return packet[:n], err
	}
	var size [2]byte
	if _, err := io.ReadFull(conn, size[:]); err != nil {
		return nil, err
	}
	packet := make([]byte, binary.BigEndian.Uint16(size[:]))
	_, err := io.ReadFull(conn, packet)
	return packet, err
}

// match returns neither reply nor error for a packet that answers some other question. It may be forged.
func match(question *dns.Msg, packet []byte) (*dns.Msg, error) {
	if len(packet) < 2 || binary.BigEndian.Uint16(packet) != question.Id {
		return nil, nil
	}
	reply := new(dns.Msg)
	if err := reply.Unpack(packet); err != nil && !reply.Truncated {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	if !reply.Response {
		return nil, nil
	}
	if len(reply.Question) != 1 {
		if reply.Truncated || reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError {
			return reply, nil // says nothing of any name
		}
		return nil, fmt.Errorf("%w: it repeats no question", ErrMalformed)
	}
	asked, got := question.Question[0], reply.Question[0]
	if got.Qtype != asked.Qtype || got.Qclass != asked.Qclass || !sameName(got.Name, asked.Name) {
		return nil, nil
	}
	return reply, nil
}
