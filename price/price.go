// Package price values options on correlated assets, lognormal or under local vol.
//
// A price depends only on the contract, the model and the method: not on the
// number of workers, on other contracts or on the clock. The package reads no
// file and keeps no state, and its functions may be called from many goroutines.
package price

import (
	"context"
	"errors"
	"math"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// A Pricer prices contracts. The zero value uses every core.
type Pricer struct {
	// Workers is the most goroutines that one price uses; 0 means one for each core.
	// Small contracts use one regardless.
	Workers int
	// Progress, if set, is called on the caller's goroutine each time a simulation doubles its points.
	Progress func(Progress)
	// Memory, if set, is asked for each block of paths of 16 MiB or more, so that prices made at once can share
	// a budget of 2 GiB or more. A *semaphore.Weighted of golang.org/x/sync is one. Otherwise each price has 2 GiB.
	Memory sim.Memory
	// Tables, if set, keeps the tables of local vol for other contracts on the same symbols. It changes no price.
	Tables *Tables
}

// Tables is a bounded store that prices may share, from many goroutines at once. The zero value is empty.
type Tables = localvol.Cache

// Price returns the value of c in the market m.
func (p Pricer) Price(ctx context.Context, c Contract, m market.Model, method Method) (Result, error) {
	return p.price(ctx, c, m, Plan{method: method})
}

// Reprice prices a scenario on the plan of its base case, so that the noise
// cancels in their difference. The contract may have been resolved again: a day
// older, with a fixing or rebalancing fewer, or ended. The base case's own
// inputs give its price again, bit for bit. A shock too large for the plan gets one of its own.
func (p Pricer) Reprice(ctx context.Context, c Contract, m market.Model, plan Plan) (Result, error) {
	// The few points that settled a worthless option do not suit a shock that brings it to life.
	const mostErrorGrowth = 16
	plan.run = plan.spared(bumpShare, 1)
	r, err := p.price(ctx, c, m, plan)
	if err != nil || plan.run.Points == 0 || plan.method.Paths > 0 {
		return r, err
	}
	if r.Price.StdErr() > mostErrorGrowth*max(plan.enough, plan.method.Tolerance*math.Abs(r.Price.Value)) {
		return p.price(ctx, c, m, Plan{method: plan.method})
	}
	return r, nil
}

func (p Pricer) price(ctx context.Context, c Contract, m market.Model, plan Plan) (Result, error) {
	pending, err := p.begin(ctx, c, m, plan)
	if err != nil {
		return Result{}, err
	}
	return pending.Finish(ctx)
}

// A Pending price is set up, and has drawn no paths yet.
type Pending struct {
	job job
	run run
}

// Begin is the first half of Price, and Finish the second. In between, Pannier's queue hands a large simulation to other machines.
func (p Pricer) Begin(ctx context.Context, c Contract, m market.Model, method Method) (*Pending, error) {
	pending, err := p.begin(ctx, c, m, Plan{method: method})
	if err != nil {
		return nil, err
	}
	return &pending, nil
}

func (p Pricer) begin(ctx context.Context, c Contract, m market.Model, plan Plan) (Pending, error) {
	if large(c) {
		return p.awaitSetUp(ctx, c, m, plan)
	}
	return p.setUp(ctx, c, m, plan)
}

// awaitSetUp is a function of its own so that only a large contract's arguments move to the heap.
func (p Pricer) awaitSetUp(ctx context.Context, c Contract, m market.Model, plan Plan) (Pending, error) {
	return parallel.Await(ctx, func() (Pending, error) { return p.setUp(ctx, c, m, plan) })
}

// large reports whether c's set-up may take long enough to need a goroutine of its own. Its long loops heed
// their context, but one factoring of a large matrix cannot be cut short, and is then left to end by itself.
func large(c Contract) bool {
	// Up to these sizes it takes hundredths of a second, and a goroutine would slow the many small contracts.
	const quickAssets, quickSteps = 32, 2000
	assets, times := len(c.Holdings), max(len(c.Fixings), len(c.Watches))
	if c.Fund != nil {
		assets, times = len(c.Fund.Weights), len(c.Fund.Rebalances)
	}
	return assets > quickAssets || assets*times > quickSteps
}

func (p Pricer) setUp(ctx context.Context, c Contract, m market.Model, plan Plan) (Pending, error) {
	j, plan, err := newJob(ctx, c, m, plan)
	if err != nil {
		return Pending{}, err
	}
	r, err := p.prepare(ctx, j.task, plan, j.design)
	return Pending{j, r}, j.explain(err)
}

// explain says what an overflow means in a formula. It returns any other error as it is.
func (j *job) explain(err error) error {
	if j.contract.Formula != nil && (errors.Is(err, sim.ErrOverflow) || errors.Is(err, errOverflow)) {
		return product.ErrNoValue
	}
	return err
}

// design is the job's designer.
func (j job) design(ctx context.Context, t task) (design, error) {
	j.task = t
	if j.certain() {
		return j.onForwards()
	}
	return j.engine.design(ctx, j)
}

// Simulation is nil for a price that draws no paths. Its type is internal, and may change in any release.
func (p *Pending) Simulation() *sim.Simulation { return p.run.simulation }

// Finish draws the paths that are still needed, and returns the price.
func (p *Pending) Finish(ctx context.Context) (Result, error) {
	r, err := p.run.finish(ctx)
	if err != nil {
		return Result{}, p.job.explain(err)
	}
	p.job.allowForTail(&r)
	p.run.design.Plan.exercise.bound(&r, p.job.contract, p.job.method)
	r.Underlying = p.job.figure
	if !product.Find(p.job.contract.Product).Signed {
		r.Price.Value = max(r.Price.Value, 0) // a control can carry a nearly worthless price below zero
	}
	if r.Price.Value == 0 && r.Price.StdErr() == 0 && p.run.design.Name != exact {
		r.Price.Residual = 1e-300 // it underflowed
	}
	return r, nil
}
