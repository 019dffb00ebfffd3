package sums

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// The sample grows like a high power of the leading draws, so much of its mean
// comes from paths that a few hundred points would miss, and replicate means are
// too skewed for Student's t. Stretching those draws, and weighting each path by
// the ratio of the densities, makes the sample vanish in their tails instead.

// stretchedDraws is how many leading draws are stretched.
const stretchedDraws = 16

// stretchPower is the power of the draws that the stretch suits.
const stretchPower = 6

// stretches returns the factor for each leading draw: √(1 + power × its share of the residual's variance).
func (s *conditional) stretches() []float64 {
	b := sim.Fixed(stretchedDraws)
	defer b.Release()
	z, shares, weights := b.Rows(s.dim), make([]float64, stretchedDraws), make([]float64, s.n)
	clear(z)
	for k := range min(s.dim, stretchedDraws) {
		z[k*b.N+k] = 1
	}
	for i := range weights {
		weights[i] = math.Abs(s.e[i])
	}
	r := s.fromDraws(b, z)[:s.n*b.N]
	vec.Mul(r, r, r)
	vec.MatMul(shares, weights, r, 1, s.n, b.N)
	vec.Affine(shares, stretchPower/max(vec.Dot(weights, s.variance), vec.Sum(shares), 1e-300), shares, 1)
	vec.Sqrt(shares, shares)
	return shares[:min(s.dim, stretchedDraws)]
}

// stretch multiplies the leading rows of z by the factors, and returns each path's weight.
func stretch(b *sim.Block, z, factors []float64) []float64 {
	weight, square := b.Rows(1), b.Rows(1)
	clear(weight)
	product := 1.0
	for k, f := range factors {
		row := b.Row(z, k)
		vec.Mul(square, row, row)
		vec.Axpy(weight, (1-f*f)/2, square, weight)
		vec.Affine(row, f, row, 0)
		product *= f
	}
	vec.ExpAffine(weight, 1, weight, math.Log(product))
	return weight
}
