package product

import "github.com/pannier-go/pannier/internal/quant/program"

// Asian is an option on the average, over the fixings, of the sum of the holdings.
const Asian Name = "asian"

var asian = Definition{
	Name: Asian, Needs: ofOption("units", "fixings"), Allows: onHoldings("average"), Schedule: OnFixings,
	Program: func(p *program.Program, c Contract, performance program.Expr, fixings []float64) {
		fixing, total := p.Variable("fixing", 0), p.Variable("total", 0)
		term, average := fixing, program.Div(total, program.Number(float64(len(fixings))))
		if c.Geometric {
			term, average = program.Log(fixing), program.Exp(average)
		}
		p.At(fixings, program.Observe(fixing, performance), program.Set(total, program.Add(total, term)))
		p.Once(c.Maturity, program.Pay(vanilla(c, average)))
	},
}
