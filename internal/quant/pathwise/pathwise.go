// Package pathwise values a program under many small moves of single assets, on one set of local-vol paths.
//
// A move of a spot scales that asset's prices. A move of a vol or a smile shifts each price along its pathwise derivative,
// which takes one more walk through the tables for all of the assets together. The payoff is then run again with one asset
// moved, at a cost that does not grow with the others. So every delta, gamma and vega costs a few prices in all.
//
// A payoff with no jump is moved by a tiny step, which gives its own pathwise derivative. A barrier or a digital has none,
// and nor has a gamma, so those take the whole move.
package pathwise

import (
	"cmp"
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A Move is a [riskfactor.Factor.Bump] of one symbol's spot, vol or skew. Sticky says how its smile follows a spot.
type Move struct {
	Factor riskfactor.Kind
	Symbol string
	By     float64
	Sticky riskfactor.Sticky
}

// A derivative is taken over a nudge of this share of the lowest vol, or of the skew. The tables' rounding is far less,
// and so is what the second derivative adds. The skew is nudged down, since it may already be the steepest that is valid.
const volNudge, skewNudge = 1e-3, -1e-3

// Moves values a program under some moves. Many goroutines may use it at once.
type Moves struct {
	// Served lists the places, among the moves that were asked for, of those that it values.
	Served []int

	law        *dynamics.LocalVol
	split      *program.Split
	directions []direction
	continuous bool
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

// New sets up the moves of a view's assets. The law must have come from that view and the given options.
func New(ctx context.Context, law *dynamics.LocalVol, r *program.Runner, v hybrid.View, o localvol.Options, moves []Move) (*Moves, error) {
	p := &Moves{law: law, split: r.Split(), directions: []direction{{}}, continuous: !r.Jumps()}
	for i, move := range moves {
		s := served{shift: shift{asset: slices.Index(r.Symbols, move.Symbol), scale: 1}, gain: 1, place: i}
		if move.Factor == riskfactor.Spot {
			s.scale += move.By
		}
		switch {
		case s.asset < 0:
		case move.Factor == riskfactor.Spot && move.Sticky != riskfactor.InStrike:
			p.directions[0].moves = append(p.directions[0].moves, s)
		case v.Frame == nil && !v.Adjusted: // with currencies or random rates, a vol moves drifts and covariances too
			p.add(v.Model, move, s)
		}
	}
	for i := range p.directions {
		d := &p.directions[i]
		if d.assets != nil {
			var err error
			if d.nearby, err = law.Builder.Nearby(ctx, d.assets, o); err != nil {
				return nil, err
			}
			d.moves = slices.DeleteFunc(d.moves, func(s served) bool { return !d.nearby.Smooth[s.asset] })
		}
		for k := range d.moves {
			d.moves[k].row, p.Served = len(p.Served), append(p.Served, d.moves[k].place)
		}
	}
	return p, nil
}

// add puts a move that changes an asset's tables in its direction. It leaves out one that has no derivative, such as of a vol of 0.
func (p *Moves) add(m market.Model, move Move, s served) {
	nudge := nudgeOf(move, m.Assets[s.asset])
	if nudge == 0 {
		return
	}
	s.multiple = move.By / nudge
	if p.continuous {
		s.multiple, s.gain = 1, s.multiple
	}
	own := market.Model{Assets: m.Assets[s.asset:][:1]}
	moved, _ := riskfactor.Of(move.Factor).Bump(own, nudge, move.Symbol)
	d := p.directionFor(m, move.Factor, s.asset)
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
func (p *Moves) directionFor(m market.Model, factor riskfactor.Kind, asset int) *direction {
	for i, d := range p.directions {
		taken := factor == riskfactor.Spot && slices.ContainsFunc(d.moves, func(s served) bool { return s.asset == asset })
		if d.factor == factor && !taken {
			return &p.directions[i]
		}
	}
	p.directions = append(p.directions, direction{factor: factor, assets: slices.Clone(m.Assets)})
	return &p.directions[len(p.directions)-1]
}

// Rows returns about how many of a block's rows Changes takes.
func (p *Moves) Rows() int { return p.law.Builder.Rows() + p.law.Builder.Dim() + p.split.Rows() }

// Changes sets one row of out for each move that is served: what it adds to the payoff, on one grid's paths of some drivers.
func (p *Moves) Changes(b *sim.Block, drivers, out []float64, coarse bool) {
	defer b.Rewind(b.Mark())
	base, change, paths := b.Rows(1), b.Rows(1), p.law.Paths(b, p.law.Builder.Grid(b, drivers, coarse))
	tape := p.split.Record(base, b.Rows(p.split.Rows()), paths)
	for _, d := range p.directions {
		mark := b.Mark()
		var nearby program.Paths
		if d.nearby != nil && len(d.moves) > 0 {
			nearby = p.law.Paths(b, d.nearby.Logs(b, drivers, coarse))
		}
		for i, s := range d.moves {
			if i == 0 || s.shift != d.moves[i-1].shift {
				tape.Moved(change, s.asset, p.law.Shifted(paths, nearby, s.scale, s.multiple))
				vec.Sub(change, change, base)
			}
			vec.Affine(b.Row(out, s.row), s.gain, change, 0)
		}
		b.Rewind(mark)
	}
}
