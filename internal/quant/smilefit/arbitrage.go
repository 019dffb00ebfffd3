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

// A call is a point as a price, from the bid at its least vol to the ask at its most. They and the strike are shares of the forward.
type call struct {
	place            int
	strike, bid, ask float64
}

// struckAtZero is the call that every maturity has: the forward itself.
var struckAtZero = call{place: -1, bid: 1, ask: 1}

func (p Point) callAt(vol float64) float64 {
	intrinsic := max(1-math.Exp(p.K), 0)
	if vol <= 0 {
		return intrinsic
	}
	return intrinsic + smile.Black(p.K, vol*math.Sqrt(p.Maturity))
}

// Arbitrages returns those among the points, which may be in any order. Each is a portfolio of the stated options that
// costs less than nothing and never loses (Carr and Madan 2005), so no choice of interpolation could avoid it.
// It must do so even if each vol is off by rounding, in the direction that is worst for it.
// If no maturity has a smile, the points are a vol curve, and any fall in its total variance is one.
func Arbitrages(points []Point, rounding float64) (found []Arbitrage) {
	rows := byMaturity(points)
	if isFlat(points, rows) {
		return fallingVariances(points, rows, rounding)
	}
	calls, hulls := make([][]call, len(rows)), make([][]call, len(rows))
	for n, row := range rows {
		calls[n] = []call{struckAtZero}
		for _, i := range row {
			p := points[i]
			calls[n] = append(calls[n], call{i, math.Exp(p.K), p.callAt(p.Vol - rounding), p.callAt(p.Vol + rounding)})
		}
		hulls[n] = lowerHull(calls[n])
		inRow := amongNeighbours(calls[n])
		if len(inRow) == 0 {
			inRow = aboveHull(calls[n], hulls[n])
		}
		found = append(found, inRow...)
	}
	for n, row := range calls {
		for _, c := range row[1:] {
			for _, later := range hulls[n+1:] {
				if price, cover := cheapestCover(later, c.strike); c.bid > price+leastProfit {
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

func fallingVariances(points []Point, rows [][]int, rounding float64) (found []Arbitrage) {
	variance := func(i int, change float64) float64 {
		vol := max(points[i].Vol+change, 0)
		return vol * vol * points[i].Maturity
	}
	for n, later := range rows {
		for _, earlier := range slices.Backward(rows[:n]) {
			if variance(later[0], rounding) < variance(earlier[0], -rounding)*(1-leastProfit) {
				found = append(found, Arbitrage{Kind: "calendar", Points: []int{earlier[0], later[0]}})
				break
			}
		}
	}
	return found
}

// amongNeighbours tests that one maturity's calls fall with the strike, its puts rise, and both are convex.
func amongNeighbours(calls []call) (found []Arbitrage) {
	for i := 2; i < len(calls); i++ {
		low, middle, high := calls[i-2], calls[i-1], calls[i]
		switch {
		case high.bid > middle.ask+leastProfit || middle.bid-high.ask > high.strike-middle.strike+leastProfit:
			found = append(found, arbitrage("spread", middle, high))
		case middle.bid > chord(low, high, middle.strike)+leastProfit:
			found = append(found, arbitrage("butterfly", low, middle, high))
		}
	}
	return found
}

// aboveHull finds the wider spreads and butterflies, which rounding can hide between close strikes.
func aboveHull(calls, hull []call) (found []Arbitrage) {
	for _, c := range calls {
		switch price, cover := cheapestCover(hull, c.strike); {
		case c.bid <= price+leastProfit:
		case len(cover) == 1:
			found = append(found, arbitrage("spread", cover[0], c))
		default:
			found = append(found, arbitrage("butterfly", cover[0], c, cover[1]))
		}
	}
	return found
}

// lowerHull returns the calls that no mix of the others covers for less.
func lowerHull(calls []call) (hull []call) {
	for _, c := range calls {
		if len(hull) > 0 && c.ask > hull[len(hull)-1].ask {
			continue
		}
		for n := len(hull); n > 1 && hull[n-1].ask > chord(hull[n-2], c, hull[n-1].strike); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, c)
	}
	return hull
}

// chord is the cost of the mix of two calls whose mean strike is the given one.
func chord(low, high call, strike float64) float64 {
	return low.ask + (high.ask-low.ask)*(strike-low.strike)/(high.strike-low.strike)
}

// cheapestCover returns the price and the parts of the mix of a hull's calls that pays at least as much as one at the strike.
func cheapestCover(hull []call, strike float64) (float64, []call) {
	i := sort.Search(len(hull), func(i int) bool { return hull[i].strike > strike })
	if i == len(hull) || hull[i-1].strike == strike {
		return hull[i-1].ask, hull[i-1 : i]
	}
	return chord(hull[i-1], hull[i], strike), hull[i-1 : i+1]
}
