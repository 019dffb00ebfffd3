package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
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

// payoff sets dst to the payoff on the log returns x. logs holds each term's logarithm at x = 0.
// It returns the sum of all the terms.
func (g *Geometric) payoff(b *sim.Block, dst, x, logs []float64) []float64 {
	n, sum, all := g.law.Assets, b.Rows(1), b.Rows(1)
	vec.Fill(dst, g.level)
	clear(all)
	term := b.Rows(1)
	for t := range g.law.Times {
		vec.Fill(sum, 1e-300)
		for i := t * n; i < (t+1)*n; i++ {
			vec.ExpAffine(term, 1, b.Row(x, i), logs[i])
			vec.Add(sum, sum, term)
		}
		vec.Add(all, all, sum)
		vec.Log(sum, sum)
		vec.Axpy(dst, g.share, sum, dst)
	}
	vec.Exp(dst, dst)
	vec.Affine(dst, g.sign, dst, g.strike)
	positivePart(dst)
	return all
}

// Plain returns the payoff itself.
func (g *Geometric) Plain(p *paths.Builder) sim.Estimator {
	logs := g.logSizes()
	return sim.Estimator{Dim: g.n, MinPoints: kinkedPoints, Sample: func(b *sim.Block, out []float64) { g.payoff(b, out, p.Logs(b), logs) }}
}

const (
	// mostShift keeps the weight exp(−shift²/2) within floating point.
	mostShift = 30
	// An asset gets a part of a mixture once its variance apart from H passes ownVariance, since it can then drive a call alone.
	ownVariance = 1
	// Past a shift or a deviation of mostControlSkew, H and the arithmetic mean are far more skewed than
	// the payoff, and as controls would only add rare large errors.
	mostControlSkew = 1.5
)

// shift returns how far to move Z, to where the option on H has its value.
func (g *Geometric) shift() float64 {
	k := math.Inf(-1)
	switch {
	case g.sd == 0:
		return 0
	case g.sign*g.strike < 0:
		k = (math.Log(math.Abs(g.strike)) - g.logH - g.excess) / g.sd
	}
	if g.sign > 0 {
		return min(max(k, g.sd), mostShift)
	}
	return max(min(k, 0), -mostShift)
}

// assetMixture returns a mixture that lets each asset alone drive a call, if they stray far from H.
func (g *Geometric) assetMixture(shift float64) *mixture {
	n := g.law.Assets
	if g.sign < 0 || n*g.n > mostShiftedCells {
		return nil
	}
	parts, widest := make([]component, n), 0.0
	for a := range parts {
		theta := g.alone(a)
		vec.Axpy(theta, -shift, g.unit, theta)
		parts[a] = g.towards(theta, 1, (weightedShare+evenShare)/float64(n))
		if along := vec.Dot(theta, g.a); g.c[a] != 0 {
			widest = max(widest, parts[a].variance-along*along)
		}
	}
	if widest < ownVariance {
		return nil
	}
	return newMixture(parts)
}

// Controlled takes the option on H off the payoff, and fits slopes to that option,
// to H and to the arithmetic mean. With importance, it also draws where the value lies.
// Where H is no guide to that, it leaves out the controls.
func (g *Geometric) Controlled(p *paths.Builder, importance bool) sim.Estimator {
	var shift float64
	var mix *mixture
	if importance {
		shift = g.shift()
		if parts := g.otherModes(shift); parts != nil {
			return g.mixed(p, newMixture(parts))
		}
		mix = g.assetMixture(shift)
	}
	logs := g.logSizes()
	vec.Axpy(logs, shift, g.a, logs)
	option, whole := g.control(g.excess), single{math.Exp(g.logH + g.sd*g.sd/2), 0, g.sd * g.sd}
	means := []float64{option.mean(), whole.mean(), vec.Sum(g.c)}
	switch {
	case math.Abs(shift) > mostControlSkew || g.sd > mostControlSkew:
		means = means[:1]
	case slices.Max(g.law.Variance) > highVariance:
		means = means[:2]
	}
	return sim.Estimator{
		Dim: g.n + mix.draws(), Controls: len(means), Pilot: classicPilot, MinPoints: kinkedPoints, KinkError: conditionedKinks,
		Sample: func(b *sim.Block, out []float64) {
			draws, weight, z := b.Rows(g.n), b.Rows(1), b.Rows(1)
			b.Normals(draws, mix.draws())
			x := p.Build(b, draws)
			clear(weight)
			if mix != nil {
				weight = mix.move(b, x)
			}
			vec.MatMul(z, g.unit, x, 1, g.n, b.N)
			vec.Axpy(weight, shift, z, weight)
			vec.ExpAffine(weight, -1, weight, -shift*shift/2)
			vec.Affine(z, g.sd, z, g.sd*shift)
			payoff, rows := b.Row(out, 0), b.Rows(3)
			copy(b.Row(rows, 2), g.payoff(b, payoff, x, logs))
			option.control(b.Row(rows, 0), z, 0)
			whole.control(b.Row(rows, 1), z, 0)
			for k, mean := range means {
				row := b.Row(out, 1+k)
				vec.Mul(row, b.Row(rows, k), weight)
				vec.Affine(row, 1, row, -mean)
			}
			vec.Mul(payoff, payoff, weight)
			vec.Sub(payoff, payoff, b.Row(out, 1))
		},
	}
}
