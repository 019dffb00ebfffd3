package regression

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// A Grid is the days that stand in for an American option's exercise at any time. Every other option's is empty.
type Grid struct {
	// steps is about how many it has.
	steps int
	// ends are its first and last times, and between them those at which a curve turns.
	ends []float64
}

// What a grid leaves grows with the interest and dividends of one step, so it has a step for each carryOfAStep of those.
const fewestSteps, mostSteps, carryOfAStep = 24, 96, 0.002

// A holder exercises just before a dividend, or just after a stretch of high vol, so a grid has a day on each of the mostTurns
// sharpest turns of the curves. A turn counts from leastTurn a year in a forward rate or yield. The whole of a vol counts as volTurn.
const (
	mostTurns = 16
	leastTurn = 0.002
	volTurn   = 0.01
)

// NewGrid returns a contract's grid. It follows that of a base case, which may be zero.
func NewGrid(c product.Contract, m market.Model, base Grid) Grid {
	from := c.ExercisableFrom()
	if c.Exercise != product.American {
		return Grid{}
	}
	if base.ends != nil && base.ends[0] == from && base.ends[len(base.ends)-1] == c.Maturity {
		return base
	}
	carry, turns := 0.0, map[float64]float64{}
	slopes := func(f func(float64) float64, t float64) (before, after float64) {
		const instant = 1e-6
		return (f(t) - f(max(t-instant, 0))) / instant, (f(t+instant) - f(t)) / instant
	}
	follow := func(curve market.RateCurve) {
		carry = max(carry, math.Abs(curve.Integral(c.Maturity)-curve.Integral(from)))
		for _, p := range curve {
			before, after := slopes(curve.Integral, p.Maturity)
			turns[p.Maturity] = max(turns[p.Maturity], math.Abs(after-before))
		}
	}
	follow(m.Rate)
	for _, a := range m.Assets {
		follow(a.Dividend)
		for _, p := range a.Vol {
			if before, after := slopes(a.Vol.Variance, p.Maturity); before > max(after, 0) {
				turns[p.Maturity] = max(turns[p.Maturity], volTurn*(1-math.Sqrt(max(after, 0)/before)))
			}
		}
	}
	maps.DeleteFunc(turns, func(t, turn float64) bool { return t <= from || t >= c.Maturity || turn < leastTurn })
	ends := slices.SortedFunc(maps.Keys(turns), func(s, t float64) int { return cmp.Or(cmp.Compare(turns[t], turns[s]), cmp.Compare(s, t)) })
	ends = append(ends[:min(len(ends), mostTurns)], from, c.Maturity)
	slices.Sort(ends)
	return Grid{cmp.Or(base.steps, 2*int(min(max(carry/carryOfAStep, fewestSteps), mostSteps)/2)), ends}
}

// days calls open with each day before the last, and says whether the grid of every other day has it too.
func (g Grid) days(open func(t float64, other bool)) {
	const rounding = 1e-9
	for i := 1; i < len(g.ends) && g.ends[i] > g.ends[0]; i++ {
		from, span := g.ends[i-1], g.ends[i]-g.ends[i-1]
		steps := 2 * max(int(math.Ceil(float64(g.steps/2)*span/(g.ends[len(g.ends)-1]-g.ends[0])-rounding)), 1)
		for k := range steps {
			open(from+span*float64(k)/float64(steps), k%2 == 0)
		}
	}
}
