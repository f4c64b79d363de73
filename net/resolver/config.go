package resolver

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"time"

	"github.com/forerun-project/forerun/net/netlog"
)

// Config holds the resolver's tunable values. A zero field takes its value from [DefaultConfig].
type Config struct {
	// MaxQueries bounds the DNS messages in flight. The bound in force is lower after an overload.
	MaxQueries int

	// Timeout bounds a whole lookup, with all its retransmissions.
	Timeout time.Duration

	// CacheSize is the number of names kept.
	CacheSize int

	// MinTTL is the least time for which an address is kept, so that a page load asks once for each name.
	MinTTL time.Duration

	// System leaves all lookups to the operating system, which knows of VPNs that split the name space.
	System bool

	// SystemWorkers bounds the operating system's lookups at once: more than six overload some home routers.
	SystemWorkers int

	// SystemTTL is how long their answers are kept, since they come without a TTL.
	SystemTTL time.Duration
}

// DefaultConfig returns the values of today's Chromium.
func DefaultConfig() Config { return Config{}.withDefaults() }

func (c Config) withDefaults() Config {
	c.MaxQueries = cmp.Or(c.MaxQueries, 64)
	c.Timeout = cmp.Or(c.Timeout, 10*time.Second)
	c.CacheSize = cmp.Or(c.CacheSize, 1000)
	c.MinTTL = cmp.Or(c.MinTTL, time.Minute)
	c.SystemWorkers = cmp.Or(c.SystemWorkers, 6)
	c.SystemTTL = cmp.Or(c.SystemTTL, time.Minute)
	return c
}

// An Environment is the machine and network that a resolver works in. The zero value is the real one.
type Environment struct {
	// Settings is called at first use and again after each Flush. The default is [SystemSettings].
	Settings func() Settings

	// Route, if set, is asked first about each name. It may give a server for that name alone.
	// The zero address leaves the name to the settings.
	Route func(host string) netip.AddrPort

	// Dial opens UDP and TCP sockets to name servers.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)

	// Exchange, if set, takes the place of the name servers and the operating system, for all names that have no route.
	// It sends a query over HTTPS, and returns the reply.
	Exchange func(ctx context.Context, query []byte) ([]byte, error)

	// AsksHTTPS, if set, reports whether a host's lookup is also to ask for its HTTPS records. It must not use the resolver.
	AsksHTTPS func(host string) bool

	// SystemLookup asks the operating system.
	SystemLookup func(ctx context.Context, host string) ([]netip.Addr, error)

	Log *netlog.Log
}

func (e Environment) withDefaults() Environment {
	if e.Settings == nil {
		e.Settings = SystemSettings
	}
	if e.Dial == nil {
		e.Dial = new(net.Dialer).DialContext
	}
	if e.SystemLookup == nil {
		e.SystemLookup = SystemLookup
	}
	return e
}
