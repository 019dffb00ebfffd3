package exotic

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A split is a barrier option on long holdings, whose log returns are loadings·W and an independent rest.
// Given the rest, the sum is at the barrier at one level of W for each fixing, so a passage gives the price.
// That is smooth in the rest. W rises away from the barrier.
type split struct {
	Watched
	// logs are the rows' mean logarithms.
	logs []float64
	// loadings has one for each holding, and then the strike's, which is 0.
	loadings []float64
	rest     *bridge
	// steps has the variance of each step of W.
	steps []float64
}

// divide sets the steps of W, and returns the covariance of the rest up to each time. It is cut short if ctx ends.
func (s *split) divide(ctx context.Context) (covariances [][]float64) {
	// The rest would be singular. It is given the share ridge more of each variance, and keeps the share kept of W's.
	const ridge, kept = 1e-9, 1e-6
	n, from := len(s.Units), 0.0
	total := make([]float64, n*n)
	for _, to := range s.times() {
		c := factor.Covariance(s.Model, from, to)
		for i := range n {
			c[i*n+i] *= 1 + ridge
		}
		variance, _ := paths.CommonPart(c, s.loadings[:n])
		variance *= 1 - kept
		vec.MatMulAdd(c, scaled(s.loadings[:n], -variance), s.loadings, n, 1, n)
		vec.Add(total, total, c)
		s.steps, covariances, from = append(s.steps, variance), append(covariances, slices.Clone(total)), to
		if ctx.Err() != nil {
			break
		}
	}
	return covariances
}

// passage returns the one for W at a fineness, without its nodes.
func (s *split) passage(f fineness) *passage {
	return newPassage(s.steps, s.Barrier.In, max(slices.Max(s.loadings), -slices.Min(s.loadings)), f)
}

// value sets out to the option's discounted price given each path's draws z.
func (s *split) value(b *sim.Block, p *passage, z, out []float64) {
	defer b.Rewind(b.Mark())
	n, last := len(s.Units), len(s.steps)-1
	x := s.rest.build(b, z)
	for i, log := range s.logs {
		vec.Affine(b.Row(x, i), 1, b.Row(x, i), log)
	}
	barriers, final := b.Rows(last+1), x[last*n*b.N:]
	root := b.Rows(1)
	clear(root)
	for t := range s.Fixings {
		s.cross(b, root, x[t*n*b.N:], s.Barrier.Level)
		copy(b.Row(barriers, t), root)
	}
	// A strike that is not positive is always passed.
	vec.Fill(root, math.Inf(-int(s.Barrier.Side)))
	if s.Strike > 0 {
		clear(root)
		s.cross(b, root, final, s.Strike)
	}
	end := ending{hi: root}
	if s.Sign == s.Barrier.Side {
		end = ending{lo: root}
	}
	sums := b.Rows(n + 1)
	clear(sums)
	if len(s.Fixings) > last {
		barrier := b.Row(barriers, last)
		if s.Barrier.In {
			s.touchLast(b, sums, end, barrier, math.Sqrt(p.variance[last]))
		}
		if end.lo != nil {
			vec.Max(barrier, barrier, end.lo)
		}
		end.lo = barrier
	}
	p.finish(b, sums, s.loadings, p.carry(b, barriers, end), b.Row(barriers, last-1), end)
	vec.Affine(out, -s.Strike, b.Row(sums, n), 0)
	vec.Exp(final, final)
	for i := range n {
		vec.MulAdd(out, b.Row(final, i), b.Row(sums, i), out)
	}
	vanilla{s.Sign, 0}.pay(out, s.discount())
}

// touchLast sets each row of sums to the mean of exp(loading·W) over the paths that come
// to an ending and are under the barrier there. sd is the deviation of W.
func (s *split) touchLast(b *sim.Block, sums []float64, end ending, barrier []float64, sd float64) {
	lo, hi := b.Rows(1), b.Rows(1)
	vec.Fill(lo, math.Inf(-1))
	copy(hi, barrier)
	if end.lo != nil {
		vec.Affine(lo, 1/sd, end.lo, 0)
	} else {
		vec.Min(hi, hi, end.hi)
	}
	vec.Affine(hi, 1/sd, hi, 0)
	for i, a := range s.loadings {
		row := b.Row(sums, i)
		vec.NormBetween(row, lo, hi, a*sd)
		vec.Affine(row, math.Exp(a*a*sd*sd/2), row, 0)
	}
}

// cross moves root to the W at which the sum reaches a level. x has the holdings' logarithms at W = 0.
// The sum's logarithm is convex in W, so Newton's method converges from anywhere.
func (s *split) cross(b *sim.Block, root, x []float64, level float64) {
	const mostRounds, settled = 50, 1e-5 // a step leaves an error of under its square
	defer b.Rewind(b.Mark())
	n := len(s.Units)
	terms, sum, slope := b.Rows(n), b.Rows(1), b.Rows(1)
	for range mostRounds {
		for i, a := range s.loadings[:n] {
			vec.Axpy(b.Row(terms, i), a, root, b.Row(x, i))
		}
		vec.ExpAffine(terms, 1, terms, -math.Log(level))
		vec.MatMul(slope, s.loadings, terms, 1, n, b.N)
		copy(sum, terms)
		for i := 1; i < n; i++ {
			vec.Add(sum, sum, b.Row(terms, i))
		}
		vec.Div(slope, sum, slope)
		vec.Log(sum, sum)
		vec.Mul(sum, sum, slope)
		vec.Sub(root, root, sum)
		if vec.Dot(sum, sum) < settled {
			return
		}
	}
}
