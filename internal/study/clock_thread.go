//go:build linux || darwin

package study

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// stopwatch starts to count this goroutine's seconds on a core, which other work does not swell. Call stop once.
func stopwatch() (stop func() float64) {
	now := func() int64 {
		var t unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t) // both systems have this clock
		return t.Nano()
	}
	runtime.LockOSThread()
	start := now()
	return func() float64 {
		defer runtime.UnlockOSThread()
		return float64(now()-start) / 1e9
	}
}
