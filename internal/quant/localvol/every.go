package localvol

import "github.com/pannier-go/pannier/internal/quant/sim"

// A Stepper gives a Builder's paths at the end of every step of one of its grids, and not only at the times that were asked for.
type Stepper struct {
	// Times are the ends of the steps.
	Times []float64

	builder Builder
	coarse  bool
}

// Steppers returns those of the fine grid and of the coarse one.
func (b *Builder) Steppers() (fine, coarse *Stepper) {
	on := func(places []int, coarse bool) *Stepper {
		s := &Stepper{builder: *b, coarse: coarse}
		s.builder.Basis.grid.asked = places
		for _, place := range places {
			s.Times = append(s.Times, b.Basis.grid.times[place])
		}
		return s
	}
	return on(b.steps, false), on(b.Basis.grid.coarse, true)
}

// Logs returns ln(price/forward), given [Builder.Drivers]. Row t·assets + a is asset a at Times[t].
func (s *Stepper) Logs(block *sim.Block, drivers []float64) []float64 {
	return s.builder.Grid(block, drivers, s.coarse)
}

// Tails is [Builder.Tails] for a payoff that takes the rows of Logs.
func (s *Stepper) Tails(pay Payoff) func(paths int64) float64 { return s.builder.Tails(pay) }
