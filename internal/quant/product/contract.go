package product

import (
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Contract is a trade whose dates and past are settled. Times are in years
// from the valuation date, and amounts are in its Currency.
type Contract struct {
	Product Name `json:"product"`
	// Option is empty for a product that is no call or put.
	Option market.Right `json:"option"`
	Strike float64      `json:"strike"`
	// Maturity is when the contract ends, and pays unless it has Lags. It may be 0.
	Maturity float64 `json:"maturity"`
	// Currency is the one that it pays and is priced in, if that is not the model's.
	Currency string `json:"currency,omitempty"`
	// FX says how the prices count of symbols that are quoted in another currency than the contract's.
	FX FX `json:"fx,omitempty"`
	// Holdings serves every product but Rebalanced.
	Holdings []Holding `json:"holdings,omitempty"`
	// Fixings are the times of the fixings still to come, rising, in [0, Maturity].
	Fixings []float64 `json:"fixings,omitempty"`
	// Past holds what the contract has observed so far, in order. For most products that is the figure at each fixing.
	Past []float64 `json:"past,omitempty"`
	// Geometric makes an Asian's average over the fixings geometric.
	Geometric bool   `json:"geometric,omitempty"`
	Knock     *Knock `json:"barrier,omitempty"`
	Fund      *Fund  `json:"fund,omitempty"`

	// Notional, if set, states the contract as a term sheet does. Each holding's Units are then its weight over its
	// initial level, so that the figure starts at 1. Strike, levels and payments are fractions, and the price is for this amount.
	Notional float64 `json:"notional,omitempty"`
	// Start is when the initial levels are set. While it is above 0, each holding's Units are its weight alone.
	Start float64 `json:"start,omitempty"`
	// Performance, if set, makes the figure in place of the product's own.
	Performance Performance `json:"performance,omitempty"`

	// Made are the times, below 0, of the fixings already made. It is needed only with Watches, Lags or a Formula.
	Made []float64 `json:"made,omitempty"`
	// Watches are the times at which a knock-in is watched daily, or at which a Formula runs. Those below 0 are past.
	Watches []float64 `json:"watches,omitempty"`
	// FirstWatch is the time before which a continuous barrier whose level is set already is not watched.
	FirstWatch float64 `json:"first_watch,omitempty"`
	// Lags are the years from each fixing, made or to come, to its payment, and last those from the maturity.
	Lags []float64 `json:"lags,omitempty"`
	// Owed are the amounts that a Bond pays besides its notional.
	Owed []Payment `json:"owed,omitempty"`

	// Exercise is empty for a European option. A Bermudan one may be exercised at the Fixings and at maturity.
	Exercise Exercise `json:"exercise,omitempty"`
	// FirstExercise is the time before which an American option whose strike is set already may not be exercised.
	FirstExercise float64 `json:"first_exercise,omitempty"`

	Autocall *AutocallTerms `json:"autocall,omitempty"`
	Note     *NoteTerms     `json:"note,omitempty"`
	Cliquet  *CliquetTerms  `json:"cliquet,omitempty"`
	Formula  *FormulaTerms  `json:"formula,omitempty"`
}

// FX says how a foreign price counts in a contract's currency.
type FX string

// The ways.
const (
	Convert FX = "convert" // at each day's exchange rate
	Quanto  FX = "quanto"  // as it is
	Hedged  FX = "hedged"  // as it is today, and then with its return over its own currency's rate, plus the contract's rate
)

// Payment is a known amount, at a time.
type Payment struct {
	Time   float64 `json:"time"`
	Amount float64 `json:"amount"`
}

// Exercise says when the holder may take an option's payoff before its maturity.
type Exercise string

// The kinds of early exercise.
const (
	American Exercise = "american"
	Bermudan Exercise = "bermudan"
)

// Watch says when a barrier is watched.
type Watch string

// The ways to watch one.
const (
	WatchedAtMaturity   Watch = "maturity"
	WatchedOnFixings    Watch = "fixings"
	WatchedDaily        Watch = "daily"
	WatchedContinuously Watch = "continuous"
)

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

// Knock is a barrier on the contract's figure. Touching counts.
type Knock struct {
	Type  KnockType `json:"type"`
	Level float64   `json:"level"`
	// Watched is fixings, the default, or continuous.
	Watched Watch `json:"watched,omitempty"`
	// Rebate is paid in place of the option: when it is knocked out, or at maturity if it was never knocked in.
	Rebate float64 `json:"rebate,omitempty"`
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

// InAmounts returns an option on a notional as the same option on holdings, which the fast engines know.
func (c Contract) InAmounts() Contract {
	if c.Notional == 0 || c.Option == "" {
		return c
	}
	n := c.Notional
	c.Notional, c.Strike, c.Holdings, c.Past = 0, n*c.Strike, slices.Clone(c.Holdings), slices.Clone(c.Past)
	for i := range c.Holdings {
		c.Holdings[i].Units *= n
	}
	for i := range c.Past {
		c.Past[i] *= n
	}
	if c.Knock != nil {
		c.Knock = new(*c.Knock)
		c.Knock.Level, c.Knock.Rebate = n*c.Knock.Level, n*c.Knock.Rebate
	}
	return c
}

// ExercisableFrom returns the first time at which an American option may be exercised.
func (c Contract) ExercisableFrom() float64 { return max(c.Start, c.FirstExercise, 0) }

// Units returns the holdings by symbol.
func (c Contract) Units() map[string]float64 {
	units := make(map[string]float64, len(c.Holdings))
	for _, h := range c.Holdings {
		units[h.Symbol] = h.Units
	}
	return units
}
