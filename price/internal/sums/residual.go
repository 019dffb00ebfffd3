package sums

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A residual draws R = X − aZ, either from a root of its own covariance or by taking Z out of whole paths.
type residual struct {
	dim     int
	root    []float64 // n × dim
	builder *paths.Builder
}

// rootedTerms is the most terms at several times whose residual gets a root of its own, as quadrature needs.
const rootedTerms = maxQuadratureDim + 1

// factorResidual sets s.residual, and completes the basis in s.plan.
func (s *conditional) factorResidual() (err error) {
	n, plan := s.n, &s.plan
	if s.law.Times > 1 && !plan.rooted {
		if s.builder, err = s.law.Builder(plan.how, plan.basis); err != nil {
			return err
		}
		s.dim, plan.basis = n, s.builder.Basis
		return nil
	}
	// Weighting each term by its size at the root puts the draws that matter most first.
	const leastWeight = 0.01 // so that dividing it out again keeps a small term's digits
	weight, c := make([]float64, n), make([]float64, n*n)
	for i := range weight {
		if s.variance[i] > 0 {
			weight[i] = math.Abs(s.e[i]) + leastWeight
		}
	}
	for i, w := range weight {
		row := c[i*n:][:n]
		s.law.Column(row, i)
		vec.Axpy(row, -s.a[i], s.a, row)
		vec.Mul(row, row, weight)
		vec.Affine(row, w, row, 0)
	}
	root, err := plan.basis.Root(c, n, plan.how)
	if err != nil {
		return err
	}
	for i, w := range weight {
		row := root[i*n:][:n]
		vec.Affine(row, 1/max(w, leastWeight), row, 0)
		for k := s.dim; k < n; k++ {
			if row[k]*row[k] > 1e-12*s.law.Variance[i] && w > 0 {
				s.dim = k + 1
			}
		}
	}
	for i := range n {
		copy(root[i*s.dim:][:s.dim], root[i*n:])
	}
	s.root = root[:n*s.dim]
	return nil
}

// fromDraws returns a row of R for each term, and one more to spare for the strike. It overwrites z.
func (s *conditional) fromDraws(b *sim.Block, z []float64) []float64 {
	r := b.Rows(s.n + 1)
	switch {
	case s.builder != nil:
		x, common := s.builder.Build(b, z), b.Rows(1)
		vec.MatMul(common, s.unit, x, 1, s.n, b.N)
		for i, a := range s.a[:s.n] {
			vec.Axpy(b.Row(r, i), -a, common, b.Row(x, i))
		}
	case s.dim == 0:
		clear(r)
	default:
		vec.MatMul(r[:s.n*b.N], s.root, z, s.n, s.dim, b.N)
	}
	return r
}

// residualColumn sets dst to the covariance of Rᵢ with R.
func (s *conditional) residualColumn(dst []float64, i int) {
	s.law.Column(dst, i)
	vec.Axpy(dst, -s.a[i], s.a, dst)
}
