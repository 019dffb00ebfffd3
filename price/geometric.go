package price

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/price/internal/sums"
)

func acceptsGeometric(_ Contract, m Method) error {
	return m.reducesBy("a geometric Asian", ReduceGeometric)
}

func designGeometric(ctx context.Context, j job) (design, error) {
	law, err := j.lawAt(ctx, j.contract.Fixings)
	if err != nil {
		return design{}, err
	}
	c, m := j.contract, j.method
	share, level := 1/float64(len(c.Fixings)+len(c.Past)), -j.model.Rate.Integral(c.Maturity)
	for _, x := range c.Past {
		level += share * math.Log(x)
	}
	option := sums.NewGeometric(law, j.units(1), level, share, j.discount()*c.Strike, j.sign())
	if price, ok := option.ClosedForm(); ok && (m.Reduce == ReduceGeometric || !m.Simulates()) {
		return design{Name: "closed form", Value: price}, nil
	}
	d, builder, err := j.onPaths(law)
	if err != nil {
		return design{}, err
	}
	switch m.Reduce {
	case ReduceAuto:
		d.Name, d.Estimator = "geometric control, importance sampling", option.Controlled(builder, true)
		if d.Estimator.Controls == 0 {
			d.Name = "plain, importance sampling"
		}
	case ReduceGeometric:
		d.Name, d.Estimator = "geometric control", option.Controlled(builder, false)
	default:
		d.Estimator = option.Plain(builder)
	}
	return d, nil
}
