package localvol

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A Nearby gives each asset's path on a Builder's drivers, as it would be if that asset alone had a slightly other vol curve
// or smile. The tables are solved by the same rounds, so the difference from the Builder's own paths is a derivative.
type Nearby struct {
	builder Builder
	// Smooth is false for an asset whose path has no such derivative, as where its forward vol is all but zero.
	Smooth []bool
	// mixes turn each step's moves of the drivers into those on the new clocks. They are nil if no clock has changed.
	mixes []mix
}

// A mix is a matrix by rows, or else only its diagonal.
type mix []float64

// A step's variance may change by mostNearbyChange of itself. More is no longer of first order.
const mostNearbyChange = 0.1

// Nearby returns the paths of the given assets, one for each of b's own. b must have come from [New] with the same options.
func (b *Builder) Nearby(ctx context.Context, assets []market.Asset, o Options) (*Nearby, error) {
	g, own := b.Basis.grid, b.Basis.assets
	n := &Nearby{builder: *b, Smooth: slices.Repeat([]bool{true}, len(own))}
	n.builder.Basis.assets = slices.Clone(own)
	clocks := make([]market.VolCurve, len(own))
	for i, a := range assets {
		moved := &n.builder.Basis.assets[i]
		if !own[i].is(a) {
			var err error
			if *moved, err = o.Cache.asset(ctx, a, g, o, own[i]); err != nil {
				return nil, err
			}
		}
		clocks[i] = moved.clock
	}
	if slices.EqualFunc(clocks, own, func(c market.VolCurve, a asset) bool { return slices.Equal(c, a.clock) }) {
		return n, nil
	}
	n.builder.variances = nil
	from := 0.0
	for _, to := range g.times {
		for _, clock := range clocks {
			n.builder.variances = append(n.builder.variances, clock.Variance(to))
		}
		n.mixes, from = append(n.mixes, n.mix(b.clocks, clocks, from, to)), to
	}
	return n, ctx.Err()
}

// mix returns that of one step. A driver on a new clock is scaled to its new variance. Where forward vols change within
// the step its correlations with the others change too, and it is then its regression on all of them.
func (n *Nearby) mix(m market.Model, clocks []market.VolCurve, from, to float64) mix {
	size := len(clocks)
	scales := make(mix, size)
	for a, clock := range clocks {
		before, after := m.Assets[a].Vol.Variance(to)-m.Assets[a].Vol.Variance(from), clock.Variance(to)-clock.Variance(from)
		scales[a] = 1
		if math.Abs(after-before) > mostNearbyChange*before {
			n.Smooth[a] = false
		} else if before > 0 {
			scales[a] = math.Sqrt(after / before)
		}
	}
	if size == 1 || len(factor.Pieces(m, from, to)) == 1 {
		return scales
	}
	covariance, matrix := factor.Covariance(m, from, to), factor.CrossCovariance(m, clocks, from, to)
	solve := factor.Solver(covariance, size)
	for a, scale := range scales {
		row := matrix[a*size:][:size]
		vec.Axpy(row, -scale, covariance[a*size:], row)
		row[a] = 0
		copy(row, solve(row))
		row[a] += scale
	}
	return matrix
}

// Logs returns the rows of [Builder.Fine], or of [Builder.Coarse], given the Builder's own drivers.
func (n *Nearby) Logs(block *sim.Block, drivers []float64, coarse bool) []float64 {
	if n.mixes != nil {
		drivers = n.drivers(block, drivers)
	}
	return n.builder.Grid(block, drivers, coarse)
}

func (n *Nearby) drivers(block *sim.Block, own []float64) []float64 {
	assets := len(n.Smooth)
	size, out, moves := assets*block.N, block.Rows(n.builder.Dim()), block.Rows(assets)
	for t, mix := range n.mixes {
		now := out[t*size:][:size]
		if t == 0 {
			copy(moves, own)
			clear(now)
		} else {
			vec.Sub(moves, own[t*size:], own[(t-1)*size:])
			copy(now, out[(t-1)*size:])
		}
		if len(mix) > assets {
			vec.MatMulAdd(now, mix, moves, assets, assets, block.N)
			continue
		}
		for a, scale := range mix {
			vec.Axpy(block.Row(now, a), scale, block.Row(moves, a), block.Row(now, a))
		}
	}
	return out
}
