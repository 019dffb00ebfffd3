package product

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Cliquet pays the sum of its figure's returns from fixing to fixing.
const Cliquet Name = "cliquet"

// CliquetTerms bound each return, and their sum. A bound that is nil does not apply.
type CliquetTerms struct {
	LocalFloor  *float64 `json:"local_floor,omitempty"`
	LocalCap    *float64 `json:"local_cap,omitempty"`
	GlobalFloor *float64 `json:"global_floor,omitempty"`
	GlobalCap   *float64 `json:"global_cap,omitempty"`
}

var cliquet = Definition{
	Name: Cliquet, Needs: []string{"notional", "maturity", "fixings"}, Allows: onHoldings("local_floor", "local_cap", "global_floor", "global_cap"),
	Schedule: OnFixings, Performance: Worst, Watched: true, Signed: true,
	Check: func(c Contract) error {
		if c.Cliquet == nil {
			return errors.New("local_cap: a cliquet needs its terms, even if it has no bound")
		}
		return c.Cliquet.Check()
	},
	Program: func(p *program.Program, c Contract, performance program.Expr, fixings []float64) {
		q := c.Cliquet
		figure, before, sum := p.Variable("figure", 0), p.Variable("last fixing", 1), p.Variable("returns locked in", 0)
		p.Variables[before.Index].Shown, p.Variables[sum.Index].Shown = true, true
		gain := within(program.Sub(program.Div(figure, before), program.Number(1)), q.LocalFloor, q.LocalCap)
		p.At(fixings, program.Observe(figure, performance), program.Set(sum, program.Add(sum, gain)), program.Set(before, figure))
		p.Once(c.Maturity, program.Pay(within(sum, q.GlobalFloor, q.GlobalCap)))
	},
}

// Check refuses bounds that contradict each other. The error starts with the key.
func (q *CliquetTerms) Check() error {
	return cmp.Or(checkBounds("local", q.LocalFloor, q.LocalCap), checkBounds("global", q.GlobalFloor, q.GlobalCap))
}

func checkBounds(kind string, floor, ceiling *float64) error {
	switch {
	case floor != nil && !vec.Finite(*floor), ceiling != nil && !vec.Finite(*ceiling):
		return fmt.Errorf("%s_floor: it and %[1]s_cap must be finite numbers", kind)
	case floor != nil && ceiling != nil && *floor > *ceiling:
		return fmt.Errorf("%s_floor: %v is above %[1]s_cap, %[3]v: correct one of them", kind, *floor, *ceiling)
	}
	return nil
}
