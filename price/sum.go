package price

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/sums"
	"github.com/pannier-go/pannier/price/qmc"
)

// acceptsSum refuses the controls that need a geometric mean where there is none,
// and Pellizzari's where the payoff on one asset has no formula.
func acceptsSum(c Contract, m Method) error {
	switch {
	case c.Geometric:
		return m.reducesBy("a geometric Asian", ReduceGeometric)
	case c.Product == Asian && c.short():
		return m.reducesBy("an Asian with a short holding", ReduceVanilla, ReduceConditional)
	case c.Product == Asian:
		return m.reducesBy("an Asian", ReduceVanilla, ReduceGeometric, ReduceCurran, ReduceConditional)
	case c.short():
		return m.reducesBy("a basket with a short holding", ReduceVanilla, ReduceMean, ReduceConditional)
	}
	return m.reducesBy("a basket", ReduceVanilla, ReduceMean, ReduceGeometric, ReduceCurran, ReduceConditional)
}

func (c Contract) short() bool {
	return slices.ContainsFunc(c.Holdings, func(h Holding) bool { return h.Units < 0 })
}

// units returns the holdings' units, each times scale.
func (c Contract) units(scale float64) []float64 {
	units := make([]float64, len(c.Holdings))
	for i, h := range c.Holdings {
		units[i] = scale * h.Units
	}
	return units
}

// sum returns a basket or an arithmetic Asian as an option on a sum, with its law and times.
func (j job) sum() (*sums.Option, *paths.Law, []float64) {
	c := j.contract
	times, share := []float64{c.Maturity}, 1.0
	if c.Product == Asian {
		times, share = c.Fixings, 1/float64(len(c.Fixings)+len(c.Past))
	}
	law, discount := paths.NewLaw(j.model, times), j.discount()
	return sums.New(law, c.units(discount*share), discount*(c.Strike-share*total(c.Past)), c.sign()), law, times
}

func designSum(_ context.Context, j job) (design, error) {
	if j.contract.Geometric {
		return designGeometric(j)
	}
	option, law, _ := j.sum()
	if price, ok := option.Certain(); ok {
		return design{name: exact, value: price}, nil
	}
	m := j.method
	base, _ := j.base.(*sums.Plan)
	switch {
	case m.Reduce == ReduceAuto || m.Reduce == ReduceConditional && j.contract.short():
		wishes := sums.Wishes{Simulate: m.Simulates(), Construction: paths.Construction(m.Construction), Tolerance: m.Tolerance, Floor: j.floor}
		return fromSums(option.Auto(wishes, base))
	case m.Reduce == ReduceConditional:
		return fromSums(option.Conditional(j.pathOrder(law), m.Sequence == qmc.Random, base))
	}
	d, builder, err := j.onPaths(law)
	if err != nil {
		return design{}, err
	}
	switch m.Reduce {
	case ReduceVanilla:
		d.name, d.estimator = "vanilla controls", option.Vanilla(builder)
	case ReduceMean:
		d.name, d.estimator = "mean controls", option.Mean(builder, j.controlled())
	case ReduceGeometric:
		d.name, d.estimator = "geometric control", option.Geometric(builder)
	case ReduceCurran:
		d.name, d.estimator = "curran control", option.Curran(builder)
	default:
		d.estimator = option.Plain(builder)
	}
	return d, nil
}

func fromSums(d sums.Design, err error) (design, error) {
	return design{
		name: d.Name, construction: Construction(d.Construction), estimator: d.Estimator,
		value: d.Value, residual: d.Residual, state: d.Plan, afresh: d.Afresh,
	}, err
}

// pathOrder returns the construction asked for, or else the best for its cost. Order is nothing to pseudo-random draws.
func (j job) pathOrder(law *paths.Law) paths.Construction {
	how := PCA
	switch {
	case j.method.Sequence == qmc.Random:
		how = Step
	case law.Times > 32 || law.Assets > 200:
		how = Bridge
	}
	return paths.Construction(cmp.Or(j.method.Construction, how))
}

// onPaths starts a design that simulates whole paths of the law.
func (j job) onPaths(law *paths.Law) (design, *paths.Builder, error) {
	how := j.pathOrder(law)
	basis, _ := j.base.(paths.Basis)
	builder, err := law.Builder(how, basis)
	if err != nil {
		return design{}, nil, err
	}
	return design{name: "plain", construction: Construction(how), state: builder.Basis}, builder, nil
}

// controlled returns the holdings whose mean controls the method asks for.
func (j job) controlled() (holdings []int) {
	for i, h := range j.contract.Holdings {
		if len(j.method.Controls) == 0 || slices.Contains(j.method.Controls, h.Symbol) {
			holdings = append(holdings, i)
		}
	}
	return holdings
}

func designGeometric(j job) (design, error) {
	c, m := j.contract, j.method
	share, level := 1/float64(len(c.Fixings)+len(c.Past)), -j.model.Rate.Integral(c.Maturity)
	for _, x := range c.Past {
		level += share * math.Log(x)
	}
	law := paths.NewLaw(j.model, c.Fixings)
	option := sums.NewGeometric(law, c.units(1), level, share, j.discount()*c.Strike, c.sign())
	if price, ok := option.ClosedForm(); ok && (m.Reduce == ReduceGeometric || !m.Simulates()) {
		return design{name: "closed form", value: price}, nil
	}
	d, builder, err := j.onPaths(law)
	if err != nil {
		return design{}, err
	}
	switch m.Reduce {
	case ReduceAuto:
		d.name, d.estimator = "geometric control, importance sampling", option.Controlled(builder, true)
		if d.estimator.Controls == 0 {
			d.name = "plain, importance sampling"
		}
	case ReduceGeometric:
		d.name, d.estimator = "geometric control", option.Controlled(builder, false)
	default:
		d.estimator = option.Plain(builder)
	}
	return d, nil
}

// Greeks returns the derivatives of the price that plan came from, on its own
// draws, where its estimator gives them analytically: for baskets and arithmetic
// Asians under reduce auto. Otherwise ok is false: bump the market and Reprice.
func (p Pricer) Greeks(ctx context.Context, c Contract, m market.Model, plan Plan) (g Greeks, ok bool, err error) {
	base, _ := plan.state.(*sums.Plan)
	if base == nil || c.Product != plan.product || c.Geometric {
		return Greeks{}, false, nil
	}
	j, err := newJob(ctx, c, m, plan)
	if err != nil || j.certain() {
		return Greeks{}, false, err
	}
	option, _, times := j.sum()
	if _, certain := option.Certain(); certain {
		return Greeks{}, false, nil
	}
	ways, ok, err := option.Greeks(j.model, times, base)
	if !ok {
		return Greeks{}, false, err
	}
	n := len(c.Holdings)
	all := make([]Estimate, 3*n)
	for k, value := range ways.Values {
		all[k] = Estimate{Value: value, Residual: ways.Residuals[k]}
	}
	if ways.Estimator.Sample != nil {
		o, err := Pricer{Workers: p.Workers}.options(j, design{})
		if err != nil {
			return Greeks{}, false, err
		}
		out, err := sim.Run(sim.Without(ctx), ways.Estimator, o, plan.run)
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
	return g, !slices.ContainsFunc(all, func(e Estimate) bool { return !finite(e.Value + e.StdErr()) }), nil
}
