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

func acceptsGeneral(_ Contract, m Method) error { return m.reducesBy("the general engine") }

func designGeneral(ctx context.Context, j job) (design, error) {
	if err := limit.FundDraws.Check(product.Steps(j.contract)); err != nil {
		return design{}, fmt.Errorf("rebalance: %w, or use reduce auto and engine auto", err)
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
	return design{Name: general, Construction: how, Estimator: onPathsOf(law, rest), Plan: choices{basis: law.Basis}}, nil
}

func (j *job) onSmiles(ctx context.Context, rest *program.Runner) (design, error) {
	steps := j.stepping()
	law, err := dynamics.NewLocalVol(ctx, j.model, &rest.Program, steps.Options)
	if err != nil {
		return design{}, err
	}
	return steps.design(general, j.model, law.Basis, onPathsOf(law, rest)), nil
}

// remaining returns the program of what the contract has still to pay.
func (j *job) remaining() (*program.Runner, error) {
	rest, err := product.Remaining(j.contract)
	if err == nil && rest.NeedsExerciseRule() {
		return nil, errors.New("engine: every engine would ignore the early exercise, for which the contract gives no rule: remove it")
	}
	return rest, err
}

// onPathsOf returns the estimator that runs a program on each block of paths.
func onPathsOf(law dynamics.Dynamics, p *program.Runner) sim.Estimator {
	const drawNanoseconds, operationNanoseconds = 4, 0.25
	return sim.Estimator{
		Dim: law.Draws(), Rows: law.Rows() + p.Rows(),
		Cost:      drawNanoseconds*float64(law.Draws()+1) + operationNanoseconds*float64(p.Operations()),
		MinPoints: generalPoints, KinkError: sim.PayoffKinks, Rare: true,
		Sample: func(b *sim.Block, out []float64) {
			work := b.Rows(p.Rows())
			fine, coarse := law.Simulate(b)
			p.Value(b.Row(out, 0), work, fine)
			if coarse != nil {
				p.Value(b.Row(out, 1), work, coarse)
			}
		},
	}
}
