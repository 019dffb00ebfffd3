// Package price values options on correlated lognormal assets.
//
// A price depends only on the contract, the model and the method: not on the
// number of workers, on other contracts or on the clock. The package reads no
// file and keeps no state, and its functions may be called from many goroutines.
package price

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/qmc"
)

// A Pricer prices contracts. The zero value uses every core.
type Pricer struct {
	// Workers is the most goroutines that one price uses; 0 means one for each core.
	// Small contracts use one regardless.
	Workers int
	// Progress, if set, is called on the caller's goroutine each time a simulation doubles its points.
	Progress func(Progress)
}

// Price returns the value of c in the market m.
func (p Pricer) Price(ctx context.Context, c Contract, m market.Model, method Method) (Result, error) {
	return p.price(ctx, c, m, Plan{method: method})
}

// Reprice prices a scenario on the plan of its base case, so that the noise
// cancels in their difference. The contract may have been resolved again: a day
// older, with a fixing or rebalancing fewer, or ended. The base case's own
// inputs give its price again, bit for bit. A shock too large for the plan gets one of its own.
func (p Pricer) Reprice(ctx context.Context, c Contract, m market.Model, plan Plan) (Result, error) {
	if plan.product != c.Product {
		plan = Plan{method: plan.method}
	}
	ctx = sim.Without(ctx)
	r, err := p.price(ctx, c, m, plan)
	// The few points that settled a worthless option do not suit a shock that brings it to life.
	if err == nil && plan.run.Points > 0 && plan.method.Paths == 0 && r.Price.StdErr() > 16*max(plan.enough, plan.method.Tolerance*r.Price.Value) {
		return p.price(ctx, c, m, Plan{method: plan.method})
	}
	return r, err
}

func (p Pricer) price(ctx context.Context, c Contract, m market.Model, plan Plan) (Result, error) {
	j, err := newJob(ctx, c, m, plan)
	if err != nil {
		return Result{}, err
	}
	d := design{name: exact}
	if j.certain() {
		d.value = j.discount() * j.forwardPayoff()
	} else if d, err = productOf(c).design(ctx, j); err != nil {
		return Result{}, err
	}
	r, err := p.carryOut(ctx, j, d, plan.run)
	if err != nil {
		return Result{}, err
	}
	j.allowForTail(&r)
	// A control can carry a nearly worthless price below zero, which no option is worth.
	r.Price.Value, r.Underlying = max(r.Price.Value, 0), j.underlying()
	if r.Price.Value == 0 && r.Price.StdErr() == 0 && d.name != exact {
		r.Price.Residual = 1e-300 // it underflowed
	}
	return r, nil
}

func newJob(ctx context.Context, c Contract, m market.Model, plan Plan) (job, error) {
	if err := cmp.Or(ctx.Err(), c.Validate()); err != nil {
		return job{}, err
	}
	if err := plan.method.ValidateFor(c); err != nil {
		return job{}, err
	}
	m, err := m.Select(c.Symbols())
	if err != nil {
		return job{}, err
	}
	j := job{contract: c, model: m, method: DefaultMethod().With(plan.method), base: plan.state}
	j.floor = j.method.Tolerance * sim.Worthless * j.size()
	return j, checkModel(m, shocked)
}

// carryOut makes the result of a design, on the points of an earlier run if there is one.
func (p Pricer) carryOut(ctx context.Context, j job, d design, earlier sim.Plan) (Result, error) {
	r := Result{
		Price: Estimate{Value: d.value, Residual: d.residual}, Method: d.name, Findings: d.findings,
		Plan: Plan{method: j.method, product: j.contract.Product, state: d.state},
	}
	if d.estimator.Sample == nil {
		if !finite(d.value + d.residual) {
			return Result{}, errors.New("the price overflows: check the amounts, vols, rates and maturity")
		}
		return r, nil
	}
	o, err := p.options(j, d)
	if err != nil {
		return Result{}, err
	}
	if d.afresh {
		earlier = sim.Plan{}
	}
	out, err := sim.Run(ctx, d.estimator, o, earlier)
	if err != nil {
		return Result{}, err
	}
	r.Price, r.Paths, r.PathLimit, r.Plan.run = estimate(out.Price, o), out.Paths, out.Limited, out.Plan
	r.Price.Residual, r.Method = out.Unseen, describe(d, o)
	r.Convergence = make([]Progress, len(out.Steps))
	for i, s := range out.Steps {
		r.Convergence[i] = Progress(s)
	}
	if out.Unreached {
		// With no hit in n paths the chance of one is under 3/n, at 95%.
		r.Price.Residual = 3 / student * j.size() / float64(r.Paths)
		r.Findings = append(r.Findings, warning("no-path-reached", fmt.Sprintf(
			"none of %d paths reached the payoff, so the error is a bound from their number: use more paths, or reduce auto", r.Paths)))
	}
	r.Plan.enough = max(r.Price.StdErr(), j.floor)
	if r.PathLimit {
		r.Findings = append(r.Findings, warning("path-limit", fmt.Sprintf(
			"stopped at the limit of %d paths before the tolerance of %g: raise max_paths, or loosen the tolerance", j.method.MaxPaths, j.method.Tolerance)))
	}
	return r, nil
}

func (p Pricer) options(j job, d design) (o sim.Options, err error) {
	m := j.method
	o = sim.Options{
		Seed: m.Seed, Moro: m.Normal == NormalMoro, Antithetic: d.mirrored || m.Reduce == ReduceAntithetic,
		Paths: m.Paths, MaxPaths: m.MaxPaths, Tolerance: m.Tolerance, Floor: j.floor, Workers: p.Workers,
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
	s := d.name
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
	if d.construction != "" {
		s += ", " + string(d.construction)
	}
	if o.Moro {
		s += ", moro"
	}
	return s
}
