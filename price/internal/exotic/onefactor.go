package exotic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A oneFactor model has returns loading·Z + own·εᵢ, with every normal independent.
// An option on the extreme of any number of them is a double integral.
type oneFactor struct{ loading, own []float64 }

// mostLoading leaves each holding some variance of its own, which the integral over the factor divides by.
const mostLoading = 0.995

// nearestOneFactor keeps the variances, and fits the correlations by least
// squares, one loading at a time (Harman and Jones, 1966). It fails if a variance is 0.
func nearestOneFactor(cov, variance []float64) (f oneFactor, ok bool) {
	const sweeps = 30
	if slices.Min(variance) <= 0 {
		return f, false
	}
	n := len(variance)
	per, share, scaled := make([]float64, n), slices.Repeat([]float64{0.5}, n), make([]float64, n)
	vec.InvSqrt(per, variance)
	vec.Mul(scaled, share, per)
	for range sweeps {
		for i := range n {
			share[i], scaled[i] = 0, 0
			if others := vec.Dot(share, share); others > 1e-12 {
				share[i] = min(max(per[i]*vec.Dot(scaled, cov[i*n:])/others, -mostLoading), mostLoading)
				scaled[i] = share[i] * per[i]
			}
		}
	}
	f = oneFactor{share, scaled}
	vec.Div(f.loading, share, per)
	vec.SubMul(f.own, variance, f.loading, f.loading)
	vec.Sqrt(f.own, f.own)
	return f, true
}

func (f oneFactor) covariance() []float64 {
	n := len(f.own)
	c := make([]float64, n*n)
	vec.MatMul(c, f.loading, f.loading, n, 1, n)
	for i, own := range f.own {
		c[i*n+i] += own * own
	}
	return c
}

// price returns the discounted price of e in the model, and its change from a
// coarser rule. It fails unless that is under a ten-millionth of the price.
func (f oneFactor) price(e Extreme, rows lognormals) (value, change float64, ok bool) {
	// y is Side times a log price. Outside [lo, hi] the extreme is as good as never found.
	lo, hi, steepest := math.Inf(-1), math.Inf(-1), 1.0
	tops := make([]float64, len(f.own))
	for i, v := range rows.variance {
		tops[i] = e.Side*rows.logs[i] + tails*math.Sqrt(v) + v
		lo, hi = max(lo, e.Side*rows.logs[i]-tails*math.Sqrt(v)-v), max(hi, tops[i])
		steepest = max(steepest, math.Abs(f.loading[i])/f.own[i])
	}
	edge := min(max(e.Side*math.Log(max(e.Strike, 0)), lo), hi)
	sure := max(e.Sign*(math.Exp(e.Side*edge)-e.Strike), 0)
	if e.anyOne() {
		lo = edge
	} else {
		hi = edge
	}
	rounding := 1e-16 * float64(len(f.own)) * math.Exp(max(e.Side*lo, e.Side*hi))
	edges := panels(lo, hi, tops)
	for nodes := 24; nodes < 300; nodes += nodes / 2 {
		finer := sure
		for k, bottom := range edges[1:] {
			finer += f.integral(e, rows.logs, bottom, edges[k], nodes, 16/(float64(nodes)*steepest))
		}
		if value, change = finer, math.Abs(finer-value)+rounding; change <= controlAccuracy*value {
			discount := e.Model.Rate.Discount(e.Maturity)
			return discount * value, discount * change, true
		}
		if rounding > controlAccuracy*value {
			break
		}
	}
	return 0, 0, false
}

// panels returns falling edges from hi to lo. A calm holding's chance rises from 0 to 1
// below its top, in a sliver next to lo that two rules could both miss, so it gets a panel of its own.
func panels(lo, hi float64, tops []float64) []float64 {
	edges := []float64{hi}
	slices.Sort(tops)
	for _, top := range slices.Backward(tops) {
		if lo < top && top-lo < (edges[len(edges)-1]-lo)/4 {
			edges = append(edges, top)
		}
	}
	return append(edges, lo)
}

// integral is that of exp(Side·y) times the chance that the extreme is past y on the side
// that pays. It uses Gauss-Legendre nodes in y, and the trapezoid rule with the given step in Z.
func (f oneFactor) integral(e Extreme, logs []float64, lo, hi float64, nodes int, step float64) (total float64) {
	half := int(tails / step)
	b := sim.Fixed(2*half + 1)
	defer b.Release()
	z, density, all, one := b.Rows(1), b.Rows(1), b.Rows(1), b.Rows(1)
	for k := range z {
		z[k] = float64(k-half) * step
	}
	vec.Mul(density, z, z)
	vec.ExpAffine(density, -0.5, density, math.Log(step/(math.Sqrt2*math.SqrtPi)))
	ys, weights := make([]float64, nodes), make([]float64, nodes)
	if hi > lo {
		quad.Legendre{}.FixedLocations(ys, weights, lo, hi)
	}
	for k, y := range ys {
		vec.Fill(all, 1)
		for i, own := range f.own {
			vec.Affine(one, f.loading[i]/own, z, (y-e.Side*logs[i])/own)
			vec.NormCDF(one, one)
			vec.Mul(all, all, one)
		}
		if e.anyOne() {
			vec.Affine(all, -1, all, 1)
		}
		total += weights[k] * math.Exp(e.Side*y) * vec.Dot(all, density)
	}
	return total
}
