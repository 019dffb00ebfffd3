package exotic

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A separation writes the price of an Extreme that needs every holding past the strike as an integral over
// a region with flat sides. The payoff is ∫ strike·exp(sign·v) dv over the v > 0 at which all holdings
// are past strike·exp(sign·v). The variables are v, a common factor, and one standard normal for each holding.
// Side k is that row k of sides, times the variables up to k, be above limits[k]. The factor's side is open.
type separation struct {
	size          int
	sides, limits []float64
	sign          float64
}

// ahead is the number of variables before those of the holdings.
const ahead = 2

const (
	// The common factor takes factorShare of the first component's variance, which leaves the holdings nearly independent.
	factorShare = 0.8
	// A holding with under leastOwnShare of its variance left by the earlier ones would make the weight jump.
	leastOwnShare = 1e-4
	// Where fewer than fewestMisses holdings are expected to miss the strike, v is far from normal, and Black's formula does better.
	fewestMisses = 0.1
	// Past mostSeparatedAssets a guide takes too long to fit.
	mostSeparatedAssets = 256
)

// separate returns the separation that takes the holdings in an order. It fails if one is settled by the others.
func (e Extreme) separate(rows lognormals, cov []float64, order []int) (s separation, ok bool) {
	n := len(order)
	s = separation{size: n + ahead, sign: e.Sign}
	s.sides, s.limits = make([]float64, s.size*s.size), make([]float64, s.size)
	s.sides[0], s.sides[s.size+1], s.limits[1] = 1, 1, math.Inf(-1)
	weights, loadings, rest := make([]float64, n), make([]float64, n), slices.Clone(cov)
	vec.InvSqrt(weights, rows.variance)
	vec.MatMul(loadings, weights, cov, 1, n, n)
	vec.Affine(loadings, math.Sqrt(factorShare/vec.Dot(weights, loadings)), loadings, 0)
	vec.MatMulAdd(rest, scaled(loadings, -1), loadings, n, 1, n)
	root, _ := factor.Cholesky(rest, n, order)
	for k, i := range order {
		side := s.side(ahead + k)
		side[0], side[1] = -1, loadings[i]
		copy(side[ahead:], root[i*n:])
		s.limits[ahead+k] = e.Sign * (math.Log(e.Strike) - rows.logs[i])
		if own := side[ahead+k]; !(own*own > leastOwnShare*rows.variance[i]) {
			return s, false
		}
	}
	return s, true
}

func (s separation) side(k int) []float64 { return s.sides[k*s.size:][:k+1] }

// separable reports whether e pays only when every holding is past a positive strike.
func (e Extreme) separable() bool { return !e.anyOne() && e.Strike > 0 }

// sequential returns the design that draws a separation by a guide.
func (e Extreme) sequential(rows lognormals, cov []float64, g *guide) (d Design, ok bool) {
	s, ok := e.separate(rows, cov, g.order)
	scale := e.Model.Rate.Discount(e.Maturity) * e.Strike
	d = Design{Name: "sequential, importance sampling", Plan: &Plan{guide: g}}
	d.Estimator = sim.Estimator{
		Dim: s.size - 1, Rows: s.size, Cost: float64(20 * s.size), MinPoints: kinkedPoints, KinkError: sim.PayoffKinks, Smooth: true,
		Sample: func(b *sim.Block, out []float64) { s.sample(b, g, scale, out) },
	}
	return d, ok
}

// newGuide puts first the holdings whose sides bind the most, and fits a guide in that order.
// It fails where a separation does not apply or would not pay.
func (e Extreme) newGuide(rows lognormals, cov []float64) (g *guide, ok bool) {
	if n := len(e.Units); !e.separable() || n == 1 || n > mostSeparatedAssets {
		return nil, false
	}
	g = &guide{rows: rows}
	var misses float64
	for i, log := range rows.logs {
		g.order = append(g.order, i)
		misses += math.Erfc(e.Sign*(log-math.Log(e.Strike))/math.Sqrt(2*rows.variance[i])) / 2
	}
	// A far calmer holding would put a cliff in v.
	if misses < fewestMisses || slices.Min(rows.variance) <= slices.Max(rows.variance)/smoothingParts {
		return nil, false
	}
	s, ok := e.separate(rows, cov, g.order)
	if !ok {
		return nil, false
	}
	sites := s.propagate()[ahead:]
	slices.SortStableFunc(g.order, func(i, j int) int {
		return cmp.Compare(sites[j].precision*rows.variance[j], sites[i].precision*rows.variance[i])
	})
	s, ok = e.separate(rows, cov, g.order)
	return g, ok && g.fit(s, s.propagate())
}

// sample draws each variable within its side, given those before it, and sets out to scale times the weight (Genz, 1992).
func (s separation) sample(b *sim.Block, g *guide, scale float64, out []float64) {
	last := s.size - 1
	x, mean, chance, exponent := b.Rows(last), b.Rows(1), b.Rows(1), b.Rows(1)
	b.Normals(x, 0)
	vec.NormCDF(x, x)
	vec.Fill(out, scale*math.Sqrt2*math.SqrtPi) // v has no density of its own
	clear(exponent)
	for k := range s.size {
		side, sd := s.side(k), g.sd[k]
		vec.Fill(mean, g.means[k*s.size+k])
		vec.MatMulAdd(mean, g.means[k*s.size:], x, 1, k, b.N)
		vec.Affine(chance, side[k], mean, -s.limits[k])
		vec.MatMulAdd(chance, side, x, 1, k, b.N)
		vec.Affine(chance, 1/(side[k]*sd), chance, 0)
		vec.NormCDF(chance, chance)
		vec.Mul(out, out, chance)
		if k == last {
			break
		}
		row := b.Row(x, k)
		vec.Mul(row, row, chance)
		vec.Clamp(row, row, 1e-300, 1-1e-16)
		vec.NormInv(row, row)
		vec.MulAdd(exponent, row, row, exponent)
		vec.Axpy(row, -sd, row, mean)
		if k == 0 {
			vec.Axpy(exponent, 2*s.sign, row, exponent)
		} else {
			vec.SubMul(exponent, exponent, row, row)
		}
	}
	// Where the chances underflow, the densities' ratio may overflow.
	vec.Log(out, out)
	vec.Axpy(out, 0.5, exponent, out)
	vec.ExpAffine(out, 1, out, g.logVolume)
}
