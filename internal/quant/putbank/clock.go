package putbank

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// pillars returns the times at which a forward vol or the shape of a smile may change its course, in no order.
func pillars(m market.Model) (times []float64) {
	for _, a := range m.Assets {
		if curve := atTheForward(a); len(curve) > 1 {
			for _, p := range curve {
				times = append(times, p.Maturity)
			}
		}
		if a.Smile != nil {
			for _, s := range a.Smile.Slices {
				times = append(times, s.Maturity)
			}
		}
	}
	return times
}

func atTheForward(a market.Asset) market.VolCurve { return smile.New(a, 0).ATM }

const (
	// unhedged is the share of its assets' own variances that a fund's clock always has, since smiles and drifting weights spoil a hedge.
	unhedged = 0.02
	// Where nothing moves, the clock still gains leastVariance and the share leastGrowth in a year, so that no two days read the same.
	leastVariance = 1e-14
	leastGrowth   = 1e-4
)

// clock returns a rough vol curve of the fund, to the last of some times. Tables are laid out in its standard
// deviations, in which they change slowly, even across a day of earnings. Nothing else rests on its being right.
func (s *subject) clock(times []float64) market.VolCurve {
	m, horizon := s.Model, times[len(times)-1]
	m.Assets = slices.Clone(m.Assets)
	for i, a := range m.Assets {
		m.Assets[i].Vol = atTheForward(a)
	}
	knots := slices.Concat(factor.Pieces(m, 0, horizon), times)
	if days := s.rebalancesBefore(fundpaths.Days(horizon)); len(days) > 0 {
		knots = append(knots, fundpaths.Years(days[0]))
	}
	slices.Sort(knots)
	var curve market.VolCurve
	variance, from := 0.0, 0.0
	for _, to := range slices.Compact(knots) {
		weights, covariance := s.process.Weights(s.process.Index(to)), factor.Covariance(m, from, to)
		for i, w := range weights {
			row := covariance[i*len(weights):]
			for j, other := range weights {
				variance += w * other * row[j]
			}
			variance += unhedged * w * w * row[i]
		}
		variance += (leastVariance + leastGrowth*variance) * (to - from)
		curve, from = append(curve, market.VolPoint{Maturity: to, Vol: math.Sqrt(variance / to)}), to
	}
	return curve
}
