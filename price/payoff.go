package price

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/exotic"
)

// A Payoff is a contract of your own, written as a function. Set either Final,
// or Path and Times.
//
// The function is called from many goroutines at once. It must depend on its
// argument alone, and not keep it. It may be given very unlikely prices.
type Payoff struct {
	// Symbols are the assets, in the order of the prices.
	Symbols []string
	// Maturity is when it pays, in years.
	Maturity float64
	// Final returns the amount paid, given each asset's price at maturity.
	Final func(prices []float64) float64
	// Path returns the amount paid, given prices[t][a], the price of asset a at Times[t].
	Path func(prices [][]float64) float64
	// Times rise from 0 to Maturity, in years.
	Times []float64
}

// ownPayoff marks the plan of a Payoff.
const ownPayoff Product = "payoff"

// PricePayoff returns the value of a payoff of your own, by simulation. The
// reductions are auto, none, antithetic and vanilla. The result's Underlying is
// the sum of the spots.
func (p Pricer) PricePayoff(ctx context.Context, f Payoff, m market.Model, method Method) (Result, error) {
	return p.RepricePayoff(ctx, f, m, Plan{method: method})
}

// RepricePayoff is Reprice for a payoff of your own.
func (p Pricer) RepricePayoff(ctx context.Context, f Payoff, m market.Model, plan Plan) (Result, error) {
	if plan.product != ownPayoff {
		plan = Plan{method: plan.method}
	}
	f, err := f.asPath()
	if err = cmp.Or(err, plan.method.reducesBy("a payoff of your own", ReduceVanilla)); err != nil {
		return Result{}, err
	}
	// A lookback on one share of each has the same assets and times, and so the same checks.
	c := Contract{Product: Lookback, Option: market.Call, Maturity: f.Maturity, Fixings: f.Times}
	for _, s := range f.Symbols {
		c.Holdings = append(c.Holdings, Holding{Symbol: s, Units: 1})
	}
	j, err := newJob(ctx, c, m, plan)
	if err != nil {
		return Result{}, fmt.Errorf("payoff: %w", err)
	}
	var fault atomic.Pointer[error]
	pays := func(prices [][]float64) float64 {
		amount := f.Path(prices)
		if !finite(amount) && fault.Load() == nil {
			err := fmt.Errorf("payoff: the function returned %v where the last prices were %v: it must return a finite amount", amount, prices[len(prices)-1])
			fault.Store(&err)
		}
		return amount
	}
	d := design{name: "exact"}
	if j.certain() {
		var forwards [][]float64
		for _, t := range f.Times {
			forwards = append(forwards, j.holdingsAt(t))
		}
		d.value = j.discount() * pays(forwards)
	} else if d, err = j.fromExotic(exotic.Own{Model: j.model, Times: f.Times, Maturity: f.Maturity, Pays: pays}.Design(ctx, j.choices(j.model))); err != nil {
		return Result{}, err
	}
	r, err := p.carryOut(ctx, j, d, plan.run)
	if cause := fault.Load(); cause != nil {
		return Result{}, *cause
	}
	r.Underlying, r.Plan.product = j.underlying(), ownPayoff
	return r, err
}

// asPath returns f with Path and Times set.
func (f Payoff) asPath() (Payoff, error) {
	switch {
	case len(f.Symbols) == 0:
		return f, errors.New("payoff: Symbols is empty: name the assets")
	case f.Final != nil && f.Path == nil && len(f.Times) == 0:
		final := f.Final
		f.Path, f.Times = func(prices [][]float64) float64 { return final(prices[0]) }, []float64{f.Maturity}
	case f.Final != nil || f.Path == nil || len(f.Times) == 0:
		return f, errors.New("payoff: set either Final, or both Path and Times")
	case !slices.IsSorted(f.Times) || f.Times[0] < 0 || f.Times[len(f.Times)-1] > f.Maturity:
		return f, errors.New("payoff: Times must rise from 0 to Maturity: sort them, or correct the maturity")
	}
	return f, nil
}
