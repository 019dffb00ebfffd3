package price

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/price/internal/estimator"
	"github.com/pannier-go/pannier/price/internal/sums"
	"github.com/pannier-go/pannier/price/qmc"
)

// acceptsSum refuses the controls that need a geometric mean where there is none,
// and Pellizzari's where the payoff on one asset has no formula.
func acceptsSum(c Contract, m Method) error {
	switch {
	case c.Product == Asian && short(c):
		return m.reducesBy("an Asian with a short holding", ReduceVanilla, ReduceConditional)
	case c.Product == Asian:
		return m.reducesBy("an Asian", ReduceVanilla, ReduceGeometric, ReduceCurran, ReduceConditional)
	case short(c):
		return m.reducesBy("a basket with a short holding", ReduceVanilla, ReduceMean, ReduceConditional)
	}
	return m.reducesBy("a basket", ReduceVanilla, ReduceMean, ReduceGeometric, ReduceCurran, ReduceConditional)
}

func short(c Contract) bool {
	return slices.ContainsFunc(c.Holdings, func(h Holding) bool { return h.Units < 0 })
}

// units returns the holdings' units, each times scale.
func (j *job) units(scale float64) []float64 {
	units := make([]float64, len(j.contract.Holdings))
	for i, h := range j.contract.Holdings {
		units[i] = scale * h.Units
	}
	return units
}

// sum returns a basket or an arithmetic Asian as an option on a sum, with its law and times.
func (j *job) sum(ctx context.Context) (*sums.Option, *paths.Law, []float64, error) {
	c := j.contract
	times, share := []float64{c.Maturity}, 1.0
	if c.Product == Asian {
		times, share = c.Fixings, 1/float64(len(c.Fixings)+len(c.Past))
	}
	law, err := j.lawAt(ctx, times)
	if err != nil {
		return nil, nil, nil, err
	}
	discount := j.discount()
	return sums.New(law, j.units(discount*share), discount*(c.Strike-share*product.Sum.Of(c.Past)), j.sign()), law, times, nil
}

func designSum(ctx context.Context, j job) (design, error) {
	option, law, _, err := j.sum(ctx)
	if err != nil {
		return design{}, err
	}
	if price, ok := option.Certain(); ok {
		return design{Name: exact, Value: price}, nil
	}
	m := j.method
	base := j.base.sum
	switch {
	case m.Reduce == ReduceAuto || m.Reduce == ReduceConditional && short(j.contract):
		request := sums.Request{Simulate: m.Simulates(), Construction: paths.Construction(m.Construction), Tolerance: m.Tolerance, Floor: j.floor}
		return fromSums(option.Auto(request, base))
	case m.Reduce == ReduceConditional:
		return fromSums(option.Conditional(j.construction(law.Times), m.Sequence == qmc.Random, base))
	}
	d, builder, err := j.onPaths(law)
	if err != nil {
		return design{}, err
	}
	switch m.Reduce {
	case ReduceVanilla:
		d.Name, d.Estimator = "vanilla controls", option.Vanilla(builder)
	case ReduceMean:
		d.Name, d.Estimator = "mean controls", option.Mean(builder, j.controlled())
	case ReduceGeometric:
		d.Name, d.Estimator = "geometric control", option.Geometric(builder)
	case ReduceCurran:
		d.Name, d.Estimator = "curran control", option.Curran(builder)
	default:
		d.Estimator = option.Plain(builder)
	}
	return d, nil
}

func fromSums(d sums.Design, err error) (design, error) {
	return estimator.WithPlan(d, choices{sum: d.Plan}), err
}

// onPaths starts a design that simulates whole paths of the law.
func (j *job) onPaths(law *paths.Law) (design, *paths.Builder, error) {
	how := j.construction(law.Times)
	builder, err := law.Builder(how, j.base.basis)
	if err != nil {
		return design{}, nil, err
	}
	return design{Name: "plain", Construction: how, Plan: choices{basis: builder.Basis}}, builder, nil
}

// controlled returns the holdings whose mean controls the method asks for.
func (j *job) controlled() (holdings []int) {
	for i, h := range j.contract.Holdings {
		if len(j.method.Controls) == 0 || slices.Contains(j.method.Controls, h.Symbol) {
			holdings = append(holdings, i)
		}
	}
	return holdings
}
