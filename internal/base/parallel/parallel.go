// Package parallel spreads independent jobs over goroutines.
package parallel

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// For calls job for each index below n, on at most workers goroutines; 0 means one for each core.
// It stops at the first error or when ctx ends. A job's panic comes back as an error.
func For(ctx context.Context, workers, n int, job func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(n, cmp.Or(workers, runtime.GOMAXPROCS(0))) {
		group.Go(func() (err error) {
			defer Recover(&err)
			for i := int(next.Add(1)) - 1; i < n && err == nil; i = int(next.Add(1)) - 1 {
				if err = ctx.Err(); err == nil {
					err = job(ctx, i)
				}
			}
			return err
		})
	}
	return group.Wait()
}

// Recover turns a panic into an error that carries its stack. Defer it.
func Recover(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("a bug in Pannier, which we ask you to report: %v\n%s", r, debug.Stack())
	}
}

// Await returns what job does, or returns as soon as ctx ends and leaves job to end by itself. A panic comes back as an error.
func Await[T any](ctx context.Context, job func() (T, error)) (T, error) {
	var result, none T
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() { done <- err }()
		defer Recover(&err)
		result, err = job()
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}
