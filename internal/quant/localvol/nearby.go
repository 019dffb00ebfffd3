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
	own, builder Builder
	// changes has, for each asset, the largest share by which the variance of one of its steps has changed.
	changes []float64
	// slips has the most by which one of its shifts has changed, as a share of the table's reach.
	slips []float64
	// mixes turn each step's moves of the drivers into those on the new clocks. They are nil if no clock has changed.
	mixes []mix
}

// A mix is a matrix by rows, or else only its diagonal.
type mix []float64

// Reaches reports whether an asset's difference is of first order, and stays so when it is carried on to a multiple of itself.
// It is not where a forward vol is all but zero: the variance of a step then changes by much of itself, and its tables are noisy.
func (n *Nearby) Reaches(asset int, multiple float64) bool {
	multiple = math.Abs(multiple)
	return n.changes[asset] <= mostChange && multiple*n.changes[asset] <= mostCarried && (multiple == 1 || multiple*n.slips[asset] <= mostSlip)
}

const (
	mostChange  = 0.1
	mostCarried = 0.9
	// A shift may move by mostSlip, which is some 0.4 standard deviations. A wide move of an ordinary smile takes it a tenth as far.
	mostSlip = 0.06
)

// slip returns the most by which a shift of c differs from that of a nearby chain, in the middle half of its table.
func (c chain) slip(near chain) (most float64) {
	for i, s := range c {
		if t := s.shift; t.values != nil && near != nil && near[i].shift.values != nil {
			own, other, _ := t.overlap(near[i].shift)
			for k := len(own) / 4; k < 3*len(own)/4; k++ {
				most = max(most, math.Abs(other[k]-own[k])/(t.step*float64(len(own))/2))
			}
		}
	}
	return most
}

// Nearby returns the paths of the given assets, one for each of b's own. b must have come from [New] with the same options.
func (b *Builder) Nearby(ctx context.Context, assets []market.Asset, o Options) (*Nearby, error) {
	g, own := b.Basis.grid, b.Basis.assets
	n := &Nearby{own: *b, builder: *b, changes: make([]float64, len(own)), slips: make([]float64, len(own))}
	n.builder.Basis.assets = slices.Clone(own)
	clocks := make([]market.VolCurve, len(own))
	for i, a := range assets {
		moved := &n.builder.Basis.assets[i]
		if !own[i].is(a) {
			var err error
			if *moved, err = o.Cache.asset(ctx, a, g, o, own[i]); err != nil {
				return nil, err
			}
			n.slips[i] = max(own[i].fine.slip(moved.fine), own[i].coarse.slip(moved.coarse))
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
		if after != before {
			n.changes[a] = max(n.changes[a], math.Abs((after-before)/before))
		}
		if n.Reaches(a, 1) && before > 0 {
			scales[a] = math.Sqrt(after / before)
		}
	}
	pieces := factor.Pieces(m, from, to)
	if size == 1 || len(pieces) == 1 {
		return scales
	}
	for a, clock := range clocks {
		n.changes[a] = max(n.changes[a], turnWeight*turn(m.Assets[a].Vol, clock, scales[a], from, pieces))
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

// A turn counts as turnWeight times as large a change of variance, since it is of first order only while it is small.
const turnWeight = 4

// turn returns how far a driver's move on a new clock is from its old move times a scale, as a share of its deviation.
// It is large if the forward vol is all but zero on one of the step's pieces, which end at the given times.
func turn(old, clock market.VolCurve, scale, from float64, ends []float64) float64 {
	var apart, variance float64
	for _, to := range ends {
		before := factor.Deviation(old, from, to)
		gap := factor.Deviation(clock, from, to) - scale*before
		apart, variance, from = apart+gap*gap, variance+before*before, to
	}
	if apart == 0 {
		return 0
	}
	return math.Sqrt(apart / variance)
}

// Logs returns the rows of [Builder.Grid], given the Builder's own drivers.
func (n *Nearby) Logs(block *sim.Block, drivers []float64, coarse bool) []float64 {
	return n.builder.Grid(block, n.Drivers(block, drivers), coarse)
}

// Drivers returns each asset's on its new clock, given the Builder's own.
func (n *Nearby) Drivers(block *sim.Block, own []float64) []float64 {
	if n.mixes == nil {
		return own
	}
	assets := len(n.changes)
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
