package price

import "github.com/pannier-go/pannier/internal/quant/product"

// Product names what a contract pays on.
type Product = product.Name

// The products. Each pays a call or a put on the figure named.
const (
	Basket     = product.Basket     // the sum of the holdings at maturity
	Asian      = product.Asian      // that sum's average over the fixings
	BestOf     = product.BestOf     // the largest holding at maturity
	WorstOf    = product.WorstOf    // the smallest holding at maturity
	Lookback   = product.Lookback   // the sum's maximum (call) or minimum (put) over the fixings
	Barrier    = product.Barrier    // the final sum, knocked in or out at the fixings
	Rebalanced = product.Rebalanced // a fund kept at fixed weights
)

// Contract is an option whose dates and past are settled. Times are in years
// from the valuation date, and amounts are in its Currency, the model's by default. If it holds an asset of another, it needs an FX.
//
// Every contract has a Product, an Option, a Strike and a Maturity. A Rebalanced one has a Fund, and
// any other has Holdings. An Asian, a Lookback or a Barrier has the times of its Fixings to come and
// the values of those Past. An Asian may be Geometric, and a Barrier has a Knock.
// "go doc github.com/pannier-go/pannier/internal/quant/product.Contract" describes each field.
type Contract = product.Contract

// Holding is a number of Units, of either sign, of a Symbol.
type Holding = product.Holding

// FX says how a foreign price counts in a contract's currency.
type FX = product.FX

// The ways.
const (
	Convert = product.Convert // at each day's exchange rate
	Quanto  = product.Quanto  // as it is
	Hedged  = product.Hedged  // with its return over its own currency's rate, plus the contract's rate
)

// KnockType is one of the four kinds of barrier.
type KnockType = product.KnockType

// The kinds of barrier.
const (
	DownAndOut = product.DownAndOut
	DownAndIn  = product.DownAndIn
	UpAndOut   = product.UpAndOut
	UpAndIn    = product.UpAndIn
)

// Knock is a barrier of some Type at a Level of the sum of the holdings, watched at the fixings. Touching counts.
type Knock = product.Knock

// Fund is the underlying of a Rebalanced contract: its Value today, its Weights, the times
// of its Rebalances to come, its continuous yearly Fee, and whether dividends are Reinvested.
type Fund = product.Fund

// Weight is a Symbol's share of a fund: its Target after each rebalancing, and its Current share.
// Targets sum to 1. So do Currents, or they are all 0 for a fund at its targets.
type Weight = product.Weight
