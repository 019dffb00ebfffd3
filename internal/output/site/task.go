package site

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

const (
	// A run is large past either of these: so many contracts, or so long to price.
	largeCount = 20_000
	largeTime  = 5 * time.Second
	// quickTime is the longest that a run may have taken to price, for its page to revalue it unasked. A stress takes some 30 times that.
	quickTime = time.Second
)

// task is a piece of work that a key names.
type task[T any] struct {
	key, title string
	large      bool
	// pricing is the longest that any of its runs took to price.
	pricing time.Duration
	// do must revalue on the engine that it is given, which reports its progress.
	do func(context.Context, valuation.Engine) (T, error)
}

// newTask returns work on some runs. Its title heads its progress, and must differ from that of any other work on them.
func newTask[T any](title string, do func(context.Context, valuation.Engine) (T, error), runs ...*ledger.Run) task[T] {
	t := task[T]{key: title, title: title}
	for _, run := range runs {
		t.key += fmt.Sprint(" ", run.Hash, run.Status) // which change as a run goes on
		t.pricing = max(t.pricing, pricingTime(run))
		t.large = t.large || run.Count() > largeCount || t.pricing > largeTime
	}
	t.do = func(ctx context.Context, e valuation.Engine) (T, error) {
		tell, policies := e.Progress, 0
		for _, run := range runs {
			policies = max(policies, policiesIn(run))
		}
		e.Progress = func(things string, done, total int64) {
			if strings.HasPrefix(things, "policies") && total < 0 { // the engine streams them, and cannot know
				total = max(done, int64(policies))
			}
			tell(things, done, total)
		}
		return do(ctx, e)
	}
	return t
}

// watched returns a copy of a run that reports the reading of its results as the engine's progress.
func watched(run *ledger.Run, e valuation.Engine) *ledger.Run {
	own := *run
	own.Progress = func(_ string, chunks, _ int64) {
		var read int64
		for _, chunk := range run.Results[:chunks] {
			read += int64(chunk.Count)
		}
		e.Progress("stored results", read, int64(run.Count()))
	}
	return &own
}

func pricingTime(run *ledger.Run) time.Duration {
	i := slices.IndexFunc(run.Timings, func(t record.Timing) bool { return t.Stage == string(record.PriceStage) })
	if i < 0 {
		return 0
	}
	return time.Duration(run.Timings[i].Seconds * float64(time.Second))
}

func isPending[T any](o report.Outcome[T]) bool { return o.Value == nil && o.Err == nil }

// await asks for a task, and waits for it briefly. If it has not ended by then, the request is answered with its progress.
func await[T any](s *Site, r *request, t task[T]) (answer, report.Outcome[T]) {
	o := begin(s, r, t)()
	return answer{json: o.Value}, o
}

// begin is await for a page with several tasks: it returns the function that waits.
func begin[T any](s *Site, r *request, t task[T]) func() report.Outcome[T] {
	asked, patience := t.ask(s.jobs, true), s.patience
	if t.large {
		patience /= 10 // it is unlikely to end in any time that a page can wait
	}
	until := time.Now().Add(patience)
	return func() report.Outcome[T] {
		o := asked.wait(r.Context(), until)
		if isPending(o) {
			r.work = append(r.work, asked.progress())
		}
		return o
	}
}

// glance is begin for a page that does not wait for the work, but shows it if it is done. It starts only quick work, and
// gives that a moment from its start, so that no later request waits at all.
func glance[T any](s *Site, r *request, t task[T]) func() report.Outcome[T] {
	quick := !t.large && t.pricing <= s.quick
	asked := t.ask(s.jobs, quick)
	return func() report.Outcome[T] {
		var until time.Time
		if quick && asked.job != nil {
			until = asked.job.asked.Add(s.patience / 4)
		}
		o := asked.wait(r.Context(), until)
		if isPending(o) {
			r.passedOver = append(r.passedOver, func() report.Progress { return t.ask(s.jobs, true).progress() })
		}
		return o
	}
}
