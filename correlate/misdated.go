package correlate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// Dates alone do not always tell when a bar closed: a Sunday starts one vendor's week and ends
// another's. The daily closes of a related symbol do, since the returns match only on the right days.
const (
	// mostWitnesses bounds the daily series that are asked.
	mostWitnesses = 40
	// leastEvidence is the gain in Fisher's z, in standard errors, that overrules the dates. Chance
	// gives it to about one series in a thousand, among all the shifts and witnesses that are tried.
	leastEvidence = 4.5
)

// redate moves the dates of each weekly or monthly series whose returns plainly belong to other days.
func (r *Result) redate(ctx context.Context, all []*returns.Series) error {
	witnesses := slices.DeleteFunc(slices.Clone(all), (*returns.Series).Irregular)
	slices.SortFunc(witnesses, func(a, b *returns.Series) int { return cmp.Or(b.Usable-a.Usable, cmp.Compare(a.Symbol, b.Symbol)) })
	witnesses = witnesses[:min(len(witnesses), mostWitnesses)]
	for _, s := range all {
		if err := ctx.Err(); err != nil {
			return err
		}
		if !s.Irregular() {
			continue
		}
		best := bestDating(s, witnesses)
		if best.evidence < leastEvidence {
			continue
		}
		k := len(s.Dates) / 2
		r.Findings = append(r.Findings, finding(market.Warning, "misdated-closes", s.Symbol,
			"its correlation with %s is %.2f, but %.2f if its close of %s is that of %s, and likewise the others: the matrix "+
				"takes them so, but its spot and fixings do not; date each row by the day of its close, or supply daily closes",
			best.witness, best.was, best.is, s.Dates[k], best.dates[k]))
		s.Redate(best.dates, r.Date)
	}
	return nil
}

// A dating is other dates for a series' closes, with the correlation before and after that speaks for them.
type dating struct {
	dates             []market.Date
	witness           string
	was, is, evidence float64
}

func bestDating(s *returns.Series, witnesses []*returns.Series) (best dating) {
	const leastShared, nearlyOne = 12, 0.9999
	z := func(rho float64) float64 { return math.Atanh(min(math.Abs(rho), nearlyOne)) }
	candidates := s.OtherDates()
	for _, w := range witnesses {
		was, n := plainCorrelation(s, s.Dates, w)
		for _, dates := range candidates {
			is, m := plainCorrelation(s, dates, w)
			if min(n, m) < leastShared {
				continue
			}
			if evidence := (z(is) - z(was)) / math.Sqrt(1/(n-3)+1/(m-3)); evidence > best.evidence {
				best = dating{dates, w.Symbol, was, is, evidence}
			}
		}
	}
	return best
}

// plainCorrelation weighs alike all the steps of s, on the given dates, that start and end on days of w, and counts them.
func plainCorrelation(s *returns.Series, dates []market.Date, w *returns.Series) (rho, n float64) {
	var xy, xx, yy float64
	before := -1
	for k, day := range dates {
		j, shared := slices.BinarySearch(w.Dates, day)
		if !shared {
			before = -1
			continue
		}
		if before >= 0 && s.Breaks[k] == s.Breaks[k-1] && w.Breaks[j] == w.Breaks[before] {
			x, y := s.Level[k]-s.Level[k-1], w.Level[j]-w.Level[before]
			xy, xx, yy, n = xy+x*y, xx+x*x, yy+y*y, n+1
		}
		before = j
	}
	if xx*yy == 0 {
		return 0, 0
	}
	return xy / math.Sqrt(xx*yy), n
}
