// Package predictor turns signs of what will be needed into lookups and connections ahead of need.
//
// It is a part of the browser, and not meant for use by other programs.
package predictor

import (
	"context"
	"errors"
	"net/url"
	"time"

	"github.com/forerun-project/forerun/net/stack"
)

// patience is how long a page's load waits to learn how a hint's work ended. The work itself goes on.
const patience = 3 * time.Second

var errUnfinished = errors.New("it had not finished after " + patience.String())

// A Signal is a hint, as the predictor sees it.
type Signal interface {
	URL() *url.URL
	Context() context.Context

	// Go runs work for which the signal's page waits.
	Go(work func())

	// One of these is called, with the outcome.
	Done(err error)
	Ignore(reason string)
}

// A Predictor is safe for concurrent use.
type Predictor struct{ stack *stack.Stack }

// New returns a predictor that works on s.
func New(s *stack.Stack) *Predictor { return &Predictor{s} }

// Resolve looks up the signal's host. It does not block.
func (p *Predictor) Resolve(s Signal) {
	p.run(s, func(ctx context.Context) func() error { return p.stack.Preresolve(ctx, s.URL()) })
}

// Connect opens a socket to the signal's origin. It does not block.
func (p *Predictor) Connect(s Signal) {
	p.run(s, func(ctx context.Context) func() error { return p.stack.Preconnect(ctx, s.URL(), 1) })
}

func (p *Predictor) run(s Signal, start func(context.Context) (wait func() error)) {
	ctx, cancel := context.WithTimeoutCause(s.Context(), patience, errUnfinished)
	wait := start(ctx)
	s.Go(func() {
		defer cancel()
		if err := wait(); errors.Is(err, stack.ErrProxied) {
			s.Ignore(err.Error())
		} else {
			s.Done(err)
		}
	})
}
