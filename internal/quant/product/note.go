package product

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Note pays back a protected part of its notional, and a part of the rise in its figure's mean over the fixings.
const Note Name = "note"

// NoteTerms give Protection + Participation × max(min(mean, Cap) − Strike, 0) at maturity.
type NoteTerms struct {
	Protection    float64 `json:"protection"`
	Participation float64 `json:"participation"`
	// Cap is nil if there is none.
	Cap *float64 `json:"cap,omitempty"`
}

var note = Definition{
	Name: Note, Needs: []string{"notional", "maturity"}, Allows: onHoldings("fixings", "strike", "protection", "participation", "cap"),
	Schedule: OnFixings, Performance: Worst,
	Check: func(c Contract) error {
		if c.Note == nil || len(c.allFixings()) == 0 {
			return errors.New("fixings: a note needs its terms, and at least one fixing")
		}
		return c.Note.Check(c.Strike)
	},
	Program: func(p *program.Program, c Contract, performance program.Expr, fixings []float64) {
		fixing, total := p.Variable("fixing", 0), p.Variable("total", 0)
		mean := program.Div(total, program.Number(float64(len(fixings))))
		rise := program.Max(program.Sub(within(mean, nil, c.Note.Cap), program.Number(c.Strike)), program.Number(0))
		paid := program.Add(program.Mul(rise, program.Number(c.Note.Participation)), program.Number(c.Note.Protection))
		p.At(fixings, program.Observe(fixing, performance), program.Set(total, program.Add(total, fixing)))
		p.Once(c.Maturity, program.Pay(paid).As(Redemption))
	},
}

// Check refuses terms that contradict each other. The error starts with the key.
func (n *NoteTerms) Check(strike float64) error {
	if n.Cap != nil && (!vec.Finite(*n.Cap) || *n.Cap <= strike) {
		return fmt.Errorf("cap: %v is not above the strike, %v, so the note could never rise: give the highest figure that counts, "+
			"such as 1.4 for a rise of 40%%", *n.Cap, strike)
	}
	return cmp.Or(checkFraction("protection", n.Protection), checkFraction("participation", n.Participation), checkFraction("strike", strike))
}

// within holds x between those of the bounds that are set.
func within(x program.Expr, floor, ceiling *float64) program.Expr {
	if ceiling != nil {
		x = program.Min(x, program.Number(*ceiling))
	}
	if floor != nil {
		x = program.Max(x, program.Number(*floor))
	}
	return x
}
