package price

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/price/qmc"
)

// sampling is how the general engine draws a program's paths.
type sampling struct {
	// construction is empty for local vol's own.
	construction paths.Construction
	// survives is set for paths that are conditioned not to stop, and chosen once all this is settled.
	survives, chosen bool
	// extremes is set once the payoff has been probed. A scenario keeps the base case's, so that they cancel in the change.
	extremes *sim.Extremes
}

const (
	// Past mostSurvivalTimes, a step is too short for a cut in it to smooth much.
	mostSurvivalTimes = 64
	// Constructions are compared on trialPaths each, for a path of up to mostTrialDraws.
	// The default suits a call or a put, and surviving paths under local vol, so for those it is only at a tolerance under trialTolerance.
	trialPaths     = 1 << 12
	trialTolerance = 1e-3
	mostTrialDraws = 1 << 10
	// That does not pay if the first trial's error is within closeEnough times the one asked for.
	closeEnough = 4
)

// adapts reports whether the general engine may suit its paths to the program.
// Asked for by name it keeps to plain ones, so that it can check the others.
func (m Method) adapts() bool { return m.Engine != EngineGeneral && m.Reduce == ReduceAuto }

// bestSampled returns the design that suits a program which reads prices at so many times.
func (j *job) bestSampled(ctx context.Context, rest *program.Runner, times int) (design, error) {
	m := j.method
	adapts := m.adapts()
	s := sampling{construction: paths.Construction(m.Construction), chosen: true}
	if !hasSmile(j.model) {
		s.construction = j.construction(times)
	}
	s.survives = adapts && times <= mostSurvivalTimes && dynamics.HasGates(rest)
	if base := j.base.sampling; base.chosen {
		if s.extremes = base.extremes; adapts {
			s = base
		}
		return j.sampled(ctx, rest, s)
	}
	d, err := j.sampled(ctx, rest, s)
	free := m.Construction == "" && m.Sequence != qmc.Random && m.Paths == 0
	suited := j.contract.Option != "" || d.Plan.sampling.survives && hasSmile(j.model)
	repays := (m.Tolerance < trialTolerance || !suited) && times > 1 && d.Estimator.Dim <= mostTrialDraws
	if err != nil || !adapts || !free || !repays {
		return d, err
	}
	return j.bestConstruction(ctx, rest, d, times)
}

// bestConstruction tries the other constructions against the first. A sum of returns wants steps, a note the bridge, and a mean components.
func (j job) bestConstruction(ctx context.Context, rest *program.Runner, first design, times int) (design, error) {
	best, least := first, j.trial(ctx, first)
	if least.StdErr() <= closeEnough*max(j.method.Tolerance*math.Abs(least.Value), j.floor) {
		return first, nil
	}
	others := []paths.Construction{paths.Bridge, paths.Step, paths.PCA}
	if times > mostComponentTimes || len(j.model.Assets) > mostComponentAssets {
		others = others[:2]
	}
	s := first.Plan.sampling
	j.base.stepping = first.Plan.stepping // which lends its tables
	j.base.stepping.piloted = false
	for _, s.construction = range slices.DeleteFunc(others, func(how paths.Construction) bool { return how == first.Construction }) {
		d, err := j.sampled(ctx, rest, s)
		if err != nil {
			return design{}, err
		}
		if mean := j.trial(ctx, d); mean.StdErr() < least.StdErr() {
			best, least = d, mean
		}
	}
	return best, nil
}

// trial returns a rough price on draws of its own. If that fails it is 0, and the price's own run says why.
func (j *job) trial(ctx context.Context, d design) sim.Mean {
	const otherDraws = 0x9e3779b97f4a7c15
	e := d.Estimator
	e.Sample = func(b *sim.Block, out []float64) {
		b.SkipsBias = true
		d.Estimator.Sample(b, out)
	}
	o := sim.Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Seed: j.method.Seed ^ otherDraws, Paths: trialPaths, Workers: 1}
	out, _ := sim.Run(ctx, e, o, sim.Plan{})
	return out.Price
}
