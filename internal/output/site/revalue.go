package site

import (
	"context"
	"errors"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/diff"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// mostDifferences bounds each list of a comparison.
const mostDifferences = 25

func stressTask(run *ledger.Run) task[risk.Stressed] {
	return newTask("Stressing the book", func(ctx context.Context, e valuation.Engine) (risk.Stressed, error) {
		return report.Stress(ctx, e, run)
	}, run)
}

func explainTask(from, to *ledger.Run) task[report.Change] {
	return newTask("Explaining the change", func(ctx context.Context, e valuation.Engine) (report.Change, error) {
		return report.Explain(ctx, e, from, watched(to, e))
	}, from, to)
}

func diffTask(from, to *ledger.Run) task[diff.Report] {
	t := newTask("Finding the differences", func(ctx context.Context, e valuation.Engine) (diff.Report, error) {
		return diff.Runs(ctx, from, watched(to, e), mostDifferences)
	}, from, to)
	t.large = max(from.Count(), to.Count()) > largeCount // it prices nothing
	return t
}

// runPage shows the revaluations that are done, and links to the others.
func (s *Site) runPage(r *request, run *ledger.Run) (answer, error) {
	at := r.paging()
	subject, err := report.SubjectOf(s.ledger, run)
	if err = errors.Join(r.err, err); err != nil {
		return answer{}, err
	}
	subject.Setup = s.options.Setup
	if run.Good() {
		assumed, stress := glance(s, r, s.assumptionsTask(run)), glance(s, r, stressTask(run))
		if report.Explainable(subject.Before, run) {
			subject.Change = glance(s, r, explainTask(subject.Before, run))()
		}
		subject.Assumed, subject.Stress = assumed(), stress()
	}
	return answer{page: func() (report.Page, error) { return report.Run(r.Context(), subject, at, r.by()) }}, nil
}

func (s *Site) stress(r *request, run *ledger.Run) (answer, error) {
	a, o := await(s, r, stressTask(run))
	a.page = func() (report.Page, error) { return report.StressPage(run, o), nil }
	return a, o.Err
}

// pair returns the runs to compare: by default the newest, and the one of the date before it, or else itself.
func (s *Site) pair(r *request) (from, to *ledger.Run, err error) {
	if to, err = s.runOrNewest(r, r.query.Get("to")); err != nil {
		return nil, nil, err
	}
	if name := r.query.Get("from"); name != "" {
		from, err = s.runOrNewest(r, name)
	} else if from, err = s.ledger.Before(to.Date); errors.Is(err, ledger.ErrNotFound) {
		return to, to, nil
	}
	return from, to, err
}

func (s *Site) compare(r *request) (answer, error) {
	from, to, err := s.pair(r)
	if err != nil {
		return answer{}, explained{report.NotCompared(r.query.Get("from"), r.query.Get("to"), err), err}
	}
	r.show(from, "from")
	r.show(to, "to")
	waitForDiff := begin(s, r, diffTask(from, to))
	var change report.Outcome[report.Change]
	if report.Explainable(from, to) {
		_, change = await(s, r, explainTask(from, to))
	}
	differences := waitForDiff()
	return answer{page: func() (report.Page, error) { return report.Compare(from, to, differences, change), nil }}, nil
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
	a, o := await(s, r, explainTask(from, to))
	return a, o.Err
}
