package putbank

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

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
//
// With a frame it also returns the sketch of the fund at each of the times.
func (s *subject) clock(times []float64) (market.VolCurve, map[float64]sketch) {
	m, horizon := s.Drivers(), times[len(times)-1]
	m.Assets = slices.Clone(m.Assets)
	for i, a := range m.Assets {
		m.Assets[i].Vol = atTheForward(a)
	}
	knots := slices.Concat(factor.Pieces(m, 0, horizon), times)
	if days := s.rebalancesBefore(fundpaths.Days(horizon)); len(days) > 0 {
		knots = append(knots, fundpaths.Years(days[0]))
	}
	if s.Frame != nil {
		return s.mixedClock(s.Frame.OnClocks(0), knots, times)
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
	return curve, nil
}

// A clock is straight between its knots, but random rates bend a variance, by as much as the cube of time. The tables could
// not follow that between their nodes. With so many knots from one node to the next it leaves under 1e-4 of the variance.
const knotsPerNode = 16

// A sketch is the covariance of the logarithms of the deflated fund and of the deflator, were both lognormal.
type sketch struct{ fund, deflator, both float64 }

// variance returns that of the logarithm of the fund itself.
func (k sketch) variance() float64 { return k.fund + k.deflator - 2*k.both }

// mixedClock is clock for the legs of a frame. The knots are in no order.
func (s *subject) mixedClock(f *hybrid.Frame, knots, times []float64) (curve market.VolCurve, sketches map[float64]sketch) {
	for i := 1; i < len(times); i++ {
		for k := 1; k < knotsPerNode; k++ {
			knots = append(knots, times[i-1]+(times[i]-times[i-1])*float64(k)/knotsPerNode)
		}
	}
	slices.Sort(knots)
	sketches = map[float64]sketch{}
	n, logs, variance := len(f.Drivers.Assets), f.Logs(), 0.0
	gained, before := hybrid.Covariance{N: n, Cells: make([]float64, n*n)}, make([]float64, n*n)
	for _, at := range f.Along(slices.Compact(knots)) {
		vec.Sub(gained.Cells, at.Total.Cells, before)
		copy(before, at.Total.Cells)
		_, deflator := f.Deflator(at, 0)
		var fund hybrid.Loading
		own := gained.Of(deflator, deflator)
		for j, w := range s.process.Weights(s.process.Index(at.Time)) {
			for _, t := range logs[j] {
				fund = append(fund, hybrid.Term{Driver: t.Driver, Weight: w * t.Weight})
			}
			own += w * w * max(gained.Of(logs[j], logs[j]), 0)
		}
		variance += max(gained.Of(fund, fund), 0) + unhedged*own
		variance += (leastVariance + leastGrowth*variance) * at.Length
		curve = append(curve, market.VolPoint{Maturity: at.Time, Vol: math.Sqrt(variance / at.Time)})
		if _, isNode := slices.BinarySearch(times, at.Time); isNode {
			deflated := slices.Concat(fund, deflator)
			k := sketch{at.Total.Of(deflated, deflated), at.Total.Of(deflator, deflator), at.Total.Of(deflated, deflator)}
			k.fund += max(variance-k.variance(), 0)
			sketches[at.Time] = k
		}
	}
	return curve, sketches
}
