package correlate

import (
	"context"
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// A sample is the returns that matrices are estimated from.
type sample struct {
	all []*returns.Series
	// kept lists the series that have a row. daily and sparse list those rows, by whether their closes are daily.
	kept, daily, sparse []int
}

func (r *Result) estimate(ctx context.Context, histories []market.History, o Options) error {
	s, err := r.screen(ctx, histories, o)
	if err != nil {
		return err
	}
	today, err := estimatePairs(ctx, s.all, o)
	if err != nil {
		return err
	}
	var long pairs
	if o.LongRun != nil {
		if long, err = estimatePairs(ctx, s.all, o.ofLongRun()); err != nil {
			return err
		}
		today.forgetUnless(long)
	}
	r.keep(&s, today, o.MinOverlap)
	matrix, e, err := s.matrix(ctx, today, o)
	if err != nil {
		return err
	}
	r.Matrix, r.StdErr, r.Observations, r.SmallestEigenvalue, r.Repair = matrix, e.StdErr, e.Observations, e.SmallestEigenvalue, e.Repair
	r.reportThin(r.Observations, s.sparse)
	r.reportRepair(r.Symbols)
	if o.LongRun == nil {
		return nil
	}
	return r.estimateLongRun(ctx, s, long, o)
}

// screen returns the usable returns of each history, and leaves out those that have too few.
func (r *Result) screen(ctx context.Context, histories []market.History, o Options) (sample, error) {
	var all []*returns.Series
	for _, h := range histories {
		if err := ctx.Err(); err != nil {
			return sample{}, err
		}
		s := returns.Screen(h, r.Date, stage, o.Flagged == Keep)
		r.Findings = append(r.Findings, s.Findings...)
		if code, cause := unusable(s, o); cause != "" {
			r.leaveOutForCloses(h.Symbol, code, cause)
		} else {
			all = append(all, s)
		}
		if s.Smoothed() {
			r.Findings = append(r.Findings, finding(market.Warning, "smoothed-closes", h.Symbol,
				"its correlations are likely too weak, since %s, or state the matrix", returns.SmoothedCause))
		}
	}
	return sample{all: all}, r.redate(ctx, all)
}

// leaveOutForCloses leaves out a symbol whose closes do not serve.
func (r *Result) leaveOutForCloses(symbol, code, cause string) {
	if r.Method == Stated {
		cause = "correlate.long_run estimates the long-run matrix from closes, in place of one under correlate.stated.long_run, but " + cause
	}
	r.leaveOut(symbol, code, cause)
}

// keep settles the symbols that have a row: those whose every pair has an estimate in p.
func (r *Result) keep(s *sample, p pairs, minOverlap int) {
	s.kept = r.dropUnpaired(s.all, p, minOverlap)
	for row, i := range s.kept {
		one := s.all[i]
		if one.Irregular() {
			s.sparse = append(s.sparse, row)
		} else {
			s.daily = append(s.daily, row)
		}
		r.Symbols = append(r.Symbols, one.Symbol)
		r.Series = append(r.Series, Series{one.Symbol, one.First, one.Last, one.Usable, one.Dropped})
	}
}

// matrix returns the valid matrix that the kept series' estimates in p give.
func (s sample) matrix(ctx context.Context, p pairs, o Options) (valid [][]float64, e Evidence, err error) {
	estimated, e := p.shrunk(s.kept, o)
	if e.SmallestEigenvalue, err = smallestEigenvalue(ctx, estimated); err != nil || e.SmallestEigenvalue >= 0 {
		return estimated, e, err
	}
	if len(s.daily) > 0 && len(s.sparse) > 0 {
		valid, err = repairAround(ctx, estimated, s.daily, s.sparse)
	} else {
		valid, err = repair(ctx, estimated, nil)
	}
	if err != nil {
		return nil, e, err
	}
	e.Repair = measure(estimated, valid, e.SmallestEigenvalue)
	e.SmallestEigenvalue = 0 // a repaired matrix lies on the boundary
	return valid, e, nil
}

// unusable returns a finding's code and cause if s can be correlated with nothing.
func unusable(s *returns.Series, o Options) (code, cause string) {
	switch {
	case len(s.Dates) == 0:
		return "no-history", "it has no closes on or before the date: supply its history, or state the matrix"
	case !s.Moves && len(s.Dates) > 2:
		return "flat-prices", fmt.Sprintf(
			"its price never moves from %s to %s, as if halted or back-filled, so it has no correlation: "+
				"correct its closes, state the matrix or, if it is cash, state its vol as 0",
			s.Dates[0], s.Dates[len(s.Dates)-1])
	case s.Flagged > 0 && o.Flagged == Fail:
		return "flagged-returns", "its closes hold a likely split or change of unit: " +
			"correct them, list the split, or set correlate.flagged to drop"
	case s.Usable < o.MinOverlap:
		return "short-history", fmt.Sprintf(
			"it has %d usable daily returns and needs %d: supply more closes, lower correlate.min_overlap, or state the matrix",
			s.Usable, o.MinOverlap)
	}
	return "", ""
}

// thinObservations is where the sampling error of a small correlation passes 0.25.
const thinObservations = 16

// reportThin warns once for each symbol that is the cause of an entry worth few observations.
// sparse lists the rows whose closes are less than daily.
func (r *Result) reportThin(observations [][]float64, sparse []int) {
	isSparse := make([]bool, len(r.Symbols))
	for _, i := range sparse {
		isSparse[i] = true
	}
	for i, row := range observations {
		worst := -1
		for j, n := range row {
			cause := r.Series[i].Returns <= r.Series[j].Returns
			if isSparse[i] != isSparse[j] {
				cause = isSparse[i]
			}
			if j != i && cause && n < thinObservations && (worst < 0 || n < row[worst]) {
				worst = j
			}
		}
		if worst < 0 {
			continue
		}
		remedy := "give it a longer history"
		if isSparse[i] {
			remedy = "give it daily closes, look further back with correlate.lambda or a window"
		}
		r.Findings = append(r.Findings, finding(market.Warning, "thin-overlap", r.Symbols[i],
			"its correlation with %s is worth only %.1f observations: %s, or state the matrix", r.Symbols[worst], row[worst], remedy))
	}
}
