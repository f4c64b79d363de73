package stack

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"

	"github.com/forerun-project/forerun/net/pool"
)

// quicStreams is how many requests a connection is given at once. RFC 9114 asks servers to allow that many,
// and quic-go does not tell a server's true limit. If that is lower, the rest wait for their streams.
const quicStreams = 100

var (
	errOvertaken = errors.New("a TCP connection was ready before the server answered by QUIC")
	errTooEarly  = errors.New("425: the server does not take this request in early data")
)

// A quicSession is the part of a connection that is HTTP/3's.
//
// With a ticket from an earlier connection it takes requests before its handshake has ended. Those go out as early data (0-RTT),
// which whoever sees it can send to the server again. So only safe ones do, and the others wait.
type quicSession struct {
	owner     *conn
	socket    net.Conn
	transport *quic.Transport
	conn      *quic.Conn
	chains    *verifiedChains

	client    atomic.Pointer[http3.ClientConn] // which is replaced if the server rejects early data
	confirmed chan struct{}                    // closed once the handshake has ended well, and state is set
	state     tls.ConnectionState

	goingAway atomic.Bool
	sentEarly atomic.Bool // some request has gone in early data
	rejected  atomic.Bool // and the server has turned that down
	answered  atomic.Bool // some request has had a response

	waiting waitingTrips

	mu    sync.Mutex
	watch quicWatch

	alarms alarmShelf
}

// start reports whether the connection is early.
func (s *quicSession) start() (early bool) {
	s.newClient()
	early = !closed(s.conn.HandshakeComplete())
	if !early {
		s.confirm()
	}
	s.owner.stack.quicConns.Go(func() {
		if early {
			s.awaitHandshake()
		}
		<-s.conn.Context().Done()
		s.owner.dead.Store(true)
		s.owner.stack.pool.Changed(s.owner)
		s.stopWatch()
		s.alarms.retire()
		s.closeSocket()
	})
	return early
}

func (s *quicSession) newClient() {
	settings := http3.Transport{DisableCompression: true, MaxResponseHeaderBytes: s.owner.stack.config.Policy.HTTP.MaxHeaderBytes}
	s.client.Store(settings.NewClientConn(s.conn))
}

func (s *quicSession) awaitHandshake() {
	c := s.owner
	if _, err := s.conn.NextConnection(context.Background()); err != nil {
		if !c.dead.Load() { // or it is we who have closed it
			c.stack.markBroken(c.key, c.source, newError(ErrQUIC, c.key.Host, err))
		}
		return
	}
	switch {
	case s.conn.ConnectionState().Used0RTT:
	case s.sentEarly.Load():
		// All streams so far are void, and their numbers are used again. quic-go resets those of requests all the same,
		// which would hit the new ones. So the requests go to the winner of the race that is still on.
		s.rejected.Store(true)
	default:
		s.newClient() // for a new control stream
	}
	s.confirm()
	c.stack.pool.Changed(c)
}

// confirm takes the lock of the waiting, so that no unsafe request goes out while Overtaken has it sent elsewhere.
func (s *quicSession) confirm() {
	s.state = s.chains.addTo(s.conn.ConnectionState().TLS)
	s.waiting.mu.Lock()
	defer s.waiting.mu.Unlock()
	close(s.confirmed)
}

// tlsState returns nil until the connection is confirmed.
func (s *quicSession) tlsState() *tls.ConnectionState {
	if !closed(s.confirmed) {
		return nil
	}
	return &s.state
}

func (s *quicSession) capacity() int {
	if s.goingAway.Load() || s.rejected.Load() || s.conn.Context().Err() != nil {
		return 0
	}
	return quicStreams
}

// close says goodbye, and does not wait.
func (s *quicSession) close() {
	go s.conn.CloseWithError(quic.ApplicationErrorCode(http3.ErrCodeNoError), "") //nolint:errcheck // it has none
}

func (s *quicSession) closeSocket() {
	s.socket.Close() // first, since not all have the deadlines with which the transport would end its reading
	s.transport.Close()
}

// abandon has some of the requests that have no response yet fail, so that they can be sent again.
func (s *quicSession) abandon(cause error, which func(*trip) bool) {
	for t := range s.waiting.all {
		if which(t) {
			t.cancel(cause)
		}
	}
}

// mayGoEarly reports whether it would do no harm if the server got the request twice.
func (t *trip) mayGoEarly() bool {
	safe := t.req.Method == "" || t.req.Method == http.MethodGet || t.req.Method == http.MethodHead
	return safe && t.upload == nil && !t.notEarly && !t.stack.config.Policy.HTTP.NoEarlyData
}

// roundTrip sends t's request, of which out is the trip's own copy.
func (s *quicSession) roundTrip(t *trip, out *http.Request) (resp *http.Response, err error) {
	s.waiting.add(t)
	defer func() {
		s.waiting.remove(t)
		if err != nil && t.upload != nil {
			t.upload.Close() // which quic-go does only once it has begun to send it
		}
	}()
	if !closed(s.confirmed) {
		t.early = t.mayGoEarly()
		if t.early {
			s.sentEarly.Store(true)
		} else if err := s.awaitConfirmation(t); err != nil {
			return nil, err
		}
	}
	if s.rejected.Load() {
		return nil, quic.Err0RTTRejected
	}
	s.armWatch()
	if t.upload == nil {
		resp, err = t.sendWithoutBody(s.client.Load(), out)
	} else {
		resp, err = s.client.Load().RoundTrip(out)
	}
	if err != nil {
		return nil, err
	}
	if t.early {
		select {
		case <-s.confirmed: // which a response implies, though the news may not have come this far
		case <-s.conn.Context().Done():
		}
	}
	if !s.answered.Swap(true) {
		s.owner.stack.config.HTTP3.Succeed(serverOf(s.owner.key))
	}
	return resp, nil
}

func (s *quicSession) awaitConfirmation(t *trip) error {
	t.ticket.Sent() // so that those behind it may go early
	select {
	case <-s.confirmed:
		return nil
	case <-s.conn.Context().Done():
		return context.Cause(s.conn.Context())
	case <-t.ctx.Done():
		return context.Cause(t.ctx)
	}
}

// Confirmed implements [pool.EarlyConn].
func (c *conn) Confirmed() bool { return c.quic == nil || closed(c.quic.confirmed) }

// Overtaken implements [pool.EarlyConn]. Until the connection is confirmed, each of its requests is safe or has yet to go out.
func (c *conn) Overtaken() {
	c.quic.abandon(errOvertaken, func(t *trip) bool { return !c.Confirmed() })
}

var _ pool.EarlyConn = (*conn)(nil)

// explainQUIC is explain for HTTP/3.
func (t *trip) explainQUIC(err error) error {
	host := t.req.URL.Host
	failure, _ := errors.AsType[*http3.Error](err)
	switch {
	case isHeaderOverflow(err):
		return t.headerTooLarge(err)
	case t.answered.Load(), failure != nil && !failure.Remote && failure.ErrorCode != http3.ErrCodeNoError:
		return newError(ErrProtocol, host, err)
	case failure != nil, t.conn.Capacity() == 0, errors.Is(err, quic.Err0RTTRejected), isGoAway(err):
		return newError(ErrNoResponse, host, err)
	}
	return err // about the request itself
}

// isGoAway has only quic-go's message to go by. A test holds that.
func isGoAway(err error) bool {
	for ; err != nil; err = errors.Unwrap(err) {
		if err.Error() == "connection in graceful shutdown" {
			return true
		}
	}
	return false
}

// judgeQUIC is judgeFailure for HTTP/3, for a request that has had no response: RFC 9114, section 4.1.1.
func (t *trip) judgeQUIC(err error) resend {
	c, s := t.conn, t.conn.quic
	if isGoAway(err) {
		s.goingAway.Store(true)
		c.stack.pool.Changed(c)
	}
	failure, _ := errors.AsType[*http3.Error](err)
	code := cmp.Or(failure, new(http3.Error)).ErrorCode
	hasEnded := s.conn.Context().Err() != nil
	if code == http3.ErrCodeVersionFallback || hasEnded && !s.answered.Load() && !t.lease.WasIdle && c.Confirmed() {
		s.goingAway.Store(true)
		c.stack.markBroken(t.key, c.source, err)
		c.stack.pool.Changed(c)
	}
	switch {
	case errors.Is(err, quic.Err0RTTRejected):
		t.notEarly = true
		return resend{cause: err}
	case code == http3.ErrCodeRequestRejected:
		return resend{cause: err, refusal: true}
	case code == http3.ErrCodeVersionFallback, !t.opened.Load(), idempotent(t.req) && hasEnded:
		return resend{cause: err}
	}
	return resend{}
}
