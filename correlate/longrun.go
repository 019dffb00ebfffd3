package correlate

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// LongRun makes the correlation t days ahead long + (today's − long) × 2^(−t/HalfLifeDays).
type LongRun struct {
	// Window is the number of daily returns, weighed alike, that give the long-run correlations, such as 500.
	Window int `json:"window"`
	// HalfLifeDays is the calendar days in which half the gap between today's correlation and the long-run one closes, such as 30.
	HalfLifeDays float64 `json:"half_life_days"`
}

// Evidence is how far a matrix can be trusted. Its fields mean what those of a [Result] do.
type Evidence struct {
	StdErr             [][]float64 `json:"stderr,omitempty"`
	Observations       [][]float64 `json:"observations,omitempty"`
	SmallestEigenvalue float64     `json:"smallest_eigenvalue"`
	Repair             *Repair     `json:"repair,omitempty"`
}

// ofLongRun returns the options that estimate o's long-run matrix. It is not shrunk.
func (o Options) ofLongRun() Options {
	return Options{Method: Window, Window: o.LongRun.Window, MinOverlap: o.MinOverlap, Flagged: o.Flagged, LeadLag: o.LeadLag}
}

// estimateLongRun adds the long-run matrix of the sample's symbols, which are r's.
func (r *Result) estimateLongRun(ctx context.Context, s sample, p pairs, o Options) error {
	matrix, evidence, err := s.matrix(ctx, p, o.ofLongRun())
	if err != nil {
		return err
	}
	r.LongRun, r.LongRunEvidence = &market.LongRun{Matrix: matrix, HalfLifeDays: o.LongRun.HalfLifeDays}, &evidence
	r.reportShort(submatrix(p.days, s.kept), o.LongRun.Window)
	r.reportLongRunRepair(r.Symbols, false)
	return nil
}

// stateAndEstimate takes today's matrix as it is stated, and estimates the long-run one from closes.
func (r *Result) stateAndEstimate(ctx context.Context, drivers []Driver, o Options) error {
	unstated := func(d Driver) bool { return !slices.Contains(o.Stated.Symbols, d.Name) }
	s, err := r.screen(ctx, slices.DeleteFunc(slices.Clone(drivers), unstated), o)
	if err != nil {
		return err
	}
	p, err := estimatePairs(ctx, s, o.ofLongRun())
	if err != nil {
		return err
	}
	r.keep(&s, p, o.MinOverlap)
	without := namesOfBlanks(s.blanks)
	for _, left := range r.LeftOut {
		without = append(without, left.Symbol)
	}
	wanted := slices.DeleteFunc(namesOf(drivers), func(name string) bool { return slices.Contains(without, name) })
	if err := r.state(ctx, wanted, o.Stated); err != nil {
		return err
	}
	if err := r.estimateLongRun(ctx, s, p, o); err != nil {
		return err
	}
	r.reportThin(submatrix(p.observations, s.kept), s.sparse)
	return r.holdStated(ctx, s.blanks, drivers, o)
}

// holdStated adds the stated rows of the currencies and the rate that have no long-run estimate. They hold at every horizon.
func (r *Result) holdStated(ctx context.Context, blanks []blank, drivers []Driver, o Options) (err error) {
	if len(blanks) == 0 {
		return nil
	}
	for _, b := range blanks {
		r.Findings = append(r.Findings, finding(market.Note, "long-run-stated", b.Name,
			"its stated correlations serve for the long run too, since %s", b.cause))
	}
	names := namesOfBlanks(blanks)
	r.addZeros(names, drivers)
	var today Result
	if err := today.state(ctx, r.Symbols, o.Stated); err != nil {
		return err
	}
	r.Matrix, r.SmallestEigenvalue = today.Matrix, today.SmallestEigenvalue
	if r.LongRun == nil {
		return nil
	}
	long, e := r.LongRun.Matrix, r.LongRunEvidence
	var estimated, held []int
	for i, name := range r.Symbols {
		if !slices.Contains(names, name) {
			estimated = append(estimated, i)
			continue
		}
		held = append(held, i)
		for j, rho := range r.Matrix[i] {
			setPair(long, i, j, rho)
		}
	}
	if e.SmallestEigenvalue, err = smallestEigenvalue(ctx, long); err != nil || e.SmallestEigenvalue >= 0 {
		return err
	}
	if r.LongRun.Matrix, err = repairAround(ctx, long, estimated, held); err != nil {
		return err
	}
	e.Repair, e.SmallestEigenvalue = measure(long, r.LongRun.Matrix, e.SmallestEigenvalue), 0
	r.reportLongRunRepair(r.Symbols, true)
	return nil
}

// ampleShare of the window leaves a sampling error under 1.5 times the whole window's. A shorter history gets a warning.
const ampleShare = 0.5

// reportShort names each symbol whose closes do not fill the window. days holds the trading days that each pair's returns span.
func (r *Result) reportShort(days [][]float64, window int) {
	for i, row := range days {
		least := row[i]
		for j, shared := range row {
			if r.Series[i].Returns <= r.Series[j].Returns && days[j][j] >= min(row[i], float64(window)) {
				least = min(least, shared)
			}
		}
		if least >= float64(window) {
			continue
		}
		severity := market.Note
		if least < ampleShare*float64(window) {
			severity = market.Warning
		}
		r.Findings = append(r.Findings, finding(severity, "short-long-run", r.Symbols[i],
			"its long-run correlations rest on as few as %.0f trading days, of the %d that correlate.long_run.window asks for: "+
				"give it a longer history, or shorten the window", math.Floor(least), window))
	}
}

func (r *Result) reportLongRunRepair(symbols []string, stated bool) {
	if repair := r.LongRunEvidence.Repair; repair != nil {
		r.Findings = append(r.Findings, finding(repair.severity(stated), "long-run-repaired", "",
			"in the long run, %s", repair.Describe(symbols)))
	}
}
