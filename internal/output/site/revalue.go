package site

import (
	"context"
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/diff"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

const (
	// A run is large past either of these. Its page revalues nothing unasked.
	largeCount   = 20_000
	largeSeconds = 5
	// mostDifferences bounds each list of a comparison.
	mostDifferences = 25
)

func isLarge(run *ledger.Run) bool {
	seconds := 0.0
	for _, t := range run.Timings {
		if t.Stage == "price" {
			seconds += t.Seconds
		}
	}
	return run.Count() > largeCount || seconds > largeSeconds
}

// keyOf names work by the manifests of its runs, which change as a run goes on.
func keyOf(work string, runs ...*ledger.Run) string {
	for _, run := range runs {
		work += fmt.Sprint(" ", run.Hash, run.Status)
	}
	return work
}

func (s *Site) stressTask(run *ledger.Run) task[risk.Stressed] {
	return task[risk.Stressed]{keyOf("stress", run), isLarge(run), func(ctx context.Context) (risk.Stressed, error) {
		return report.Stress(ctx, s.engine, run)
	}}
}

func (s *Site) explainTask(from, to *ledger.Run) task[report.Change] {
	return task[report.Change]{keyOf("explain", from, to), isLarge(from) || isLarge(to), func(ctx context.Context) (report.Change, error) {
		return report.Explain(ctx, s.engine, from, to)
	}}
}

func diffTask(from, to *ledger.Run) task[diff.Report] {
	return task[diff.Report]{keyOf("diff", from, to), max(from.Count(), to.Count()) > largeCount, func(ctx context.Context) (diff.Report, error) {
		return diff.Runs(ctx, from, to, mostDifferences)
	}}
}

func isPending[T any](o report.Outcome[T]) bool { return o.Value == nil && o.Err == nil }

// await asks for one task, and waits as long as the site's patience.
func await[T any](s *Site, r *request, t task[T]) (answer, report.Outcome[T]) {
	ctx, cancel := context.WithTimeout(r.Context(), s.patience)
	defer cancel()
	o := t.ask(s.jobs, true)(ctx)
	return answer{json: o.Value, pending: isPending(o)}, o
}

// runPage shows the revaluations that end in time, and links to the others.
func (s *Site) runPage(r *request, run *ledger.Run) (answer, error) {
	at := r.paging()
	subject, err := report.SubjectOf(s.ledger, run)
	if err = errors.Join(r.err, err); err != nil {
		return answer{}, err
	}
	if run.Good() {
		ctx, cancel := context.WithTimeout(r.Context(), s.patience)
		defer cancel()
		stress := s.stressTask(run).ask(s.jobs, false)
		if report.Explainable(subject.Before, run) {
			subject.Change = s.explainTask(subject.Before, run).ask(s.jobs, false)(ctx)
		}
		subject.Stress = stress(ctx)
	}
	return answer{page: func() (report.Page, error) { return report.Run(r.Context(), subject, at, r.by()) }}, nil
}

func (s *Site) stress(r *request, run *ledger.Run) (answer, error) {
	if !run.Good() {
		return answer{}, invalid("run %s is %s, and has no prices to stress", run.ID, run.Status)
	}
	a, o := await(s, r, s.stressTask(run))
	a.page = func() (report.Page, error) { return report.StressPage(run, o), nil }
	return a, o.Err
}

// pair returns the runs to compare: by default the newest, and the one of the date before it, or else itself.
func (s *Site) pair(r *request) (from, to *ledger.Run, err error) {
	if to, err = s.runOrNewest(r.query.Get("to")); err != nil {
		return nil, nil, err
	}
	if name := r.query.Get("from"); name != "" {
		from, err = s.runOrNewest(name)
	} else if from, err = s.ledger.Before(to.Date); errors.Is(err, ledger.ErrNotFound) {
		return to, to, nil
	}
	return from, to, err
}

func (s *Site) compare(r *request) (answer, error) {
	from, to, err := s.pair(r)
	if err != nil {
		return answer{}, err
	}
	ctx, cancel := context.WithTimeout(r.Context(), s.patience)
	defer cancel()
	waitForDiff := diffTask(from, to).ask(s.jobs, true)
	var change report.Outcome[report.Change]
	explainable := report.Explainable(from, to)
	if explainable {
		change = s.explainTask(from, to).ask(s.jobs, true)(ctx)
	}
	differences := waitForDiff(ctx)
	return answer{
		pending: isPending(differences) || explainable && isPending(change),
		page:    func() (report.Page, error) { return report.Compare(from, to, differences, change), nil },
	}, nil
}

func (s *Site) diff(r *request) (answer, error) {
	from, to, err := s.pair(r)
	if err != nil {
		return answer{}, err
	}
	a, o := await(s, r, diffTask(from, to))
	return a, o.Err
}

func (s *Site) explain(r *request) (answer, error) {
	from, to, err := s.pair(r)
	if err != nil {
		return answer{}, err
	}
	if !report.Explainable(from, to) {
		return answer{}, invalid("runs %s and %s must both have prices, and the earlier date must come first", from.ID, to.ID)
	}
	a, o := await(s, r, s.explainTask(from, to))
	return a, o.Err
}
