// Package exotic estimates options that are not on a sum of prices: best-of,
// worst-of, lookback, barrier, and a payoff that is only known as a function.
//
// Where it can, it integrates exactly the factor that all assets share. An
// option that seldom pays is sampled around the likeliest ways in which it does.
package exotic

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/internal/estimator"
)

// A Reduction is a way to reduce the variance.
type Reduction int

// The reductions.
const (
	Auto    Reduction = iota
	Plain             // none
	Vanilla           // an option on each asset as controls
	Mean              // the payoff with all assets but one at their means as controls; for Extreme only
)

// Choices say how to estimate.
type Choices struct {
	Reduce Reduction
	// Controls marks the assets that Mean uses.
	Controls []bool
	// Construction may be empty.
	Construction paths.Construction
	// Simulate forbids formulas and quadrature.
	Simulate bool
	// Tolerance is the relative error that quadrature aims for.
	Tolerance float64
	// Base is nil, or the plan of the base case that this one should follow.
	Base *Plan
}

// A Design is a way to a price.
type Design = estimator.Design[*Plan]

// A Plan is what a design chose. Following it keeps a price smooth in the market.
type Plan struct {
	nodes int       // of a quadrature's rule; 0 for a simulation
	cov   []float64 // that a formula's variables were put in order by
	signs []float64 // and that its error was added up with
	basis paths.Basis

	carriage *carriage // of a barrier whose common motion is integrated
	guide    *guide    // of an Extreme whose holdings are drawn in turn

	usual  float64 // what an Own payoff pays on most paths
	shifts shifts
	rows   lognormals // those that the shifts were found for
}

// base returns a copy of the plan to follow, or an empty one.
func (c Choices) base() *Plan {
	var p Plan
	if c.Base != nil {
		p = *c.Base
	}
	return &p
}

// kinkedPoints is the points of each replicate that a sample with kinks needs before its error can be trusted.
const kinkedPoints = 64

// controlAccuracy is the relative error within which a control's mean is taken as exact, since no replicate would show it.
const controlAccuracy = 1e-7

// A vanilla is a call (sign 1) or a put (−1).
type vanilla struct{ sign, strike float64 }

// pay turns values of the underlying into payoffs times scale.
func (v vanilla) pay(x []float64, scale float64) {
	vec.Affine(x, scale*v.sign, x, -scale*v.sign*v.strike)
	vec.Clamp(x, x, 0, math.Inf(1))
}

// black turns logarithms of the forward into the option's mean payoffs times scale.
func (v vanilla) black(x []float64, sd, scale float64) {
	if v.strike <= 0 {
		vec.Exp(x, x)
		v.pay(x, scale)
		return
	}
	vec.Affine(x, 1, x, -math.Log(v.strike))
	vec.Black(x, x, sd, v.sign)
	vec.Affine(x, scale*v.strike, x, 0)
}

func (v vanilla) mean(forward, variance float64) float64 {
	x := []float64{math.Log(forward)}
	v.black(x, math.Sqrt(variance), 1)
	return x[0]
}

// A control is one row's price held between two bounds: a call, a put or a spread, plus a constant.
type control struct {
	row    int
	lo, hi float64
}

// optionOn is the control that moves as an option on a row does.
func optionOn(row int, v vanilla) control {
	if v.sign > 0 {
		return control{row, v.strike, math.Inf(1)}
	}
	return control{row, 0, v.strike}
}

// plain simulates a payoff of the rows of prices, with controls.
func plain(p *paths.Builder, controls []control, payoff func(b *sim.Block, prices, out []float64)) sim.Estimator {
	means := make([]float64, len(controls))
	for k, c := range controls {
		forward, variance := p.Forward[c.row], p.Variance[c.row]
		means[k] = c.lo + vanilla{1, c.lo}.mean(forward, variance)
		if !math.IsInf(c.hi, 1) {
			means[k] -= vanilla{1, c.hi}.mean(forward, variance)
		}
	}
	return sim.Estimator{
		Dim: p.Dim(), Controls: len(controls), MinPoints: kinkedPoints, KinkError: sim.PayoffKinks, Rare: true,
		Sample: func(b *sim.Block, out []float64) {
			x := p.Logs(b)
			p.Prices(b, x)
			for k, c := range controls {
				row := b.Row(out, 1+k)
				vec.Clamp(row, b.Row(x, c.row), c.lo, c.hi)
				vec.Affine(row, 1, row, -means[k])
			}
			payoff(b, x, b.Row(out, 0))
		},
	}
}

func (r Reduction) name() string {
	return [...]string{Plain: "plain", Vanilla: "vanilla controls", Mean: "mean controls"}[r]
}

// furthest keeps in dst the larger (side 1) or the smaller (−1) of it and x.
func furthest(dst, x []float64, side float64) {
	if side > 0 {
		vec.Max(dst, dst, x)
	} else {
		vec.Min(dst, dst, x)
	}
}

// scaled returns a multiple of x.
func scaled(x []float64, by float64) []float64 {
	y := make([]float64, len(x))
	vec.Affine(y, by, x, 0)
	return y
}
