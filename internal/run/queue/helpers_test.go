package queue

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/queue/queuetest"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

var standardTimings = flag.Bool("standard-timings", false, "wait as long as a real queue does")

func timings() tuning {
	if *standardTimings {
		return standard
	}
	return tuning{beat: 100 * time.Millisecond, lease: 2 * time.Second, pieceSeconds: standard.pieceSeconds}
}

// TestMain makes the test binary a worker that never finishes a job, for a test to kill.
func TestMain(m *testing.M) {
	url := os.Getenv("PANNIER_TEST_STUCK_WORKER")
	if url == "" {
		m.Run()
		return
	}
	flag.Parse()
	self, _ := newMember(1)
	stuck := &worker{perform: func(context.Context, request, []sharedMarket, float64) (reply, error) {
		fmt.Println("at work")
		select {}
	}}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()
	fmt.Println(stuck.run(ctx, options.Queue{URL: options.URL(url)}, timings(), self, slog.Default()))
}

// A site is a queue, and the log that its run and workers share.
type site struct {
	t      testing.TB
	url    string
	tuning tuning
	log    queuetest.Log
	// performed counts the jobs that workers have begun.
	performed atomic.Int64
}

func newSite(t *testing.T) *site {
	t.Parallel()
	return &site{t: t, url: queuetest.Database(t), tuning: timings()}
}

func (s *site) logger() *slog.Logger { return slog.New(slog.NewTextHandler(&s.log, nil)) }

func (s *site) client(ctx context.Context, timeoutSeconds int) (c *Client, closeIt func()) {
	c = testkit.Must(open(ctx, options.Queue{URL: options.URL(s.url), TimeoutSeconds: timeoutSeconds}, s.tuning, s.logger()))(s.t)
	closeIt = sync.OnceFunc(c.close)
	s.t.Cleanup(closeIt)
	return c, closeIt
}

// worker starts a worker of one slot, which calls before, if it is set, ahead of each job.
func (s *site) worker(before func(context.Context, request) error) (stop func()) {
	return s.workerAs(testkit.Must(newMember(1))(s.t), before)
}

func (s *site) workerAs(self member, before func(context.Context, request) error) (stop func()) {
	w := &worker{perform: func(ctx context.Context, r request, m []sharedMarket, large float64) (reply, error) {
		if s.performed.Add(1); before != nil {
			if err := before(ctx, r); err != nil {
				return reply{}, err
			}
		}
		return performer{cache: new(projected.Cache)}.perform(ctx, r, m, large)
	}}
	ctx, cancel := context.WithCancel(context.Background())
	var done sync.WaitGroup
	done.Go(func() {
		if err := w.run(ctx, options.Queue{URL: options.URL(s.url)}, s.tuning, self, s.logger()); err != nil {
			s.t.Errorf("the worker ended: %v", err)
		}
	})
	stop = func() { cancel(); done.Wait() }
	s.t.Cleanup(stop)
	return stop
}

// held starts a worker whose jobs wait for release, and returns once it has one.
func (s *site) held() (release, stop func()) {
	gate, before := make(chan struct{}), s.performed.Load()
	stop = s.worker(func(ctx context.Context, _ request) error {
		select {
		case <-gate:
		case <-ctx.Done():
		}
		return ctx.Err()
	})
	queuetest.Await(s.t, "a job to start", func() bool { return s.performed.Load() > before })
	return func() { close(gate) }, stop
}

// start sends a task. The function that it returns waits for the outcomes, and demands the bits of a local run.
func (s *site) start(c *Client, task valuation.Task) (wait func() error) {
	var got []valuation.Outcome
	done := make(chan error, 1)
	go func() {
		var err error
		got, err = c.Trades(context.Background(), task)
		done <- err
	}()
	return func() error {
		s.t.Helper()
		err := <-done
		if err == nil {
			same(s.t, got, testkit.Must(valuation.Local{}.Trades(context.Background(), task))(s.t))
		}
		return err
	}
}

func same[T any](t testing.TB, got, want T) {
	t.Helper()
	if got, want := string(testkit.Must(json.Marshal(got))(t)), string(testkit.Must(json.Marshal(want))(t)); got != want {
		t.Errorf("through the queue:\n%.3000s\nlocally:\n%.3000s", got, want)
	}
}

func (s *site) count(query string) (n int) {
	s.t.Helper()
	testkit.NoError(s.t, queuetest.Exec(s.url, "select count(*) from pannier_queue."+query, &n))
	return n
}

// someTrades returns a task of the probe's first n trades, of which it has six.
func someTrades(t testing.TB, n int) valuation.Task {
	request := testkit.Must(book.ParseRequest("probe", probeRequest))(t)
	return valuation.Task{Trades: request.Trades[:n], Market: resolve.MarketOf(request)}
}
