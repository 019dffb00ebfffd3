//go:build !linux && !darwin

package study

import "time"

// stopwatch starts to count seconds by the clock.
func stopwatch() (stop func() float64) {
	start := time.Now()
	return func() float64 { return time.Since(start).Seconds() }
}
