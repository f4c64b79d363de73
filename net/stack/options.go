package stack

import (
	"context"
	"net/netip"
	"strconv"

	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/pool"
)

// A Priority decides who gets the next socket, and is sent to HTTP/2 and HTTP/3 servers as an urgency (RFC 9218).
type Priority = pool.Priority

// The priorities, with what a browser gives them to.
const (
	Idle    = pool.Idle    // u=4: prefetches
	Lowest  = pool.Lowest  // u=3, the default: images, async scripts
	Low     = pool.Low     // u=2: late scripts and stylesheets
	Medium  = pool.Medium  // u=1: blocking scripts
	Highest = pool.Highest // u=0: documents, stylesheets, fonts
)

// Options say more about a request than HTTP can. The zero value suits an ordinary client.
type Options struct {
	Priority Priority

	// Background puts the request behind all others that wait for a socket. The server is still told its priority.
	Background bool

	// Reprioritize, if set, changes those two for as long as the request waits for a socket.
	Reprioritize <-chan Rank

	// Incremental tells the server that the response is of use before it is complete.
	Incremental bool

	// Partition names the top-level site. Requests of different partitions share no socket or TLS session.
	Partition string

	// CachePartition does the same for the cache.
	CachePartition string

	// Cache and Grace are the Mode and Grace of an [httpcache.Request].
	Cache httpcache.Mode
	Grace httpcache.Grace

	// Warming says that the response is wanted for the cache. The log then has its key, as it has with a Grace.
	Warming bool

	// Anonymous sends no cookies, cached credentials or client certificate, stores none, and uses sockets that never carried any.
	Anonymous bool

	// Cookies says who asks, for SameSite.
	Cookies cookies.Context

	// PublicOnly fails the request with [pool.ErrNotPublic] rather than reach a local or private address.
	PublicOnly bool

	// Throttled subjects the request to back-off. It is for those that no user waits for.
	Throttled bool

	// Queued, if set, is called when the request has its place in the pool's queue, or must wait for a proxy to be chosen
	// or for another's fetch. It may be called twice, or never if the cache answers.
	// A caller that waits for it before the next request fixes their order.
	Queued func()

	// Connected, if set, is told where the request is about to be sent.
	Connected func(Peer)

	decode       bool // the body, though the request has an Accept-Encoding
	hostSupplied bool // the request's Host field is the user's for its whole origin, and names no other site
}

// A Rank is a request's standing in the queue.
type Rank struct {
	Priority   Priority
	Background bool
}

// A Peer is the other end of a connection.
type Peer struct {
	Addr    netip.Addr
	Proxied bool          // Addr is the proxy's, and the server's is unknown
	HTTP2   bool          // or later
	Cached  bool          // the cache has answered, with what once came from there
	Socket  netlog.Source // 0 without a log
}

type optionsKey struct{}

// WithOptions returns a context whose requests and preconnects have the given options.
func WithOptions(ctx context.Context, options Options) context.Context {
	return context.WithValue(ctx, optionsKey{}, &options)
}

// WithPriority returns a context whose requests have the given priority, and otherwise the options of ctx.
func WithPriority(ctx context.Context, priority Priority) context.Context {
	options := *optionsOf(ctx)
	options.Priority = priority
	return WithOptions(ctx, options)
}

var noOptions Options

// optionsOf returns options that must not be changed.
func optionsOf(ctx context.Context) *Options {
	if options, ok := ctx.Value(optionsKey{}).(*Options); ok {
		return options
	}
	return &noOptions
}

// priorityField returns the value of the Priority header, which leaves out what is the default.
func priorityField(priority Priority, incremental bool) string {
	priority = min(max(priority, Idle), Highest)
	switch {
	case priority == Lowest && incremental:
		return "i"
	case priority == Lowest:
		return ""
	case incremental:
		return "u=" + strconv.Itoa(int(Highest-priority)) + ", i"
	}
	return "u=" + strconv.Itoa(int(Highest-priority))
}
