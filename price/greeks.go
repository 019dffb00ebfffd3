package price

import (
	"cmp"
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Greeks returns the derivatives of the price that plan came from, on its own
// draws, where its estimator gives them analytically: for hedges, and for baskets and arithmetic
// Asians under reduce auto, if neither exchange rates nor random rates change their law. Otherwise ok is false: bump the market and Reprice.
func (p Pricer) Greeks(ctx context.Context, c Contract, m market.Model, plan Plan) (g Greeks, ok bool, err error) {
	if plan.choices.sum == nil && plan.engine != linear {
		return Greeks{}, false, nil
	}
	find := func() (*Greeks, error) {
		g, ok, err := p.greeks(ctx, c, m, plan)
		if err := cmp.Or(ctx.Err(), err); err != nil || !ok {
			return nil, err
		}
		return &g, nil
	}
	var found *Greeks
	if large(c) {
		found, err = parallel.Await(ctx, find)
	} else {
		found, err = find()
	}
	if found == nil {
		return Greeks{}, false, err
	}
	return *found, true, nil
}

func (p Pricer) greeks(ctx context.Context, c Contract, m market.Model, plan Plan) (g Greeks, ok bool, err error) {
	j, plan, err := newJob(ctx, c, m, plan)
	if err != nil || j.frame != nil || j.adjusted {
		return Greeks{}, false, err
	}
	if plan.engine == linear {
		return j.inQuotedUnits(j.linearGreeks()), true, nil
	}
	if plan.choices.sum == nil || j.certain() {
		return Greeks{}, false, nil
	}
	option, _, times, err := j.sum(ctx)
	if err != nil {
		return Greeks{}, false, err
	}
	if _, certain := option.Certain(); certain {
		return Greeks{}, false, nil
	}
	ways, ok, err := option.Greeks(j.model, times, plan.choices.sum)
	if !ok {
		return Greeks{}, false, err
	}
	n := len(c.Holdings)
	all := make([]Estimate, 3*n)
	for k, value := range ways.Values {
		all[k] = Estimate{Value: value, Residual: ways.Residuals[k]}
	}
	if ways.Estimator.Sample != nil {
		o, err := Pricer{Workers: p.Workers, Memory: p.Memory}.options(j.method, j.floor)
		if err != nil {
			return Greeks{}, false, err
		}
		out, err := sim.Run(ctx, ways.Estimator, o, plan.run)
		if err != nil {
			return Greeks{}, false, err
		}
		for k, mean := range out.Extras {
			all[k] = estimate(mean, o)
		}
	}
	g = Greeks{Symbols: c.Symbols(), Delta: all[:n:n], Gamma: all[n : 2*n : 2*n], Vega: all[2*n:]}
	for i, a := range j.model.Assets {
		g.Delta[i], g.Gamma[i] = g.Delta[i].Times(1/a.Spot), g.Gamma[i].Times(1/(a.Spot*a.Spot))
	}
	return j.inQuotedUnits(g), !slices.ContainsFunc(all, func(e Estimate) bool { return !vec.Finite(e.Value + e.StdErr()) }), nil
}

// inQuotedUnits restates derivatives by the spots as the contract counts them as derivatives by the quoted ones.
func (j *job) inQuotedUnits(g Greeks) Greeks {
	for i, unit := range j.quoted {
		g.Delta[i], g.Gamma[i] = g.Delta[i].Times(unit), g.Gamma[i].Times(unit*unit)
	}
	return g
}
