package greeks

import (
	"math"

	"github.com/pannier-go/pannier/market"
)

// steps are the sizes of the bumps.
type steps struct {
	// A spot moves by a share of its standard deviation over the subject's horizon, and a vol by one of the lowest on its curve.
	spot, vol               scaledStep
	skew, rate, correlation float64
}

// A scaledStep is a share of some scale, within bounds.
type scaledStep struct{ share, least, most float64 }

func (s scaledStep) of(scale float64) float64 { return min(max(s.share*scale, s.least), s.most) }

// smoothSteps are small, since both sides are priced on one plan and share their noise.
var smoothSteps = steps{
	spot: scaledStep{0.01, 1e-4, 0.01}, vol: scaledStep{0.002, 1e-6, 5e-4},
	skew: 1e-3, rate: 1e-5, correlation: 1e-3,
}

// roughSteps serve plain paths.
var roughSteps = steps{
	spot: scaledStep{0.1, 1e-3, 0.03}, vol: scaledStep{0.02, 1e-6, 5e-3},
	skew: 0.05, rate: 1e-3, correlation: 1e-2,
}

// lowestVol returns the lowest that is above 0, or infinity.
func lowestVol(a market.Asset) float64 {
	lowest := math.Inf(1)
	for _, p := range a.Vol {
		if p.Vol > 0 {
			lowest = min(lowest, p.Vol)
		}
	}
	return lowest
}
