// Package paths turns independent draws into correlated log returns at given
// times, with the exact covariance of the model's curves.
//
// It first builds one standard Brownian motion for each asset, step by step, by
// a bridge or by principal components, on a clock that runs with the variance.
// It then mixes each step's increments by a root of that step's covariance.
package paths

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Construction is the order in which draws shape a path.
type Construction string

// The constructions.
const (
	Step   Construction = "step"
	Bridge Construction = "bridge"
	PCA    Construction = "pca"
	// PrincipalBridge is the bridge in time, with principal components across the assets.
	PrincipalBridge Construction = "principal bridge"
)

// A Builder makes paths that follow a Law.
type Builder struct {
	*Law
	// Basis is what a nearby model's Builder needs to stay on the same draws.
	Basis Basis

	motion motion
	roots  [][]float64 // one for each of the law's rates
}

// A Basis is the choices made in factoring a covariance. The zero value leaves them open.
type Basis struct {
	order   []int
	vectors []float64
}

// New returns a Builder for m's assets at rising times. The rows of m's
// correlation must follow its assets. base is zero, or the Basis of a base case.
func New(ctx context.Context, m market.Model, times []float64, how Construction, base Basis) (*Builder, error) {
	if err := CheckSize(m, times); err != nil {
		return nil, err
	}
	return NewLaw(ctx, m, times).Builder(how, base)
}

// Builder returns a Builder of paths that follow l.
func (l *Law) Builder(how Construction, base Basis) (p *Builder, err error) {
	p = &Builder{Law: l, Basis: base, roots: make([][]float64, len(l.rates))}
	if p.motion, err = newAnchoredMotion(l.clock, l.Anchors, how); err != nil {
		return nil, err
	}
	// The whole term's covariance settles the basis for every step.
	whole, err := p.Basis.Root(l.whole, l.Assets, how)
	if err != nil {
		return nil, err
	}
	for i, rate := range l.rates {
		if err := l.Err(); err != nil {
			return nil, err
		}
		p.roots[i] = whole
		if len(l.rates) > 1 {
			if p.roots[i], err = p.Basis.Root(rate, l.Assets, how); err != nil {
				return nil, err
			}
		}
	}
	return p, nil
}

// Root returns a square root of the n × n covariance c, by principal components
// or else by Cholesky's method. It makes the choices that are still open.
func (b *Basis) Root(c []float64, n int, how Construction) (root []float64, err error) {
	if how != PCA && how != PrincipalBridge {
		if len(b.order) != n {
			b.order = nil
		}
		root, b.order = factor.Cholesky(c, n, b.order)
		return root, nil
	}
	if len(b.vectors) != n*n {
		if _, b.vectors, err = factor.Eigen(c, n); err != nil {
			return nil, err
		}
	}
	return factor.Along(c, b.vectors, n), nil
}

// Logs returns Dim rows of log returns, of mean zero, made from the block's first Dim coordinates.
func (p *Builder) Logs(b *sim.Block) []float64 {
	z := b.Rows(p.Dim())
	b.Normals(z, 0)
	return p.Build(b, z)
}

// Build returns the log returns that the Dim rows of draws z make. It overwrites z.
// Row k·Assets + a of z drives factor a of the k-th most important shape in time.
func (p *Builder) Build(b *sim.Block, z []float64) []float64 {
	x := p.sums(b, z)
	switch {
	case p.drivers != nil:
		p.drivers.apply(b, x)
	case p.memory != nil:
		p.memory.apply(b, x)
	}
	return x
}

// sums returns the sums of the law's steps.
func (p *Builder) sums(b *sim.Block, z []float64) []float64 {
	n, size := p.Assets, p.Assets*b.N
	mark := b.Mark()
	w := b.Rows(p.Dim())
	p.motion(w, z, size)
	if n == 1 {
		return w
	}
	defer b.Rewind(mark)
	for t := range p.Times {
		x, now := z[t*size:][:size], w[t*size:][:size]
		if t == 0 || len(p.roots) == 1 {
			vec.MatMul(x, p.roots[0], now, n, n, b.N)
			continue
		}
		step := w[(t-1)*size:][:size]
		vec.Sub(step, now, step)
		copy(x, z[(t-1)*size:])
		vec.MatMulAdd(x, p.roots[p.rateOf[t]], step, n, n, b.N)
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
