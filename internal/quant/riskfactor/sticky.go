package riskfactor

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/market"
)

// Sticky says what a smile is kept in when its spot moves (Derman 1999, "Regimes of volatility"). Empty means moneyness.
type Sticky string

// The rules.
const (
	InMoneyness Sticky = "moneyness" // each ratio of strike to forward keeps its implied vol
	InStrike    Sticky = "strike"    // each strike keeps its implied vol
)

// CheckSticky refuses an unknown rule. The error starts with the key.
func CheckSticky(s Sticky) error { return choice.OneOf("sticky", s, InMoneyness, InStrike) }

// Follow returns moved with each smile where the rule leaves it, now that the spots are no longer those of base.
// After a large move in strike the result may have an arbitrage: see [Mend].
func Follow(s Sticky, base, moved market.Model) market.Model {
	if s != InStrike {
		return moved
	}
	moved.Assets = slices.Clone(moved.Assets)
	for i := range moved.Assets {
		a := &moved.Assets[i]
		if before, held := base.Asset(a.Symbol); held && a.Smile != nil && a.Spot != before.Spot {
			a.Smile = new(*a.Smile)
			a.Smile.Shift += math.Log(a.Spot / before.Spot)
		}
	}
	return moved
}
