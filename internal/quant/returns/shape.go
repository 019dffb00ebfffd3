package returns

import (
	"gonum.org/v1/gonum/stat"

	"github.com/pannier-go/pannier/market"
)

// Accrues reports whether the price behaves as that of cash does: it stands still, or rises a little at a time and never falls.
func (s *Series) Accrues() bool {
	// A cent on a price of 1 is the largest step, and no deposit in a currency that Pannier serves pays the rate.
	const largestStep, highestRate = 0.01, 0.2
	growth := 0.0
	for _, r := range s.step {
		if r < 0 || r > largestStep {
			return false
		}
		growth += r
	}
	return len(s.Dates) > 1 && growth <= highestRate*s.Dates[0].YearsTo(s.Dates[len(s.Dates)-1])
}

// SmoothedCause says what is wrong with closes that are Smoothed.
const SmoothedCause = "each of its returns is much like the one before, as when closes are interpolated along a curve or averaged, " +
	"which hides most of their vol: supply only true closes, weekly or monthly if need be"

// Smoothed reports whether daily returns of both signs follow each other too closely to be a market's.
func (s *Series) Smoothed() bool {
	const (
		// A spline through weekly closes gives about 0.8, and a mean of five days the same. Shares give under 0.2,
		// so this is over four standard errors away on the fewest returns that are tested.
		mostAutocorrelation, leastReturns = 0.7, 60
		// Cash accrues smoothly too, but seldom falls.
		leastFalls = 0.1
	)
	var before, after []float64
	falls := 0.0
	for k := 2; k < len(s.step); k++ {
		if s.dropped[k-1] || s.dropped[k] || s.Sparse(k) {
			continue
		}
		before, after = append(before, s.step[k-1]), append(after, s.step[k])
		if s.step[k] < 0 {
			falls++
		}
	}
	return len(after) >= leastReturns && falls >= leastFalls*float64(len(after)) && stat.Correlation(before, after, nil) > mostAutocorrelation
}

// Steps returns the steps between h's closes up to date as they stand, unmended and unscreened.
func Steps(h market.History, date market.Date) *Series {
	closes := closesTo(h.Closes, date)
	n := len(closes)
	s := &Series{Symbol: h.Symbol, Dates: make([]market.Date, n), step: make([]float64, n), dropped: make([]bool, n)}
	for k, c := range closes {
		s.Dates[k] = c.Date
		if k > 0 {
			s.step[k], s.dropped[k] = logReturn(h, closes[k-1], c)
			s.Moves = s.Moves || s.step[k] != 0
		}
	}
	s.Days = lengths(s.Dates)
	return s
}
