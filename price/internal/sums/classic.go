package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// classicPilot is the paths that the papers' controls are fitted on. They have kinks, so need more than smooth ones.
const classicPilot = 2048

// kinkedPoints is the points of each replicate before the error of a payoff with its kink is trusted.
const kinkedPoints = 256

// skewedPoints is the points of each replicate before an error is trusted where a control leaves only rare, large values.
const skewedPoints = 1024

// sampler returns an estimator that finds the sum on each path of p, and lets
// finish turn it into outputs. finish gets the log returns, which it may
// overwrite, and the sum less the strike, signed for a put, in the first output.
func (o *Option) sampler(p *paths.Builder, controls int, finish func(b *sim.Block, x, out []float64)) sim.Estimator {
	logs, sides := o.logSizes(), o.signs()
	return sim.Estimator{
		Dim: o.n, Controls: controls, Pilot: max(classicPilot, 64*controls), MinPoints: kinkedPoints,
		Sample: func(b *sim.Block, out []float64) {
			x, sum, term := p.Logs(b), b.Row(out, 0), b.Rows(1)
			vec.Fill(sum, o.c[o.n])
			for i := range o.n {
				vec.ExpAffine(term, 1, b.Row(x, i), logs[i])
				vec.Axpy(sum, sides[i], term, sum)
			}
			finish(b, x, out)
		},
	}
}

func positivePart(x []float64) { vec.Clamp(x, x, 0, math.Inf(1)) }

// Plain returns the payoff itself.
func (o *Option) Plain(p *paths.Builder) sim.Estimator {
	return o.sampler(p, 0, func(_ *sim.Block, _, out []float64) { positivePart(out) })
}

// A single is an option on one lognormal: (size·exp(x − variance/2) + fixed)⁺.
type single struct {
	size, fixed, variance float64
}

// control writes the option's payoff less its mean, given the log return x.
func (s single) control(dst, x []float64, mean float64) {
	vec.ExpAffine(dst, 1, x, -s.variance/2)
	vec.Affine(dst, s.size, dst, s.fixed)
	positivePart(dst)
	vec.Affine(dst, 1, dst, -mean)
}

func (s single) mean() float64 { return black(s.size, s.fixed, math.Sqrt(s.variance)) }

// withSingles takes as controls one option on each of the given rows.
func (o *Option) withSingles(p *paths.Builder, rows []int, option func(row int) single) sim.Estimator {
	options, means := make([]single, len(rows)), make([]float64, len(rows))
	for k, i := range rows {
		options[k] = option(i)
		means[k] = options[k].mean()
	}
	return o.sampler(p, len(rows), func(b *sim.Block, x, out []float64) {
		positivePart(b.Row(out, 0))
		for k, i := range rows {
			options[k].control(b.Row(out, 1+k), b.Row(x, i), means[k])
		}
	})
}

// Vanilla takes as controls an option on each asset at the last time, as far from
// the money as the whole (van der Merwe and Conradie, 2012, section 3.2).
func (o *Option) Vanilla(p *paths.Builder) sim.Estimator {
	rows := make([]int, o.law.Assets)
	for a := range rows {
		rows[a] = o.n - len(rows) + a
	}
	gross, forward := o.Size()-math.Abs(o.c[o.n]), vec.Sum(o.c)
	return o.withSingles(p, rows, func(i int) single {
		size := math.Copysign(gross, o.c[i])
		return single{size, forward - size, o.law.Variance[i]}
	})
}

// Mean takes as controls the payoff with all assets but one at their means, for
// each of the given assets of a basket (Pellizzari, equation 7). Unlike his
// equation 13, it allows short holdings and a residual strike of any sign.
func (o *Option) Mean(p *paths.Builder, assets []int) sim.Estimator {
	forward := vec.Sum(o.c)
	return o.withSingles(p, assets, func(i int) single { return single{o.c[i], forward - o.c[i], o.law.Variance[i]} })
}

// A geometricMean is G = exp(level + sd·Z), the mean of the terms with their values as weights. It never exceeds their sum.
type geometricMean struct {
	v, unit, a []float64
	level, sd  float64
}

// geometricMean needs amounts of one sign. Z rises with the option's payoff.
func (o *Option) geometricMean() geometricMean {
	g := geometricMean{v: slices.Clone(o.c[:o.n])}
	total := vec.Sum(g.v)
	g.a, g.unit = o.loadings(g.v)
	g.level = math.Log(math.Abs(total)) - vec.Dot(g.v, o.law.Variance)/total/2
	g.sd = vec.Dot(g.v, g.a) / total
	return g
}

// threshold returns k, the Z at which G equals the strike.
func (o *Option) threshold(g geometricMean) float64 {
	gap := math.Log(math.Abs(o.c[o.n])) - g.level
	if g.sd == 0 {
		return math.Copysign(40, gap*o.sign)
	}
	return gap / g.sd
}

// Geometric takes the option on the geometric mean as control (Kemna and Vorst, 1990).
func (o *Option) Geometric(p *paths.Builder) sim.Estimator {
	g := o.geometricMean()
	option := single{o.sign * math.Exp(g.level+g.sd*g.sd/2), o.c[o.n], g.sd * g.sd}
	mean := option.mean()
	return o.sampler(p, 1, func(b *sim.Block, x, out []float64) {
		positivePart(b.Row(out, 0))
		z := b.Row(out, 1)
		vec.MatMul(z, g.unit, x, 1, o.n, b.N)
		vec.Affine(z, g.sd, z, 0)
		option.control(z, z, mean)
	})
}

// Curran takes as control, with a slope of 1, the sum less the strike where the
// geometric mean is in the money (Dingeç and Hörmann, 2013, section 3).
func (o *Option) Curran(p *paths.Builder) sim.Estimator {
	g := o.geometricMean()
	k := o.threshold(g)
	mean := vec.Sum(o.beyond(make([]float64, o.n+1), g.a, k))
	e := o.sampler(p, 0, func(b *sim.Block, x, out []float64) {
		z := b.Rows(1)
		vec.MatMul(z, g.unit, x, 1, o.n, b.N)
		for p, sum := range out {
			if z[p] > k {
				sum = -sum
			}
			out[p] = mean + max(sum, 0)
		}
	})
	e.Rare, e.MinPoints = o.n > 1, skewedPoints
	return e
}

// Conditional is Dingeç and Hörmann's method in full (2013, section 4): Curran's
// control, Z integrated exactly, and ψ and ψ² as controls with fitted slopes.
// ψ is the value between the threshold k and the root at u = 1.
//
// They use pseudo-random draws. On any others the leading draws are stretched as
// well, since the error that is left then comes from the far tails alone.
func (o *Option) Conditional(how paths.Construction, pseudoRandom bool, base *Plan) (Design, error) {
	g, logs := o.geometricMean(), o.logAmounts()
	plan := Plan{how: how, unstretched: pseudoRandom, fitted: true}
	if base != nil {
		plan.basis = base.basis
	}
	s := o.newConditional(o.usable(g.v, logs, 0), logs, plan)
	atThreshold, psi := o.beyond(make([]float64, o.n+1), s.a, o.threshold(g)), make([]float64, o.n+1)
	vec.Sub(psi, s.p, atThreshold)
	s.combine(atThreshold, psi)
	s.gain = 1
	if s.widest < highVariance {
		const psiRounding = 1e-11 // of ψ's own size
		s.squared, _ = s.varianceOf(psi)
		s.plan.square = s.squared > psiRounding*vec.Dot(psi, psi)
	}
	if err := s.factorResidual(); err != nil {
		return Design{}, err
	}
	d := s.simulation()
	d.Name, d.Estimator.Pilot, d.Estimator.KinkError = "conditional (Dingeç-Hörmann)", classicPilot, 0
	if pseudoRandom {
		d.Estimator.MinPoints = skewedPoints
	}
	return d, nil
}
