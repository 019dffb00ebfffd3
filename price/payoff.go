package price

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/exotic"
)

// A Payoff is a contract of your own, written as a function. Set either Final,
// or Path and Times.
//
// The function is called from many goroutines at once. It must depend on its
// argument alone, and not keep it. It may be given very unlikely prices.
// It pays in the model's currency, and is given a foreign price as that is quoted, as a quanto is.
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
// reductions are auto, none, antithetic and, for lognormal assets, vanilla. The
// result's Underlying is the sum of the spots.
func (p Pricer) PricePayoff(ctx context.Context, f Payoff, m market.Model, method Method) (Result, error) {
	return p.RepricePayoff(ctx, f, m, Plan{method: method})
}

// RepricePayoff is Reprice for a payoff of your own.
func (p Pricer) RepricePayoff(ctx context.Context, f Payoff, m market.Model, plan Plan) (Result, error) {
	if plan.product != ownPayoff {
		plan = Plan{method: plan.method, product: ownPayoff}
	}
	f, err := f.asPath()
	if err != nil {
		return Result{}, err
	}
	m, err = f.validate(m, plan.method)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return Result{}, fmt.Errorf("payoff: %w", err)
	}
	var spots float64
	for _, a := range m.Assets {
		spots += a.Spot
	}
	t := newTask(hybrid.View{Model: m}, spots, plan)

	var fault atomic.Pointer[error]
	pays := func(prices [][]float64) float64 {
		amount := f.Path(prices)
		if !vec.Finite(amount) && fault.Load() == nil {
			err := fmt.Errorf("payoff: the function returned %v where the last prices were %v: it must return a finite amount", amount, prices[len(prices)-1])
			fault.Store(&err)
		}
		return amount
	}
	own := exotic.Own{Model: m, Times: f.Times, Maturity: f.Maturity, Pays: pays}
	var r Result
	started, err := p.prepare(ctx, t, plan, func(ctx context.Context, t task) (design, error) { return t.designOwn(ctx, own) })
	if err == nil {
		r, err = started.finish(ctx)
	}
	if cause := fault.Load(); cause != nil {
		return Result{}, *cause
	}
	r.Underlying = spots
	return r, err
}

func (t *task) designOwn(ctx context.Context, o exotic.Own) (design, error) {
	last := o.Times[len(o.Times)-1]
	moves := slices.ContainsFunc(t.model.Assets, func(a market.Asset) bool { return a.Vol.Variance(last) > 0 })
	switch {
	case moves && hasSmile(t.model):
		return t.ownOnSmiles(ctx, o)
	case moves:
		return t.fromExotic(o.Design(ctx, t.exoticChoices(t.model)))
	}
	forwards := make([][]float64, len(o.Times))
	for i, time := range o.Times {
		for _, a := range t.model.Assets {
			forwards[i] = append(forwards[i], t.model.Forward(a, time))
		}
	}
	return design{Name: exact, Value: t.model.Rate.Discount(o.Maturity) * o.Pays(forwards)}, nil
}

// ownOnSmiles calls the function on plain paths, on both grids.
func (t *task) ownOnSmiles(ctx context.Context, o exotic.Own) (design, error) {
	if err := t.method.reducesBy("local vol"); err != nil {
		return design{}, fmt.Errorf("payoff: %w", err)
	}
	steps := t.stepping()
	builder, err := localvol.New(ctx, t.model, o.Times, steps.Options)
	if err != nil {
		return design{}, err
	}
	var forwards []float64
	for _, time := range o.Times {
		for _, a := range t.model.Assets {
			forwards = append(forwards, t.model.Forward(a, time))
		}
	}
	discount := t.model.Rate.Discount(o.Maturity)
	pay := func(b *sim.Block, logs, out []float64) {
		vec.Exp(logs, logs)
		path := b.Rows((len(forwards) + b.N - 1) / b.N)[:len(forwards)]
		byTime := slices.Collect(slices.Chunk(path, len(t.model.Assets)))
		for k := range out {
			for i, forward := range forwards {
				path[i] = forward * logs[i*b.N+k]
			}
			out[k] = discount * o.Pays(byTime)
		}
	}
	return t.onSteps(ctx, steps, steppedPayoff{builder: builder, pay: pay}, onPlainPaths(builder.Dim(), builder.Rows(), 2*len(forwards)))
}

// validate refuses what cannot be priced, and returns the model of f's symbols alone.
func (f Payoff) validate(m market.Model, method Method) (market.Model, error) {
	if err := cmp.Or(
		product.CheckMaturity(f.Maturity),
		product.CheckSymbols("Symbols", slices.Clone(f.Symbols)),
		product.CheckTimes("Times", f.Times, f.Maturity),
		limit.Fixings.Check(int64(len(f.Times))),
		limit.Steps.Check(int64(len(f.Times))*int64(len(f.Symbols))),
		method.validateOn(func() []string { return f.Symbols }),
		method.reducesBy("a payoff of your own", ReduceVanilla),
	); err != nil {
		return m, err
	}
	if method.Engine != "" && !slices.Contains(unnamed, method.Engine) {
		return m, fmt.Errorf("engine: %s prices no payoff of your own: use auto or simulate", method.Engine)
	}
	v, err := hybrid.Of(m, f.Symbols, method.Model != Lognormal, "", f.terms)
	if err != nil {
		return m, err
	}
	if v.Frame != nil {
		return m, fmt.Errorf("its paths would ignore the market's %s: write it as a formula, or remove them", v.Frame.Feature())
	}
	if kind := riskfactor.Beyond(dynamics.LocalVolFactors, v.Model); kind != "" {
		return m, fmt.Errorf("its paths would ignore the market's %s: remove it", kind)
	}
	return v.Model, nil
}

// terms say that a function reads each price as it is quoted, and pays in the market's currency.
func (f Payoff) terms() hybrid.Terms {
	return hybrid.Terms{FX: product.Quanto, Times: f.Times, Horizon: f.Maturity, PaysOnce: true, ReadsOnce: f.Times[0] == f.Maturity}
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
