package exotic

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/price/qmc"
)

// A trial is a rough price by one design. Its draws are its own, so a choice by it adds no bias, and is the same for every seed.
type trial struct{ value, stdErr float64 }

// try prices a design on so many paths. If that fails the trial is zero, and beats no other.
func try(ctx context.Context, d Design, paths int64) trial {
	const otherDraws = 0x9e3779b97f4a7c15
	o := sim.Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Seed: otherDraws, Paths: paths, Workers: 1}
	out, _ := sim.Run(ctx, d.Estimator, o, sim.Plan{})
	return trial{out.Price.Value, out.Price.StdErr()}
}

// beats reports whether t has the smaller error for its price.
// An estimator that misses a rare payment has a small price, and a small error too.
func (t trial) beats(o trial) bool {
	return t.value > 0 && (o.value <= 0 || t.stdErr/t.value < o.stdErr/o.value)
}

// agrees reports whether two trials may be of the same price.
func (t trial) agrees(o trial) bool {
	const mostErrors = 5
	return math.Abs(t.value-o.value) <= mostErrors*math.Hypot(t.stdErr, o.stdErr)
}
