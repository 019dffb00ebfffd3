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

// european leaves out early exercise, which is no event but a choice. An engine that runs the program must refuse it.
func european(p *program.Program, c Contract, performance program.Expr, _ []float64) {
	final := p.Variable("final", 0)
	p.Once(c.Maturity, program.Observe(final, performance), program.Pay(vanilla(c, final)))
}
