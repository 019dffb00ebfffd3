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

// A split is a Watched option on long holdings, whose log returns are loadings·W and an independent rest.
// Given the rest, the sum is at the barrier at one level of W for each fixing, so a passage gives the price.
// That is smooth in the rest. W rises away from the barrier, or from the record.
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
	return newPassage(s.steps, s.anyOne(), max(slices.Max(s.loadings), -slices.Min(s.loadings)), f)
}

// value sets out to the option's discounted price given each path's draws z, but for what is banked.
// A lookback takes one more row of uniform draws, which may be nil for their median.
func (s *split) value(b *sim.Block, p *passage, z, uniforms, out []float64) {
	defer b.Rewind(b.Mark())
	x := s.rest.build(b, z)
	for i, log := range s.logs {
		vec.Affine(b.Row(x, i), 1, b.Row(x, i), log)
	}
	if s.Barrier != nil {
		s.barrier(b, p, x, out)
		return
	}
	if uniforms == nil {
		uniforms = slices.Repeat([]float64{0.5}, b.N)
	}
	s.lookback(b, p, x, uniforms, out)
}

// crossings returns a row for each time. Those of the fixings have the W at which the sum reaches a level.
func (s *split) crossings(b *sim.Block, x []float64, level float64) []float64 {
	rows, root := b.Rows(len(s.steps)), b.Rows(1)
	clear(root)
	for t := range s.Fixings {
		s.cross(b, root, x[t*len(s.Units)*b.N:], level)
		copy(b.Row(rows, t), root)
	}
	return rows
}

// lookback uses that the price is the integral, over the levels past the strike, of the chance of a touch.
// It draws one level for each path. x has the holdings' logarithms at W = 0.
func (s *split) lookback(b *sim.Block, p *passage, x, uniforms, out []float64) {
	n, last := len(s.Units), len(s.steps)-1
	sd := math.Sqrt(p.variance[last])
	level, weight := s.drawLevel(b, x[last*n*b.N:], uniforms, levelWidening*sd)
	vec.Log(level, level)
	for i := range s.logs {
		vec.Sub(b.Row(x, i), b.Row(x, i), level)
	}
	barriers := s.crossings(b, x, 1)
	end := ending{lo: b.Row(barriers, last)}
	vec.Affine(out, 1/sd, end.lo, 0)
	vec.NormCDF(out, out)
	p.finish(b, out, s.loadings[n:], p.carry(b, barriers, end), b.Row(barriers, last-1), end)
	vec.Mul(out, out, weight)
}

// A level is drawn levelWidening times as widely as W, since the record may come at a fixing where the rest was further out.
const levelWidening = 1.2

// drawLevel returns the sum at a normal W of deviation sd that is cut at the strike, and the discount over that level's density.
func (s *split) drawLevel(b *sim.Block, x, uniforms []float64, sd float64) (level, weight []float64) {
	level, weight = b.Rows(1), b.Rows(1)
	w, slope, term := b.Rows(1), b.Rows(1), b.Rows(1)
	clear(w)
	s.cross(b, w, x, s.Strike)
	vec.Affine(weight, 1/sd, w, 0)
	vec.NormCDF(weight, weight)
	vec.Mul(w, weight, uniforms)
	vec.Clamp(w, w, 1e-300, 1-1e-16)
	vec.NormInv(w, w)
	clear(level)
	clear(slope)
	for i, a := range s.loadings[:len(s.Units)] {
		vec.Axpy(term, a*sd, w, b.Row(x, i))
		vec.Exp(term, term)
		vec.Add(level, level, term)
		vec.Axpy(slope, math.Abs(a), term, slope)
	}
	vec.Mul(term, w, w)
	vec.ExpAffine(term, 0.5, term, math.Log(s.discount()*sd*math.Sqrt2*math.SqrtPi))
	vec.Mul(weight, weight, term)
	vec.Mul(weight, weight, slope)
	return level, weight
}

// barrier prices the barrier option. x has the holdings' logarithms at W = 0.
func (s *split) barrier(b *sim.Block, p *passage, x, out []float64) {
	n, last := len(s.Units), len(s.steps)-1
	barriers, final, root := s.crossings(b, x, s.Barrier.Level), x[last*n*b.N:], b.Rows(1)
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
