package product

import "github.com/pannier-go/pannier/internal/quant/program"

// The options on the holdings at maturity.
const (
	Basket  Name = "basket"
	BestOf  Name = "best-of"
	WorstOf Name = "worst-of"
)

var (
	basket  = Definition{Name: Basket, Needs: []string{"units"}, Performance: Sum, Program: european}
	bestOf  = Definition{Name: BestOf, Needs: []string{"units"}, Performance: Best, Program: european}
	worstOf = Definition{Name: WorstOf, Needs: []string{"units"}, Performance: Worst, Program: european}
)

func european(p *program.Program, c Contract, performance program.Expr, _ []float64) {
	final := p.Variable("final", 0)
	p.Once(c.Maturity, program.Observe(final, performance), program.Pay(vanilla(c, final)))
}
