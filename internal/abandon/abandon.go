// Package abandon stops waiting for work that does not heed its context, such as a read from a share that has gone.
package abandon

import (
	"context"
	"time"

	"github.com/scrpipe/scrpipe/internal/fault"
)

// Grace lets work that does heed its context tidy up, and still feels prompt.
const Grace = 500 * time.Millisecond

// After returns what work returns, unless work outlasts the context by more than grace. Then it returns the context's
// cause and leaves work running, so the caller must touch nothing more that work may change.
func After[T any](ctx context.Context, grace time.Duration, work func() (T, error)) (T, error) {
	var value, none T
	var err error
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		defer fault.Contain(&err)
		value, err = work()
	}()
	select {
	case <-ended:
		return value, err
	case <-ctx.Done():
	}
	select {
	case <-ended:
		return value, err
	case <-time.After(grace):
		return none, context.Cause(ctx)
	}
}

// Promptly is [After] with the usual grace, for work that has no value.
func Promptly(ctx context.Context, work func() error) error {
	_, err := After(ctx, Grace, func() (struct{}, error) { return struct{}{}, work() })
	return err
}
