package site

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/pannier-go/pannier/internal/output/report"
)

const (
	mostPending = 16
	mostKept    = 128
	// idleTime is how long work goes on after the last request for it.
	idleTime = 20 * time.Second
)

// jobs does the work that is too slow for a request: once for all who ask, in the
// background, and only while somebody still asks. A run that has ended never changes, so answers are kept.
type jobs struct {
	ctx  context.Context
	stop context.CancelFunc
	// Large books have a lane of their own, one at a time, which bounds memory and keeps small ones from waiting.
	small, large chan struct{}
	idle         time.Duration
	running      sync.WaitGroup

	mu sync.Mutex
	// all is in order of last use.
	all []*job
}

type job struct {
	key  string
	idle *time.Timer
	// value and err are set once done is closed.
	done  chan struct{}
	value any
	err   error
}

func (j *job) pending() bool {
	select {
	case <-j.done:
		return false
	default:
		return true
	}
}

func newJobs() *jobs {
	ctx, stop := context.WithCancel(context.Background())
	return &jobs{ctx: ctx, stop: stop, small: make(chan struct{}, 3), large: make(chan struct{}, 1), idle: idleTime}
}

// task is a piece of work that a key names.
type task[T any] struct {
	key   string
	large bool
	do    func(context.Context) (T, error)
}

// ask starts the task unless it is known, and returns a function that waits for it until its context ends.
// A large task is started only if insist is set.
func (t task[T]) ask(js *jobs, insist bool) func(context.Context) report.Outcome[T] {
	j, err := js.find(t.key, t.large, insist || !t.large, func(ctx context.Context) (any, error) { return t.do(ctx) })
	return func(ctx context.Context) report.Outcome[T] {
		if j == nil {
			return report.Outcome[T]{Err: err}
		}
		select {
		case <-j.done:
		case <-ctx.Done():
		}
		switch {
		case j.pending() || errors.Is(j.err, context.Canceled):
			return report.Outcome[T]{}
		case j.err != nil:
			js.forget(j) // so that the next request tries again
			return report.Outcome[T]{Err: j.err}
		}
		return report.Outcome[T]{Value: new(j.value.(T))}
	}
}

func (js *jobs) find(key string, large, start bool, do func(context.Context) (any, error)) (*job, error) {
	js.mu.Lock()
	defer js.mu.Unlock()
	pending := 0
	for i, j := range js.all {
		if j.key == key {
			if j.pending() {
				j.idle.Reset(js.idle)
			}
			js.all = append(slices.Delete(js.all, i, i+1), j)
			return j, nil
		}
		if j.pending() {
			pending++
		}
	}
	switch {
	case !start || js.ctx.Err() != nil:
		return nil, nil
	case pending >= mostPending:
		return nil, refusal{http.StatusServiceUnavailable, fmt.Errorf("%d revaluations are in hand, which is the limit: try again shortly", mostPending)}
	case len(js.all) >= mostKept:
		oldest := slices.IndexFunc(js.all, func(j *job) bool { return !j.pending() })
		js.all = slices.Delete(js.all, oldest, oldest+1)
	}
	ctx, cancel := context.WithCancel(js.ctx)
	j := &job{key: key, done: make(chan struct{}), idle: time.AfterFunc(js.idle, cancel)}
	js.all = append(js.all, j)
	lane := js.small
	if large {
		lane = js.large
	}
	js.running.Go(func() {
		defer cancel()
		select {
		case lane <- struct{}{}:
			j.value, j.err = do(ctx)
			<-lane
		case <-ctx.Done():
		}
		j.idle.Stop()
		if ctx.Err() != nil {
			j.err = context.Canceled
			js.forget(j)
		}
		close(j.done)
	})
	return j, nil
}

func (js *jobs) forget(j *job) {
	js.mu.Lock()
	defer js.mu.Unlock()
	js.all = slices.DeleteFunc(js.all, func(other *job) bool { return other == j })
}

// close stops all work, and waits for it.
func (js *jobs) close() {
	js.mu.Lock()
	js.stop()
	js.mu.Unlock()
	js.running.Wait()
}
