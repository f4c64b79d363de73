package resolver

import (
	"context"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
	"github.com/forerun-project/forerun/net/netlog"
)

// A lookup is shared by all who ask for its host while it runs, and outlives them.
type lookup struct {
	host    string
	source  netlog.Source
	urgent  atomic.Bool // a real request waits for it
	service *service    // nil unless its HTTPS records are asked for

	// If one family is late, the other's addresses are offered before the lookup is done.
	offered   chan struct{} // closed once early and lateUntil are set
	early     []netip.Addr
	lateUntil time.Time // until when a caller who gets only one list should wait for the late family

	done chan struct{} // closed once answer is set; nil if there was nothing to wait for
	answer
}

// An answer with a TTL of zero is not cached.
type answer struct {
	addrs []netip.Addr
	ttl   time.Duration
	err   error

	noSuchName bool // the server has denied the name itself, and not just one family
	incomplete bool // a server that might have known of more has failed, or has not answered
}

// waitFirst returns as soon as there are addresses to connect to.
func (l *lookup) waitFirst(ctx context.Context) ([]netip.Addr, error) {
	if !l.isDone() {
		select {
		case <-l.done:
		case <-l.offered:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	if l.isDone() {
		return l.addrs, l.err
	}
	return l.early, nil
}

// waitBoth gives a late family the time for a retransmission, and then returns without it.
func (l *lookup) waitBoth(ctx context.Context) ([]netip.Addr, error) {
	early, err := l.waitFirst(ctx)
	if err != nil {
		return nil, err
	}
	if !l.isDone() {
		select {
		case <-l.done:
		case <-vclock.After(time.Until(l.lateUntil)):
			return early, nil
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	return l.addrs, l.err
}

func (l *lookup) isDone() bool { return l.done == nil || closed(l.done) }

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
