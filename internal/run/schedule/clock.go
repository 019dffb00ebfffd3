package schedule

import (
	"context"
	"time"
)

// Clock tells the time, and waits for it.
type Clock interface {
	Now() time.Time
	// SleepUntil returns nil once t has come, or ctx's error once ctx has ended.
	SleepUntil(ctx context.Context, t time.Time) error
}

// SystemClock is the machine's wall clock.
type SystemClock struct{}

// Now returns the time without its monotonic reading, which stands still while a machine is suspended.
func (SystemClock) Now() time.Time { return time.Now().Round(0) }

// SleepUntil looks at the wall clock every minute, so that it notices a suspension or a correction.
func (c SystemClock) SleepUntil(ctx context.Context, t time.Time) error {
	for ctx.Err() == nil && c.Now().Before(t) {
		select {
		case <-ctx.Done():
		case <-time.After(min(t.Sub(c.Now()), time.Minute)):
		}
	}
	return ctx.Err()
}
