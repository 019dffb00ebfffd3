package valuation

import (
	"context"
	"math/bits"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// Scenario is another market in which a task's trades are valued, on the plans of the base case.
type Scenario struct {
	Market resolve.Market `json:"market"`
	// Only, if set, is the one symbol in which this market differs from that of the scenario before it.
	Only string `json:"only,omitempty"`
}

// Value is a trade's price in a scenario with the cash that it has paid out since the base case, or why it has none.
type Value struct {
	price.Estimate
	Error string `json:"error,omitempty"`
}

// revaluer values one trade again in other markets.
type revaluer struct {
	pricer price.Pricer
	trade  book.Trade
	base   Outcome
	// anchor is the price of the base case whose plan the scenarios follow. It is the trade's own, unless another method suits them better.
	anchor price.Result
}

// revalue adds to a priced trade the Greeks and the scenarios that a task asks for, on so many paths if that is not 0.
func (r *revaluer) revalue(ctx context.Context, task *Task, paths int64) (err error) {
	r.anchor = r.base.Result
	if task.Greeks != nil {
		if err := r.greeks(ctx, task, paths); err != nil {
			return err
		}
	}
	r.base.Under, err = r.under(ctx, task, paths)
	return err
}

// anchoredBy returns a revaluer whose scenarios follow the plan of another method than the price's.
func (r revaluer) anchoredBy(ctx context.Context, m resolve.Market, method price.Method) (_ revaluer, err error) {
	r.anchor, err = r.pricer.Price(ctx, r.base.Resolved.Contract, m.Model, method)
	return r, err
}

// in resolves the trade again, since a scenario may move a fund or pass a fixing, and prices it on the anchor's plan.
// It adds the cash that the trade pays out on the way there, so that a coupon is no loss.
func (r *revaluer) in(ctx context.Context, m resolve.Market) (price.Estimate, error) {
	resolved, err := resolve.Trade(r.trade, m)
	cash := resolved.PaidOut() - r.base.Resolved.PaidOut()
	if err != nil || resolved.Ended() {
		return price.Estimate{Value: resolved.Due + cash}, err
	}
	var result price.Result
	if r.base.Resolved.Ended() {
		// There is no plan: a restated close has brought the contract back to life.
		result, err = r.pricer.Price(ctx, resolved.Contract, m.Model, r.base.Method)
	} else {
		result, err = r.pricer.Reprice(ctx, resolved.Contract, m.Model, r.anchor.Plan)
		result.Price = r.fromAnchor(result.Price)
	}
	if pays := resolved.Contract.Currency; pays != r.base.Resolved.Contract.Currency {
		result.Price = result.Price.Times(r.base.priceOf(pays, m.Model))
	}
	result.Price.Value += cash
	return result.Price, err
}

// fromAnchor returns the trade's own price plus a scenario's change from the anchor.
func (r *revaluer) fromAnchor(scenario price.Estimate) price.Estimate {
	if r.anchor.Price == r.base.Result.Price {
		return scenario
	}
	return r.base.Result.Price.Plus(1, scenario.Plus(-1, r.anchor.Price))
}

// under values the trade in each of a task's scenarios, on so many paths if that is not 0.
func (r revaluer) under(ctx context.Context, task *Task, paths int64) (_ []Value, err error) {
	scenarios := task.Scenarios
	if paths > 0 && len(scenarios) > 0 {
		if r, err = r.anchoredBy(ctx, task.Market, r.base.Method.With(price.Method{Paths: paths})); err != nil {
			return nil, err
		}
	}
	values, symbols := make([]Value, len(scenarios)), r.trade.Symbols()
	for i, s := range scenarios {
		if i > 0 && s.Only != "" && !slices.Contains(symbols, s.Only) {
			values[i] = values[i-1]
			continue
		}
		if values[i].Estimate, err = r.in(ctx, s.Market); err != nil {
			values[i].Error = err.Error()
		}
		if paths > 0 && !r.trade.Definition().Signed {
			values[i].Value = max(values[i].Value, 0) // the anchor's noise can carry a nearly worthless price below zero
		}
	}
	return values, ctx.Err()
}

// mostScenarioDraws bounds a scenario of a long price, at the default tolerance: it is about a second of one core.
// The Greeks of a long fund take a hundred scenarios, and a change on shared paths needs far fewer of them than a price does.
const mostScenarioDraws = 1 << 26

// fewerPaths returns the paths that the scenarios of a finished simulation take, or 0 if they take all of the price's.
// A tighter tolerance raises the bound in proportion, and a stated number of paths stands.
// A plain lognormal price keeps all of its paths, since programs rely on its Greeks as they are.
func fewerPaths(s *sim.Simulation, taken int64, isHybrid bool) int64 {
	if s == nil || s.Steps == sim.NoSteps && !isHybrid || s.Paths > 0 {
		return 0
	}
	draws := mostScenarioDraws * max(1, price.DefaultMethod().Tolerance/s.Tolerance)
	if float64(taken)*float64(s.Dim) <= draws {
		return 0
	}
	return 1 << (bits.Len64(uint64(draws)/uint64(s.Dim)) - 1)
}
