package netlog

import (
	"net/http"
	"net/netip"
	"time"
)

// A request's events come in this order. Those from RequestBound on repeat after a RequestResent.
// All of them repeat under one source if the caller gives the hops of a redirect the same context.
type (
	// RequestStarted opens a request's trip to the network.
	RequestStarted struct{ Method, URL string }

	// RequestBound says which socket the request got. Reused means that an earlier request had it too.
	RequestBound struct {
		Socket Source
		Reused bool
	}

	// RequestSent is logged as the headers go out. Header has cookies and passwords in it, and must not be changed.
	RequestSent struct{ Header http.Header }

	// RequestResent says why the request goes out again.
	RequestResent struct{ Cause error }

	// ResponseStarted is the first byte of any response, an interim one included.
	ResponseStarted struct{}

	// ResponseHeaders is a complete interim or final header block. Header must not be changed.
	ResponseHeaders struct {
		Status int
		Header http.Header
	}

	// RequestEnded is the end of the body, or of the attempt. BodyBytes counts before content decoding.
	RequestEnded struct {
		BodyBytes int64
		Err       error
	}

	// CacheWarming comes first, for a request that is made ahead of need.
	CacheWarming struct{ Key string }

	// CacheAnswered follows ResponseHeaders, or stands in place of all the above if the network was not asked.
	// Outcome is one of package httpcache's. Header is nil for a miss, and Length -1 if unknown.
	CacheAnswered struct {
		Key, Outcome string
		Status       int
		Header       http.Header
		Length       int64
	}

	// BodyRead is a piece of the decoded body, if the stack is to log those.
	BodyRead struct{ Bytes []byte }

	// CodedBodyRead is likewise a piece of a compressed body, as it has come.
	CodedBodyRead struct{ Bytes []byte }

	// RequestThrottled stands in place of all the above when back-off rejects a request.
	RequestThrottled struct {
		URL  string
		Left time.Duration
	}
)

// A socket's events come in this order. SocketClosed is always the last, and can follow any of them.
type (
	// SocketRequested starts a connect job. Cause is the request or preconnect that it was started for,
	// which need not be the one that gets it.
	SocketRequested struct {
		Group  string
		Cause  Source
		Backup bool

		// QUIC says that it is made beside those of TCP. Rival is the one of them that it races, if it races any.
		QUIC  bool
		Rival Source
	}

	// SocketResolved is logged when the addresses are known and the TCP handshake begins.
	SocketResolved struct{ Addrs []netip.Addr }

	// SocketConnected ends the TCP handshake. QUIC has none, and logs it as it begins its own.
	SocketConnected struct{ Addr netip.AddrPort }

	// TLSStarted begins the TLS handshake with the server, after any proxy has made its tunnel.
	TLSStarted struct{}

	// SocketReady ends all handshakes. Protocol is "http/1.1", "h2" or "h3".
	// A QUIC connection that resumes with early data is ready before its handshake has begun.
	SocketReady struct {
		Protocol string
		Resumed  bool
	}

	// PingSent is the check of an HTTP/2 connection that has gone silent.
	PingSent struct{}

	// HTTP3Broken says that the host is left to TCP for a while, since this connection has failed.
	HTTP3Broken struct {
		Host  string
		Until time.Time
		Err   error
	}

	// SocketClosed gives the reason. Err is set only if the connect job failed.
	SocketClosed struct {
		Reason string
		Err    error
	}
)

// An Answerer says where a caller of the resolver gets its answer from.
type Answerer string

// The answerers.
const (
	FromNetwork Answerer = "network" // a lookup that this caller started
	FromShared  Answerer = "shared"  // a lookup that another caller had started
	FromCache   Answerer = "cache"   // a lookup that has ended
	FromLocal   Answerer = "local"   // an address literal, localhost or the hosts file
)

// The resolver's events.
type (
	// NameRequested is logged under the caller's source. Lookup is the source of the events below,
	// and is 0 for FromLocal.
	NameRequested struct {
		Host        string
		From        Answerer
		Lookup      Source
		Speculative bool
	}

	// QuerySent is one DNS message. Attempt counts from 1 for each name and type. One over HTTPS has no Server.
	QuerySent struct {
		Name, Type string
		Server     netip.AddrPort
		Attempt    int
		TCP        bool
	}

	// LookupEnded has a lookup's outcome. If one family is late, it has the other's addresses, and queries may still follow.
	LookupEnded struct {
		Host  string
		Addrs []netip.Addr
		Err   error
	}

	// HTTP3Advertised says that the host's HTTPS record names HTTP/3. It may come before or after LookupEnded.
	HTTP3Advertised struct{ Host string }

	// QueryLimitChanged gives the number of DNS queries now allowed in flight. It has no source.
	QueryLimitChanged struct{ Limit int }
)

// NetworkChanged says that names and idle sockets were flushed. It has no source.
type NetworkChanged struct{}

func (RequestStarted) event()    {}
func (RequestBound) event()      {}
func (RequestSent) event()       {}
func (RequestResent) event()     {}
func (ResponseStarted) event()   {}
func (ResponseHeaders) event()   {}
func (RequestEnded) event()      {}
func (CacheWarming) event()      {}
func (BodyRead) event()          {}
func (CodedBodyRead) event()     {}
func (CacheAnswered) event()     {}
func (RequestThrottled) event()  {}
func (SocketRequested) event()   {}
func (SocketResolved) event()    {}
func (SocketConnected) event()   {}
func (TLSStarted) event()        {}
func (SocketReady) event()       {}
func (PingSent) event()          {}
func (SocketClosed) event()      {}
func (NameRequested) event()     {}
func (QuerySent) event()         {}
func (LookupEnded) event()       {}
func (QueryLimitChanged) event() {}
func (NetworkChanged) event()    {}
func (HTTP3Broken) event()       {}
func (HTTP3Advertised) event()   {}
