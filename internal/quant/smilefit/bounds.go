package smilefit

import "math"

// A slope leaves these bounds only if quotes insist.
const (
	// leastSlope is a share of the slice's deviation. A skew that is carried on from a few quotes would leave a wing with no vol.
	leastSlope = 0.3
	// callWingRise is how far a slope above the median may exceed the deviation, for each unit of its score.
	// Where a slope nears its score, events too rare to simulate hold much of the price's mean.
	callWingRise = 0.15
	// boundWeight scales the square of a logarithm's excess, integrated over the score.
	boundWeight = 30
)

// bounds are those on the logarithm of a slope.
type bounds struct{ low, high float64 }

func slopeBounds(deviation, z float64) bounds {
	b := bounds{math.Log(leastSlope * deviation), math.Inf(1)}
	if z > 0 {
		b.high = math.Log(deviation + callWingRise*z)
	}
	return b
}

// cost returns the penalty on the unknown at a place, and adds it to the equations if there are any.
func (b bounds) cost(equations *system, x []float64, place int) float64 {
	const weight = boundWeight * cellWidth
	excess := x[place] - min(max(x[place], b.low), b.high)
	if excess != 0 && equations != nil {
		equations.add(penalty{slope: 2 * weight * excess, curvature: 2 * weight}, place, []float64{1})
	}
	return weight * excess * excess
}
