package pde

import (
	"context"
	"math"
)

// The rungs give the factors ever more points. The rate's integral nearly follows the rate, so what is left of it needs few.
var (
	ratePoints     = [...]int{3, 5, 9, mostPoints}
	integralPoints = [...]int{2, 2, 3, 3}
	exchangePoints = [...]int{3, 5, 7, 9}
)

const (
	mostPoints = 17
	lastRung   = len(ratePoints) - 1
	// From wideFactor of the price's variance, a factor is too large for the lowest rung.
	wideFactor = 0.03
	// Two rungs may agree by chance, and their grid is coarse, so the error also counts this share of all that the climb added.
	distrustOfClimb = 0.1
)

// A climb is how a leg's factors were refined. The grids are refined on its first rungs,
// and what the others add is measured on one of them.
type climb struct {
	// first holds each factor's first rung, and rungs how many more were climbed.
	first [2]int
	rungs int
	// level is that of their grid. side is the sign with which the two parts of their error add, and sign that of their sum.
	level      int
	side, sign float64
}

// newClimb returns one that has yet to be made.
func (p *problem) newClimb(level int) climb {
	l, c := p.leg, climb{level: level}
	whole := l.frame.Step(0, p.Maturity)
	if y := l.frame.Bond; l.factors[rateFactor] != nil && whole.Of(y(0), y(0)) > wideFactor*l.variance {
		c.first = [2]int{1, 1}
	}
	if len(l.rest) > 0 && l.factors[otherFactor] != nil && whole.Of(l.rest, l.rest) > wideFactor*l.variance {
		c.first[otherFactor] = 1
	}
	return c
}

// points returns each factor's number of them, so many rungs above its first.
func (p *problem) points(c climb, rungs int) [2]int {
	points, l := [2]int{1, 1}, p.leg
	if l == nil {
		return points
	}
	if l.factors[rateFactor] != nil {
		points[rateFactor] = ratePoints[c.first[rateFactor]+rungs]
	}
	switch rung := c.first[otherFactor] + rungs; {
	case l.factors[otherFactor] == nil:
	case len(l.rest) == 0:
		points[otherFactor] = integralPoints[rung]
	default:
		points[otherFactor] = exchangePoints[rung]
	}
	return points
}

func (p *problem) lines(c climb, rungs int) int {
	points := p.points(c, rungs)
	return points[rateFactor] * points[otherFactor]
}

// A correction is what a climb adds to a price, and the error of that.
type correction struct {
	value, residual float64
	// limited is set if the last rung was not accurate enough.
	limited bool
}

// climb gives the factors more points until the error is small enough, or as many as a plan that is kept.
// first is the value on the first rungs.
func (p *problem) climb(ctx context.Context, plan *Plan, ends []interval, first float64, want Accuracy, kept bool) (correction, error) {
	c, before := &plan.climb, first
	for rungs := 1; ; rungs++ {
		value, err := p.newSolver(plan.layout, ends, c.level).solve(ctx, p.points(*c, rungs))
		if err != nil {
			return correction{}, err
		}
		change, added := value-before, value-first
		if !kept {
			c.side = math.Copysign(1, change*added)
		}
		out := correction{value: added, residual: change + c.side*distrustOfClimb*added}
		out.limited = !kept && math.Abs(out.residual) > want.of(value)
		if rungs >= c.rungs && !out.limited || max(c.first[rateFactor], c.first[otherFactor])+rungs == lastRung {
			c.rungs = rungs
			return out, nil
		}
		before = value
	}
}
