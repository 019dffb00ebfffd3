package correlate

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// Realised measures the correlations of past periods, which is what an estimate is judged against.
// It is safe for concurrent use.
type Realised struct {
	// Series lists the drivers that have usable returns, in the order of the rows that [Realised.Between] gives.
	Series []Series
	// LeftOut lists the shares that have none. Findings name those, and the other drivers that have no row.
	LeftOut  []LeftOut
	Findings []market.Finding

	sample  sample
	options Options
}

// NewRealised screens the drivers' returns up to and including date, as [EstimateDrivers] does.
// Of the options, it heeds MinOverlap, Flagged, LeadLag and RateTenor.
func NewRealised(ctx context.Context, drivers []Driver, date market.Date, o Options) (*Realised, error) {
	random, cash, err := partition(drivers, date, o)
	if err != nil {
		return nil, err
	}
	r := Result{Date: date}
	s, err := r.screen(ctx, random, o)
	if err != nil {
		return nil, err
	}
	for _, d := range cash {
		r.Findings = append(r.Findings, finding(market.Note, "cash", d.Name, "its vol is 0, so it has no realised correlation"))
	}
	for _, b := range s.blanks {
		r.Findings = append(r.Findings, finding(market.Warning, b.code, b.Name, "it has no realised correlation, since %s", b.cause))
	}
	whole := Options{Method: Window, Window: math.MaxInt, MinOverlap: o.MinOverlap, LeadLag: o.LeadLag}
	out := &Realised{LeftOut: r.LeftOut, Findings: r.Findings, sample: s, options: whole}
	for _, one := range s.all {
		out.Series = append(out.Series, Series{one.Symbol, one.First, one.Last, one.Usable, one.Dropped})
	}
	return out, nil
}

// Between returns each pair's zero-mean correlation over its returns from the close of one day to that of another, and the
// trading days that those count for. Both are 0 for a pair with fewer than MinOverlap of them. The matrix is not repaired.
func (r *Realised) Between(ctx context.Context, from, to market.Date) (correlations, days [][]float64, err error) {
	period := sample{drivers: r.sample.drivers}
	for _, s := range r.sample.all {
		first, _ := slices.BinarySearch(s.Dates, from)
		end, _ := slices.BinarySearch(s.Dates, max(from, to+1))
		part := &returns.Series{Dates: s.Dates[first:end], Level: s.Level[first:end], Breaks: s.Breaks[first:end]}
		if s.Days != nil {
			part.Days = s.Days[first:end]
		}
		period.all = append(period.all, part)
	}
	p, err := estimatePairs(ctx, period, r.options)
	return p.correlation, p.days, err
}
