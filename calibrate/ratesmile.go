package calibrate

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// ownSmile returns the smile that, around the own vol curve and with the rate, gives the quoted one up to the last quoted maturity.
// Past that its slices widen as the quoted smile's do.
func (r randomRate) ownSmile(quoted market.Asset, own market.VolCurve, last float64) *market.Smile {
	surface, out := smile.New(quoted, math.Inf(1)), &market.Smile{}
	var lastSlopes, slopesThen []float64
	level := 1.0
	for _, t := range sliceTimes(*quoted.Smile, own, last) {
		variance := own.Variance(t)
		if variance == 0 || surface.ATM.Variance(t) == 0 {
			continue
		}
		var slopes []float64
		if t <= last+halfDay || lastSlopes == nil {
			shared := r.covariance(own, t) / math.Sqrt(variance)
			slice := smile.Deconvolve(smile.AsSlice(surface.At(t)), r.variance(t), shared)
			slopes, level = slice.Slopes(), slice.Deviation()/math.Sqrt(variance)
			lastSlopes, slopesThen = slopes, smile.AsSlice(surface.AtVariance(level*level*variance)).Slopes()
		} else {
			slopes = slices.Clone(smile.AsSlice(surface.AtVariance(level * level * variance)).Slopes())
			for i := range slopes {
				slopes[i] = lastSlopes[i] + max(slopes[i]-slopesThen[i], 0)
			}
		}
		out.Slices = append(out.Slices, market.SmileSlice{Maturity: t, Level: level, Shape: slopes})
	}
	return out
}

// An SSVI smile is sampled from a day on, at maturities that grow by ssviStride. Between them it is then within 0.02 vol points.
const ssviStride = 1.3

// sliceTimes returns the smile's own maturities, and those of the vol curve's quoted part that are far from them.
func sliceTimes(s market.Smile, own market.VolCurve, last float64) (times []float64) {
	for _, slice := range s.Slices {
		times = append(times, slice.Maturity)
	}
	for t := 2 * halfDay; len(s.Slices) == 0 && t < ssviStride*horizon(); t *= ssviStride {
		times = append(times, t)
	}
	for _, p := range own {
		isNear := func(t float64) bool { return areNear(p.Maturity, t) }
		if p.Maturity <= last && !slices.ContainsFunc(times, isNear) {
			times = append(times, p.Maturity)
		}
	}
	slices.Sort(times)
	return times
}
