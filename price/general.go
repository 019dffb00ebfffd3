package price

import (
	"context"
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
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
	if hasSmile(j.model) {
		return j.onSmiles(ctx, rest)
	}
	how := j.construction(len(times))
	law, err := dynamics.NewLognormal(ctx, j.model, &rest.Program, how, j.base.basis)
	if err != nil {
		return design{}, err
	}
	e := onPlainPaths(law.Builder.Dim(), 2*law.Builder.Dim()+rest.Rows(), rest.Operations())
	e.Sample = func(b *sim.Block, out []float64) {
		rest.Value(out, b.Rows(rest.Rows()), law.Paths(b, law.Builder.Logs(b)))
	}
	return design{Name: general, Construction: how, Estimator: e, Plan: choices{basis: law.Builder.Basis}}, nil
}

func (j *job) onSmiles(ctx context.Context, rest *program.Runner) (design, error) {
	steps := j.stepping()
	law, err := dynamics.NewLocalVol(ctx, j.model, &rest.Program, steps.Options)
	if err != nil {
		return design{}, err
	}
	pay := func(b *sim.Block, logs, out []float64) { rest.Value(out, b.Rows(rest.Rows()), law.Paths(b, logs)) }
	e := onPlainPaths(law.Builder.Dim(), law.Builder.Rows()+2*rest.Rows(), 2*rest.Operations())
	return j.onSteps(ctx, steps, law.Builder, e, pay)
}

// remaining returns the program of what the contract has still to pay.
func (j *job) remaining() (*program.Runner, error) {
	rest, err := product.Remaining(j.contract)
	if err == nil && rest.NeedsExerciseRule() {
		return nil, errors.New("engine: every engine would ignore the early exercise, for which the contract gives no rule: remove it")
	}
	return rest, err
}

// onPlainPaths returns the estimator of a payoff as it is, but for its Sample.
func onPlainPaths(draws, rows, operations int) sim.Estimator {
	const drawNanoseconds, operationNanoseconds = 4, 0.25
	return sim.Estimator{
		Dim: draws, Rows: rows, Cost: drawNanoseconds*float64(draws+1) + operationNanoseconds*float64(operations),
		MinPoints: generalPoints, KinkError: sim.PayoffKinks, Rare: true,
	}
}
