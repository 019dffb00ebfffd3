package sim

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Conditional draws paths on which an option pays. Evenly spread points gain little on a kink that cuts across their axes.
// So each path is first followed with y at the usual root, which shows where its own root is. Then y is drawn above that
// root, and the path is weighted by the chance of being there. The kink is then at one value of the first coordinate.
//
// A root is only an estimate, so some points are kept for the levels under it. The mean is therefore exact for any payoff.
type Conditional struct {
	boundary Boundary
	margin   Margin
	// along is how far each driver moves with y.
	along []float64
}

// ConditionalControls counts the controls of a Conditional: y's distance above the root, and its square.
const ConditionalControls = 2

// payingShare of the points go above the root. It is a short binary fraction, so that a net has exactly its share on each side.
const payingShare = 0.875

// On returns the draws of a margin around f, which may have been found in a nearby market.
func (f Boundary) On(m Margin) *Conditional {
	b := Fixed(lanes)
	defer b.Release()
	z := b.Rows(m.Dim)
	clear(z)
	z[0] = f.side
	f.turn.apply(b, z)
	drivers := m.Drivers(b, z)
	c := &Conditional{f, m, make([]float64, m.Dim)}
	for i := range c.along {
		c.along[i] = drivers[i*lanes] - drivers[i*lanes+1]
	}
	return c
}

// Draw returns the drivers of a block's paths. It sets their weights, and the rows of their controls if it is given any.
func (c *Conditional) Draw(b *Block, weights, controls []float64) (drivers []float64) {
	f := c.boundary
	z, y, roots, chances := b.Rows(c.margin.Dim), b.Rows(1), b.Rows(1), b.Rows(1)
	b.Normals(z, 0)
	vec.RoughNormCDF(y, z)
	vec.Fill(b.Row(z, 0), f.side*f.root)
	f.turn.apply(b, z)
	drivers = c.margin.Drivers(b, z)

	defer b.Rewind(b.Mark())
	c.margin.Value(b, drivers, roots)
	f.toRoots(roots)
	vec.Affine(chances, -1, roots, 0)
	vec.NormCDF(chances, chances)
	drawAbove(b, y, weights, chances)
	if len(controls) > 0 {
		c.setControls(b, controls, y, weights, roots, chances)
	}
	vec.Affine(y, 1, y, -f.root)
	for i, along := range c.along {
		vec.Axpy(b.Row(drivers, i), along, y, b.Row(drivers, i))
	}
	return drivers
}

// drawAbove turns uniform draws into normal ones, mostly from the upper tails of the given chances, and sets their weights.
//
// Above the root the tail's quantile is s^1.5, with s even from 0 to 1. The weight then vanishes far out, where the payoff grows fastest.
// Under the root it is 10s³ − 15s⁴ + 6s⁵ of the way to the other end. Its points are densest beside the root, and in that other tail.
func drawAbove(b *Block, draws, weights, chances []float64) {
	const leastChance, mostChance = 1e-300, 1 - 0x1p-53
	s, above, under, underWeights, rest := b.Rows(1), b.Rows(1), b.Rows(1), b.Rows(1), b.Rows(1)
	vec.Affine(s, 1/payingShare, draws, 0)
	vec.Sqrt(weights, s)
	vec.Mul(weights, weights, chances)
	vec.Mul(above, weights, s)
	vec.Affine(weights, 1.5/payingShare, weights, 0)

	vec.Affine(s, 1/(1-payingShare), draws, -payingShare/(1-payingShare))
	vec.Affine(rest, -1, chances, 1)
	vec.Affine(under, 6, s, -15)
	vec.Mul(under, under, s)
	vec.Affine(under, 1, under, 10)
	for range 3 {
		vec.Mul(under, under, s)
	}
	vec.MulAdd(under, under, rest, chances)
	vec.SubMul(underWeights, s, s, s)
	vec.Mul(underWeights, underWeights, underWeights)
	vec.Mul(underWeights, underWeights, rest)
	vec.Affine(underWeights, 30/(1-payingShare), underWeights, 0)

	vec.Select(weights, s, underWeights, weights)
	vec.Select(draws, s, under, above)
	vec.Clamp(draws, draws, leastChance, mostChance)
	vec.RoughNormInv(draws, draws)
	vec.Affine(draws, -1, draws, 0)
}

// setControls takes from the weighted (y − r)⁺ and its square their means, φ(r) − rΦ(−r) and Φ(−r) − r times that.
func (c *Conditional) setControls(b *Block, controls, y, weights, roots, chances []float64) {
	first, second, mean := b.Row(controls, 0), b.Row(controls, 1), b.Rows(1)
	vec.Sub(second, y, roots)
	vec.Clamp(second, second, 0, math.Inf(1))
	vec.Mul(first, second, weights)
	vec.Mul(second, second, first)

	vec.Mul(mean, roots, roots)
	vec.ExpAffine(mean, -0.5, mean, -math.Log(2*math.Pi)/2)
	vec.SubMul(mean, mean, roots, chances)
	vec.Sub(first, first, mean)
	vec.SubMul(mean, chances, roots, mean)
	vec.Sub(second, second, mean)
	vec.Affine(controls, c.boundary.slope, controls, 0)
}
