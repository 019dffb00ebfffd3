package product

import (
	"slices"

	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/market"
)

// A Performance makes one figure of the values of some holdings.
type Performance int

// The performances.
const (
	Sum Performance = iota
	Best
	Worst
)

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

// expr is Of as an expression of the prices.
func (p Performance) expr(holdings []Holding) program.Expr {
	values := make([]program.Expr, len(holdings))
	for i, h := range holdings {
		values[i] = program.Mul(program.Price(i), program.Number(h.Units))
	}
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
