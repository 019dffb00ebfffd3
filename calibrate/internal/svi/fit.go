package svi

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/calibrate/internal/marquardt"
)

// Point is one quote: its mid deviation at K, and the error in that which counts as one unit.
type Point struct{ K, Deviation, Error float64 }

// Problem is the fit of one smile.
type Problem struct {
	Points []Point
	// Scale is a rough deviation at the forward. In its units all smiles look much alike.
	Scale float64
}

// The optimiser's variables, in units of Scale. Unlike A, B and Rho they have simple bounds, and each moves one feature.
const (
	level = iota // the variance at the forward
	left         // the slope of each wing
	right
	centre   // M
	logWidth // ln Sigma
)

type vector = marquardt.Vector

// starts are fixed, so that a fit is repeatable: a smile, a skew, and a sharp bend.
var starts = []vector{{1, 0.4, 0.3, 0, 0}, {1, 0.6, 0.2, 1, 0.3}, {1, 0.2, 0.2, -0.3, -1.2}}

// Fit returns the smile of least squared error, and whether the optimiser converged.
func (p Problem) Fit() (Smile, bool) {
	best := p.search(starts, p.misses)
	return p.smile(best.At), best.Converged
}

// Robust returns a smile on which a far point pulls no harder than a near one, to show which are out of line.
func (p Problem) Robust() Smile {
	return p.smile(p.search(starts[:1], func(dst []float64, v vector) []float64 {
		dst = p.misses(dst, v)
		for i, r := range dst {
			dst[i] = r * math.Sqrt(2/(1+math.Sqrt(1+r*r))) // its square is the pseudo-Huber loss
		}
		return dst
	}).At)
}

// Cost returns the sum of the squared errors of s.
func (p Problem) Cost(s Smile) float64 {
	misses := p.misses(nil, p.vector(s))
	return floats.Dot(misses, misses)
}

// Repair returns the best smile near s that has no butterfly arbitrage and does
// not cross the bound, and whether the optimiser converged.
func (p Problem) Repair(s Smile, bound Bound) (Smile, bool) {
	best := marquardt.Solution{At: p.vector(s)}
	for _, stiffness := range []float64{30, 1000} {
		best = p.search([]vector{best.At}, func(dst []float64, v vector) []float64 {
			return p.breaches(p.misses(dst, v), p.smile(v), bound, stiffness)
		})
	}
	// A penalty leaves a trace of what it forbids. Flatten and shift the smile until none is left.
	s = p.smile(best.At)
	for shrink := 1.0 / 1024; shrink <= 1; shrink *= 2 {
		s = p.shift(s, bound)
		if !s.HasButterfly() {
			return s, best.Converged
		}
		s.A, s.B = s.A+shrink*(s.Variance(0)-s.A), s.B*(1-shrink)
	}
	return p.shift(Smile{A: p.Scale * p.Scale, Sigma: p.Scale}, bound), false
}

// shift moves s up or down until it is just clear of the bound.
func (p Problem) shift(s Smile, bound Bound) Smile {
	if breach := bound.Breach(s); breach > 0 {
		s.A += bound.Side * (breach + 1e-12*p.Scale*p.Scale)
	}
	return s
}

func (p Problem) search(from []vector, residuals marquardt.Residuals) marquardt.Solution {
	// No wing may be steeper than 2 (Lee 2004, "The moment formula for implied volatility at extreme strikes").
	steepest := 1.99 / p.Scale
	box := marquardt.Bounds{Low: vector{0.04, 0, 0, -4, math.Log(0.1)}, High: vector{25, steepest, steepest, 4, math.Log(10)}}
	var best marquardt.Solution
	for i, start := range from {
		if s := marquardt.Minimise(residuals, box.Clamp(start), box); i == 0 || s.Cost < best.Cost*(1-1e-6) {
			best = s
		}
	}
	return best
}

// misses appends each point's error. A few strikes leave the centre and width
// all but free, so a faint pull on those makes the answer unique.
func (p Problem) misses(dst []float64, v vector) []float64 {
	const pull = 0.02
	s := p.smile(v)
	for _, point := range p.Points {
		w := s.Variance(point.K)
		dst = append(dst, (math.Copysign(math.Sqrt(math.Abs(w)), w)-point.Deviation)/point.Error)
	}
	return append(dst, pull*v[centre], pull*v[logWidth])
}

// breaches appends a penalty for each test of arbitrage that s fails or nearly fails.
func (p Problem) breaches(dst []float64, s Smile, bound Bound, stiffness float64) []float64 {
	const stride = 4 // a margin covers the probes between
	unit := p.Scale * p.Scale
	for i := 0; i < len(probes()); i += stride {
		dst = append(dst, stiffness/10*max(0, 0.01-max(-1, s.density(s.M+probes()[i]*s.Sigma))))
	}
	for i := 0; i <= boundSteps && bound.Side != 0; i += stride {
		dst = append(dst, stiffness*bound.breachAt(s, bound.at(i))/unit)
	}
	return append(dst, stiffness*max(0, 0.02-s.least()/unit))
}

func (p Problem) smile(v vector) Smile {
	s := Smile{B: p.Scale * (v[left] + v[right]) / 2, M: p.Scale * v[centre], Sigma: p.Scale * math.Exp(v[logWidth])}
	if s.B > 0 {
		s.Rho = (v[right] - v[left]) / (v[right] + v[left])
	}
	s.A = p.Scale*p.Scale*v[level] - s.Variance(0)
	return s
}

func (p Problem) vector(s Smile) vector {
	return vector{
		level: s.Variance(0) / (p.Scale * p.Scale), left: s.B * (1 - s.Rho) / p.Scale, right: s.B * (1 + s.Rho) / p.Scale,
		centre: s.M / p.Scale, logWidth: math.Log(s.Sigma / p.Scale),
	}
}
