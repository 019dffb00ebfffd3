package correlate

import (
	"context"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// A sample is the returns that matrices are estimated from.
type sample struct {
	// all holds the series of each of the drivers.
	all     []*returns.Series
	drivers []Driver
	// kept lists the series that have a row, and sparse those rows whose closes are less than daily.
	kept, sparse []int
	// firm lists the rows of shares with daily closes. The others are yielding: they give way in a repair.
	firm, yielding []int
	blanks         []blank
}

// estimate makes the matrices from closes. It returns the currencies and the rate that have no estimate.
func (r *Result) estimate(ctx context.Context, drivers []Driver, o Options) ([]blank, error) {
	s, err := r.screen(ctx, drivers, o)
	if err != nil {
		return nil, err
	}
	today, err := estimatePairs(ctx, s, o)
	if err != nil {
		return nil, err
	}
	var long pairs
	if o.LongRun != nil {
		if long, err = estimatePairs(ctx, s, o.ofLongRun()); err != nil {
			return nil, err
		}
		today.forgetUnless(long)
	}
	r.keep(&s, today, o.MinOverlap)
	matrix, e, err := s.matrix(ctx, today, o)
	if err != nil {
		return nil, err
	}
	r.Matrix, r.StdErr, r.Observations, r.SmallestEigenvalue, r.Repair = matrix, e.StdErr, e.Observations, e.SmallestEigenvalue, e.Repair
	r.reportThin(submatrix(today.observations, s.kept), s.sparse)
	r.reportRepair(r.Symbols)
	if o.LongRun == nil {
		return s.blanks, nil
	}
	return s.blanks, r.estimateLongRun(ctx, s, long, o)
}

// screen returns the usable returns of each driver, and leaves out the shares that have too few.
func (r *Result) screen(ctx context.Context, drivers []Driver, o Options) (out sample, err error) {
	var shares []*returns.Series
	for _, d := range drivers {
		if err := ctx.Err(); err != nil {
			return sample{}, err
		}
		s := d.screen(r.Date, o)
		r.Findings = append(r.Findings, s.Findings...)
		switch code, cause := d.unusable(s, o); {
		case cause != "" && d.Kind == Share:
			r.leaveOutForCloses(d.Name, code, cause)
		case cause != "":
			out.blanks = append(out.blanks, blank{d, code, cause})
			continue
		default:
			out.all, out.drivers = append(out.all, s), append(out.drivers, d)
			if d.Kind == Share {
				shares = append(shares, s)
			}
		}
		if s.Smoothed() {
			r.Findings = append(r.Findings, finding(market.Warning, "smoothed-closes", d.Name,
				"its correlations are likely too weak, since %s, or state the matrix", returns.SmoothedCause))
		}
	}
	return out, r.redate(ctx, shares)
}

// leaveOutForCloses leaves out a symbol whose closes do not serve.
func (r *Result) leaveOutForCloses(symbol, code, cause string) {
	if r.Method == Stated {
		cause = "correlate.long_run estimates the long-run matrix from closes, in place of one under correlate.stated.long_run, but " + cause
	}
	r.leaveOut(symbol, code, cause)
}

// keep settles the drivers that have a row: those whose every pair has an estimate in p.
// The shares come first, so that none is left out for the sake of a currency, nor a currency for that of the rate.
func (r *Result) keep(s *sample, p pairs, minOverlap int) {
	s.kept = r.dropUnpaired(s.all, s.ofKind(Share), p, minOverlap)
	for _, i := range slices.Concat(s.ofKind(Currency), s.ofKind(Rate)) {
		if code, cause := s.unpaired(i, p, minOverlap); cause != "" {
			s.blanks = append(s.blanks, blank{s.drivers[i], code, cause})
		} else {
			s.kept = append(s.kept, i)
		}
	}
	slices.Sort(s.kept)
	for row, i := range s.kept {
		one := s.all[i]
		if one.Irregular() {
			s.sparse = append(s.sparse, row)
		}
		if one.Irregular() || s.drivers[i].Kind != Share {
			s.yielding = append(s.yielding, row)
		} else {
			s.firm = append(s.firm, row)
		}
		r.Symbols = append(r.Symbols, one.Symbol)
		r.Series = append(r.Series, Series{one.Symbol, one.First, one.Last, one.Usable, one.Dropped})
	}
}

func (s sample) ofKind(kind Kind) (series []int) {
	for i, d := range s.drivers {
		if d.Kind == kind {
			series = append(series, i)
		}
	}
	return series
}

// unpaired returns a finding's code and cause if series i, of a currency or the rate, cannot join those that are kept.
func (s sample) unpaired(i int, p pairs, minOverlap int) (code, cause string) {
	// Month-end curves are the rule for insurers, and under the default lambda they are worth under two observations.
	if n := p.observations[i][i]; s.drivers[i].Kind == Rate && s.all[i].Irregular() && n < float64(minOverlap) {
		return "short-history", fmt.Sprintf(
			"the curve's history is not daily, and its changes are worth %.1f observations where %d are needed", n, minOverlap)
	}
	for _, j := range s.kept {
		if p.observations[i][j] == 0 {
			return "short-overlap", fmt.Sprintf("it shares fewer than %d usable returns with %s", minOverlap, s.all[j].Symbol)
		}
	}
	return "", ""
}

// matrix returns the valid matrix that the kept series' estimates in p give.
func (s sample) matrix(ctx context.Context, p pairs, o Options) (valid [][]float64, e Evidence, err error) {
	estimated, e := p.shrunk(s.kept, o)
	if e.SmallestEigenvalue, err = smallestEigenvalue(ctx, estimated); err != nil || e.SmallestEigenvalue >= 0 {
		return estimated, e, err
	}
	if len(s.firm) > 0 && len(s.yielding) > 0 {
		valid, err = repairAround(ctx, estimated, s.firm, s.yielding)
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
