package product

import "github.com/pannier-go/pannier/internal/quant/program"

// Bond pays its notional, 1 by default, at maturity. It is also what any contract becomes once it has only known amounts left to pay.
const Bond Name = "bond"

var bond = Definition{Name: Bond, Needs: []string{"maturity"}, Allows: []string{"notional"}, Linear: true, Signed: true, Program: repay}

// repay pays the amounts owed, if there are any, and otherwise the notional.
func repay(p *program.Program, c Contract, _ program.Expr, _ []float64) {
	for _, owed := range c.Owed {
		p.Once(owed.Time, program.Pay(program.Number(owed.Amount)))
	}
	if c.Owed != nil {
		p.Once(c.Maturity)
		return
	}
	p.Once(c.Maturity, program.Pay(program.Number(1)).As(Redemption))
}
