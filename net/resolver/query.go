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
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/net/netlog"
)

// maxDatagram is more than the 512 bytes that a server may send to a client without EDNS.
const maxDatagram = 4096

// A query is one question, put to the servers in turn until one answers it.
// Earlier attempts stay open, so a slow answer is as good as that to a retransmission.
//
// The fastest server is asked first, and any server's addresses are taken. But one that is listed earlier may know names
// that the others do not, as an office's does. So a denial is taken only when all of those have denied the name too, or have failed.
type query struct {
	network *network
	lookup  *lookup
	name    string
	qtype   uint16
	listed  []*server // in the order of the settings
	booked  *slot     // for the next attempt, if it has one yet

	// late is set once the other family has addresses. Some routers never answer for one family,
	// so from then on the query holds no slot, and its silence is not held against the server.
	late *atomic.Bool

	// The state of one run.
	servers   []*server // those whose word is still wanted, the most promising first
	outcomes  chan outcome
	denialDue <-chan time.Time // when a denial is taken without the word of those
}

type outcome struct {
	server *server
	reply  *dns.Msg
	err    error
}

// run returns the reply to go by. It is not sure of a denial if a server that is listed earlier has not confirmed it.
func (q *query) run(ctx context.Context) (reply *dns.Msg, sure bool, err error) {
	if q.listed[0].addr == overHTTPS {
		reply, err = q.runOverHTTPS(ctx)
		return reply, true, err
	}
	var attempts sync.WaitGroup
	defer attempts.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	q.servers = ranked(q.listed)
	q.outcomes = make(chan outcome)
	q.denialDue = nil

	var denial outcome // that of the earliest server to have given one
	for n, turn := 1, 0; len(q.servers) > 0; n++ {
		s, round := q.servers[turn%len(q.servers)], turn/len(q.servers)
		slot := q.nextSlot()
		o, ended := q.await(ctx, slot, s, round, func() {
			attempts.Go(func() { q.attempt(ctx, slot, s, n) })
		})
		slot.release()
		switch {
		case ctx.Err() != nil:
			return nil, false, context.Cause(ctx)
		case !ended:
			turn++
		case o.server == nil: // the denial has waited long enough
			q.giveUp()
		case o.err != nil:
			err = o.err
			q.servers = slices.DeleteFunc(q.servers, func(s *server) bool { return s == o.server })
		case !denies(o.reply, q.qtype):
			return o.reply, true, nil
		case denial.server == nil || q.listedBefore(o.server, denial.server):
			denial, turn = o, 0
			q.confirm(o.server)
		}
	}
	if denial.server == nil {
		return nil, false, err
	}
	return denial.reply, denial.server == q.listed[0], nil
}

func (q *query) listedBefore(a, b *server) bool {
	return slices.Index(q.listed, a) < slices.Index(q.listed, b)
}

// confirm leaves the query to the servers that are listed before one that has denied the name.
func (q *query) confirm(denier *server) {
	q.servers = slices.DeleteFunc(q.servers, func(s *server) bool { return !q.listedBefore(s, denier) })
	if q.denialDue != nil || len(q.servers) == 0 {
		return
	}
	var wait time.Duration
	for _, s := range q.servers {
		wait = max(wait, s.confirmWait())
	}
	q.denialDue = time.After(min(wait, q.network.config.Timeout/2))
}

func (q *query) giveUp() {
	if !q.late.Load() {
		for _, s := range q.servers {
			s.giveUp()
		}
	}
	q.servers = nil
}

func (q *query) nextSlot() *slot {
	booked := q.booked
	q.booked = nil
	switch {
	case booked != nil:
		return booked
	case q.late.Load():
		return q.network.queries.exempt()
	}
	return q.network.queries.enqueue(&q.lookup.urgent)
}

// await calls send when the slot is granted, and returns when any attempt ends or this one is overdue.
// When it is a denial that is overdue, it returns an outcome of no server.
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
			granted = nil
			measured = s.measured
			sent = time.Now()
			timeout := s.timeout(round)
			if round == 0 && !s.known() && !q.network.hasIPv6() {
				timeout = loneTimeout
			}
			overdue = time.After(timeout)
			send()
		case <-measured: // the first answer to another query replaces the guess
			measured, overdue = nil, vclock.After(time.Until(sent.Add(s.timeout(round))))
		case <-overdue:
			if q.late.Load() {
				return o, false
			}
			s.fail()
			if s.known() || round > 0 { // a guess that proves short is no sign of overload
				slot.timedOut()
			}
			return o, false
		case o = <-q.outcomes:
			return o, true
		case <-q.denialDue:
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
	if err == nil {
		err = failureOf(reply)
	}
	if err != nil && ctx.Err() == nil && q.qtype != dns.TypeHTTPS { // which old servers refuse
		s.fail()
	}
	select {
	case q.outcomes <- outcome{s, reply, err}:
	case <-ctx.Done():
	}
}

// failureOf returns nil for a reply that says something of its name, even that there is none such.
func failureOf(reply *dns.Msg) error {
	if reply.Rcode == dns.RcodeSuccess || reply.Rcode == dns.RcodeNameError {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrServerFailure, dns.RcodeToString[reply.Rcode])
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
		transport = "tcp"
		packet = append(binary.BigEndian.AppendUint16(nil, uint16(len(packet))), packet...)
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
