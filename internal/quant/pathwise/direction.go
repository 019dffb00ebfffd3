package pathwise

import (
	"cmp"
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// A derivative is taken over a nudge of this share of the lowest vol, or of the skew. The tables' rounding is far less,
// and so is what the second derivative adds. The skew is nudged down, since it may already be the steepest that is valid.
const volNudge, skewNudge = 1e-3, -1e-3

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

// A shift takes an asset a multiple of the way to its nearby one, and then scales its prices.
type shift struct {
	asset           int
	multiple, scale float64
}

// directions sorts the moves into theirs, and lists the places of those that have one.
func (of Subject) directions(ctx context.Context, moves []Move) (all []direction, places []int, err error) {
	all = of.sorted(moves)
	for i := range all {
		d := &all[i]
		if d.assets != nil {
			if d.nearby, err = of.Law.Builder.Nearby(ctx, d.assets, of.Options); err != nil {
				return nil, nil, err
			}
			d.moves = slices.DeleteFunc(d.moves, func(s served) bool { return !d.nearby.Reaches(s.asset, s.multiple*s.gain) })
		}
		for k := range d.moves {
			d.moves[k].row, places = len(places), append(places, d.moves[k].place)
		}
	}
	return slices.DeleteFunc(all, func(d direction) bool { return len(d.moves) == 0 }), places, nil
}

func (of Subject) sorted(moves []Move) []direction {
	all, m, jumps := []direction{{}}, of.View.Model, of.Program.Jumps()
	for place, move := range moves {
		s := served{shift: shift{asset: slices.Index(of.Program.Symbols, move.Symbol), scale: 1}, gain: 1, place: place}
		if s.asset < 0 {
			continue
		}
		if move.Factor == riskfactor.Spot {
			s.scale += move.By
		}
		if move.Factor == riskfactor.Spot && move.Sticky != riskfactor.InStrike {
			all[0].moves = append(all[0].moves, s)
			continue
		}
		nudge := move.nudge(m.Assets[s.asset])
		if nudge == 0 || of.View.Frame != nil || of.View.Adjusted { // with currencies or random rates, a vol moves drifts too
			continue
		}
		if s.multiple = move.By / nudge; !jumps {
			s.multiple, s.gain = 1, s.multiple
		}
		i := slices.IndexFunc(all, func(d direction) bool { return d.takes(move.Factor, s.asset) })
		if i < 0 {
			i, all = len(all), append(all, direction{factor: move.Factor, assets: slices.Clone(m.Assets)})
		}
		all[i].assets[s.asset], all[i].moves = move.nudged(m.Assets[s.asset], nudge), append(all[i].moves, s)
	}
	return all
}

// takes reports whether a move belongs here. In strike, a gamma needs the tables' second derivative too, so each move of a spot has its own.
func (d direction) takes(factor riskfactor.Kind, asset int) bool {
	taken := factor == riskfactor.Spot && slices.ContainsFunc(d.moves, func(s served) bool { return s.asset == asset })
	return d.factor == factor && !taken
}

// nudge returns the size of the move that gives a's nearby asset. It is 0 if there is no derivative, as for a vol of 0.
func (m Move) nudge(a market.Asset) float64 {
	switch {
	case m.Factor == riskfactor.Spot:
		return m.By
	case m.Factor == riskfactor.Skew:
		return skewNudge
	case m.Factor == riskfactor.Vol && len(a.Vol) > 0:
		return volNudge * slices.MinFunc(a.Vol, func(p, q market.VolPoint) int { return cmp.Compare(p.Vol, q.Vol) }).Vol
	}
	return 0
}

func (m Move) nudged(a market.Asset, by float64) market.Asset {
	own := market.Model{Assets: []market.Asset{a}}
	moved, _ := riskfactor.Of(m.Factor).Bump(own, by, m.Symbol)
	return riskfactor.Follow(m.Sticky, own, moved).Assets[0]
}
