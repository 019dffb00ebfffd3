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
	// Days is what extrapolation adds to an American option's grid of days.
	Days Mean
	// ridge is set if the payoff has one.
	ridge bool
	// Steps is what local vol's fine steps add to its coarse ones.
	Steps Mean
}

// Measure returns the biases of a rule.
func (l *Law) Measure(ctx context.Context, r Rule, e Effort) (b Biases, err error) {
	if b.Gap, err = l.gap(ctx, r, e); err != nil || l.grids() == 1 && l.coarse == nil {
		return b, err
	}
	type part struct{ days, steps tally }
	parts, err := mapBlocks(ctx, l, e, pilotReplicate, func(b *sim.Block) (p part) {
		f, moves, fine, coarse, change := l.newFollower(b), l.moves(b), b.Rows(l.grids()), b.Rows(l.grids()), b.Rows(1)
		f.follow(r, l.walk, moves, fine, true, nil)
		vec.Sub(change, fine, b.Row(fine, l.grids()-1))
		vec.Affine(change, l.extrapolation(), change, 0)
		p.days = tallyOf(change)
		if l.coarse != nil {
			f.follow(r, l.coarse, moves, coarse, true, nil)
			vec.Sub(change, fine, coarse)
			p.steps = tallyOf(change)
		}
		return p
	})
	var days, steps tally
	for _, p := range parts {
		days.add(p.days)
		steps.add(p.steps)
	}
	b.Days, b.Steps, b.ridge = days.mean(), steps.mean(), l.hasRidge()
	return b, err
}

// hasRidge reports whether the payoff peaks where two holdings are equal, as a best-of put's and a worst-of call's do.
func (o Option) hasRidge() bool { return len(o.Holdings) > 1 && o.extreme()*o.side() < 0 }

// What a grid of days leaves goes as its step, and so equals what it adds to the grid of every other day. But a holder who
// exercises on a ridge misses it by the root of the step, which leaves 1/(√2 − 1) = 2.41 times that. Most do some of each.
const onRidge = 1.8

// extrapolation returns the multiple of the two grids' difference that is added to the finer.
func (o Option) extrapolation() float64 {
	if o.hasRidge() {
		return onRidge
	}
	return 1
}

// Extrapolation leaves no more than leftByDays of what it adds, or leftOnRidge, which spans both laws.
const (
	leftByDays  = 0.4
	leftOnRidge = 0.6
)

// Reach returns how far from the estimator's mean the price may lie.
func (b Biases) Reach() float64 {
	left := leftByDays
	if b.ridge {
		left = leftOnRidge
	}
	return b.Gap.Value + b.Gap.StdErr + left*math.Abs(b.Days.Value) + localvol.Bias*math.Hypot(b.Steps.Value, b.Steps.StdErr)
}
