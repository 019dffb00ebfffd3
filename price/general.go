package price

import (
	"context"
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// general names the engine that runs any program on any dynamics.
const general = "general"

// generalPoints is the points of each replicate before the error of a payoff as it is, kinks and jumps included, is trusted.
const generalPoints = 256

func acceptsGeneral(_ Contract, m Method) error {
	return m.reducesBy("the general engine or local vol")
}

func designGeneral(ctx context.Context, j job) (design, error) {
	if err := limit.FundDraws.Check(product.Steps(j.contract)); err != nil {
		return design{}, fmt.Errorf("rebalance: %w, or use reduce auto and engine auto", err)
	}
	if j.awaitsTouch() {
		return j.designContinuous(ctx)
	}
	rest, err := j.remaining()
	if err != nil {
		return design{}, err
	}
	times, _ := dynamics.Observed(&rest.Program)
	if len(times) == 0 {
		return j.onForwards()
	}
	return j.bestSampled(ctx, rest, len(times))
}

// sampled returns the design that runs the program on paths drawn in the given way. If it has no gate to cut, they are plain.
func (j *job) sampled(ctx context.Context, rest *program.Runner, s sampling) (d design, err error) {
	build := j.onLognormals
	if hasSmile(j.model) {
		build = j.onSmiles
	}
	if d, err = build(ctx, rest, s); d.Plan.sampling.survives {
		// Each side of a cut is always drawn, so a value that never varies is exact.
		d.Name, d.Estimator.Rare = d.Name+", conditional", false
	}
	if err == nil && s.extremes == nil && j.needsProbe() {
		d.Plan.sampling.extremes, err = sim.Probe(ctx, d.Estimator, j.method.Seed)
	}
	d.Estimator.Extremes = d.Plan.sampling.extremes
	return d, err
}

// sampledView returns the law that paths are drawn from. Deflated by a random rate, a put's strike has a heavy tail and a call's
// holdings do not. Under the measure of its one payment it is the other way round.
func (j *job) sampledView() hybrid.View {
	v := j.view()
	if v.Frame != nil && j.contract.Option == market.Put && hybrid.TermsOf(j.contract).PaysOnce {
		v.Frame = v.Frame.UnderPayment(j.contract.Maturity)
	}
	return v
}

func (j *job) onLognormals(ctx context.Context, rest *program.Runner, s sampling) (design, error) {
	law, err := dynamics.NewLognormal(ctx, j.sampledView(), &rest.Program, s.construction, j.base.basis)
	if err != nil {
		return design{}, err
	}
	e := onPlainPaths(law.Builder.Dim(), 2*law.Builder.Dim()+law.Rows()+rest.Rows(), rest.Operations())
	e.Sample = func(b *sim.Block, out []float64) {
		rest.Value(out, b.Rows(rest.Rows()), law.Paths(b, law.Builder.Logs(b)))
	}
	if s.survives {
		survival := law.Survival(rest)
		if s.survives = survival != nil; s.survives {
			e.Cost += survival.Nanoseconds()
			e.Sample = func(b *sim.Block, out []float64) { survival.Value(b, law.Builder.Logs(b), out) }
		}
	}
	return design{Name: general, Construction: s.construction, Estimator: e, Plan: choices{basis: law.Builder.Basis, sampling: s}}, nil
}

// extrapolation is the share of the steps' bias that is taken out of a price on conditional paths, which measure it well.
// Halving the steps divides their error by 2.3 to 4, so that the right share is from 1 down to 0.44.
const extrapolation = 0.6

func (j *job) onSmiles(ctx context.Context, rest *program.Runner, s sampling) (design, error) {
	steps := j.stepping()
	steps.Construction = s.construction
	if (s.survives || j.margin(rest) != nil) && !j.base.stepping.chosen {
		steps.Level = localvol.LevelFor(j.method.Tolerance / (1 - extrapolation))
	}
	law, p, err := j.onLocalVol(ctx, rest, steps)
	if err != nil {
		return design{}, err
	}
	e := onPlainPaths(law.Builder.Dim(), law.Builder.Rows()+law.Rows()+2*rest.Rows(), 2*rest.Operations())
	d, err := j.onSteps(ctx, steps, p, e)
	if s.survives {
		fine, coarse := law.Survival(rest, false), law.Survival(rest, true)
		if s.survives = fine != nil && coarse != nil; s.survives {
			d.Estimator.Cost += 2 * fine.Nanoseconds()
			d.Estimator.Extrapolation = extrapolation
			d.Estimator.Sample = onBothGrids(d.Plan.stepping.draw(p), fine.Value, coarse.Value)
		}
	}
	d.Plan.sampling = s
	return d, err
}

// onLocalVol returns the law of a program's prices on the given steps, and the program as a payoff on its paths.
func (j *job) onLocalVol(ctx context.Context, rest *program.Runner, steps stepping) (*dynamics.LocalVol, steppedPayoff, error) {
	law, err := dynamics.NewLocalVol(ctx, j.sampledView(), &rest.Program, steps.Options)
	if err != nil {
		return nil, steppedPayoff{}, err
	}
	return law, steppedPayoff{law.Builder, law.Payoff(rest), law.Payoff(j.margin(rest))}, nil
}

// margin returns the program's [program.Runner.Margin], if the method leaves the engine free to draw only paths that pay.
func (j *job) margin(rest *program.Runner) *program.Runner {
	if margin := rest.Margin(); margin != nil && j.method.adapts() && !dynamics.HasGates(rest) {
		return margin
	}
	return nil
}

// remaining returns the program of what the contract has still to pay.
func (j *job) remaining() (*program.Runner, error) {
	if c := j.contract; c.Exercise != "" && c.Maturity > 0 {
		return nil, errors.New("engine: every engine that honours the other terms would ignore the early exercise: remove it, or the payment lag")
	}
	return product.Remaining(j.contract)
}

// onPlainPaths returns the estimator of a payoff as it is, but for its Sample.
func onPlainPaths(draws, rows, operations int) sim.Estimator {
	const drawNanoseconds, operationNanoseconds = 4, 0.25
	return sim.Estimator{
		Dim: draws, Rows: rows, Cost: drawNanoseconds*float64(draws+1) + operationNanoseconds*float64(operations),
		MinPoints: generalPoints, KinkError: sim.PayoffKinks, Rare: true,
	}
}
