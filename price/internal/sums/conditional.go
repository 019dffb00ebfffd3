package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A conditional is the estimator for one direction.
//
// Given R the price is Σ cᵢuᵢΦᵢ, where Φᵢ is term i's chance of exercise. The
// sample is that less L = Σ pᵢuᵢ, plus L's mean. With p from the root at u = 1,
// what is left is the gain from moving the root: about Q²/2f′φ, where Q = Σ cᵢuᵢφ(aᵢ − b).
type conditional struct {
	*Option
	*direction
	residual
	plan    Plan
	solver  solver
	mixture *mixture
	series  *series

	// variance is Var Rᵢ, and offset is ln|cᵢ| − Var Rᵢ/2.
	variance, offset []float64
	// widest is the largest variance.
	widest float64
	// e is proportional to the terms of Q, and scale·e is equal to them.
	e     []float64
	scale float64

	// weights holds rows that turn the terms' sizes |cᵢ|uᵢ into L, then the
	// combination that is squared, then further controls. means are their means.
	weights, means []float64
	sides          []float64
	// squared is the variance of the combination that is squared, and curvature the slope on that square if it is known.
	squared, curvature float64
	// gain puts that combination in the units of the price.
	gain float64
	// greeks is nil unless derivatives are wanted.
	greeks *derivatives
}

// Past steepVariance a term's exponent may overflow during the search for a root.
const steepVariance = 4

func (o *Option) newConditional(d *direction, logs []float64, plan Plan) *conditional {
	s := &conditional{Option: o, direction: d, plan: plan, variance: make([]float64, o.n), offset: slices.Clone(logs), sides: o.signs()}
	for i, total := range o.law.Variance {
		if v := total - d.a[i]*d.a[i]; v > 1e-13*total {
			s.variance[i] = v
		}
	}
	vec.Axpy(s.offset[:o.n], -0.5, s.variance, s.offset)
	s.e, s.scale = o.density(d.a, logs, d.up)
	_, s.widest = span(s.variance)
	s.gain = o.Size()
	s.solver = newSolver(o, d, slices.Max(o.law.Variance) > steepVariance)
	return s
}

// combine sets the combinations of u that the sample takes, each given by its amounts.
func (s *conditional) combine(amounts ...[]float64) {
	m := s.n + 1
	s.weights, s.means = make([]float64, len(amounts)*m), make([]float64, len(amounts))
	for k, w := range amounts {
		if k > 0 && s.plan.fitted && s.steady(w) {
			continue
		}
		s.means[k] = vec.Sum(w)
		for i, c := range s.c {
			if c != 0 {
				s.weights[k*m+i] = w[i] / math.Abs(c)
			}
		}
	}
}

// squareGain puts the square in the units of the price.
func (s *conditional) squareGain() float64 { return s.gain / math.Sqrt(s.squared) }

// steadyMove is the share of its size below which a combination's moves are of the order of its rounding.
const steadyMove = 1e-7

// steady reports whether Σ wᵢuᵢ moves so little that a slope would be fitted to its rounding.
func (s *conditional) steady(w []float64) bool {
	moves, gross := 0.0, math.Abs(w[s.n])
	for i, v := range s.variance {
		moves, gross = moves+math.Abs(w[i])*math.Sqrt(v), gross+math.Abs(w[i])
	}
	return moves <= steadyMove*gross
}

// controls returns the number of controls whose slopes are fitted.
func (s *conditional) controls() int {
	if !s.plan.fitted {
		return 0
	}
	if s.plan.square {
		return len(s.means)
	}
	return len(s.means) - 1
}

func (s *conditional) outputs() int { return 1 + s.controls() + s.extras() }

func (s *conditional) extras() int {
	if s.greeks == nil {
		return 0
	}
	return 3 * s.law.Assets
}

// conditionedKinks allows for a second way to the strike that the paths miss. With Z integrated, that is far milder than a kink.
const conditionedKinks = sim.PayoffKinks / 16

// roughPoints is the points of each replicate before the error of a rough sample is trusted.
const roughPoints = 64

func (s *conditional) estimator() sim.Estimator {
	var factors []float64
	if s.mixture == nil && s.greeks == nil && !s.plan.unstretched && s.dim > 0 {
		factors = s.stretches()
	}
	e := sim.Estimator{
		Dim: s.dim + s.mixture.draws(), Controls: s.controls(), Extras: s.extras(), Rows: 4 * s.n, Smooth: !s.flat(),
		Cost: 10 + float64(s.n)*(4+float64(s.law.Assets)/30),
		Sample: func(b *sim.Block, out []float64) {
			z := b.Rows(s.dim)
			b.Normals(z, s.mixture.draws())
			if factors == nil {
				s.evaluate(b, s.fromDraws(b, z), out)
				return
			}
			weight := stretch(b, z, factors)
			s.evaluate(b, s.fromDraws(b, z), out)
			s.weigh(b, out, weight)
		},
	}
	if s.plan.fitted {
		e.MinPoints, e.KinkError = roughPoints, conditionedKinks
	}
	return e
}

// weigh applies the paths' weights to what is random in each output, and leaves its known mean alone.
func (s *conditional) weigh(b *sim.Block, out, weight []float64) {
	for k := range s.outputs() {
		known := 0.0
		switch {
		case k == 0 && s.plan.square && !s.plan.fitted:
			known = s.means[0] + s.curvature*s.squared
		case k == 0:
			known = s.means[0]
		case k == len(s.means):
			known = -s.squared * s.squareGain()
		}
		row := b.Row(out, k)
		vec.Affine(row, 1, row, -known)
		vec.Mul(row, row, weight)
		vec.Affine(row, 1, row, known)
	}
}

// evaluate writes the outputs for residuals r, which it overwrites.
func (s *conditional) evaluate(b *sim.Block, r, out []float64) {
	m, x := s.n+1, r
	clear(b.Row(x, s.n))
	if s.series != nil && s.greeks == nil && s.expand(b, r, out) {
		return
	}
	var logDensity []float64
	if s.mixture != nil {
		logDensity = s.mixture.move(b, r)
	}
	y, work, spare := b.Rows(m), b.Rows(m), b.Rows(1)
	for i, offset := range s.offset {
		row := b.Row(x, i)
		vec.Affine(row, 1, row, offset)
		if logDensity != nil { // the price is homogeneous in the terms, so the weight may go inside
			vec.Sub(row, row, logDensity)
		}
	}
	vec.Exp(y, x)
	up, down := s.solver.roots(b, x, y, work)
	for i, a := range s.a {
		s.shape.exercised(b.Row(work, i), spare, a, up, down)
	}
	vec.Mul(work, work, y)
	price, sums := b.Row(out, 0), b.Rows(len(s.means))
	vec.MatMul(price, s.sides, work, 1, m, b.N)
	vec.MatMul(sums, s.weights, y, len(s.means), m, b.N)
	for k, mean := range s.means {
		vec.Affine(b.Row(sums, k), 1, b.Row(sums, k), -mean)
	}
	vec.Sub(price, price, sums)
	switch {
	case s.controls() > 0:
		copy(out[b.N:], sums[b.N:])
		vec.Affine(b.Row(out, 1), s.gain, b.Row(out, 1), 0)
		if s.plan.square {
			q := b.Row(sums, 1)
			vec.Mul(q, q, q)
			vec.Affine(b.Row(out, len(s.means)), s.squareGain(), q, -s.squareGain()*s.squared)
		}
	case s.plan.square:
		s.subtractSquare(price, b.Row(sums, 1))
	}
	if s.greeks != nil {
		s.differentiate(b, out[(1+s.controls())*b.N:], x, y, work, up, down)
	}
}

// subtractSquare takes the second-order control off the price. q is Q/scale, which has mean zero; it is overwritten.
func (s *conditional) subtractSquare(price, q []float64) {
	vec.Mul(q, q, q)
	vec.Affine(q, s.curvature, q, -s.curvature*s.squared)
	vec.Sub(price, price, q)
}
