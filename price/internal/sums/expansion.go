package sums

import (
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// An expansion gives the Greeks' leading terms about u = 1, which serve as controls.
//
// Let m be an asset's part of Q, and g the slope Σ eᵢaᵢuᵢ, each over its mean.
// Delta then moves as m·Q, gamma as m²/g, and vega as m/g.
type expansion struct {
	// gamma and vega are each asset's at u = 1, and part is the mean of its part of Q.
	gamma, vega, part []float64
	// slopes turns the terms' sizes into g.
	slopes []float64
	slope  float64
	// cross and square are the means of m·Q and (m − 1)². They are nil if there are too many terms to pair.
	cross, square []float64
}

func (s *conditional) newExpansion() *expansion {
	assets, centre := s.law.Assets, s.atCentre()
	x := &expansion{
		gamma: centre[1+assets:], vega: centre[1+2*assets:], part: make([]float64, assets),
		slopes: make([]float64, s.n+1), slope: vec.Dot(s.e, s.a),
	}
	vec.Mul(x.slopes, s.a, s.weights[s.n+1:])
	vec.Affine(x.slopes, 1/x.slope, x.slopes, 0)
	for i, e := range s.e[:s.n] {
		x.part[i%assets] += e
	}
	if s.n > 1000 {
		return x
	}
	x.cross, x.square = make([]float64, assets), make([]float64, assets)
	row := make([]float64, s.n)
	for i, e := range s.e[:s.n] {
		a := i % assets
		if x.part[a] == 0 {
			continue
		}
		s.residualColumn(row, i)
		vec.Exp(row, row)
		vec.Affine(row, e/x.part[a], row, -e/x.part[a])
		x.cross[a] += vec.Dot(row, s.e)
		for j := a; j < s.n; j += assets {
			x.square[a] += row[j] * s.e[j] / x.part[a]
		}
	}
	return x
}

// atCentre returns the outputs at u = 1.
func (s *conditional) atCentre() []float64 {
	b := sim.Fixed(16)
	defer b.Release()
	r, out, values := b.Rows(s.n+1), b.Rows(s.outputs()), make([]float64, s.outputs())
	for i, v := range s.variance {
		vec.Fill(b.Row(r, i), v/2)
	}
	s.evaluate(b, r, out)
	for k := range values {
		values[k] = out[k*b.N]
	}
	return values
}

// subtractExpansion takes the controls off each asset's rows. y is |cᵢ|uᵢ.
func (s *conditional) subtractExpansion(b *sim.Block, delta, gamma, vega, y []float64) {
	x, assets, weights := s.greeks.expansion, s.law.Assets, s.weights[s.n+1:]
	q, steeper, move, control := b.Rows(1), b.Rows(1), b.Rows(1), b.Rows(1)
	vec.MatMul(q, weights, y, 1, s.n+1, b.N)
	vec.Affine(q, 1, q, -s.means[1])
	vec.MatMul(steeper, x.slopes, y, 1, s.n+1, b.N)
	vec.Affine(steeper, 1, steeper, -1)
	for a, part := range x.part {
		if part == 0 {
			continue
		}
		vec.Fill(move, -1)
		for i := a; i < s.n; i += assets {
			vec.Axpy(move, weights[i]/part, b.Row(y, i), move)
		}
		copy(control, q)
		if x.cross != nil {
			vec.MulAdd(control, move, q, q)
			vec.Affine(control, 1, control, -x.cross[a])
		}
		vec.Axpy(b.Row(delta, a), -s.scale*part/x.slope, control, b.Row(delta, a))

		vec.Sub(control, move, steeper)
		vec.Axpy(b.Row(vega, a), -x.vega[a], control, b.Row(vega, a))

		vec.Add(control, control, move)
		if x.square != nil {
			vec.MulAdd(control, move, move, control)
			vec.Affine(control, 1, control, -x.square[a])
		}
		vec.Axpy(b.Row(gamma, a), -x.gamma[a], control, b.Row(gamma, a))
	}
}
