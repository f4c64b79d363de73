package pool

import (
	"cmp"
	"fmt"
	"math"
	"time"
)

// Config holds the pool's tunable values. A zero field takes its value from [DefaultConfig].
type Config struct {
	// The limits on sockets, open or connecting. Chromium's field trials found
	// no number for a group that was clearly better than six.
	PerGroup, PerProxy, Total int

	// How long an idle socket is kept. Servers are quicker to drop one that has never carried a request.
	UnusedTimeout, UsedTimeout time.Duration

	// SweepInterval, if set, has idle sockets checked only this often, so that they may outlive their time-out by as much.
	SweepInterval time.Duration

	// LazyClose closes expired sockets only when a request is made anyway, so that no FIN wakes a phone's radio.
	LazyClose bool

	// Reuse chooses among a group's idle sockets.
	Reuse Reuse

	// BackupDelay is how long a group's first connect may take before a second races it.
	// The kernel waits a whole second to resend a lost SYN.
	BackupDelay time.Duration
	NoBackup    bool

	// EarlyBinding has a request wait for the connect that it has started, even if another socket is free sooner.
	// It is there to be measured against.
	EarlyBinding bool

	// NoIPPooling keeps hosts that share an address and a certificate from sharing a connection.
	NoIPPooling bool
}

// DefaultConfig returns the values of today's Chromium.
func DefaultConfig() Config { return Config{}.withDefaults() }

func (c Config) withDefaults() Config {
	c.PerGroup = cmp.Or(c.PerGroup, 6)
	c.PerProxy = cmp.Or(c.PerProxy, 32)
	c.Total = cmp.Or(c.Total, 256)
	c.UnusedTimeout = cmp.Or(c.UnusedTimeout, time.Minute)
	c.UsedTimeout = cmp.Or(c.UsedTimeout, 5*time.Minute)
	c.Reuse = cmp.Or(c.Reuse, Recent)
	c.BackupDelay = cmp.Or(c.BackupDelay, 250*time.Millisecond)
	return c
}

// Reuse is a way to choose among idle sockets that have been used.
// Those that have not come after them, oldest first.
type Reuse string

// The ways to choose.
const (
	Recent  Reuse = "recent"  // idle for the shortest time, and so the least likely to have been dropped
	Warmest Reuse = "warmest" // has read the most, and so has the widest congestion window
	Warm    Reuse = "warm"    // bytes read over the fourth root of the idle time
)

// UnmarshalText accepts the names of the constants.
func (r *Reuse) UnmarshalText(text []byte) error {
	switch choice := Reuse(text); choice {
	case Recent, Warmest, Warm:
		*r = choice
		return nil
	}
	return fmt.Errorf("want %s, %s or %s", Recent, Warmest, Warm)
}

// prefers reports whether a is a better choice than b.
func (r Reuse) prefers(a, b *socket) bool {
	switch {
	case a.used != b.used:
		return a.used
	case !a.used:
		return a.idleSince.Before(b.idleSince)
	case r == Warmest:
		return a.conn.BytesRead() > b.conn.BytesRead()
	case r == Warm:
		return a.warmth() > b.warmth()
	}
	return a.idleSince.After(b.idleSince)
}

func (s *socket) warmth() float64 {
	return float64(s.conn.BytesRead()) / math.Pow(max(time.Since(s.idleSince), time.Millisecond).Seconds(), 0.25)
}
