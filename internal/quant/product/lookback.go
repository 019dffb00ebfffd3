package product

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/market"
)

// Lookback is a call on the largest fixing of the sum of the holdings, or a put on the smallest.
const Lookback Name = "lookback"

var lookback = Definition{
	Name: Lookback, Needs: ofOption("units", "fixings"), Allows: onHoldings(), Schedule: OnFixings, Watched: true,
	Program: func(p *program.Program, c Contract, performance program.Expr, fixings []float64) {
		furthest, start := program.Max, -math.MaxFloat64
		if c.Option == market.Put {
			furthest, start = program.Min, math.MaxFloat64
		}
		fixing, record := p.Variable("fixing", 0), p.Variable("record", start)
		p.At(fixings, program.Observe(fixing, performance), program.Set(record, furthest(record, fixing)))
		p.Once(c.Maturity, program.Pay(vanilla(c, record)))
	},
}
