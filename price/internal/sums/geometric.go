package sums

import (
	"math"

	"github.com/pannier-go/pannier/internal/vec"
	"github.com/pannier-go/pannier/price/internal/paths"
	"github.com/pannier-go/pannier/price/internal/sim"
)

// A Geometric is an option on G, the geometric mean over fixings of a sum of long holdings.
//
// Taking the mean across the assets geometrically too, with their values as
// weights, gives a lognormal H that never exceeds G. For one asset H is G.
type Geometric struct {
	*Option
	// G = exp(level + share·Σₜ ln Σₐ |c|·exp(X − C/2)), and the payoff is (sign·G + strike)⁺.
	level, share, strike float64
	// H = exp(logH + sd·Z), where Z = unitᵀX has the loadings a.
	logH, sd float64
	unit, a  []float64
	// excess estimates ln(G/H).
	excess float64
}

// NewGeometric returns the option worth the mean of (sign·(G − strike))⁺, where
// ln G is level plus share times the sum over the law's times of ln Σ units·prices.
func NewGeometric(law *paths.Law, units []float64, level, share, strike, sign float64) *Geometric {
	g := &Geometric{Option: New(law, units, 0, 1), level: level, share: share, strike: -sign * strike, logH: level}
	g.sign = sign
	v, n := make([]float64, g.n), law.Assets
	for t := range law.Times {
		total := vec.Sum(g.c[t*n:][:n])
		vec.Affine(v[t*n:][:n], share/total, g.c[t*n:], 0)
		g.logH += share * math.Log(total)
	}
	g.logH -= vec.Dot(v, law.Variance) / 2
	g.a, g.unit = g.loadings(v)
	g.sd = vec.Dot(v, g.a)
	// At each time the sum and its geometric counterpart differ by about half the gap in their variances.
	column := make([]float64, g.n)
	for a := range n {
		law.Column(column, g.n-n+a)
		for t := range law.Times {
			g.excess += v[t*n+a] * (column[t*n+a] - vec.Dot(v[t*n:][:n], column[t*n:])/share) / 2
		}
	}
	return g
}

// control returns the option on H, raised by the given logarithm.
func (g *Geometric) control(raise float64) single {
	return single{g.sign * math.Exp(g.logH+raise+g.sd*g.sd/2), g.strike, g.sd * g.sd}
}

// ClosedForm returns the price if G is lognormal, or if the option cannot pay.
func (g *Geometric) ClosedForm() (price float64, ok bool) {
	held := 0
	for _, c := range g.c[:g.law.Assets] {
		if c != 0 {
			held++
		}
	}
	return g.control(0).mean(), held == 1 || g.sign < 0 && g.strike <= 0
}

// Plain returns the payoff itself.
func (g *Geometric) Plain(p *paths.Builder) sim.Estimator { return g.estimator(p, false, 0) }

// Controlled takes H and the option on it as controls. If shifted, it also moves
// Z to where an option out of the money has its value.
func (g *Geometric) Controlled(p *paths.Builder, shifted bool) sim.Estimator {
	shift := 0.0
	if k := (math.Log(math.Abs(g.strike)) - g.logH - g.excess) / g.sd; shifted && g.sd > 0 {
		if g.sign*g.strike >= 0 {
			k = math.Inf(-1)
		}
		if shift = max(min(k, 0), -30); g.sign > 0 {
			shift = min(max(k, g.sd), 30)
		}
	}
	return g.estimator(p, true, shift)
}

func (g *Geometric) estimator(p *paths.Builder, controlled bool, shift float64) sim.Estimator {
	logs, n := g.logSizes(g.law.Variance), g.law.Assets
	vec.Axpy(logs, shift, g.a, logs)
	controls := []single{g.control(g.excess), {math.Exp(g.logH + g.sd*g.sd/2), 0, g.sd * g.sd}}
	if !controlled {
		controls = nil
	}
	means := make([]float64, len(controls))
	for k, c := range controls {
		means[k] = c.mean()
	}
	return sim.Estimator{
		Dim: g.n, Controls: len(controls), Pilot: classicPilot, MinPoints: 256,
		Sample: func(b *sim.Block, out []float64) {
			x, payoff, sum, term, z := p.Logs(b), b.Row(out, 0), b.Rows(1), b.Rows(1), b.Rows(1)
			vec.Fill(payoff, g.level)
			for t := range g.law.Times {
				vec.Fill(sum, 1e-300)
				for i := t * n; i < (t+1)*n; i++ {
					vec.ExpAffine(term, 1, b.Row(x, i), logs[i])
					vec.Add(sum, sum, term)
				}
				vec.Log(sum, sum)
				vec.Axpy(payoff, g.share, sum, payoff)
			}
			vec.Exp(payoff, payoff)
			vec.Affine(payoff, g.sign, payoff, g.strike)
			positivePart(payoff)
			if !controlled {
				return
			}
			weight := sum
			vec.MatMul(z, g.unit, x, 1, g.n, b.N)
			vec.ExpAffine(weight, -shift, z, -shift*shift/2)
			vec.Mul(payoff, payoff, weight)
			vec.Affine(z, g.sd, z, g.sd*shift)
			for k, c := range controls {
				row := b.Row(out, 1+k)
				c.control(row, z, 0)
				vec.Mul(row, row, weight)
				vec.Affine(row, 1, row, -means[k])
			}
		},
	}
}
