package product

import (
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Contract is an option whose dates and past are settled. Times are in years
// from the valuation date, and amounts are in the model's currency.
type Contract struct {
	Product Name         `json:"product"`
	Option  market.Right `json:"option"`
	Strike  float64      `json:"strike"`
	// Maturity is when the contract pays. It may be 0.
	Maturity float64 `json:"maturity"`
	// Holdings serves every product but Rebalanced.
	Holdings []Holding `json:"holdings,omitempty"`
	// Fixings are the times of the fixings still to come, rising, in [0, Maturity].
	Fixings []float64 `json:"fixings,omitempty"`
	// Past holds the sum of the holdings at each fixing already made.
	Past []float64 `json:"past,omitempty"`
	// Geometric makes an Asian's average over the fixings geometric.
	Geometric bool   `json:"geometric,omitempty"`
	Knock     *Knock `json:"barrier,omitempty"`
	Fund      *Fund  `json:"fund,omitempty"`
}

// Holding is a number of shares, of either sign.
type Holding struct {
	Symbol string  `json:"symbol"`
	Units  float64 `json:"units"`
}

// KnockType is one of the four kinds of barrier.
type KnockType string

// The kinds of barrier.
const (
	DownAndOut KnockType = "down-and-out"
	DownAndIn  KnockType = "down-and-in"
	UpAndOut   KnockType = "up-and-out"
	UpAndIn    KnockType = "up-and-in"
)

// Knock is a barrier on the sum of the holdings, watched at the fixings. Touching counts.
type Knock struct {
	Type  KnockType `json:"type"`
	Level float64   `json:"level"`
}

// Fund is the underlying of a Rebalanced contract.
type Fund struct {
	// Value is what the fund is worth today, at the model's spots.
	Value   float64  `json:"value"`
	Weights []Weight `json:"weights"`
	// Rebalances are the times still to come, rising, in (0, Maturity).
	Rebalances []float64 `json:"rebalances,omitempty"`
	// Fee is a continuous yearly charge.
	Fee float64 `json:"fee,omitempty"`
	// Reinvested keeps dividends in the fund; otherwise they are paid out.
	Reinvested bool `json:"reinvested,omitempty"`
}

// Weight is one asset's share of a fund. Targets sum to 1, and so do Currents.
type Weight struct {
	Symbol string `json:"symbol"`
	// Target is the share after each rebalancing.
	Target float64 `json:"target"`
	// Current is the share today. If it is 0 for every asset, the fund is at its targets.
	Current float64 `json:"current"`
}

// Symbols returns the symbols that c depends on, in the order that it lists them.
func (c Contract) Symbols() []string {
	symbols := make([]string, 0, len(c.Holdings))
	for _, h := range c.Holdings {
		symbols = append(symbols, h.Symbol)
	}
	if c.Fund != nil {
		symbols = slices.Grow(symbols, len(c.Fund.Weights))
		for _, w := range c.Fund.Weights {
			symbols = append(symbols, w.Symbol)
		}
	}
	return symbols
}
