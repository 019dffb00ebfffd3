package price

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

// A run is a design being carried out.
type run struct {
	task
	design design
	plan   Plan
	// simulation is nil if the design has its value already.
	simulation *sim.Simulation
}

// start sets up a design's simulation, on the plan's points if it has any.
func (p Pricer) start(t task, d design, plan Plan) (run, error) {
	r := run{task: t, design: d, plan: Plan{method: t.method, product: plan.product, engine: plan.engine, choices: d.Plan}}
	if d.Estimator.Sample == nil {
		if !vec.Finite(d.Value + d.Residual) {
			return r, errors.New("the price overflows: check the amounts, vols, rates and maturity")
		}
		return r, nil
	}
	o, err := p.options(t.method, t.floor)
	if err != nil {
		return r, err
	}
	if d.Afresh {
		plan.run = sim.Plan{}
	}
	r.simulation, err = sim.Start(d.Estimator, o, plan.run)
	return r, err
}

func (r *run) finish(ctx context.Context) (Result, error) {
	d := r.design
	result := Result{Price: Estimate{Value: d.Value, Residual: d.Residual}, Method: d.Name, Findings: d.Findings, Plan: r.plan}
	if r.simulation == nil {
		return result, nil
	}
	out, err := r.simulation.Finish(ctx)
	if err != nil {
		return Result{}, err
	}
	o := r.simulation.Options
	result.Price, result.Method = estimate(out.Price, o), describe(d, o)
	result.Price.Residual, result.Paths, result.PathLimit = out.Unseen, out.Paths, out.Limited
	result.Convergence = make([]Progress, len(out.Steps))
	for i, s := range out.Steps {
		result.Convergence[i] = Progress(s)
	}
	if out.Unreached {
		// With no hit in n paths the chance of one is under 3/n, at 95%.
		result.Price.Residual = 3 / student * r.size / float64(out.Paths)
		result.Findings = append(result.Findings, warning("no-path-reached", fmt.Sprintf(
			"none of %d paths reached the payoff, so the error is a bound from their number: use more paths, or reduce auto", out.Paths)))
	}
	if out.Limited {
		result.Findings = append(result.Findings, warning("path-limit", fmt.Sprintf(
			"stopped at the limit of %d paths before the tolerance of %g: raise max_paths, or loosen the tolerance", o.MaxPaths, o.Tolerance)))
	}
	result.Plan.run, result.Plan.enough = out.Plan, max(result.Price.StdErr(), r.floor)
	return result, nil
}

func (p Pricer) options(m Method, floor float64) (o sim.Options, err error) {
	o = sim.Options{
		Seed: m.Seed, Moro: m.Normal == NormalMoro, Antithetic: m.Reduce == ReduceAntithetic,
		Paths: m.Paths, MaxPaths: m.MaxPaths, Tolerance: m.Tolerance, Floor: floor, Workers: p.Workers, Memory: p.Memory,
	}
	if o.Workers <= 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	if p.Progress != nil {
		o.Progress = func(s sim.Step) { p.Progress(Progress(s)) }
	}
	o.Sequence, o.Randomize, err = qmc.Resolve(m.Sequence, m.Randomize)
	return o, err
}

func estimate(m sim.Mean, o sim.Options) Estimate {
	return Estimate{Value: m.Value, Deviations: m.Deviations, NoError: o.Randomize == qmc.None}
}

// describe names the parts of a simulation.
func describe(d design, o sim.Options) string {
	s := d.Name
	if o.Antithetic {
		s += ", antithetic"
	}
	s += ", " + string(o.Sequence)
	switch {
	case o.Randomize == qmc.None:
		s += ", not randomised"
	case o.Sequence != qmc.Random && o.Sequence != qmc.LatinHypercube:
		s += ", " + string(o.Randomize)
	}
	if d.Construction != "" {
		s += ", " + string(d.Construction)
	}
	if o.Moro {
		s += ", moro"
	}
	return s
}
