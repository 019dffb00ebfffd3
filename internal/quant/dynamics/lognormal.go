package dynamics

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
)

// LognormalFactors are the risk factors that lognormal assets on curves take into account.
var LognormalFactors = []riskfactor.Kind{riskfactor.Spot, riskfactor.Vol, riskfactor.Dividend, riskfactor.Rate, riskfactor.Correlation}

// Lognormal is correlated lognormal assets. It has no time steps, and so no bias.
type Lognormal struct {
	// Builder draws the logarithms that Paths takes.
	Builder *paths.Builder

	observations
}

// NewLognormal returns the law at the events of p, which must read a price after today.
// The view's assets follow the program's symbols. base is zero, or the Basis of a base case.
func NewLognormal(ctx context.Context, v hybrid.View, p *program.Program, how paths.Construction, base paths.Basis) (*Lognormal, error) {
	observed, times := observe(v.Model, p)
	builder, err := paths.NewOn(ctx, v, times, how, base)
	if err != nil {
		return nil, err
	}
	if f := v.Frame; f != nil {
		observed.mix(f, times)
		for i := range observed.offsets {
			if share := f.Legs[i%len(f.Legs)].Share; share >= 0 {
				observed.offsets[i] -= builder.Variance[i/len(f.Legs)*builder.Assets+share] / 2
			}
		}
		return &Lognormal{builder, observed}, nil
	}
	for i, forward := range builder.Forward {
		observed.offsets = append(observed.offsets, math.Log(forward)-builder.Variance[i]/2)
	}
	return &Lognormal{builder, observed}, nil
}

// Survival returns the program's value on surviving paths, whose drivers are the Builder's rows. It is nil if there is no gate to cut.
func (l *Lognormal) Survival(r *program.Runner) *Survival {
	places := make([]int, l.Builder.Times)
	for t := range places {
		places[t] = t
	}
	return newSurvival(r, &l.observations, l.Builder.Law, freeWalk{}, places)
}

// In a freeWalk each state is the asset's log return.
type freeWalk struct{}

func (freeWalk) Shift(_, _ []float64, _, _ int)              {}
func (freeWalk) Log(dst, state []float64, _, _ int)          { copy(dst, state) }
func (freeWalk) Inverse(_, _ int) func(_, _ []float64)       { return func(_, _ []float64) {} }
func (freeWalk) State(log float64, _, _ int) (float64, bool) { return log, true }
