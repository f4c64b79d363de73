// Package patience waits, and says for how long it has.
package patience

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// ErrTimedOut is wrapped by the cause of a context that [Bound] has ended.
var ErrTimedOut = errors.New("timed out")

// Bound returns a context that ends after d, with a cause that says so.
func Bound(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, d, fmt.Errorf("%w after %v", ErrTimedOut, d))
}

// Pause returns after d, or when ctx ends.
func Pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
