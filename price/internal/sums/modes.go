package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// alone returns the weights that give ln G from the log returns, were only one asset held.
func (g *Geometric) alone(asset int) []float64 {
	theta := make([]float64, g.n)
	for i := asset; i < g.n; i += g.law.Assets {
		theta[i] = g.share
	}
	return theta
}

// towards returns the part of a mixture that moves X by its covariance with scale·thetaᵀX.
func (g *Geometric) towards(theta []float64, scale, share float64) component {
	scaled := make([]float64, g.n)
	vec.Affine(scaled, scale, theta, 0)
	move := g.law.CovarianceTimes(scaled)
	return component{share: share, shift: move, variance: vec.Dot(scaled, move), project: func(b *sim.Block, dst, x []float64) {
		vec.MatMul(dst, scaled, x, 1, g.n, b.N)
	}}
}

// mode returns where payoff × density is highest along the loadings a, in standard deviations, and its logarithm there.
func (g *Geometric) mode(a []float64) (at, height float64) {
	const steps, stride = 64, 0.5
	b := sim.Fixed(steps)
	defer b.Release()
	z, paid, x := b.Rows(1), b.Rows(1), b.Rows(g.n)
	for k := range z {
		z[k] = g.sign * stride * float64(k)
	}
	vec.MatMul(x, a, z, g.n, 1, steps)
	g.payoff(b, paid, x, g.logSizes())
	height = math.Inf(-1)
	for k, p := range paid {
		if h := math.Log(p) - z[k]*z[k]/2; h > height && !math.IsInf(h, 1) {
			at, height = z[k], h
		}
	}
	return at, height
}

const (
	// H guides the draws well enough, with no search, while ln(G/H) is under closeExcess and the shift under closeShift.
	closeExcess = 0.1
	closeShift  = 1.5
	// A mode is another if it is otherModeDistance deviations from H's, or its logarithm is otherModeHeight above that.
	otherModeDistance = 2.5
	otherModeHeight   = 1
	// The modes get modesShare of the paths by their heights and modesEvenShare evenly, and each asset's own measure gets a part of ownShare.
	modesShare     = 0.6
	modesEvenShare = 0.15
	ownShare       = 0.1
	// mostModeCells bounds the work of the search: the assets times all terms.
	mostModeCells = 1 << 20
)

// otherModes returns nil if the option has its value near where that on H does, at the given shift.
// With very unequal vols it need not, and then the parts returned aim at each place where it may.
func (g *Geometric) otherModes(shift float64) []component {
	n := g.law.Assets
	if g.excess < closeExcess && math.Abs(shift) < closeShift || n*g.n > mostModeCells {
		return nil
	}
	at, height := g.mode(g.a)
	far := !math.IsInf(height, -1) && math.Abs(at-shift) > otherModeDistance
	heights, parts := []float64{height}, []component{g.towards(g.unit, at, 0)}
	var own []component
	for asset := range n {
		a, unit := g.loadings(g.alone(asset))
		at, h := g.mode(a)
		far = far || h > height+otherModeHeight
		heights, parts = append(heights, h), append(parts, g.towards(unit, at, 0))
		own = append(own, g.towards(g.alone(asset), max(g.sign, 0), ownShare/float64(n)))
	}
	if !far {
		return nil
	}
	vec.ExpAffine(heights, 1, heights, -slices.Max(heights))
	total := vec.Sum(heights)
	for k, h := range heights {
		parts[k].share = modesShare*h/total + modesEvenShare/float64(n+1)
	}
	return append(parts, own...)
}

// mixed returns the payoff on draws from a mixture, with no control.
func (g *Geometric) mixed(p *paths.Builder, mix *mixture) sim.Estimator {
	logs := g.logSizes()
	return sim.Estimator{
		Dim: g.n + mix.draws(), MinPoints: kinkedPoints, KinkError: sim.PayoffKinks,
		Sample: func(b *sim.Block, out []float64) {
			draws := b.Rows(g.n)
			b.Normals(draws, mix.draws())
			x := p.Build(b, draws)
			weight := mix.move(b, x)
			vec.ExpAffine(weight, -1, weight, 0)
			g.payoff(b, out, x, logs)
			vec.Mul(out, out, weight)
		},
	}
}
