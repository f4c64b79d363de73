// Package wait has time-outs that say how long they were, and a sleep that a context can end.
package wait

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/forerun-project/forerun/internal/vclock"
)

// ErrTimedOut is wrapped by the cause of a context that [WithTimeout] has ended.
var ErrTimedOut = errors.New("timed out")

// WithTimeout returns a context that ends after d, with a cause that says so.
func WithTimeout(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, d, fmt.Errorf("%w after %v", ErrTimedOut, d))
}

// Sleep returns after d, or when ctx ends.
func Sleep(ctx context.Context, d time.Duration) {
	select {
	case <-vclock.After(d):
	case <-ctx.Done():
	}
}
