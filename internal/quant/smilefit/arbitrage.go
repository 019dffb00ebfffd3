package smilefit

import (
	"math"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/internal/quant/smile"
)

// An Arbitrage is a contradiction among stated vols.
type Arbitrage struct {
	// Kind is "spread", "butterfly" or "calendar".
	Kind string
	// Points are the places in the list of the vols that contradict each other, by rising maturity and strike.
	Points []int
}

// leastProfit is the share of the forward under which a gain is rounding.
const leastProfit = 1e-9

// A call is a point as a price. It and the strike are shares of the forward.
type call struct {
	place         int
	strike, price float64
}

// struckAtZero is the call that every maturity has: the forward itself.
var struckAtZero = call{place: -1, price: 1}

// Arbitrages returns those among the points, which may be in any order. Each is a portfolio of the stated options that
// costs less than nothing and never loses (Carr and Madan 2005), so no choice of interpolation could avoid it.
// If no maturity has a smile, the points are a vol curve, and any fall in its total variance is one.
func Arbitrages(points []Point) (found []Arbitrage) {
	rows := byMaturity(points)
	if isFlat(points, rows) {
		return fallingVariances(points, rows)
	}
	calls := make([][]call, len(rows))
	for n, row := range rows {
		calls[n] = []call{struckAtZero}
		for _, i := range row {
			p := points[i]
			strike := math.Exp(p.K)
			calls[n] = append(calls[n], call{i, strike, smile.Black(p.K, p.Vol*math.Sqrt(p.Maturity)) + max(1-strike, 0)})
		}
		found = append(found, acrossStrikes(calls[n])...)
	}
	for n, row := range calls {
		for _, c := range row[1:] {
			for _, later := range calls[n+1:] {
				if price, cover := cheapestCover(later, c.strike); c.price > price+leastProfit {
					found = append(found, arbitrage("calendar", append([]call{c}, cover...)...))
					break
				}
			}
		}
	}
	return found
}

func arbitrage(kind string, calls ...call) Arbitrage {
	a := Arbitrage{Kind: kind}
	for _, c := range calls {
		if c != struckAtZero {
			a.Points = append(a.Points, c.place)
		}
	}
	return a
}

func fallingVariances(points []Point, rows [][]int) (found []Arbitrage) {
	for n := 1; n < len(rows); n++ {
		earlier, later := points[rows[n-1][0]], points[rows[n][0]]
		if later.Vol*later.Vol*later.Maturity < earlier.Vol*earlier.Vol*earlier.Maturity*(1-leastProfit) {
			found = append(found, Arbitrage{Kind: "calendar", Points: []int{rows[n-1][0], rows[n][0]}})
		}
	}
	return found
}

// acrossStrikes tests that one maturity's calls fall with the strike, its puts rise, and both are convex.
func acrossStrikes(calls []call) (found []Arbitrage) {
	for i := 2; i < len(calls); i++ {
		low, middle, high := calls[i-2], calls[i-1], calls[i]
		fall := middle.price - high.price
		switch {
		case fall < -leastProfit || fall > high.strike-middle.strike+leastProfit:
			found = append(found, arbitrage("spread", middle, high))
		case middle.price > chord(low, high, middle.strike)+leastProfit:
			found = append(found, arbitrage("butterfly", low, middle, high))
		}
	}
	return found
}

func chord(low, high call, strike float64) float64 {
	return low.price + (high.price-low.price)*(strike-low.strike)/(high.strike-low.strike)
}

// cheapestCover returns the price and the parts of the mix of neighbouring calls that pays at least as much as one at the strike.
func cheapestCover(calls []call, strike float64) (float64, []call) {
	i := sort.Search(len(calls), func(i int) bool { return calls[i].strike > strike })
	if i == len(calls) || calls[i-1].strike == strike {
		return calls[i-1].price, slices.Clone(calls[i-1 : i])
	}
	return chord(calls[i-1], calls[i], strike), slices.Clone(calls[i-1 : i+1])
}
