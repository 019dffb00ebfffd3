package product

import "github.com/pannier-go/pannier/internal/quant/program"

// The options on the holdings at maturity.
const (
	Basket  Name = "basket"
	BestOf  Name = "best-of"
	WorstOf Name = "worst-of"
)

var (
	basket  = atMaturity(Basket, Sum, "multiplier", "occ")
	bestOf  = atMaturity(BestOf, Best)
	worstOf = atMaturity(WorstOf, Worst)
)

func atMaturity(name Name, figure Performance, own ...string) Definition {
	allows := append(onHoldings("exercise", "exercised", "fixings"), own...)
	return Definition{Name: name, Needs: ofOption("units"), Allows: allows, Performance: figure, Program: european}
}

func european(p *program.Program, c Contract, performance program.Expr, fixings []float64) {
	final := p.Variable("final", 0)
	if c.Exercise != "" {
		offerExercise(p, c, program.Observe(final, performance), vanilla(c, final), fixings)
	}
	p.Once(c.Maturity, program.Observe(final, performance), program.Pay(vanilla(c, final)))
}
