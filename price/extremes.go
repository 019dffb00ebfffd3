package price

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/estimator"
	"github.com/pannier-go/pannier/price/internal/exotic"
)

func acceptsExtreme(c Contract, m Method) error {
	return m.reducesBy(string(c.Product), ReduceVanilla, ReduceMean)
}

func designExtreme(ctx context.Context, j job) (design, error) {
	c, side := j.contract, 1.0
	if product.Find(c.Product).Performance == product.Worst {
		side = -1
	}
	// A long holding always beats an empty one, and that a short one, so only one kind can be the extreme.
	kind := -side
	for _, h := range c.Holdings {
		kind = side * max(side*kind, side*signOf(h.Units))
	}
	if kind == 0 {
		return j.onForwards()
	}
	m, units, err := j.holding(func(units float64) bool { return signOf(units) == kind })
	if err != nil {
		return design{}, err
	}
	for i := range units {
		units[i] *= kind
	}
	e := exotic.Extreme{Model: m, Units: units, Side: kind * side, Sign: kind * j.sign(), Strike: kind * c.Strike, Maturity: c.Maturity}
	return j.fromExotic(e.Design(ctx, j.exoticChoices(m)))
}

func signOf(x float64) float64 {
	if x == 0 {
		return 0
	}
	return math.Copysign(1, x)
}

// holding returns the model and the units of the holdings that keep accepts.
func (j *job) holding(keep func(units float64) bool) (m market.Model, units []float64, err error) {
	var symbols []string
	for _, h := range j.contract.Holdings {
		if keep(h.Units) {
			symbols, units = append(symbols, h.Symbol), append(units, h.Units)
		}
	}
	if m = j.model; len(symbols) < len(m.Assets) {
		m, err = m.Select(symbols)
	}
	return m, units, err
}

// exoticChoices puts the method to package exotic, for the assets of m.
func (t *task) exoticChoices(m market.Model) exotic.Choices {
	c := exotic.Choices{
		Construction: paths.Construction(t.method.Construction), Simulate: t.method.Simulates(),
		Tolerance: t.method.Tolerance, Base: t.base.exotic,
	}
	switch t.method.Reduce {
	case ReduceNone, ReduceAntithetic:
		c.Reduce = exotic.Plain
	case ReduceVanilla:
		c.Reduce = exotic.Vanilla
	case ReduceMean:
		c.Reduce = exotic.Mean
		for _, a := range m.Assets {
			c.Controls = append(c.Controls, len(t.method.Controls) == 0 || slices.Contains(t.method.Controls, a.Symbol))
		}
	}
	return c
}

func (t *task) fromExotic(d exotic.Design, err error) (design, error) {
	if t.base.exotic == nil && math.Abs(d.Residual) > max(t.method.Tolerance*d.Value, t.floor) {
		d.Findings = append(d.Findings, warning("not-converged", fmt.Sprintf(
			"the finest quadrature has an error of %.2g, which misses the tolerance of %g: loosen the tolerance", math.Abs(d.Residual), t.method.Tolerance)))
	}
	return estimator.WithPlan(d, choices{exotic: d.Plan}), err
}
