package product

import "github.com/pannier-go/pannier/internal/quant/program"

// The options on the holdings at maturity.
const (
	Basket  Name = "basket"
	BestOf  Name = "best-of"
	WorstOf Name = "worst-of"
)

var (
	basket  = Definition{Name: Basket, Needs: ofOption("units"), Allows: onHoldings("exercise", "exercised", "fixings", "multiplier"), Performance: Sum, Program: european}
	bestOf  = Definition{Name: BestOf, Needs: ofOption("units"), Allows: onHoldings("exercise", "exercised", "fixings"), Performance: Best, Program: european}
	worstOf = Definition{Name: WorstOf, Needs: ofOption("units"), Allows: onHoldings("exercise", "exercised", "fixings"), Performance: Worst, Program: european}
)

func european(p *program.Program, c Contract, performance program.Expr, fixings []float64) {
	final := p.Variable("final", 0)
	if c.Exercise != "" {
		offerExercise(p, c, program.Observe(final, performance), vanilla(c, final), fixings)
	}
	p.Once(c.Maturity, program.Observe(final, performance), program.Pay(vanilla(c, final)))
}
