package smile

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mathext"

	"github.com/pannier-go/pannier/internal/quant/normal"
)

// sampledCoefficients is the size of a slice that stands for another kind of marginal.
const sampledCoefficients = 41

// AsSlice returns m if it is a slice, and else the slice that has nearly its quantiles.
func AsSlice(m Marginal) *Slice {
	if s, ok := m.(*Slice); ok {
		return s
	}
	const n, width = sampledCoefficients, 2 * Reach / (sampledCoefficients - 1)
	edges, slopes := make([]float64, n+3), make([]float64, n)
	m.LogQuantiles(edges, -Reach-1.5*width, width)
	for i := range slopes {
		// A cell's mean slope is its coefficient plus a sixth of their second difference.
		before, own, after := edges[i+1]-edges[i], edges[i+2]-edges[i+1], edges[i+3]-edges[i+2]
		slopes[i] = max(own-(before-2*own+after)/6, own/2) / width
	}
	return NewSlice(slopes)
}

const (
	// deconvolutions is few, since each round also sharpens whatever is too fine to have come through the factor.
	deconvolutions = 6
	// leastKept is the share of a slope that stays where the factor alone is wider than the product.
	leastKept = 0.25
)

// Deconvolve returns the slice of M, given that of M times a lognormal factor, such as random rates put on a forward. variance is
// that of the factor's logarithm, and shared its covariance with M's normal score. The two are taken to be jointly normal.
//
// If ln M is q(z), then under the product's own measure its logarithm is q(z − shared) + shared·z, plus an
// independent normal with the rest of the variance. That normal is taken out by van Cittert's iteration on the squared slopes.
func Deconvolve(product *Slice, variance, shared float64) *Slice {
	noise := newNoise(max(variance-shared*shared, 0))
	slopes := make([]float64, len(product.slopes))
	widen := func(i int, by float64) {
		if !math.IsNaN(by) {
			slope := math.Sqrt(max(slopes[i]*slopes[i]+by, 0))
			slopes[i] = min(max(slope, leastKept*product.slopes[i]), product.slopes[i]/leastKept)
		}
	}
	for i, slope := range product.slopes {
		slopes[i] = slope
		widen(i, -noise.variance)
	}
	for range deconvolutions {
		s := NewSlice(slices.Clone(slopes))
		for i := range slopes {
			k, wanted := product.at(product.edge(i) + product.width/2)
			got := noise.slope(s, k)
			widen(i, wanted*wanted-got*got)
		}
	}
	s := NewSlice(slopes)
	for range deconvolutions {
		// What is left at the forward is put right by the width.
		wanted, got, own := product.Deviation(), noise.deviation(s), s.Deviation()
		s = scaled(slopes, max(math.Sqrt(max(own*own+wanted*wanted-got*got, 0)), leastKept*own))
	}
	return s.less(shared)
}

// less returns the slice whose slope at z is that of s at z + shared, less shared.
func (s *Slice) less(shared float64) *Slice {
	slopes := make([]float64, len(s.slopes))
	for i, slope := range s.slopes {
		centre := s.edge(i) + s.width/2
		_, here := s.at(centre)
		_, there := s.at(centre + shared)
		slope *= there / here
		slopes[i] = max(slope-shared, leastKept*slope)
	}
	least := 2 * slices.Max(slopes) / MostSlopeRatio
	for i := range slopes {
		slopes[i] = max(slopes[i], least)
	}
	return NewSlice(slopes)
}

// A noise is an independent lognormal factor with a mean of 1, as the logarithms and chances of Gauss and Hermite's rule.
type noise struct {
	variance      float64
	logs, chances [20]float64
}

func newNoise(variance float64) *noise {
	n := &noise{variance: variance}
	quad.Hermite{}.FixedLocations(n.logs[:], n.chances[:], math.Inf(-1), math.Inf(1))
	for i, x := range n.logs {
		n.logs[i], n.chances[i] = x*math.Sqrt(2*variance)-variance/2, n.chances[i]/math.SqrtPi
	}
	return n
}

// slope returns that of the quantile of s times the noise, where its logarithm is k.
func (n *noise) slope(s *Slice, k float64) float64 {
	var below, above, density float64
	for i, chance := range n.chances {
		z, slope := s.Score(k - n.logs[i])
		below, above, density = below+chance*normal.CDF(z), above+chance*normal.CDF(-z), density+chance*normal.Density(z)/slope
	}
	tail := min(below, above)
	if !(tail > 0) {
		return math.NaN()
	}
	return normal.Density(mathext.NormalQuantile(tail)) / density
}

// deviation returns the implied vol × √time at the forward of s times the noise.
func (n *noise) deviation(s *Slice) float64 {
	put := 0.0
	for i, chance := range n.chances {
		k := -n.logs[i]
		put += chance * math.Exp(-k) * (s.OutOfTheMoney(k) + max(math.Expm1(k), 0))
	}
	return ImpliedDeviation(0, put, s.Deviation())
}
