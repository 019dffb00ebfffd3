package price

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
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
	// again sets the run up afresh on finer steps.
	again func(context.Context, stepping) (run, error)
}

// A designer sets up a task's computation.
type designer func(context.Context, task) (design, error)

// prepare designs a task and starts its run.
func (p Pricer) prepare(ctx context.Context, t task, plan Plan, makeDesign designer) (run, error) {
	t.tables = p.Tables
	t.workers = p.Workers
	d, err := makeDesign(ctx, t)
	if err := cmp.Or(ctx.Err(), err); err != nil { // a design that was cut short is wrong
		return run{}, err
	}
	r, err := p.start(t, d, plan)
	if d.Estimator.Steps == sim.RefinableSteps {
		r.again = p.restarter(t, plan, makeDesign)
	}
	return r, err
}

// restarter is a function of its own so that only a stepped price's arguments move to the heap.
func (p Pricer) restarter(t task, plan Plan, makeDesign designer) func(context.Context, stepping) (run, error) {
	return func(ctx context.Context, finer stepping) (run, error) {
		t.base, plan.run = choices{stepping: finer}, sim.Plan{}
		return p.prepare(ctx, t, plan, makeDesign)
	}
}

// Under local vol the default limit on paths is lowered to mostSteppedDraws in all, which is some twenty seconds of one core.
const mostSteppedDraws = 1 << 31

var errOverflow = errors.New("the price overflows: check the amounts, vols, rates and maturity")

// start sets up a design's simulation, on the plan's points if it has any.
func (p Pricer) start(t task, d design, plan Plan) (run, error) {
	r := run{task: t, design: d, plan: Plan{method: t.method, product: plan.product, engine: plan.engine, choices: d.Plan}}
	if d.Estimator.Sample == nil {
		if !vec.Finite(d.Value + d.Residual) {
			return r, errOverflow
		}
		return r, nil
	}
	o, err := p.options(t.method, t.floor)
	if err != nil {
		return r, err
	}
	if d.Estimator.Steps != sim.NoSteps && o.MaxPaths == DefaultMethod().MaxPaths {
		o.MaxPaths = min(o.MaxPaths, mostSteppedDraws/int64(d.Estimator.Dim))
	}
	d.Plan.exercise.ease(&o, d.Estimator)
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
	if out.Coarse && r.again != nil {
		target := max(o.Tolerance*math.Abs(out.Price.Value), o.Floor)
		if *r, err = r.again(ctx, d.Plan.stepping.finer(out.Unseen, target)); err != nil {
			return Result{}, err
		}
		return r.finish(ctx)
	}
	result.Price, result.Method = estimate(out.Price, o), describe(d, o)
	result.Price.Residual, result.Paths, result.PathLimit = out.Unseen, out.Paths, out.Limited
	result.Convergence = make([]Progress, len(out.Steps))
	for i, s := range out.Steps {
		result.Convergence[i] = Progress(s)
	}
	if out.Unreached {
		// With no hit in n paths the chance of one is under 3/n, at 95%.
		result.Price.Residual = 3 / student * r.size / float64(out.Paths)
		if d.Estimator.Extremes != nil {
			result.Price.Residual = max(result.Price.Residual, out.Unseen)
		}
		result.Findings = append(result.Findings, warning("no-path-reached", fmt.Sprintf(
			"none of %d paths reached the payoff, so the error is a bound from their number: use more paths, or reduce auto", out.Paths)))
	}
	if out.Limited {
		result.Findings = append(result.Findings, warning("path-limit", fmt.Sprintf(
			"stopped at the limit of %d paths before the tolerance of %g: raise max_paths, or loosen the tolerance", o.MaxPaths, o.Tolerance)))
	}
	least := max(out.Price.StdErr(), o.Tolerance*math.Abs(out.Price.Value), o.Floor)
	result.Findings = append(result.Findings, tailFindings(d.Estimator, out.Paths, least)...)
	if out.Coarse {
		result.Findings = append(result.Findings, warning("step-limit", fmt.Sprintf(
			"the finest time steps leave more than the tolerance of %g, and the error includes that: loosen the tolerance", o.Tolerance)))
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
