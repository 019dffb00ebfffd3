// Package pde prices a call or a put on one asset by finite differences, with early exercise or with a
// barrier that is watched continuously. The asset is lognormal on its curves, or follows the local vol of its smile.
//
// Each price is solved on three grids, each twice as fine as the last in both price and time. Their
// extrapolation is the price, and what it changed by is the error.
//
// A price that also moves with an exchange rate or a random short rate is solved on several lines at once, each for one value of those.
package pde

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/market"
)

// An Option has a Barrier, or else may be exercised early. Its times are in years from today.
type Option struct {
	Right            market.Right
	Strike, Maturity float64
	// Start is when the asset is worth its Spot. It must be 0 for an asset with a smile.
	Start float64
	// An American option may be exercised at any time From then on, and any other on its Days, which rise.
	American bool
	From     float64
	Days     []float64
	Barrier  *Barrier
}

// A Barrier is touched from below if it is Up. A knock-out pays its Rebate at the touch, and a knock-in at maturity if there was none.
type Barrier struct {
	Level, Rebate float64
	Up, In        bool
	// Touched is set if it has been, wherever the spot is now.
	Touched bool
}

// Accuracy asks for an error of at most Share of the price, or else of Amount.
type Accuracy struct{ Share, Amount float64 }

func (a Accuracy) of(price float64) float64 { return max(a.Share*price, a.Amount) }

// A Result is a price, and how it was made.
type Result struct {
	// Residual is the error of Value, with a sign, so that it cancels between prices on one plan.
	Value, Residual float64
	// Nodes and Steps are those of the finest grid. They are 0 for a formula.
	Nodes, Steps int
	// Lines is the most values that exchange rates and a random short rate took at a time, or 0 if they needed none.
	Lines int
	// Certain is set if the price needs no model of chance.
	Certain bool
	// Limited is set if the finest grid allowed was not accurate enough.
	Limited bool
	// FewLines is set if the most Lines allowed were not.
	FewLines bool
	// ExerciseNow is set if waiting is worth no more than the payoff today.
	ExerciseNow bool
	// Repaired lists the maturities at which the smile was moved clear of an arbitrage.
	Repaired []float64
	Plan     Plan
}

// A Plan holds a price's grid. Prices on one plan differ smoothly. The zero value leaves the choice open.
type Plan struct {
	layout
	// level counts the halvings of the finest grid.
	level int
	// side is the sign with which the two parts of the error add.
	side  float64
	climb climb
}

const (
	firstLevel = 2
	// A barrier feels the smile's first days, which the coarsest grid hardly shows. So it starts so many levels finer.
	barrierOnSmile = 1
	// mostWork bounds the nodes × steps × lines of a grid past the first level, at some tenths of a second.
	mostWork = 1 << 24
	// Two extrapolations may agree by chance, so the error also counts this share of what the last one added.
	distrust = 0.2
)

// Price returns the value of o on an asset, whose spot may be 0. It keeps the plan of a base case that is near enough.
func Price(ctx context.Context, o Option, asset market.Asset, rate market.RateCurve, want Accuracy, base Plan) (Result, error) {
	return newProblem(o, asset, rate, nil).price(ctx, want, base)
}

func (p *problem) price(ctx context.Context, want Accuracy, base Plan) (Result, error) {
	r, known := p.byFormula()
	if !known {
		var err error
		if r, err = p.onGrids(ctx, want, base); err != nil {
			return Result{}, err
		}
	}
	if p.mayExerciseToday() {
		now := p.exercised(0, p.spot)
		r.ExerciseNow = now > p.european*(1+rounding) && r.Value <= now*(1+rounding)
	}
	if p.surface != nil {
		r.Repaired = p.surface.Repaired
	}
	return r, nil
}

// rounding is the relative difference up to which two amounts or times are the same.
const rounding = 1e-12

func (p *problem) newPlan() Plan {
	plan := Plan{layout: p.newLayout(), level: firstLevel}
	if p.Barrier != nil && p.surface != nil {
		plan.level += barrierOnSmile
	}
	if p.leg != nil {
		plan.climb = p.newClimb(plan.level - 1)
	}
	return plan
}

// onGrids refines until the error is small enough, or up to the level of the base case.
func (p *problem) onGrids(ctx context.Context, want Accuracy, base Plan) (Result, error) {
	climbs := p.lines(climb{}, 0) > 1
	plan, kept := base, base.level > 0 && base.suits(p) && climbs == (base.climb.rungs > 0)
	if !kept {
		plan = p.newPlan()
	}
	ends := p.intervals(plan.onset)
	if len(plan.steps) != len(ends) {
		plan.steps = p.stepsFor(ends)
	}
	first := plan.level - firstLevel
	if climbs {
		first = min(first, plan.climb.level)
	}
	var coarse, middle, fine float64
	var factors correction
	for level := first; ; level++ {
		s := p.newSolver(plan.layout, ends, level)
		value, err := s.solve(ctx, p.points(plan.climb, 0))
		if err == nil && climbs && level == plan.climb.level {
			factors, err = p.climb(ctx, &plan, ends, value, want, kept)
		}
		if err != nil {
			return Result{}, err
		}
		coarse, middle, fine = middle, fine, value
		if level < plan.level {
			continue
		}
		// The error falls fourfold with each level (Richardson's extrapolation).
		added := (fine - middle) / 3
		value = max(fine+added, p.least)
		// The extrapolation's own error falls about threefold, so half of its last change is left.
		change := (value - max(middle+(middle-coarse)/3, p.least)) / 2
		if !kept {
			plan.level, plan.side = level, math.Copysign(1, change*added)
		}
		r := Result{Value: value, Residual: change + plan.side*distrust*added, Nodes: len(s.prices), Steps: len(s.times) - 1}
		// A finer grid is in vain once its error is under that of the factors.
		if !kept && math.Abs(r.Residual) > max(want.of(r.Value), math.Abs(factors.residual)) {
			if r.Limited = 4*r.Nodes*r.Steps*p.lines(plan.climb, 0) > mostWork; !r.Limited {
				continue
			}
		}
		if climbs {
			if !kept {
				plan.climb.sign = math.Copysign(1, r.Residual*factors.residual)
			}
			r.Value, r.Residual = max(r.Value+factors.value, p.least), r.Residual+plan.climb.sign*factors.residual
			r.Lines, r.FewLines = p.lines(plan.climb, plan.climb.rungs), factors.limited
		}
		r.Plan = plan
		return r, nil
	}
}
