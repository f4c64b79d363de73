package stack

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/net/altsvc"
	"github.com/forerun-project/forerun/net/cookies"
	"github.com/forerun-project/forerun/net/hsts"
	"github.com/forerun-project/forerun/net/httpcache"
	"github.com/forerun-project/forerun/net/netlog"
	"github.com/forerun-project/forerun/net/netwatch"
	"github.com/forerun-project/forerun/net/pool"
	"github.com/forerun-project/forerun/net/proxy"
	"github.com/forerun-project/forerun/net/resolver"
	"github.com/forerun-project/forerun/net/shaper"
	"github.com/forerun-project/forerun/net/throttle"
)

// A Config says how a stack behaves and what it is connected to. The zero value is a stack
// with the modern policy on the machine's own network, with no proxy, cache, cookies or HSTS.
type Config struct {
	Policy Policy

	// Link, unless zero, slows all traffic as such a link would.
	Link shaper.Profile

	// Clock, if set, is the one that virtual.Run has made for this stack. DialContext must then reach servers in memory,
	// and Resolve, NameServers or Overlay must answer for all hosts: nothing of the machine's network is used.
	Clock *vclock.Clock

	// DialContext opens TCP and UDP sockets. It is always given an address, never a name.
	DialContext func(ctx context.Context, network, address string) (net.Conn, error)

	// TLSClientConfig is the base of every handshake. The stack sets the protocols and the session cache.
	// Its VerifyConnection and VerifyPeerCertificate are called for every connection, resumed or not.
	// With either of them, or with a client certificate, no host shares another's connection.
	TLSClientConfig *tls.Config

	// NameServers, if set, replace the system's.
	NameServers []netip.AddrPort

	// DNSOverHTTPS, if set, is the URL of the only server that is asked for names, but for its own.
	DNSOverHTTPS *url.URL

	// Resolve answers for some hosts without a lookup, as curl's flag of that name does.
	Resolve map[HostPort][]netip.Addr

	Overlay *Overlay
	Proxy   proxy.Selector
	Cache   *httpcache.Cache
	Cookies *cookies.Jar
	HSTS    *hsts.Store

	// HTTP3, if set, turns that on, and remembers which servers offer it. Names are then also looked up for their HTTPS records.
	HTTP3 *altsvc.Store

	// FetchIntermediates has the stack fetch the certificates that a server has left out of its chain, as browsers do.
	// It has no effect if TLSClientConfig has checks of its own.
	FetchIntermediates bool

	// Supplied adds to the requests for some origins, and to no others, wherever redirects lead.
	Supplied []Supplied

	// UserAgent goes on requests that have none.
	UserAgent string

	// Watcher tells when the network has changed. By default it watches the machine.
	Watcher *netwatch.Watcher

	Log *netlog.Log

	// LogBodies puts all that is read of responses in the log.
	LogBodies bool
}

// A HostPort is a host in lower case, or "*" for any, and a port.
type HostPort struct {
	Host string
	Port uint16
}

// An Overlay puts local servers in the place of some hosts.
// These are never proxied, and have their own name server and certificate authority.
type Overlay struct {
	Serves     func(host string) bool
	NameServer netip.AddrPort
	Roots      *x509.CertPool

	// HasHTTPSRecord, if set, reports whether one of them has such a record. The others are not asked for theirs.
	HasHTTPSRecord func(host string) bool

	// KnownHTTP3, if set, reports whether one of them is known to offer that on a port, as if from an earlier visit.
	KnownHTTP3 func(HostPort) bool

	// Exclusive fails the requests for all other hosts with [ErrOffline], but for those on loopback.
	Exclusive bool
}

func (o *Overlay) serves(host string) bool { return o != nil && o.Serves != nil && o.Serves(host) }

// Supplied is what a user gives to get into one origin, such as a staging site.
type Supplied struct {
	Origin *url.URL      // any URL of it. A request's URL is matched with it, and not its Host field
	Header http.Header   // replaces the request's fields of the same names
	User   *url.Userinfo // sent by Basic authentication, without waiting for a challenge

	// Certificate is shown to the servers of the origin's site that ask for one, since a site's assets are often on other hosts of it.
	Certificate *tls.Certificate
}

// A Policy holds every tunable value of the stack. A zero field takes its value from [Modern].
type Policy struct {
	Pool     pool.Config
	DNS      resolver.Config
	HTTP     HTTPConfig
	Throttle throttle.Config
	Cache    CacheConfig
}

// CacheConfig holds the tunable values of the cache.
type CacheConfig struct {
	// NoPartition keys entries by their URL alone.
	NoPartition bool

	// The sizes are for whoever makes the cache, by where it lives.
	MemoryBytes, DiskBytes int64
}

// HTTPConfig holds the tunable values of connections and requests.
type HTTPConfig struct {
	// NoPartition lets requests share sockets whatever their top-level site and credentials.
	NoPartition bool

	// NoPreconnectResend treats a reset on a socket that was idle but never used as the server's fault.
	NoPreconnectResend bool

	// NoHTTP2 leaves only HTTP/1.1.
	NoHTTP2 bool

	// NoHTTP3 turns it off in a stack that has been given it. NoEarlyData has every request wait for its QUIC handshake.
	NoHTTP3, NoEarlyData bool

	// KeepAlive is the interval of TCP keep-alives, short enough for NAT boxes to remember the connection.
	// Each one wakes a phone's radio.
	KeepAlive   time.Duration
	NoKeepAlive bool

	// FallbackDelay is the head start of each of a host's addresses over the next. The families take turns,
	// and IPv6 leads unless IPv4 has proved faster.
	FallbackDelay time.Duration

	// ConnectTimeout bounds the TCP handshake, and HandshakeTimeout those with a proxy and of TLS.
	ConnectTimeout, HandshakeTimeout time.Duration

	// StallTimeout is how long a server may send nothing while headers or body are awaited.
	StallTimeout time.Duration

	// PingDelay is how long an HTTP/2 connection may be silent after a request before a PING checks it,
	// and PingTimeout how much longer before it is given up.
	PingDelay, PingTimeout time.Duration

	MaxHeaderBytes int
}

func (c HTTPConfig) withDefaults() HTTPConfig {
	c.KeepAlive = cmp.Or(c.KeepAlive, 45*time.Second)
	c.FallbackDelay = cmp.Or(c.FallbackDelay, 300*time.Millisecond)
	c.ConnectTimeout = cmp.Or(c.ConnectTimeout, 4*time.Minute)
	c.HandshakeTimeout = cmp.Or(c.HandshakeTimeout, 30*time.Second)
	c.StallTimeout = cmp.Or(c.StallTimeout, 5*time.Minute)
	c.PingDelay = cmp.Or(c.PingDelay, time.Second)
	c.PingTimeout = cmp.Or(c.PingTimeout, 10*time.Second)
	c.MaxHeaderBytes = cmp.Or(c.MaxHeaderBytes, 256<<10)
	return c
}

// Modern returns the policy of today's Chromium.
func Modern() Policy {
	return Policy{
		Pool: pool.DefaultConfig(), DNS: resolver.DefaultConfig(), HTTP: HTTPConfig{}.withDefaults(), Throttle: throttle.DefaultConfig(),
		Cache: CacheConfig{MemoryBytes: httpcache.DefaultSize, DiskBytes: 320 << 20},
	}
}

// Classic returns the policy of Chrome in 2013.
func Classic() Policy {
	p := Modern()
	p.Pool.UnusedTimeout = 10 * time.Second
	p.Pool.UsedTimeout = 360 * time.Second
	p.Pool.SweepInterval = 10 * time.Second
	p.DNS.MaxQueries = 8
	p.HTTP.NoPartition = true
	p.HTTP.NoHTTP3 = true
	p.HTTP.NoPreconnectResend = true
	p.Cache.NoPartition = true
	return p
}

// Mobile returns p changed so that an idle stack never wakes the radio, and with smaller caches.
func (p Policy) Mobile() Policy {
	p.Pool.LazyClose, p.HTTP.NoKeepAlive = true, true
	p.Cache.MemoryBytes, p.Cache.DiskBytes = 16<<20, 80<<20
	return p
}
