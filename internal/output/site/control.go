package site

import (
	"cmp"
	"context"
	"io"
	"strconv"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/export"
	"github.com/pannier-go/pannier/internal/store/audit/marks"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// controlHandlers are those of the pages of daily control.
func (s *Site) controlHandlers() map[string]handler {
	return map[string]handler{
		"/runs/{run}/assumptions": s.withPrices(s.assumptions), "/api/runs/{run}/assumptions": s.withPrices(s.assumptions),
		"/runs/{run}/hedge": s.withPrices(s.hedge), "/api/runs/{run}/hedge": s.withPrices(s.hedge),
		"/runs/{run}/marks": s.withRun(s.marks), "/api/runs/{run}/marks": s.withRun(s.marks),
	}
}

// withPrices is withRun for a page that revalues its run.
func (s *Site) withPrices(h func(*request, *ledger.Run) (answer, error)) handler {
	return s.withRun(func(r *request, run *ledger.Run) (answer, error) {
		if !run.Good() {
			return answer{}, invalid("run %s is %s, and has no prices to revalue", run.ID, run.Status)
		}
		return h(r, run)
	})
}

func (s *Site) assumptionsTask(run *ledger.Run) task[risk.Assumed] {
	return newTask("Testing the assumptions", func(ctx context.Context, e valuation.Engine) (risk.Assumed, error) {
		return report.Assumptions(ctx, e, run, s.options.Setup.Settings.Assumptions)
	}, run)
}

func (s *Site) assumptions(r *request, run *ledger.Run) (answer, error) {
	a, o := await(s, r, s.assumptionsTask(run))
	a.page = func() (report.Page, error) { return report.AssumptionsPage(run, o), nil }
	return a, o.Err
}

func (s *Site) hedge(r *request, run *ledger.Run) (answer, error) {
	tag, format := r.query.Get("tag"), r.query.Get("format")
	if format != "" && format != "yaml" {
		return answer{}, invalid("format: %q is not yaml", format)
	}
	t := newTask("Working out the hedges", func(ctx context.Context, e valuation.Engine) (risk.Hedged, error) {
		return risk.Hedge(ctx, e, run, tag)
	}, run)
	quick, err := risk.HedgeIsStored(run)
	if err != nil {
		return answer{}, err
	}
	t.key, t.large = t.key+" "+strconv.Quote(tag), t.large && !quick
	a, o := await(s, r, t)
	a.page = func() (report.Page, error) { return report.HedgePage(run, tag, o), nil }
	if h := o.Value; h != nil && format != "" {
		a.file = "pannier-" + run.ID + "-hedges.yaml"
		a.stream = func(w io.Writer) error {
			_, err := w.Write(risk.HedgeBook(h.Date, h.Trades))
			return err
		}
	}
	return a, o.Err
}

func hasMarks(s *Site, run *ledger.Run) bool {
	all, _ := s.ledger.Marks(run.ID) // the run's own page tells of damage
	return len(all) > 0
}

func (s *Site) marks(r *request, run *ledger.Run) (answer, error) {
	number, format := r.number("number"), r.query.Get("format")
	if format != "" && fileTypes["."+format] == "" {
		r.refuse("format", "csv or xlsx")
	}
	all, err := marks.List(s.ledger, run)
	if err := cmp.Or(r.err, err); err != nil {
		return answer{}, err
	}
	var c *marks.Comparison
	if len(all) > 0 || number > 0 || format != "" {
		if c, err = marks.Read(s.ledger, run, cmp.Or(number, len(all))); err != nil {
			return answer{}, err
		}
	}
	if format != "" {
		return s.sendTables(r, run, "pannier-"+run.ID+"-marks-"+strconv.Itoa(c.Number), format, export.Marks(c)), nil
	}
	return answer{json: marks.Listing(c, all), page: func() (report.Page, error) { return report.Marks(run, all, c), nil }}, nil
}
