package product

import (
	"cmp"
	"errors"
	"maps"

	"github.com/pannier-go/pannier/internal/quant/formula"
	"github.com/pannier-go/pannier/internal/quant/program"
)

// Formula pays what a text of the user's says.
const Formula Name = "formula"

// ErrNoValue is what an overflow means in a formula.
var ErrNoValue = errors.New("its formula divides by zero, takes the logarithm or the root of a negative number, or overflows, " +
	"on a path that decides a payment: guard that step with if, or check the parameters")

// FormulaTerms are a formula and all that its trade gives it. The contract's Watches hold every time at which it runs, if it has other
// schedules than its fixings and its maturity.
type FormulaTerms struct {
	Text       string                   `json:"text"`
	Parameters map[string]formula.Value `json:"parameters,omitempty"`
	// Schedules has the maturity, and each other that the text names.
	Schedules map[string]formula.Schedule `json:"schedules"`
	// Holdings follow the contract's.
	Holdings []formula.Holding `json:"holdings"`
}

var written = Definition{
	Name: Formula, Needs: []string{"formula", "maturity"}, Allows: onHoldings("units", "fixings", "parameters", "schedules", "split_factors"),
	Schedule: OnFixingsAndAtMaturity, Watched: true, Signed: true,
	Compile: func(p *program.Program, c Contract, performance program.Expr) error {
		_, err := compileFormula(p, c, performance)
		return err
	},
	Levels: func(c Contract) (levels []Level) {
		var p program.Program
		found, _ := compileFormula(&p, c, cmp.Or(c.Performance, Sum).expr(holdingValues(&p, c))) // pricing reports a fault
		for _, l := range found {
			levels = append(levels, Level{l.Name, l.Level, l.Time})
		}
		return levels
	},
}

func compileFormula(p *program.Program, c Contract, performance program.Expr) ([]formula.Level, error) {
	terms := c.Formula
	if terms == nil || len(terms.Holdings) != len(c.Holdings) || len(c.Holdings) == 0 {
		return nil, errors.New("formula: it needs its text, and the terms of each holding")
	}
	f, err := formula.Parse(terms.Text)
	if err != nil {
		return nil, err
	}
	schedules := maps.Clone(terms.Schedules)
	if last, ok := schedules[formula.Maturity]; ok {
		last.Times = []float64{c.Maturity}
		schedules[formula.Maturity] = last
	}
	return f.Compile(p, formula.Terms{
		Parameters: terms.Parameters, Schedules: schedules, Holdings: terms.Holdings,
		Performance: performance, HasInitial: c.Notional != 0, Struck: c.Start, Scaled: c.Notional != 0 && c.Notional != 1,
	})
}
