package sums

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A series gives the gain from moving the root without visiting each term again.
//
// At a distance δ from the root b at u = 1, f·φ is scale·G(δ)·exp(drift·δ − δ²/2)
// with G(δ) = Σ eᵢuᵢ·exp((aᵢ − m)δ). The loadings lie close to their middle m, so a
// few Taylor coefficients give G, and one matrix product gives those. The gain is
// the integral of f·φ from G's root back to b.
type series struct {
	// taylor has a row for each power of δ, and takes exp(R).
	taylor []float64
	drift  float64
	// reach is the |δ| at which the gain is still good to about 1e-6 of itself. Its error falls as δ⁶.
	reach float64
}

const taylorTerms = 7

// A root is taken as found if the last step to it is under settledStep.
const settledStep = 0.02

// legendre is the five-point Gauss-Legendre rule on [0, 1].
var legendre = [...]struct{ node, weight float64 }{
	{0.046910077030668, 0.118463442528095}, {0.230765344947158, 0.239314335249683}, {0.5, 0.284444444444444},
	{0.769234655052842, 0.239314335249683}, {0.953089922969332, 0.118463442528095},
}

func (s *conditional) newSeries() *series {
	m, middle := s.n+1, (s.low+s.high)/2
	t := &series{taylor: make([]float64, taylorTerms*m), drift: middle - s.up}
	t.reach = min(1/(s.high-s.low), (math.Sqrt(t.drift*t.drift+12)-math.Abs(t.drift))/2)
	vec.ExpAffine(t.taylor[:s.n], -0.5, s.variance, 0)
	t.taylor[s.n] = 1
	vec.Mul(t.taylor[:m], t.taylor, s.e)
	for k := 1; k < taylorTerms; k++ {
		row := t.taylor[k*m:][:m]
		vec.Affine(row, 1/float64(k), s.a, -middle/float64(k))
		vec.Mul(row, row, t.taylor[(k-1)*m:])
	}
	return t
}

// expand writes the sample for residuals r, or reports false if some path's root is out of the series' reach.
func (s *conditional) expand(b *sim.Block, r, out []float64) bool {
	t, m := s.series, s.n+1
	u, c, work := b.Rows(m), b.Rows(taylorTerms), b.Rows(5)
	delta, value, slope, at, gain := b.Row(work, 0), b.Row(work, 1), b.Row(work, 2), b.Row(work, 3), b.Row(work, 4)
	vec.Exp(u, r)
	vec.MatMul(c, t.taylor, u, taylorTerms, m, b.N)

	// G is nearly straight: Halley's step from zero and then one of Newton's settle its root.
	vec.Div(delta, b.Row(c, 0), b.Row(c, 1))
	vec.Mul(slope, delta, b.Row(c, 2))
	vec.Sub(slope, slope, b.Row(c, 1))
	vec.Div(delta, b.Row(c, 0), slope)
	copy(slope, b.Row(c, taylorTerms-1))
	vec.MulAdd(value, slope, delta, b.Row(c, taylorTerms-2))
	for k := taylorTerms - 3; k >= 0; k-- {
		vec.MulAdd(slope, slope, delta, value)
		vec.MulAdd(value, value, delta, b.Row(c, k))
	}
	vec.Div(value, value, slope)
	vec.Sub(delta, delta, value)
	for p, d := range delta {
		if within := math.Abs(d) < t.reach && math.Abs(value[p]) < settledStep; !within { // nor is NaN
			return false
		}
	}

	clear(gain)
	for _, rule := range legendre {
		vec.Affine(at, rule.node, delta, 0)
		vec.MulAdd(value, b.Row(c, taylorTerms-1), at, b.Row(c, taylorTerms-2))
		for k := taylorTerms - 3; k >= 0; k-- {
			vec.MulAdd(value, value, at, b.Row(c, k))
		}
		vec.Affine(slope, -0.5, at, t.drift)
		vec.Mul(slope, slope, at)
		vec.ExpAffine(slope, 1, slope, math.Log(rule.weight))
		vec.MulAdd(gain, value, slope, gain)
	}
	vec.Mul(gain, gain, delta)
	vec.Affine(out, -s.scale, gain, s.bound)
	if s.plan.square {
		s.subtractSquare(out, b.Row(c, 0))
	}
	return true
}
