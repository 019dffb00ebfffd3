package pde

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// byFormula returns the price, if it needs no grid.
func (p *problem) byFormula() (r Result, known bool) {
	b := p.Barrier
	switch {
	case b == nil:
		certain := p.isStill() || p.sign < 0 && p.Strike <= 0
		return Result{Value: p.least, Certain: certain}, certain
	case b.Touched || b.touches(p.spot):
		return Result{Value: p.touchedAt(0), Certain: !b.In}, true
	case p.isStill():
		return Result{Value: p.barrierOnForwards(), Certain: true}, true
	case b.Level <= 0:
		return Result{Value: p.untouched()}, true
	case p.surface == nil && p.leg == nil && len(p.bends) == 0:
		value := p.reinerRubinstein()
		return Result{Value: max(value, 0)}, vec.Finite(value)
	}
	return Result{}, false
}

// touches allows for a price that is the level on paper, and misses it by rounding.
func (b *Barrier) touches(price float64) bool {
	if b.Up {
		return price >= b.Level-rounding*math.Abs(b.Level)
	}
	return price <= b.Level+rounding*math.Abs(b.Level)
}

// touchedAt returns the value of a barrier that is sure to be touched at time t.
func (p *problem) touchedAt(t float64) float64 {
	if p.Barrier.In {
		return p.european
	}
	return p.discount(t) * p.Barrier.Rebate
}

// untouched returns the value of one that is sure not to be.
func (p *problem) untouched() float64 {
	if p.Barrier.In {
		return p.discount(p.Maturity) * p.Barrier.Rebate
	}
	return p.european
}

func (p *problem) barrierOnForwards() float64 {
	from := 0.0
	for _, to := range append(slices.Clone(p.bends), p.Maturity) {
		if p.Barrier.touches(p.forward(to)) {
			share := math.Log(p.Barrier.Level/p.forward(from)) / (p.drift(to) - p.drift(from))
			return p.touchedAt(from + min(share, 1)*(to-from))
		}
		from = to
	}
	return p.untouched()
}

// reinerRubinstein returns the price of a barrier on flat curves (Reiner and Rubinstein 1991), by reflection: the paths that touch
// and end on the spot's side weigh as those that start from the spot's image in the barrier. It is not finite
// where the vol is so low that those weights overflow, or the rate so negative that the rebate's formula has no real root.
func (p *problem) reinerRubinstein() float64 {
	b, sd, discount := p.Barrier, p.deviation(), p.discount(p.Maturity)
	level, mean := math.Log(b.Level/p.spot), p.drift(p.Maturity)-sd*sd/2
	mu := mean / (sd * sd)
	// A range holds logarithms of the final price over the spot.
	type span struct{ low, high float64 }
	near, far := span{level, math.Inf(1)}, span{math.Inf(-1), level}
	if b.Up {
		near, far = far, near
	}
	chance := func(s span, mean float64) float64 { return normalBetween((s.low-mean)/sd, (s.high-mean)/sd) }
	payoff := func(s span, mean float64) float64 {
		if strike := math.Log(max(p.Strike, 0) / p.spot); p.sign > 0 {
			s.low = max(s.low, strike)
		} else {
			s.high = min(s.high, strike)
		}
		return discount * p.sign * (p.spot*math.Exp(mean+sd*sd/2)*chance(s, mean+sd*sd) - p.Strike*chance(s, mean))
	}
	weight, image := math.Exp(2*mu*level), mean+2*level
	if b.In {
		return payoff(far, mean) + weight*payoff(near, image) + b.Rebate*discount*(chance(near, mean)-weight*chance(near, image))
	}
	value := payoff(near, mean) - weight*payoff(near, image)
	if b.Rebate == 0 {
		return value
	}
	lambda := math.Sqrt(mu*mu + 2*math.Log(p.discount(0)/discount)/(sd*sd))
	for _, root := range []float64{lambda, -lambda} {
		value += b.Rebate * p.discount(0) * math.Exp((mu+root)*level) * chance(far, -root*sd*sd)
	}
	return value
}

// normalBetween returns the chance that a standard normal is in a range. It keeps its digits in either tail.
func normalBetween(low, high float64) float64 {
	switch {
	case low >= high:
		return 0
	case low > 0:
		low, high = -high, -low
	}
	return (math.Erfc(-high/math.Sqrt2) - math.Erfc(-low/math.Sqrt2)) / 2
}
