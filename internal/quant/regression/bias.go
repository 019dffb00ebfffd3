package regression

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// Biases are what more paths would not take out of the value of a rule.
type Biases struct {
	// Gap is how far the upper bound is above it.
	Gap Mean
	// Days is what an American option's grid adds to that of every other day, and so what extrapolation adds again.
	Days Mean
	// Steps is what local vol's fine steps add to its coarse ones.
	Steps Mean
}

// Measure returns the biases of a rule.
func (l *Law) Measure(ctx context.Context, r Rule, e Effort) (b Biases, err error) {
	if b.Gap, err = l.gap(ctx, r, e); err != nil || l.grids() == 1 && l.coarse == nil {
		return b, err
	}
	var days, steps tally
	err = l.blocks(ctx, e, pilotReplicate, 0, e.Paths, func(b *sim.Block) {
		f, moves, fine, coarse, change := l.newFollower(b), l.moves(b), b.Rows(l.grids()), b.Rows(l.grids()), b.Rows(1)
		f.follow(r, l.walk, moves, fine, true, nil)
		vec.Sub(change, fine, b.Row(fine, l.grids()-1))
		days.add(change)
		if l.coarse != nil {
			f.follow(r, l.coarse, moves, coarse, true, nil)
			vec.Sub(change, fine, coarse)
			steps.add(change)
		}
	})
	b.Days, b.Steps = days.mean(), steps.mean()
	return b, err
}

// Extrapolation leaves no more than leftByDays of what it adds.
const leftByDays = 0.4

// Reach returns how far from the estimator's mean the price may lie.
func (b Biases) Reach() float64 {
	return b.Gap.Value + b.Gap.StdErr + leftByDays*math.Abs(b.Days.Value) + localvol.Bias*math.Hypot(b.Steps.Value, b.Steps.StdErr)
}
