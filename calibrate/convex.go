package calibrate

import (
	"errors"
	"math"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/market"
)

// convexCurve is the monotone convex interpolation of Hagan and West (2006), "Interpolation methods for curve
// construction". The instantaneous forward rate is continuous, and keeps the mean that it is given between two
// maturities. Their step that keeps it positive is left out, since rates can be negative.
type convexCurve struct {
	// times starts at 0, and forwards[i] is the mean forward rate from times[i] to times[i+1].
	times, forwards []float64
}

// atKnot returns the instantaneous forward rate at times[i].
func (c convexCurve) atKnot(i int) float64 {
	n := len(c.forwards)
	switch {
	case n == 1:
		return c.forwards[0]
	case i == 0:
		return c.forwards[0] - (c.atKnot(1)-c.forwards[0])/2
	case i == n:
		return c.forwards[n-1] - (c.atKnot(n-1)-c.forwards[n-1])/2
	}
	before, after := c.times[i]-c.times[i-1], c.times[i+1]-c.times[i]
	return (before*c.forwards[i] + after*c.forwards[i-1]) / (before + after)
}

// integral returns the zero rate × time to t years, which is at most the last maturity.
func (c convexCurve) integral(t float64) float64 {
	i, sum := sort.SearchFloat64s(c.times[1:len(c.forwards)], t), 0.0
	for j, forward := range c.forwards[:i] {
		sum += forward * (c.times[j+1] - c.times[j])
	}
	span, mean := c.times[i+1]-c.times[i], c.forwards[i]
	x := (t - c.times[i]) / span
	return sum + span*(mean*x+convexArea(c.atKnot(i)-mean, c.atKnot(i+1)-mean, x))
}

// convexArea integrates, from 0 to x, the paper's g: the forward rate less its mean, which is g0 at 0 and g1 at 1.
// The cases are its four regions. In the last three, g has a flat point or a flat stretch that ends or starts at eta.
func convexArea(g0, g1, x float64) float64 {
	// The areas under a parabola of height 1 at either end, and 0 from eta inwards.
	left := func(eta float64) float64 {
		if x >= eta {
			return eta / 3
		}
		return (eta - (eta-x)*(eta-x)*(eta-x)/(eta*eta)) / 3
	}
	right := func(eta float64) float64 {
		if x <= eta {
			return 0
		}
		return (x - eta) * (x - eta) * (x - eta) / (3 * (1 - eta) * (1 - eta))
	}
	switch {
	case g0 == 0 || g1 == 0:
		return 0
	case g0 > 0 == (g1 > 0):
		eta, turn := g1/(g0+g1), -g0*g1/(g0+g1)
		return turn*x + (g0-turn)*left(eta) + (g1-turn)*right(eta)
	case math.Abs(g1) > 2*math.Abs(g0):
		return g0*x + (g1-g0)*right((g1+2*g0)/(g1-g0))
	case math.Abs(g0) > 2*math.Abs(g1):
		return g1*x + (g0-g1)*left(3*g1/(g1-g0))
	}
	return g0*x*(1-x)*(1-x) - g1*x*x*(1-x)
}

// couponDates returns when a bond pays, latest first: at maturity, and each half year before.
func couponDates(maturity float64) (dates []float64) {
	for t := maturity; t > 0; t -= couponPeriod {
		dates = append(dates, t)
	}
	return dates
}

// priceGap returns the value less par of the bond that ends the i-th stretch,
// and about how fast that falls as the stretch's forward rate rises. A first coupon for part of a period pays that part.
func (c convexCurve) priceGap(i int, bond market.RatePoint) (gap, fall float64) {
	for _, t := range couponDates(bond.Maturity) {
		payment := bond.Rate * min(t, couponPeriod)
		if t == bond.Maturity {
			payment++
		}
		value := payment * math.Exp(-c.integral(t))
		gap, fall = gap+value, fall+value*max(0, t-c.times[i])
	}
	return gap - 1, fall
}

// convexBootstrap finds the monotone convex curve on which every par bond is worth par. Each
// stretch's shape depends on the next one's forward rate, so the bonds are solved in turn until none moves.
func convexBootstrap(par []market.RatePoint) (market.RateCurve, error) {
	const tolerance, mostSweeps = 1e-13, 2000
	c := convexCurve{times: []float64{0}}
	for _, bond := range par {
		c.times, c.forwards = append(c.times, bond.Maturity), append(c.forwards, bond.Rate)
	}
	// Where two stretches have almost one forward rate, their shape is so sensitive to it that whole steps go round in a circle.
	const leastStep = 0.125
	step, before := 1.0, math.Inf(1)
	for range mostSweeps {
		worst := 0.0
		for i, bond := range par {
			gap, fall := c.priceGap(i, bond)
			c.forwards[i] += step * gap / fall
			worst = max(worst, math.Abs(gap))
		}
		if worst < tolerance {
			return c.sample(par), nil
		}
		if worst >= before {
			step = max(step/2, leastStep)
		}
		before = worst
	}
	return nil, errors.New("the par yields rise too steeply for any discount factors to value each bond at par: check " +
		"them, or state that they are zero rates")
}

// sample returns the zero rates at each date on which one of the bonds pays.
func (c convexCurve) sample(par []market.RatePoint) market.RateCurve {
	const sameDate = 1e-9 // years; dates that differ by rounding are one
	var dates []float64
	for _, bond := range par {
		dates = append(dates, couponDates(bond.Maturity)...)
	}
	slices.Sort(dates)
	var curve market.RateCurve
	for _, t := range slices.CompactFunc(dates, func(a, b float64) bool { return math.Abs(a-b) < sameDate }) {
		curve = append(curve, market.RatePoint{Maturity: t, Rate: c.integral(t) / t})
	}
	return curve
}
