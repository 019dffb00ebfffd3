package localvol

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A Payoff sets out to what each path pays, given rows as Logs returns them. It may overwrite those.
type Payoff func(b *sim.Block, logs, out []float64)

// A payoff's growth in a tail is measured between these normal scores.
const nearTail, farTail = 3.5, 4.5

// A callTail is an asset's last marginal, with how fast the payoff grows for each unit of M far up.
type callTail struct {
	last  smile.Marginal
	slope float64
}

// Tails returns a function that gives the part of a price that so many paths seldom reach. A smile's tails fall off
// as powers, so that a few paths can hold much of a call's value, and the scatter of the others does not show it.
// Far down M has little left to lose, so one path's worth of the payoff's change there serves.
func (b *Builder) Tails(pay Payoff) func(paths int64) float64 {
	var calls []callTail
	var puts float64
	for a, asset := range b.Basis.assets {
		if asset.last == nil {
			continue
		}
		var ends [4]float64
		for i, score := range [...]float64{-nearTail, -farTail, nearTail, farTail} {
			ends[i] = logQuantile(asset.last, score)
		}
		paid := b.paidAt(pay, a, ends)
		if change := paid[1] - paid[0]; vec.Finite(change) {
			puts = math.Hypot(puts, change)
		}
		if slope := (paid[3] - paid[2]) / (math.Exp(ends[3]) - math.Exp(ends[2])); slope != 0 && vec.Finite(slope) {
			calls = append(calls, callTail{asset.last, slope})
		}
	}
	return func(paths int64) float64 {
		reach := -mathext.NormalQuantile(1 / float64(paths))
		unreached := puts / float64(paths) / reach // a normal score passes a high level by about its inverse
		for _, t := range calls {
			unreached = math.Hypot(unreached, t.slope*Beyond(t.last, reach))
		}
		return unreached
	}
}

// Beyond returns the part of M's mean that lies above its level at a normal score.
func Beyond(m smile.Marginal, score float64) float64 {
	return smile.Price(m, market.Call, logQuantile(m, score))
}

func logQuantile(m smile.Marginal, score float64) float64 {
	const walkingStep = 0.25
	var k [1]float64
	m.LogQuantiles(k[:], score, walkingStep)
	return min(max(k[0], -mostLog), mostLog)
}

// paidAt returns the payoff on the paths on which one asset's ln M runs straight to each of some ends, and the others stay at 0.
func (b *Builder) paidAt(pay Payoff, a int, ends [4]float64) [4]float64 {
	const fewestPaths = 16
	g, n := b.Basis.grid, len(b.Basis.assets)
	block := sim.Fixed(fewestPaths)
	defer block.Release()
	logs, out := block.Rows(len(g.asked)*n), block.Rows(1)
	clear(logs)
	for t, place := range g.asked {
		if place >= 0 {
			vec.Affine(block.Row(logs, t*n+a)[:len(ends)], g.times[place]/g.end(), ends[:], 0)
		}
	}
	pay(block, logs, out)
	return [4]float64(out)
}
