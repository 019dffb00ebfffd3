package product

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// Rebalanced is an option on a fund that is kept at fixed weights.
const Rebalanced Name = "rebalanced"

var rebalanced = Definition{
	Name: Rebalanced, Schedule: OnRebalancings, Program: followUnits,
	Needs:  ofOption("weights", "value", "rebalance"),
	Allows: []string{"notional", "value_date", "fee", "dividends", "current_weights", "next_rebalance"},
}

// followUnits holds units of each asset for each 1 of the fund's value, and trades them back to the
// targets at each rebalancing (van der Merwe and Conradie 2012, section 2.2).
func followUnits(p *program.Program, c Contract, _ program.Expr, _ []float64) {
	f, priceOf := c.Fund, program.Price
	if f.Reinvested {
		priceOf = program.TotalReturn
	}
	value := p.Variable("value", f.Value)
	units, holdings := make([]program.Expr, len(f.Weights)), make([]program.Expr, len(f.Weights))
	for i, w := range f.Weights {
		units[i] = p.Variable("units of "+w.Symbol, 0)
		holdings[i] = program.Mul(units[i], priceOf(i))
	}
	buy := func(weight func(Weight) float64) (trades []program.Statement) {
		var sum float64 // many periods would compound the rounding of weights that do not quite sum to 1
		for _, w := range f.Weights {
			sum += weight(w)
		}
		for i, w := range f.Weights {
			trades = append(trades, program.Observe(units[i], program.Div(program.Number(weight(w)/sum), priceOf(i))))
		}
		return trades
	}
	today := target
	if f.drifted() {
		today = current
	}
	worth := program.Mul(value, program.Add(holdings...))
	afterFee := program.Mul(worth, program.Number(math.Exp(-f.Fee*(c.Maturity-max(c.Start, 0)))))
	p.Once(max(c.Start, 0), buy(today)...)
	p.At(f.Rebalances, slices.Insert(buy(target), 0, program.Observe(value, worth))...)
	p.Once(c.Maturity, program.Observe(value, afterFee), program.Pay(vanilla(c, value)))
}

// Held returns what a fund's holdings are worth today.
func Held(f Fund) []float64 {
	weight, worth := target, make([]float64, len(f.Weights))
	if f.drifted() {
		weight = current
	}
	for i, w := range f.Weights {
		worth[i] = f.Value * weight(w)
	}
	return worth
}

func target(w Weight) float64  { return w.Target }
func current(w Weight) float64 { return w.Current }

// drifted reports whether the fund states its weights of today.
func (f Fund) drifted() bool {
	return slices.ContainsFunc(f.Weights, func(w Weight) bool { return w.Current != 0 })
}
