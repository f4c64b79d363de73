package stack

import (
	"context"
	"sync"
	"time"
)

// gateTimeout bounds the reader's wait for a request that is slow to write its headers.
const gateTimeout = 100 * time.Millisecond

// A settingsGate keeps a stream from being opened at the moment when net/http learns the server's first limit.
//
// net/http may admit a stream under the limit that it has assumed, acknowledge the true one, and only then send the stream.
// A server that has had the acknowledgement takes that for a breach of the protocol and not for a refusal,
// so the request could not be sent again.
type settingsGate struct {
	turn     chan struct{} // holds a token while a stream is being opened, or the settings are being applied
	opened   chan struct{} // closed once they have been
	openOnce sync.Once
}

func newSettingsGate() *settingsGate {
	return &settingsGate{turn: make(chan struct{}, 1), opened: make(chan struct{})}
}

// enter waits for a request's turn. If it reports true, leave must be called when the request's headers are out, or it has failed.
func (g *settingsGate) enter(ctx context.Context) bool {
	if closed(g.opened) {
		return false
	}
	select {
	case g.turn <- struct{}{}:
		return true
	case <-g.opened:
	case <-ctx.Done():
	}
	return false
}

func (g *settingsGate) leave() { <-g.turn }

// shut is called before net/http is given the settings, and open when it asks for more.
func (g *settingsGate) shut() {
	select {
	case g.turn <- struct{}{}:
	case <-g.opened:
	case <-time.After(gateTimeout):
	}
}

func (g *settingsGate) open() { g.openOnce.Do(func() { close(g.opened) }) }
