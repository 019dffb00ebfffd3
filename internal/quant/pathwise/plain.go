package pathwise

import (
	"cmp"
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A derivative is taken over a nudge of this share of the lowest vol, or of the skew. The tables' rounding is far less,
// and so is what the second derivative adds. The skew is nudged down, since it may already be the steepest that is valid.
const volNudge, skewNudge = 1e-3, -1e-3

// plain values moves on plain paths, by running the program again with one asset moved.
type plain struct {
	Subject
	split      *program.Split
	jumps      bool
	directions []direction
}

// A direction is a nearby asset for each of the model's, and the moves along it. Those that only scale prices have no such assets.
type direction struct {
	factor riskfactor.Kind
	assets []market.Asset
	nearby *localvol.Nearby
	moves  []served
}

// A served move adds gain times what its shift adds. It has a place among the moves that were asked for, and a row among those served.
type served struct {
	shift
	gain       float64
	place, row int
}

// A shift takes each of an asset's prices S to scale·(S + multiple·(S′ − S)), where S′ is that of its nearby asset.
type shift struct {
	asset           int
	scale, multiple float64
}

// A payoff with jumps is run again for every step of every move, so it takes one path in jumpShare.
const jumpShare = 2

// onPlainPaths returns the set of those of the moves that it can value.
func (of Subject) onPlainPaths(ctx context.Context, moves []placed) (Set, error) {
	p := &plain{Subject: of, split: of.Program.Split(), jumps: of.Program.Jumps(), directions: []direction{{}}}
	for _, move := range moves {
		s := served{shift: shift{asset: move.asset, scale: move.scale()}, gain: 1, place: move.place}
		if move.onlyScales() {
			p.directions[0].moves = append(p.directions[0].moves, s)
		} else if of.View.Frame == nil && !of.View.Adjusted { // with currencies or random rates, a vol moves drifts and covariances too
			p.add(move.Move, s)
		}
	}
	builder := of.Law.Builder
	set := Set{Share: 1, Rows: builder.Rows() + builder.Dim() + p.split.Rows(), Changes: p.changes}
	if p.jumps {
		set.Share = jumpShare
	}
	for i := range p.directions {
		d := &p.directions[i]
		if d.assets != nil {
			var err error
			if d.nearby, err = builder.Nearby(ctx, d.assets, of.Options); err != nil {
				return set, err
			}
			d.moves = slices.DeleteFunc(d.moves, func(s served) bool { return !d.nearby.Smooth[s.asset] })
		}
		for k := range d.moves {
			d.moves[k].row, set.Served = len(set.Served), append(set.Served, d.moves[k].place)
		}
	}
	return set, nil
}

// add puts a move that changes an asset's tables in its direction. It leaves out one that has no derivative, such as of a vol of 0.
func (p *plain) add(move Move, s served) {
	m := p.View.Model
	nudge := nudgeOf(move, m.Assets[s.asset])
	if nudge == 0 {
		return
	}
	s.multiple = move.By / nudge
	if !p.jumps {
		s.multiple, s.gain = 1, s.multiple
	}
	own := market.Model{Assets: m.Assets[s.asset:][:1]}
	moved, _ := riskfactor.Of(move.Factor).Bump(own, nudge, move.Symbol)
	d := p.directionFor(move.Factor, s.asset)
	d.assets[s.asset], d.moves = riskfactor.Follow(move.Sticky, own, moved).Assets[0], append(d.moves, s)
}

func nudgeOf(move Move, a market.Asset) float64 {
	switch {
	case move.Factor == riskfactor.Spot: // in strike, a gamma needs the tables' second derivative too, so each move has its own
		return move.By
	case move.Factor == riskfactor.Skew:
		return skewNudge
	case move.Factor == riskfactor.Vol && len(a.Vol) > 0:
		return volNudge * slices.MinFunc(a.Vol, func(p, q market.VolPoint) int { return cmp.Compare(p.Vol, q.Vol) }).Vol
	}
	return 0
}

// directionFor returns the factor's one direction, or for a spot the first in which the asset is still free.
func (p *plain) directionFor(factor riskfactor.Kind, asset int) *direction {
	for i, d := range p.directions {
		taken := factor == riskfactor.Spot && slices.ContainsFunc(d.moves, func(s served) bool { return s.asset == asset })
		if d.factor == factor && !taken {
			return &p.directions[i]
		}
	}
	p.directions = append(p.directions, direction{factor: factor, assets: slices.Clone(p.View.Model.Assets)})
	return &p.directions[len(p.directions)-1]
}

func (p *plain) changes(b *sim.Block, drivers, out []float64, coarse bool) {
	defer b.Rewind(b.Mark())
	base, change, paths := b.Rows(1), b.Rows(1), p.Law.Paths(b, p.Law.Builder.Grid(b, drivers, coarse))
	tape := p.split.Record(base, b.Rows(p.split.Rows()), paths)
	for _, d := range p.directions {
		mark := b.Mark()
		var nearby program.Paths
		if d.nearby != nil && len(d.moves) > 0 {
			nearby = p.Law.Paths(b, d.nearby.Logs(b, drivers, coarse))
		}
		for i, s := range d.moves {
			if i == 0 || s.shift != d.moves[i-1].shift {
				tape.Moved(change, s.asset, p.Law.Shifted(paths, nearby, s.scale, s.multiple))
				vec.Sub(change, change, base)
			}
			vec.Affine(b.Row(out, s.row), s.gain, change, 0)
		}
		b.Rewind(mark)
	}
}
