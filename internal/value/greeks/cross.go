package greeks

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
)

// A spotBump is the step of one spot or exchange rate, and the markets in which it alone has moved.
type spotBump struct {
	step     float64
	up, down int
}

// crossGammas adds the mixed derivative of each pair of a group's spots. Symbols come first in a pair, and then currencies.
func (d *Design) crossGammas() {
	seen := map[Key]bool{}
	for i, group := range d.subject.Groups {
		names := slices.Clone(group)
		for _, name := range d.rows[i] {
			if d.isDriver(name) && name != market.ShortRate && d.subject.mayUse(product.Convert) {
				names = append(names, name)
			}
		}
		if !d.allows(len(names), "cross-gammas") {
			return
		}
		for j, name := range names {
			for _, other := range names[j+1:] {
				if key := (Key{Kind: CrossGamma, Symbol: name, Other: other}); !seen[key] {
					seen[key] = true
					d.crossGamma(key)
				}
			}
		}
	}
}

// crossGamma takes two more markets than the two gammas do (Abramowitz and Stegun 1972, 25.3.27).
// Its terms cancel in turn, so it is exactly 0 for a price that the second spot does not move.
func (d *Design) crossGamma(key Key) {
	a, held := d.spotBumps[key.Symbol]
	b, alsoHeld := d.spotBumps[key.Other]
	if !held || !alsoHeld {
		return
	}
	both := func(i, j int) int { return d.add(scenario.Chain(d.Changes[i], d.Changes[j])) }
	w := 0.5 / (a.step * b.step)
	d.stencils = append(d.stencils, stencil{Key: key, terms: []term{
		{both(a.up, b.up), w}, {a.up, -w}, {b.up, -w}, {both(a.down, b.down), w}, {a.down, -w}, {b.down, -w},
	}})
}

// allows reports whether so many names may have a Greek for each pair. If not, the design refuses.
func (d *Design) allows(names int, what string) bool {
	err := limit.Pairs.Check(int64(names * (names - 1) / 2))
	if err != nil {
		d.refusal = fmt.Errorf("its %s cannot be worked out: %w", what, err)
	}
	return err == nil
}

// appendCrossTranslation appends what the book's cross-gammas gain as a foreign position is converted.
// Its value there is X·V, whose derivative by the exchange rate X and another spot S is X(V_XS + V_S/X).
func (p Position) appendCrossTranslation(out []Greek) []Greek {
	for i, n := 0, len(out); i < n && p.Pays.Code != ""; i++ {
		name := out[i].Symbol
		key := Key{Kind: translationCross, Symbol: name, Other: p.Pays.Code}
		switch {
		case out[i].Kind == FXDelta && name != p.Pays.Code:
			key.Symbol, key.Other = min(name, p.Pays.Code), max(name, p.Pays.Code)
		case out[i].Kind != Delta:
			continue
		}
		out = append(out, Greek{key, out[i].Times(1 / p.Pays.Spot)})
	}
	return out
}
