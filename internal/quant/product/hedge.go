package product

import (
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// The hedges besides a Bond. A Share and Cash have no maturity: each is valued as if it were sold now.
const (
	Share  Name = "share"
	Future Name = "future"
	Cash   Name = "cash"
)

// Dividend is the kind of payment that a share makes.
const Dividend = "dividend"

var (
	share = Definition{
		Name: Share, Needs: []string{"units"}, Allows: []string{"symbol"},
		Linear: true, Signed: true, Program: forward, Check: checkOneHolding,
	}
	future = Definition{
		Name: Future, Needs: []string{"units", "maturity"}, Allows: []string{"symbol", "strike", "multiplier"},
		Linear: true, Margined: true, Signed: true, Program: forward, Check: checkOneHolding,
	}
	cash = Definition{Name: Cash, Allows: []string{"notional"}, Linear: true, Signed: true, Program: repay}
)

// forward pays the holding less the strike, at maturity.
func forward(p *program.Program, c Contract, performance program.Expr, _ []float64) {
	final := p.Variable("final", 0)
	p.Once(c.Maturity, program.Observe(final, performance), program.Pay(program.Sub(final, program.Number(c.Strike))))
}

func checkOneHolding(c Contract) error {
	if len(c.Holdings) != 1 {
		return fmt.Errorf("units: a %s is on one symbol: give each its own trade", c.Product)
	}
	if c.Strike < 0 {
		return errors.New("strike: it is negative: give the price that the future was traded or last settled at")
	}
	return nil
}

// Tailed returns a margined contract as the forward that is worth the same, given the discount factor to its maturity.
// Margin is paid at once, so a future is 1/discount forwards while rates are not random.
func (c Contract) Tailed(discount float64) Contract {
	if Find(c.Product).Margined {
		h := c.Holdings[0]
		c.Strike, c.Holdings = c.Strike/discount, []Holding{{h.Symbol, h.Units / discount}}
	}
	return c
}
