package price

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/exotic"
)

func acceptsExtreme(c Contract, m Method) error {
	return m.reducesBy(string(c.Product), ReduceVanilla, ReduceMean)
}

func designExtreme(_ context.Context, j job) (design, error) {
	c, side := j.contract, 1.0
	if c.Product == WorstOf {
		side = -1
	}
	// A long holding always beats an empty one, and that a short one, so only one kind can be the extreme.
	kind := -side
	for _, h := range c.Holdings {
		kind = side * max(side*kind, side*signOf(h.Units))
	}
	if kind == 0 {
		return design{name: "exact", value: j.discount() * j.forwardPayoff()}, nil
	}
	m, units, err := j.holding(func(units float64) bool { return signOf(units) == kind })
	if err != nil {
		return design{}, err
	}
	for i := range units {
		units[i] *= kind
	}
	e := exotic.Extreme{Model: m, Units: units, Side: kind * side, Sign: kind * c.sign(), Strike: kind * c.Strike, Maturity: c.Maturity}
	return j.fromExotic(e.Design(j.choices(m)))
}

func signOf(x float64) float64 {
	if x == 0 {
		return 0
	}
	return math.Copysign(1, x)
}

// holding returns the model and the units of the holdings that keep accepts.
func (j job) holding(keep func(units float64) bool) (m market.Model, units []float64, err error) {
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

// choices puts the job's method to package exotic, for the assets of m.
func (j job) choices(m market.Model) exotic.Choices {
	c := exotic.Choices{Construction: paths.Construction(j.method.Construction), Simulate: j.method.Simulates(), Tolerance: j.method.Tolerance}
	c.Base, _ = j.base.(*exotic.Plan)
	switch j.method.Reduce {
	case ReduceNone, ReduceAntithetic:
		c.Reduce = exotic.Plain
	case ReduceVanilla:
		c.Reduce = exotic.Vanilla
	case ReduceMean:
		c.Reduce = exotic.Mean
		for _, a := range m.Assets {
			c.Controls = append(c.Controls, len(j.method.Controls) == 0 || slices.Contains(j.method.Controls, a.Symbol))
		}
	}
	return c
}

func (j job) fromExotic(d exotic.Design, err error) (design, error) {
	var findings []market.Finding
	if j.base == nil && math.Abs(d.Residual) > max(j.method.Tolerance*d.Value, j.floor) {
		findings = append(findings, warning("not-converged", fmt.Sprintf(
			"the finest quadrature has an error of %.2g, which misses the tolerance of %g: loosen the tolerance", math.Abs(d.Residual), j.method.Tolerance)))
	}
	return design{
		name: d.Name, construction: Construction(d.Construction), estimator: d.Estimator,
		value: d.Value, residual: d.Residual, state: d.Plan, afresh: d.Afresh, findings: findings,
	}, err
}
