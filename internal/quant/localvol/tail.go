package localvol

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
)

// A Payoff sets out to what each path pays, given rows as Logs returns them. It may overwrite those.
type Payoff func(b *sim.Block, logs, out []float64)

// A payoff's growth in a tail is measured between these normal scores.
const nearTail, farTail = 3.5, 4.5

// A tail is one side of an asset's last marginal, with how fast the payoff grows there for each unit of M.
type tail struct {
	last        smile.Marginal
	side, slope float64
}

// Tails returns a function that gives the part of a price that so many paths seldom reach. A smile's tails fall off
// as powers, so that a few paths can hold much of a call's value, and the scatter of the others does not show it.
func (b *Builder) Tails(pay Payoff) func(paths int64) float64 {
	var tails []tail
	for a, asset := range b.Basis.assets {
		for _, side := range []float64{-1, 1} {
			if asset.last == nil {
				continue
			}
			near, far := logQuantile(asset.last, side*nearTail), logQuantile(asset.last, side*farTail)
			slope := math.Abs(b.change(pay, a, near, far) / (math.Exp(far) - math.Exp(near)))
			if slope > 0 && !math.IsInf(slope, 0) {
				tails = append(tails, tail{asset.last, side, slope})
			}
		}
	}
	return func(paths int64) (unreached float64) {
		reach := -mathext.NormalQuantile(1 / float64(paths))
		for _, t := range tails {
			k := logQuantile(t.last, t.side*reach)
			excess := t.last.OutOfTheMoney(k)
			if t.side > 0 && k < 0 { // so wide a price is under its forward on nearly every path
				excess -= math.Expm1(k)
			}
			unreached = math.Hypot(unreached, t.slope*excess)
		}
		return unreached
	}
}

func logQuantile(m smile.Marginal, score float64) float64 {
	const walkingStep = 0.25
	var k [1]float64
	m.LogQuantiles(k[:], score, walkingStep)
	return min(max(k[0], -mostLog), mostLog)
}

// change returns how the payoff differs between two paths on which one asset's ln M runs straight to near or to far, and the others stay at 0.
func (b *Builder) change(pay Payoff, a int, near, far float64) float64 {
	const fewestPaths = 16
	g, n := b.Basis.grid, len(b.Basis.assets)
	block := sim.Fixed(fewestPaths)
	defer block.Release()
	logs, out := block.Rows(len(g.asked)*n), block.Rows(1)
	clear(logs)
	for t, place := range g.asked {
		if place >= 0 {
			row, share := block.Row(logs, t*n+a), g.times[place]/g.times[len(g.times)-1]
			row[0], row[1] = share*near, share*far
		}
	}
	pay(block, logs, out)
	return out[1] - out[0]
}
