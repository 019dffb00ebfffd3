package calibrate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// mostLevel bounds a slice's vol at the forward over the vol curve's. Past it the rate holds nearly all of the quoted variance.
const mostLevel = 2.0

// leastSlopeShare keeps a slope positive where a borrowed smile's falls past the last quoted maturity.
const leastSlopeShare = 0.01

// ownSmile returns the smile that, around the own vol curve and with the rate, gives the quoted one up to the last quoted maturity.
// Past that, and where the rate leaves too little to tell a shape from, its slices widen as the quoted smile's do.
func (r randomRate) ownSmile(quoted market.Asset, own market.VolCurve, last float64) *market.Smile {
	surface, out := smile.New(quoted, math.Inf(1)), &market.Smile{}
	// offsets are the last own slopes less those of the quoted smile at the same width.
	var offsets []float64
	level := 1.0
	for _, t := range sliceTimes(*quoted.Smile, own, last) {
		deviation := math.Sqrt(own.Variance(t))
		if deviation == 0 || surface.ATM.Variance(t) == 0 {
			continue
		}
		var slice *smile.Slice
		if t <= last+halfDay {
			slice = smile.Deconvolve(smile.AsSlice(surface.At(t)), r.variance(t), r.covariance(own, t)/deviation)
		}
		isTold := slice != nil && math.Abs(math.Log(slice.Deviation()/deviation)) < math.Log(mostLevel)
		if isTold {
			level = slice.Deviation() / deviation
		}
		width := level * deviation
		slopes := slices.Clone(smile.AsSlice(surface.AtVariance(width * width)).Slopes())
		if isTold {
			offsets = floats.SubTo(make([]float64, len(slopes)), slice.Slopes(), slopes)
		}
		for i, offset := range offsets {
			slopes[i] = max(slopes[i]+offset, leastSlopeShare*slopes[i])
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
