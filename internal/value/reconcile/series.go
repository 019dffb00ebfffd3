package reconcile

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// series is a copy of a history that is being mended.
type series struct {
	source    market.History
	closes    []market.Close
	splits    []market.Split
	undone    []market.Split
	dividends []market.Dividend
}

func newSeries(h market.History) series {
	return series{h, slices.Clone(h.Closes), slices.Clone(h.Splits), slices.Clone(h.Undone), slices.Clone(h.Dividends)}
}

func (s *series) history() market.History {
	h := s.source
	h.Closes, h.Splits, h.Undone, h.Dividends = s.closes, s.splits, s.undone, s.dividends
	return h
}

// find returns the index of the first close on or after day, and whether it is that day's.
func (s *series) find(day market.Date) (int, bool) {
	return slices.BinarySearchFunc(s.closes, day, func(c market.Close, d market.Date) int { return cmp.Compare(c.Date, d) })
}

// shares returns how many of today's shares one of that day has become.
func (s *series) shares(day market.Date) float64 {
	shares := 1.0
	for _, split := range s.splits {
		if split.Date > day {
			shares *= split.Ratio
		}
	}
	return shares
}

// adjustedShares does the same for an adjusted close, which is for a share of the last close's day.
func (s *series) adjustedShares() float64 { return s.shares(s.closes[len(s.closes)-1].Date) }

// level returns close i as the price of one of today's shares. It prefers the close as traded.
func (s *series) level(i int) float64 {
	if c := s.closes[i]; c.Traded > 0 {
		return c.Traded / s.shares(c.Date)
	}
	return s.closes[i].Adjusted / s.adjustedShares()
}

// price returns close i as the price of one share of its own day.
func (s *series) price(i int) float64 { return s.level(i) * s.shares(s.closes[i].Date) }

// step returns the log return from close i-1 to close i, with dividends if they are known.
func (s *series) step(i int) float64 {
	if before, after := s.closes[i-1].Adjusted, s.closes[i].Adjusted; before > 0 && after > 0 {
		return math.Log(after / before)
	}
	return math.Log(s.level(i) / s.level(i-1))
}

// hasBoth reports whether close i is there both as traded and adjusted.
func (s *series) hasBoth(i int) bool {
	return i >= 0 && i < len(s.closes) && s.closes[i].Traded > 0 && s.closes[i].Adjusted > 0
}

// adjustment returns what later dividends have multiplied close i by. The close must have both figures.
func (s *series) adjustment(i int) float64 { return s.closes[i].Adjusted / s.level(i) }

// payout returns what is listed as paid between closes i-1 and i, for one of today's shares.
func (s *series) payout(i int) (sum float64) {
	for _, d := range s.dividends {
		if s.closes[i-1].Date < d.Date && d.Date <= s.closes[i].Date {
			sum += d.Amount / s.shares(d.Date)
		}
	}
	return sum
}

// replace makes price the figure of close i, in each column that it has. The adjusted close follows a neighbour's adjustment.
func (s *series) replace(i int, price float64) {
	c := &s.closes[i]
	level := price / s.shares(c.Date)
	if c.Traded > 0 {
		c.Traded = price
	}
	adjusted := level * s.adjustedShares()
	switch {
	case s.hasBoth(i + 1):
		adjusted = level * s.adjustment(i+1) * math.Exp(-s.listed(i+1))
	case s.hasBoth(i-1) && s.payout(i) == 0:
		adjusted = level * s.adjustment(i-1)
	}
	// One that agrees already is the more exact.
	if c.Adjusted > 0 && (c.Traded == 0 || distance(c.Adjusted, adjusted) > leastRounding) {
		c.Adjusted = adjusted
	}
}

// correct puts a user's figure for one day into the columns that the history has.
func (s *series) correct(day market.Date, price float64) {
	i, found := s.find(day)
	if len(s.closes) == 0 || !found && i == 0 {
		return
	}
	if !found {
		like := s.closes[i-1]
		s.closes = slices.Insert(s.closes, i, market.Close{Date: day, Adjusted: like.Adjusted, Traded: like.Traded})
	}
	// An adjusted close alone lies below the traded one by its later dividends, and may well be right.
	gap := math.Log(price / s.price(i))
	if found && s.closes[i].Traded == 0 && gap >= 0 && gap <= dividendsOver(day, s.restatedTo()) {
		return
	}
	s.replace(i, price)
}

// restatedTo returns the last day whose dividends the adjusted closes allow for.
func (s *series) restatedTo() market.Date { return max(s.source.Until, s.closes[len(s.closes)-1].Date) }

// dividendsOver bounds the dividends that an ordinary share pays between two days, as a log of its price.
func dividendsOver(from, to market.Date) float64 {
	const onePayment = 0.012 // a quarter of a 5% yield
	const highYield = 0.08
	if to <= from {
		return 0
	}
	return onePayment + highYield*from.YearsTo(to)
}

// usualMove estimates the standard deviation of the returns around closes from to to, without those into and out of them.
// It is the larger of the quarter's, from the median, and that of the nearest days, since a crisis comes all at once.
func (s *series) usualMove(from, to int) float64 {
	const quarter, fewest, medianAbsNormal = 60, 10, 0.6745
	const nearest = 5
	const unknownMove = 0.03 // a volatile share's
	var sizes, near []float64
	for i := max(from-quarter, 1); i < min(to+2+nearest, len(s.closes)); i++ {
		size := math.Abs(s.step(i))
		if i >= from && i <= to+1 || size == 0 {
			continue
		}
		sizes = append(sizes, size)
		if i >= from-nearest {
			near = append(near, size)
		}
	}
	if len(sizes) < fewest {
		return unknownMove
	}
	return max(median(sizes), median(near)) / medianAbsNormal
}

// median sorts its argument. It is 0 for none.
func median(all []float64) float64 {
	if len(all) == 0 {
		return 0
	}
	slices.Sort(all)
	return all[len(all)/2]
}

// distance returns the size of the log return between two prices.
func distance(a, b float64) float64 { return math.Abs(math.Log(a / b)) }
