package product

import "github.com/pannier-go/pannier/internal/quant/program"

// offerExercise lets the holder take the payoff on each of the days before maturity. An engine finds the rule.
func offerExercise(p *program.Program, c Contract, observe program.Statement, payoff program.Expr, days []float64) {
	if c.Exercise == American {
		days = []float64{0}
	}
	var early []float64
	for _, t := range days {
		if t >= 0 && t < c.Maturity {
			early = append(early, t)
		}
	}
	if early != nil {
		p.At(early, observe, program.Statement{Do: program.DoExercise, Value: &payoff})
	}
}
