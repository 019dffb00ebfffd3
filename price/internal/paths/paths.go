// Package paths turns independent draws into correlated log returns at given
// times, with the exact covariance of the model's curves.
//
// It first builds one standard Brownian motion for each asset, step by step, by
// a bridge or by principal components, on a clock that runs with the variance.
// It then mixes each step's increments by a root of that step's covariance.
package paths

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/factor"
	"github.com/pannier-go/pannier/internal/vec"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/sim"
)

// Construction is the order in which draws shape a path.
type Construction string

// The constructions.
const (
	Step   Construction = "step"
	Bridge Construction = "bridge"
	PCA    Construction = "pca"
)

// A Builder makes paths. Row t·Assets + a of a path is asset a at time t.
type Builder struct {
	Assets, Times int
	// Variance is that of each row's log return, and Forward is each row's
	// forward price. The price on a path is Forward·exp(x − Variance/2).
	Variance, Forward []float64
	// Basis is what a nearby model's Builder needs to stay on the same draws.
	Basis Basis

	clock  []float64
	motion motion
	// roots[t] mixes step t's increments, and steps[t] is their covariance per
	// unit of the clock. Where one serves every step there is only one.
	roots, steps [][]float64
}

// A Basis is the choices made in factoring a covariance. The zero value leaves them open.
type Basis struct {
	order   []int
	vectors []float64
}

// New returns a Builder for m's assets at rising times. The rows of m's
// correlation must follow its assets. base is zero, or the Basis of a base case.
func New(m market.Model, times []float64, how Construction, base Basis) (*Builder, error) {
	n := len(m.Assets)
	p := &Builder{Assets: n, Times: len(times), Basis: base, clock: make([]float64, len(times))}
	p.Variance, p.Forward = make([]float64, p.Dim()), make([]float64, p.Dim())
	before := 0.0
	for t, time := range times {
		for a, asset := range m.Assets {
			p.Variance[t*n+a], p.Forward[t*n+a] = asset.Vol.Variance(time), m.Forward(asset, time)
			p.clock[t] += p.Variance[t*n+a]
		}
		p.clock[t] = max(p.clock[t], before)
		before = p.clock[t]
	}
	var err error
	if p.motion, err = newMotion(p.clock, how); err != nil {
		return nil, err
	}
	return p, p.mix(m, times, how)
}

// mix finds the root of each step's covariance.
func (p *Builder) mix(m market.Model, times []float64, how Construction) (err error) {
	n, end := p.Assets, times[p.Times-1]
	whole := perUnit(factor.Covariance(m, 0, end), p.clock[p.Times-1])
	if how == PCA && len(p.Basis.vectors) != n*n {
		if _, p.Basis.vectors, err = factor.Eigen(whole, n); err != nil {
			return err
		}
	}
	if len(p.Basis.order) != n {
		p.Basis.order = nil
	}
	root := func(c []float64) (l []float64) {
		if how == PCA {
			return factor.Along(c, p.Basis.vectors, n)
		}
		l, p.Basis.order = factor.Cholesky(c, n, p.Basis.order)
		return l
	}
	first := root(whole)
	pieces := factor.Pieces(m, 0, end)
	if n == 1 || p.Times == 1 || len(pieces) == 1 {
		p.roots, p.steps = [][]float64{first}, [][]float64{whole}
		return nil
	}
	p.roots, p.steps = make([][]float64, p.Times), make([][]float64, p.Times)
	from, shared := 0.0, -1
	for t, to := range times {
		piece, _ := slices.BinarySearch(pieces, to)
		inside := piece == 0 || pieces[piece-1] <= from
		if inside && piece == shared {
			p.roots[t], p.steps[t] = p.roots[t-1], p.steps[t-1]
		} else {
			p.steps[t] = perUnit(factor.Covariance(m, from, to), p.tick(t))
			p.roots[t] = root(p.steps[t])
		}
		if from, shared = to, -1; inside && p.tick(t) > 0 {
			shared = piece
		}
	}
	return nil
}

func perUnit(c []float64, clock float64) []float64 {
	vec.Affine(c, 1/math.Max(clock, 1e-300), c, 0)
	return c
}

// tick returns how far the clock runs in step t.
func (p *Builder) tick(t int) float64 {
	if t == 0 {
		return p.clock[0]
	}
	return p.clock[t] - p.clock[t-1]
}

// Dim returns the number of draws that a path takes, which is also its number of rows.
func (p *Builder) Dim() int { return p.Assets * p.Times }

// Logs returns Dim rows of log returns, of mean zero, made from the block's first Dim coordinates.
func (p *Builder) Logs(b *sim.Block) []float64 {
	z := b.Rows(p.Dim())
	b.Normals(z, 0)
	return p.Build(b, z)
}

// Build returns the log returns that the Dim rows of draws z make. It overwrites z.
// Row k·Assets + a of z drives factor a of the k-th most important shape in time.
func (p *Builder) Build(b *sim.Block, z []float64) []float64 {
	n, size := p.Assets, p.Assets*b.N
	w := b.Rows(p.Dim())
	p.motion(w, z, size)
	if n == 1 {
		return w
	}
	for t := range p.Times {
		x, now := z[t*size:][:size], w[t*size:][:size]
		if t == 0 || len(p.roots) == 1 {
			vec.MatMul(x, p.roots[0], now, n, n, b.N)
			continue
		}
		step := w[(t-1)*size:][:size]
		vec.Sub(step, now, step)
		copy(x, z[(t-1)*size:])
		vec.MatMulAdd(x, p.roots[t], step, n, n, b.N)
	}
	return z
}

// Prices turns rows of log returns into prices, in place.
func (p *Builder) Prices(b *sim.Block, x []float64) {
	for i, f := range p.Forward {
		row := b.Row(x, i)
		vec.ExpAffine(row, 1, row, math.Log(f)-p.Variance[i]/2)
	}
}

// CovarianceTimes returns C·v, where C is the covariance of the rows.
func (p *Builder) CovarianceTimes(v []float64) []float64 {
	n := p.Assets
	out, later := make([]float64, p.Dim()), slices.Clone(v)
	for i := len(v) - n - 1; i >= 0; i-- {
		later[i] += later[i+n]
	}
	for t := range p.Times {
		c, tick := p.steps[min(t, len(p.steps)-1)], p.tick(t)
		for a := range n {
			out[t*n+a] = tick * vec.Dot(c[a*n:][:n], later[t*n:][:n])
			if t > 0 {
				out[t*n+a] += out[(t-1)*n+a]
			}
		}
	}
	return out
}

// Covariances returns the assets' covariance from today to each time, one matrix after another.
func (p *Builder) Covariances() []float64 {
	size := p.Assets * p.Assets
	out := make([]float64, p.Times*size)
	for t := range p.Times {
		vec.Axpy(out[t*size:][:size], p.tick(t), p.steps[min(t, len(p.steps)-1)], out[max(t-1, 0)*size:][:size])
	}
	return out
}
