package smile

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mathext"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Reach is the normal score of a slice's last coefficient, and −Reach that of its first. Stored smiles rely on it.
const Reach = 5.0

// Gauss and Legendre's rule of five points on [−½, ½].
var (
	gaussPoints  = [...]float64{-0.453089922969332, -0.26923465505284155, 0, 0.26923465505284155, 0.453089922969332}
	gaussWeights = [...]float64{0.11846344252809454, 0.23931433524968324, 0.28444444444444444, 0.23931433524968324, 0.11846344252809454}
)

// A spline is a function of the normal score whose derivative is a quadratic B-spline. Each coefficient
// is at the centre of a cell, and the derivative is constant beyond the cells.
type spline struct {
	slopes []float64
	// edges holds the function at the left of each cell, and then at the right of the last.
	edges []float64
	width float64
}

func newSpline(slopes []float64) spline {
	n := len(slopes)
	s := spline{slopes: slopes, edges: make([]float64, n+1), width: 2 * Reach / float64(n-1)}
	for i, b := range slopes {
		s.edges[i+1] = s.edges[i] + s.width*(slopes[max(i-1, 0)]+4*b+slopes[min(i+1, n-1)])/6
	}
	return s
}

// edge returns the score at the left of a cell.
func (s *spline) edge(cell int) float64 { return -Reach + (float64(cell)-0.5)*s.width }

// cubic returns the derivative at the left of a cell, and the terms in u and u² that it gains over the share u of the cell.
func (s *spline) cubic(cell int) (a, b, c float64) {
	before, own, after := s.slopes[max(cell-1, 0)], s.slopes[cell], s.slopes[min(cell+1, len(s.slopes)-1)]
	return (before + own) / 2, own - before, (before - 2*own + after) / 2
}

// at returns the function and its derivative.
func (s *spline) at(z float64) (value, slope float64) {
	n := len(s.slopes)
	u := (z - s.edge(0)) / s.width
	switch {
	case !(u > 0):
		return s.edges[0] + s.slopes[0]*(z-s.edge(0)), s.slopes[0]
	case u >= float64(n):
		return s.edges[n] + s.slopes[n-1]*(z-s.edge(n)), s.slopes[n-1]
	}
	cell := int(u)
	u -= float64(cell)
	a, b, c := s.cubic(cell)
	return s.edges[cell] + s.width*u*(a+u*(b/2+u*c/3)), a + u*(b+u*c)
}

// onGaussPoints returns the function at each cell's points in turn.
func (s *spline) onGaussPoints() []float64 {
	values := make([]float64, 0, len(s.slopes)*len(gaussPoints))
	for cell, left := range s.edges[:len(s.slopes)] {
		a, b, c := s.cubic(cell)
		for _, x := range gaussPoints {
			u := x + 0.5
			values = append(values, left+s.width*u*(a+u*(b/2+u*c*(1.0/3))))
		}
	}
	return values
}

// A Slice is a marginal in which ln M is a rising spline of a standard normal score. Positive
// coefficients give a positive density, so that no slice has a butterfly arbitrage.
type Slice struct {
	spline
	// masses holds each Gauss point's part of M's mean. below and above hold the parts to each side of each edge.
	masses, below, above []float64
}

// NewSlice returns the slice with the given positive slopes, which it keeps.
func NewSlice(slopes []float64) *Slice {
	n := len(slopes)
	s := &Slice{spline: newSpline(slopes)}
	s.masses = s.onGaussPoints()
	// Taking out the largest exponent keeps any variance from overflowing.
	largest := math.Inf(-1)
	if last := slopes[n-1]; last > s.edge(n) {
		largest = s.edges[n] + last*(last/2-s.edge(n))
	}
	for cell := range n {
		centre := s.edge(cell) + s.width/2
		for q, x := range gaussPoints {
			z, exponent := centre+x*s.width, &s.masses[cell*len(gaussPoints)+q]
			*exponent -= z * z / 2
			if *exponent > largest {
				largest = *exponent
			}
		}
	}
	vec.ExpAffine(s.masses, 1, s.masses, -largest)
	vec.Affine(s.edges, 1, s.edges, -largest)
	s.accumulate()
	mean := s.below[0] + s.above[0]
	vec.Affine(s.edges, 1, s.edges, -math.Log(mean))
	for _, parts := range [...][]float64{s.masses, s.below, s.above} {
		vec.Affine(parts, 1/mean, parts, 0)
	}
	return s
}

// accumulate weights the masses, and sums them from each end.
func (s *Slice) accumulate() {
	n := len(s.slopes)
	sums := make([]float64, 2*(n+1))
	s.below, s.above = sums[:n+1], sums[n+1:]
	s.below[0], s.above[n] = s.tail(s.edge(0), -1), s.tail(s.edge(n), 1)
	unit := s.width * normal.Density(0)
	for cell := range n {
		for q, weight := range gaussWeights {
			mass := &s.masses[cell*len(gaussPoints)+q]
			*mass *= weight * unit
			s.above[cell] += *mass
		}
		s.below[cell+1] = s.below[cell] + s.above[cell]
	}
	for cell := n - 1; cell >= 0; cell-- {
		s.above[cell] += s.above[cell+1]
	}
}

// tail returns the part of M's mean beyond a score, on the side ±1, for a score that is outside the cells.
func (s *Slice) tail(z, side float64) float64 {
	k, slope := s.at(z)
	return math.Exp(k + slope*(slope/2-z) + math.Log(normal.CDF(side*(slope-z))))
}

// Beyond returns the part of M's mean that comes from scores beyond z, on the side ±1.
func (s *Slice) Beyond(z, side float64) float64 {
	n := len(s.slopes)
	switch {
	case z <= s.edge(0) && side < 0, z >= s.edge(n) && side > 0:
		return s.tail(z, side)
	case z <= s.edge(0):
		return 1 - s.tail(z, -side)
	case z >= s.edge(n):
		slope := s.slopes[n-1]
		between := normal.CDF(z-slope) - normal.CDF(s.edge(n)-slope)
		return s.below[n] + math.Exp(s.edges[n]+slope*(slope/2-s.edge(n))+math.Log(between))
	}
	cell := min(int((z-s.edge(0))/s.width), n-1)
	sum, end := s.below[cell], s.edge(cell)
	if side > 0 {
		sum, end = s.above[cell+1], s.edge(cell+1)
	}
	for q, x := range gaussPoints {
		score := z + (x+0.5)*(end-z)
		k, _ := s.at(score)
		sum += gaussWeights[q] * math.Abs(end-z) * math.Exp(k-score*score/2) / (math.Sqrt2 * math.SqrtPi)
	}
	return sum
}

// Score returns the normal score at which ln M is k, and the slope there.
func (s *Slice) Score(k float64) (z, slope float64) {
	const mostSteps, precision = 50, 1e-9
	n := len(s.slopes)
	cell := sort.SearchFloat64s(s.edges, k) - 1
	switch cell {
	case -1:
		return s.edge(0) + (k-s.edges[0])/s.slopes[0], s.slopes[0]
	case n:
		return s.edge(n) + (k-s.edges[n])/s.slopes[n-1], s.slopes[n-1]
	}
	low, high := s.edge(cell), s.edge(cell+1)
	z = low + s.width*(k-s.edges[cell])/(s.edges[cell+1]-s.edges[cell])
	for range mostSteps {
		var value float64
		value, slope = s.at(z)
		if value < k {
			low = z
		} else {
			high = z
		}
		change := (k - value) / slope
		z += change
		if math.Abs(change) < precision {
			break
		}
		if z < low || z > high {
			z = (low + high) / 2
		}
	}
	_, slope = s.at(z)
	return z, slope
}

// OutOfTheMoney implements [Marginal].
func (s *Slice) OutOfTheMoney(k float64) float64 {
	z, _ := s.Score(k)
	side := 1.0
	if k < 0 {
		side = -1
	}
	return max(side*(s.Beyond(z, side)-math.Exp(k)*normal.CDF(-side*z)), 0)
}

// Density implements [Marginal].
func (s *Slice) Density(k float64) float64 {
	z, slope := s.Score(k)
	return normal.Density(z) / slope
}

// Implied implements [Marginal]. The derivatives follow from the chance of ending under k, and from the density.
func (s *Slice) Implied(k float64) Variance {
	z, slope := s.Score(k)
	price := s.OutOfTheMoney(k)
	sd := ImpliedDeviation(k, price, slope)
	if !(price > 0) {
		return Variance{Total: sd * sd}
	}
	d := k/sd + sd/2
	side := math.Copysign(1, -d)
	w := Variance{Total: sd * sd, Slope: 2 * sd * side * (normal.CDF(side*z) - normal.CDF(side*d)) / normal.Density(d)}
	w.Curvature = 2 * (sd/slope*math.Exp((d*d-z*z)/2) - w.Butterfly(k))
	return w
}

// LogQuantiles implements [Marginal].
func (s *Slice) LogQuantiles(dst []float64, from, step float64) {
	for i := range dst {
		dst[i], _ = s.at(from + float64(i)*step)
	}
}

// Deviation returns the implied vol × √time at the forward.
func (s *Slice) Deviation() float64 {
	z, _ := s.Score(0)
	rest := (normal.CDF(-z) + s.Beyond(z, -1)) / 2 // half of what the call lacks of the forward
	if !(rest > 0) {
		return math.Inf(1)
	}
	return -2 * mathext.NormalQuantile(min(rest, 0.5))
}

// Slopes returns the coefficients, which must not be changed.
func (s *Slice) Slopes() []float64 { return s.slopes }
