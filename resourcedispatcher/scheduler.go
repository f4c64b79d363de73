package resourcedispatcher

import (
	"context"
	"sync"
)

// A scheduler lets fetches into the stack one at a time, in the order in which they were asked for.
// Each has a goroutine of its own, and without this they would reach the pool in any order.
type scheduler struct {
	mu   sync.Mutex
	last <-chan struct{}
}

// A turn is one fetch's place in that order.
type turn struct {
	before <-chan struct{} // may be nil
	pass   func()          // lets the next one go; may be called more than once
}

func (s *scheduler) next() turn {
	s.mu.Lock()
	defer s.mu.Unlock()
	passed := make(chan struct{})
	t := turn{before: s.last, pass: sync.OnceFunc(func() { close(passed) })}
	s.last = passed
	return t
}

func (t turn) wait(ctx context.Context) {
	if t.before != nil {
		select {
		case <-t.before:
		case <-ctx.Done():
		}
	}
}
