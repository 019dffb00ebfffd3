package price

import (
	"context"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// A product is the estimators of one family of contracts.
type product struct {
	// accepts refuses a method that has no meaning for the contract.
	accepts func(Contract, Method) error
	// design chooses and sets up the computation.
	design func(context.Context, job) (design, error)
}

func productOf(c Contract) product {
	switch c.Product {
	case BestOf, WorstOf:
		return product{acceptsExtreme, designExtreme}
	case Lookback, Barrier:
		return product{acceptsWatched, designWatched}
	case Rebalanced:
		return product{acceptsRebalanced, designRebalanced}
	default:
		return product{acceptsSum, designSum}
	}
}

// A job is a valid contract whose payoff is still uncertain.
type job struct {
	contract Contract
	// model holds the contract's symbols alone; its assets and correlation follow Contract.Symbols.
	model market.Model
	// method has its Engine, Reduce, MaxPaths and Tolerance filled in.
	method Method
	// floor is the standard error that is small enough for any price.
	floor float64
	// base is nil, or the state of the design that this one must follow. The
	// contract and model may have changed since, even in their number of times.
	base any
}

// discount returns today's value of 1 paid at maturity.
func (j job) discount() float64 { return j.model.Rate.Discount(j.contract.Maturity) }

// A design is a way to a price: an estimator to simulate or, if it has no Sample, the value itself.
type design struct {
	// name says what it is, such as "conditional" or "fourier".
	name string
	// construction is the one that the estimator uses, if any.
	construction Construction
	// estimator is run on antithetic pairs if the method asks for that or mirrored is set.
	estimator sim.Estimator
	mirrored  bool
	// value is discounted, and residual is its measured error, with a sign: fine less coarse.
	value, residual float64
	// state comes back as job.base in a scenario. It must not change afterwards.
	state any
	// afresh is set if the base case's choices did not suit, so that its points and slopes do not either.
	afresh   bool
	findings []market.Finding
}

// exact names the design of a contract whose payoff needs no model of chance.
const exact = "exact"

func warning(code, message string) market.Finding {
	return market.Finding{Stage: "price", Severity: market.Warning, Code: code, Message: message}
}
