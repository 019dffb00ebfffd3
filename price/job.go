package price

import (
	"cmp"
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/pde"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/internal/estimator"
	"github.com/pannier-go/pannier/price/internal/exotic"
	"github.com/pannier-go/pannier/price/internal/rebalanced"
	"github.com/pannier-go/pannier/price/internal/sums"
	"github.com/pannier-go/pannier/price/qmc"
)

// A task is a market and a method, both valid.
type task struct {
	// model holds only the symbols that are priced; its assets and correlation follow their order.
	model market.Model
	// frame is set if currencies or random rates make those more than plain assets. The model then has their spots and own vols.
	frame *hybrid.Frame
	// method has its Engine, Reduce, MaxPaths and Tolerance filled in.
	method Method
	// size is the scale of the amounts, and floor the standard error that is small enough for any price.
	size, floor float64
	// base holds the choices of the design that this one must follow. The
	// contract and model may have changed since, even in their number of times.
	base choices
	// tables is the Pricer's.
	tables *localvol.Cache
	// workers is the Pricer's.
	workers int
}

func newTask(v hybrid.View, size float64, plan Plan) task {
	method := DefaultMethod().With(plan.method)
	return task{model: v.Model, frame: v.Frame, method: method, size: size, floor: method.Tolerance * sim.Worthless * size, base: plan.choices}
}

func (t *task) view() hybrid.View { return hybrid.View{Model: t.model, Frame: t.frame} }

// A job is a valid contract, with the engine that prices it.
type job struct {
	task
	contract Contract
	engine   *engine
	// figure is today's value of what the contract follows, in its own terms.
	figure float64
	// quoted holds what one quoted unit of each asset counts for, or is nil if that is 1. adjusted is [hybrid.View.Adjusted].
	quoted   []float64
	adjusted bool
}

// A swap is struck to be worth nothing, so its error is held to the tolerance of a price of nearlyFair of its notional.
const nearlyFair = 0.02

// newJob returns the job, and the plan as far as it applies: one made for another product or engine gives only its method.
func newJob(ctx context.Context, c Contract, m market.Model, plan Plan) (job, Plan, error) {
	if err := cmp.Or(ctx.Err(), c.Validate()); err != nil {
		return job{}, plan, err
	}
	v, err := hybrid.Of(m, c.Symbols(), plan.method.Model != Lognormal, c.Currency, func() hybrid.Terms { return hybrid.TermsOf(c) })
	if err != nil {
		return job{}, plan, err
	}
	m = v.Model
	if v.Adjusted && c.Fund != nil {
		c.Fund = new(*c.Fund)
		c.Fund.Reinvested = false
	}
	figure := c.Underlying(func(i int) float64 { return m.Assets[i].Spot })
	c = c.InAmounts().Tailed(m.Rate.Discount(c.Maturity))
	e, err := engineFor(c, v, plan.method)
	if err != nil {
		return job{}, plan, err
	}
	if plan.product != c.Product || plan.engine != e.name {
		plan = Plan{method: plan.method, product: c.Product, engine: e.name}
	}
	t := newTask(v, grossValue(c, m), plan)
	if product.Find(c.Product).Signed {
		t.floor = max(t.floor, t.method.Tolerance*nearlyFair*c.Notional)
	}
	return job{t, c, e, figure, v.Units, v.Adjusted}, plan, nil
}

// grossValue returns today's value of the fund, or of the holdings whatever their signs, or else the notional.
func grossValue(c Contract, m market.Model) (gross float64) {
	if c.Fund != nil {
		return c.Fund.Value
	}
	for i, h := range c.Holdings {
		if c.Start > 0 {
			gross += math.Abs(h.Units)
		} else {
			gross += math.Abs(h.Units) * m.Assets[i].Spot
		}
	}
	return cmp.Or(c.Notional, gross)
}

// sign is 1 for a call and -1 for a put.
func (j *job) sign() float64 {
	if j.contract.Option == market.Put {
		return -1
	}
	return 1
}

// discount returns today's value of 1 paid at maturity.
func (j *job) discount() float64 { return j.model.Rate.Discount(j.contract.Maturity) }

// holdingsAt returns the forward value of each holding.
func (j *job) holdingsAt(t float64) []float64 {
	values := make([]float64, len(j.model.Assets))
	for i, a := range j.model.Assets {
		values[i] = j.contract.Holdings[i].Units * j.model.Forward(a, t)
	}
	return values
}

// lawAt returns the law of the assets, which have no smiles, at rising times, for a payment at maturity.
func (j *job) lawAt(ctx context.Context, times []float64) (*paths.Law, error) {
	if j.frame != nil {
		return paths.NewForwardLaw(ctx, j.frame, times, j.contract.Maturity)
	}
	if err := paths.CheckSize(j.model, times); err != nil {
		return nil, err
	}
	return paths.NewLaw(ctx, j.model, times), nil
}

// A design is a way to a price.
type design = estimator.Design[choices]

// choices are what a design chose. Each engine sets its own, and leaves the others zero.
type choices struct {
	sum         *sums.Plan
	exotic      *exotic.Plan
	conditional *rebalanced.Choices
	fourier     fourier.Plan
	basis       paths.Basis
	stepping    stepping
	sampling    sampling
	grid        pde.Plan
	exercise    exerciseChoices
}

// exact names the design of a contract whose payoff needs no model of chance.
const exact = "exact"

func warning(code, message string) market.Finding {
	return market.Finding{Stage: "price", Severity: market.Warning, Code: code, Message: message}
}

// Past these sizes principal components cost more than they save.
const (
	mostComponentTimes  = 32
	mostComponentAssets = 200
)

// construction returns the one asked for, or else the best for its cost on so many times. Order is nothing to pseudo-random draws.
func (t *task) construction(times int) paths.Construction {
	how := PCA
	switch {
	case t.method.Sequence == qmc.Random:
		how = Step
	case times > mostComponentTimes || len(t.model.Assets) > mostComponentAssets:
		how = Bridge
	}
	return paths.Construction(cmp.Or(t.method.Construction, how))
}
