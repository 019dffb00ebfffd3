package product

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/market"
)

// A Performance makes one figure of the values of some holdings.
type Performance string

// The performances.
const (
	Sum   Performance = "basket"
	Best  Performance = "best-of"
	Worst Performance = "worst-of"
)

// Figure returns the performance that c follows.
func (c Contract) Figure() Performance {
	return cmp.Or(c.Performance, Find(c.Product).Performance, Sum)
}

// Underlying returns c's figure at the given spots of its holdings, or the value of its fund.
func (c Contract) Underlying(spot func(holding int) float64) float64 {
	if c.Fund != nil {
		return c.Fund.Value
	}
	values := make([]float64, len(c.Holdings))
	for i, h := range c.Holdings {
		if values[i] = h.Units; c.Start <= 0 {
			values[i] *= spot(i)
		}
	}
	return c.Figure().Of(values)
}

// Of returns the figure, given each holding's value.
func (p Performance) Of(values []float64) (figure float64) {
	switch p {
	case Best:
		return slices.Max(values)
	case Worst:
		return slices.Min(values)
	}
	for _, v := range values {
		figure += v
	}
	return figure
}

// holdingValues returns the value of each holding, as an expression of its price.
// If the initial levels are still to be set, it adds the event that does so.
func holdingValues(p *program.Program, c Contract) []program.Expr {
	values := make([]program.Expr, len(c.Holdings))
	var strikes []program.Statement
	for i, h := range c.Holdings {
		units := program.Number(h.Units)
		if c.Start > 0 {
			weight := units
			units = p.Variable("units of "+h.Symbol, 0)
			strikes = append(strikes, program.Observe(units, program.Div(weight, program.Price(i))))
		}
		values[i] = program.Mul(program.Price(i), units)
	}
	if strikes != nil {
		p.Once(c.Start, strikes...)
	}
	return values
}

// HoldingOf returns the holding whose value an observation reads. It reports false for the performance,
// which is the only other thing that a past event may observe.
func HoldingOf(figure *program.Expr) (holding int, ok bool) {
	if figure.Op != program.OpMul || figure.Args[0].Op != program.OpPrice {
		return 0, false
	}
	return figure.Args[0].Index, true
}

// expr is Of as an expression. Its arguments are the values.
func (p Performance) expr(values []program.Expr) program.Expr {
	switch p {
	case Best:
		return program.Max(values...)
	case Worst:
		return program.Min(values...)
	}
	return program.Add(values...)
}

// vanilla returns what c's call or put on x pays.
func vanilla(c Contract, x program.Expr) program.Expr {
	strike, nothing := program.Number(c.Strike), program.Number(0)
	if c.Option == market.Put {
		return program.Max(program.Sub(strike, x), nothing)
	}
	return program.Max(program.Sub(x, strike), nothing)
}
