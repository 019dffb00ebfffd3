package smilefit

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// A Point is a stated implied vol, at K = ln(strike/forward).
type Point struct{ Maturity, K, Vol float64 }

// statedBlurs end under a hundredth of a point for a vol of 20%.
var statedBlurs = []float64{0.1, 0.02, 0.004, 0.001, 0.0003}

// Grid returns the vol curve and smile that are nearest to the points, and the surface's vol less the stated one at each.
// The smile is nil if no maturity has two different vols. Any arbitrage among the points is smoothed away.
// The fit may be as far as slack from a vol at little cost.
func Grid(points []Point, slack float64) (curve market.VolCurve, fitted *market.Smile, misses []float64, err error) {
	if len(points) == 0 {
		return nil, nil, nil, errors.New("there are no vols: state at least one")
	}
	for _, p := range points {
		if !(p.Maturity > 0 && p.Vol > 0) || math.IsInf(p.Maturity+p.Vol, 0) || !(math.Abs(p.K) < math.Inf(1)) {
			return nil, nil, nil, fmt.Errorf("a vol of %g at %g years cannot be fitted: the maturity, strike and vol must be above 0",
				p.Vol, p.Maturity)
		}
	}
	rows := byMaturity(points)
	if isFlat(points, rows) {
		curve = flatCurve(points, rows)
	} else if curve, fitted, err = fit(asQuotes(points, rows, slack), statedBlurs); err != nil {
		return nil, nil, nil, err
	}
	surface := smile.New(market.Asset{Vol: curve, Smile: fitted}, math.Inf(1))
	misses = make([]float64, len(points))
	for _, row := range rows {
		t := points[row[0]].Maturity
		marginal := surface.At(t)
		for _, i := range row {
			misses[i] = math.Sqrt(marginal.Implied(points[i].K).Total/t) - points[i].Vol
		}
	}
	return curve, fitted, misses, nil
}

// byMaturity returns the points' places, in a row for each maturity, by rising maturity and strike.
func byMaturity(points []Point) (rows [][]int) {
	order := make([]int, len(points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := points[i], points[j]
		return cmp.Or(cmp.Compare(a.Maturity, b.Maturity), cmp.Compare(a.K, b.K), cmp.Compare(a.Vol, b.Vol))
	})
	for n, i := range order {
		if n == 0 || points[i].Maturity != points[order[n-1]].Maturity {
			rows = append(rows, nil)
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], i)
	}
	return rows
}

// isFlat reports whether each maturity has only one vol.
func isFlat(points []Point, rows [][]int) bool {
	return !slices.ContainsFunc(rows, func(row []int) bool {
		return slices.ContainsFunc(row, func(i int) bool { return points[i].Vol != points[row[0]].Vol })
	})
}

// flatCurve joins the maturities' vols, and holds the total variance level wherever it would fall.
func flatCurve(points []Point, rows [][]int) (curve market.VolCurve) {
	variance := 0.0
	for _, row := range rows {
		p := points[row[0]]
		vol := max(p.Vol, math.Sqrt(variance/p.Maturity))
		curve, variance = append(curve, market.VolPoint{Maturity: p.Maturity, Vol: vol}), vol*vol*p.Maturity
	}
	return curve
}

// asQuotes gives the points no spread but the slack, and more to those so far out that the option is worthless, which must not bend the rest.
func asQuotes(points []Point, rows [][]int, slack float64) []Expiry {
	const worthless, spreadPerDeviation = 4.5, 0.01
	const ratioOfSlack = 100 // the least of a vol to its slack
	expiries := make([]Expiry, len(rows))
	for n, row := range rows {
		nearest := points[slices.MinFunc(row, func(i, j int) int { return cmp.Compare(math.Abs(points[i].K), math.Abs(points[j].K)) })]
		expiries[n] = Expiry{Maturity: nearest.Maturity, Vol: nearest.Vol}
		for _, i := range row {
			p := points[i]
			beyond := max(math.Abs(p.K)/(p.Vol*math.Sqrt(p.Maturity))-worthless, 0)
			ratio, own := 1+spreadPerDeviation*beyond, min(slack, p.Vol/ratioOfSlack)
			expiries[n].Quotes = append(expiries[n].Quotes, Quote{K: p.K, Bid: p.Vol/ratio - own, Ask: p.Vol*ratio + own})
		}
	}
	return expiries
}
