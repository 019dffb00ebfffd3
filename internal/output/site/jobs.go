package site

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/value/valuation"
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
	ctx    context.Context
	stop   context.CancelFunc
	engine valuation.Engine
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

	asked    time.Time
	begun    atomic.Bool
	mu       sync.Mutex
	progress report.Progress
}

func (j *job) pending() bool {
	select {
	case <-j.done:
		return false
	default:
		return true
	}
}

// tell takes the engine's word of how far the work has come. Several workers may report out of order,
// so a new pass is known by other things, or by a count that has fallen far.
func (j *job) tell(things string, done, total int64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	p := &j.progress
	if things != p.Things || done < p.Done/2 {
		p.Step, p.Things, p.Done = p.Step+1, things, 0
	}
	p.Done, p.Total = max(p.Done, done), max(total, 0)
}

func newJobs(e valuation.Engine) *jobs {
	ctx, stop := context.WithCancel(context.Background())
	return &jobs{ctx: ctx, stop: stop, engine: e, small: make(chan struct{}, 3), large: make(chan struct{}, 1), idle: idleTime}
}

// A ticket is a task that was asked for. It has no job if that was not started, and err may say why.
type ticket[T any] struct {
	jobs  *jobs
	title string
	job   *job
	err   error
}

// ask finds the task's job, and starts it if it is unknown and start is set.
func (t task[T]) ask(js *jobs, start bool) ticket[T] {
	j, err := js.find(t.key, t.large, start, func(ctx context.Context, e valuation.Engine) (any, error) { return t.do(ctx, e) })
	return ticket[T]{js, t.title, j, err}
}

// wait returns what has come of the work by a given time.
func (t ticket[T]) wait(ctx context.Context, until time.Time) report.Outcome[T] {
	j := t.job
	if j == nil {
		return report.Outcome[T]{Err: t.err}
	}
	select {
	case <-j.done:
	case <-ctx.Done():
	case <-time.After(time.Until(until)):
	}
	switch {
	case j.pending() || errors.Is(j.err, context.Canceled):
		return report.Outcome[T]{}
	case j.err != nil:
		t.jobs.forget(j) // so that the next request tries again
		return report.Outcome[T]{Err: j.err}
	}
	return report.Outcome[T]{Value: new(j.value.(T))}
}

func (t ticket[T]) progress() report.Progress {
	if t.job == nil {
		return report.Progress{Work: t.title, Queued: true}
	}
	t.job.mu.Lock()
	defer t.job.mu.Unlock()
	p := t.job.progress
	p.Work, p.Queued, p.Seconds = t.title, !t.job.begun.Load(), time.Since(t.job.asked).Round(time.Millisecond).Seconds()
	return p
}

func (js *jobs) find(key string, large, start bool, do func(context.Context, valuation.Engine) (any, error)) (*job, error) {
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
	j := &job{key: key, asked: time.Now(), done: make(chan struct{}), idle: time.AfterFunc(js.idle, cancel)}
	js.all = append(js.all, j)
	lane := js.small
	if large {
		lane = js.large
	}
	js.running.Go(func() {
		defer cancel()
		select {
		case lane <- struct{}{}:
			j.begun.Store(true)
			e := js.engine
			e.Progress = j.tell
			j.value, j.err = do(ctx, e)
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
