package exotic

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A simulation is the strongest estimator of a Watched option.
type simulation struct {
	Watched
	paths *paths.Builder
	rows  lognormals
	proxy *proxy
	scale float64 // the discount
}

// A proxy is a weighted geometric mean of the holdings, scaled to the sum's forward
// at every time. It is one lognormal, so quadrature gives the option on it, to serve as a control.
type proxy struct {
	weights []float64
	logs    []float64 // its mean logarithm at each time
	value   float64   // the option's discounted price
	// covariance has that of each row with its logarithm.
	covariance []float64
}

// proxy returns nil for one holding, for holdings of both signs, and where the quadrature is slow or too coarse.
func (w Watched) proxy(ctx context.Context, p *paths.Builder) *proxy {
	n := p.Assets
	if n == 1 || !w.long() {
		return nil
	}
	g := &proxy{weights: make([]float64, n), logs: make([]float64, p.Times)}
	vec.Mul(g.weights, w.Units, p.Forward[p.Dim()-n:])
	vec.Affine(g.weights, 1/vec.Sum(g.weights), g.weights, 0)
	// The covariance of each time's mean with the last is its own variance.
	last, variance := make([]float64, p.Dim()), make([]float64, p.Times)
	copy(last[p.Dim()-n:], g.weights)
	g.covariance = p.CovarianceTimes(last)
	for t := range variance {
		variance[t] = vec.Dot(g.weights, g.covariance[t*n:])
		g.logs[t] = math.Log(vec.Dot(w.Units, p.Forward[t*n:])) - variance[t]/2
	}
	w.Banked = 0
	d, ok := w.integrate(ctx, lognormals{logs: g.logs, variance: variance}, controlAccuracy, new(Plan))
	g.value = d.Value
	if !ok || math.Abs(d.Residual) > controlAccuracy*d.Value || variance[p.Times-1] > highVariance {
		return nil
	}
	return g
}

// log sets dst to the proxy's logarithm at time t, on the paths x.
func (g *proxy) log(b *sim.Block, dst, x []float64, t int) {
	n := len(g.weights)
	vec.Fill(dst, g.logs[t])
	vec.MatMulAdd(dst, g.weights, x[t*n*b.N:], 1, n, b.N)
}

// design completes an estimator. Given the rows x of a path, sample writes the
// discounted payoff, and then the proxy's if there is one.
func (s *simulation) design(name string, mix *mixture, sample func(b *sim.Block, x, out []float64)) Design {
	e := sim.Estimator{
		Dim: s.paths.Dim(), MinPoints: kinkedPoints, KinkError: sim.PayoffKinks, Rare: s.Banked > 0,
		Sample: func(b *sim.Block, out []float64) {
			z := b.Rows(s.paths.Dim())
			b.Normals(z, mix.taken())
			sample(b, s.paths.Build(b, z), out)
			vec.Affine(out[:b.N], 1, out, s.scale*s.Banked)
			if s.proxy != nil {
				vec.Affine(b.Row(out, 1), 1, b.Row(out, 1), -s.proxy.value)
			}
		},
	}
	if s.proxy != nil {
		e.Controls, name = 1, name+", geometric control"
	}
	return mix.finish(Design{Name: name, Estimator: e})
}

// sums sets long and short to the values of the holdings of each sign at time t.
func (s *simulation) sums(b *sim.Block, long, short, spare, x []float64, t int) {
	vec.Fill(long, 1e-300) // not 0, so that their ratio is never NaN
	vec.Fill(short, 1e-300)
	for i := t * s.paths.Assets; i < (t+1)*s.paths.Assets; i++ {
		total := long
		if s.rows.signs[i] < 0 {
			total = short
		}
		vec.Affine(spare, 1, b.Row(x, i), s.rows.logs[i])
		vec.AddExp(total, 1, spare)
	}
}

// barrier integrates the factor Z that moves every long holding up and every
// short one down by the same ratio. Given the rest of the path, the sum at each
// fixing rises with Z, so the option pays on one interval of Z, with a value in
// closed form (as in Achtsis, Cools and Nuyens, 2013). The jump at the barrier is gone.
func (s *simulation) barrier(shifts shifts) Design {
	n, last := s.paths.Assets, s.paths.Times-1
	loadings, reading := s.paths.Common(s.rows.signs[:n])
	along := make([]float64, s.paths.Dim()) // minus each row's loading
	for i, sign := range s.rows.signs {
		along[i] = -sign * loadings[i/n]
	}
	mix := shifts.in(func(dual []float64) []float64 {
		mean := s.paths.CovarianceTimes(dual)
		vec.Axpy(mean, -vec.Dot(along, dual), along, mean)
		return mean
	})
	side := s.wanted(last).side
	return s.design("conditional", mix, func(b *sim.Block, x, out []float64) {
		z := b.Rows(1)
		vec.MatMul(z, reading, x, 1, len(reading), b.N)
		vec.MatMulAdd(x, along, z, len(along), 1, b.N)
		if !shifts.opposite {
			weights := mix.shift(b, x)
			s.knock(b, x, out, loadings, 0, side)
			weigh(out, weights)
			return
		}
		// The vanilla on the paths as they are, less the opposite option on the shifted ones.
		s.knock(b, x, out, loadings, len(s.Fixings), s.Barrier.Side)
		weights, other := mix.shift(b, x), b.Rows(len(out)/b.N)
		s.knock(b, x, other, loadings, 0, -side)
		weigh(other, weights)
		vec.Sub(out, out, other)
	})
}

// knock sets out to the value of the option while Z is on one side of where the
// barrier is just touched, and the proxy's likewise. It watches the fixings from first on.
func (s *simulation) knock(b *sim.Block, x, out, loadings []float64, first int, side float64) {
	sum, geometric, z := newSwing(b, !s.long()), newSwing(b, false), b.Rows(1)
	vec.Fill(out, math.Inf(-int(s.Barrier.Side)))
	for t := min(first, len(loadings)-1); t < len(loadings); t++ {
		watched := first <= t && t < len(s.Fixings)
		sum.loading, geometric.loading = loadings[t], loadings[t]
		s.sums(b, sum.long, sum.short, z, x, t)
		if watched {
			sum.crossing(z, s.Barrier.Level)
			furthest(b.Row(out, 0), z, s.Barrier.Side)
		}
		if s.proxy == nil {
			continue
		}
		s.proxy.log(b, geometric.long, x, t)
		if watched {
			per := 1 / max(loadings[t], tiny)
			vec.Affine(z, -per, geometric.long, per*math.Log(s.Barrier.Level))
			furthest(b.Row(out, 1), z, s.Barrier.Side)
		}
	}
	sum.value(b, b.Row(out, 0), side, s.option(), s.scale)
	if s.proxy != nil {
		vec.Exp(geometric.long, geometric.long)
		geometric.value(b, b.Row(out, 1), side, s.option(), s.scale)
	}
}

// tiny stands in for a loading of zero, which puts every crossing at infinity.
const tiny = 1e-150

// A swing is, on each path, the sum long·exp(loading·Z) − short·exp(−loading·Z), for a standard normal Z.
type swing struct {
	long, short, spare []float64
	loading            float64
}

// newSwing returns one with space for a block. Unless it is signed, it has no short part.
func newSwing(b *sim.Block, signed bool) swing {
	if signed {
		return swing{long: b.Rows(1), short: b.Rows(1), spare: b.Rows(1)}
	}
	return swing{long: b.Rows(1)}
}

// crossing sets dst to the Z at which the sum reaches a level.
func (s swing) crossing(dst []float64, level float64) {
	per := 1 / max(s.loading, tiny)
	if s.short == nil {
		vec.Log(dst, s.long)
		vec.Affine(dst, -per, dst, per*math.Log(max(level, 0)))
		return
	}
	// The root of a quadratic in exp(loading·Z), or in its inverse, whichever does not cancel.
	part, other, half := s.long, s.short, s.spare
	if level < 0 {
		part, other, per = other, part, -per
	}
	vec.Fill(half, math.Abs(level)/2)
	vec.Div(half, half, part)
	vec.Div(dst, other, part)
	vec.MulAdd(dst, half, half, dst)
	vec.Sqrt(dst, dst)
	vec.Add(dst, dst, half)
	vec.Log(dst, dst)
	vec.Affine(dst, per, dst, 0)
}

// value turns edge into scale times the mean of an option that pays only while Z is on one side of it.
func (s swing) value(b *sim.Block, edge []float64, side float64, v vanilla, scale float64) {
	lo, hi, chance := b.Rows(1), b.Rows(1), b.Rows(1)
	vec.Fill(lo, math.Inf(-1))
	vec.Fill(hi, math.Inf(1))
	narrow := func(to []float64, side float64) {
		if side > 0 {
			vec.Max(lo, lo, to)
		} else {
			vec.Min(hi, hi, to)
		}
	}
	narrow(edge, side)
	s.crossing(edge, v.strike)
	narrow(edge, v.sign)

	vec.NormBetween(edge, lo, hi, 0)
	vec.Affine(edge, -v.strike, edge, 0)
	add := func(part []float64, sign float64) {
		vec.NormBetween(chance, lo, hi, sign*s.loading)
		vec.Mul(chance, chance, part)
		vec.Axpy(edge, sign*math.Exp(s.loading*s.loading/2), chance, edge)
	}
	add(s.long, 1)
	if s.short != nil {
		add(s.short, -1)
	}
	vanilla{v.sign, 0}.pay(edge, scale)
}
