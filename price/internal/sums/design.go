package sums

import (
	"cmp"
	"math"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/price/internal/estimator"
)

// A Request is what the user asked of the conditional estimator.
type Request struct {
	// Simulate rules out formulas and quadrature.
	Simulate bool
	// Construction may be empty.
	Construction paths.Construction
	// An error is small enough if it is within Tolerance of the price, or under Floor.
	Tolerance, Floor float64
}

func (req Request) target(price float64) float64 { return max(req.Tolerance*price, req.Floor) }

// A Plan is the choices behind a price. A nearby scenario follows it, and so differs smoothly.
type Plan struct {
	v []float64
	// root is where the base case exercised, and start is where the search for it began.
	root, start float64
	how         paths.Construction
	basis       paths.Basis
	// rooted gives the residual a root of its own even at several times.
	rooted bool
	// fitted leaves the controls' slopes to a pilot, and square takes Q² as one.
	fitted, square bool
	shifts         []importanceShift
	// unstretched leaves the draws as they are.
	unstretched bool
	// orders are the nodes in each dimension of a quadrature, of the one that measures its error, and of a third.
	orders [3]int
	// unseen is the share of the price that a quadrature adds to its error, with the sign of the base case's.
	unseen float64
}

// A Design is a way to a price.
type Design = estimator.Design[*Plan]

// Auto returns the strongest design. base is nil, or the plan of a base case.
func (o *Option) Auto(req Request, base *Plan) (Design, error) {
	logs := o.logAmounts()
	if s := o.follow(base, logs); s != nil {
		if err := s.factorResidual(); err != nil {
			return Design{}, err
		}
		if s.plan.orders[0] == 0 {
			return s.simulation(), nil
		}
		if d, ok := s.repeatQuadrature(req); ok {
			return d, nil
		}
	}
	s, err := o.choose(req, logs)
	if err != nil {
		return Design{}, err
	}
	d, ok := Design{}, false
	if !req.Simulate {
		d, ok = s.quadrature(req)
	}
	if !ok {
		if s.plan.fitted {
			s.setControls()
		}
		d = s.simulation()
	}
	d.Afresh = true
	return d, nil
}

func (s *conditional) simulation() Design {
	plan := s.plan
	d := Design{Name: "conditional", Construction: plan.how, Estimator: s.estimator(), Plan: &plan}
	if s.flat() {
		d.Name = "plain with the forward as control"
	}
	if s.mixture != nil {
		d.Name += ", importance sampling"
	}
	return d
}

const (
	// smoothRoughness is the roughness below which the expansion gives the controls' slopes, so that no pilot is needed.
	smoothRoughness = 1
	// highVariance is the Var Rᵢ past which a plain sample of uᵢ misses much of its mean.
	highVariance = 2
	// Under leastSquared the variance of Q is rounding, and Q² would add noise as a control.
	leastSquared = 1e-13
	// leastFittedSquared is the same where a pilot's slope, which divides by that variance, would magnify the rounding.
	leastFittedSquared = 1e-10
	// Past mostSquaredVariance, a Var Rᵢ, Q² has a heavier tail than the sample that it should tame.
	mostSquaredVariance = 0.2
	// A tail is not worth a mixture if it holds under one part in negligibleTail of the error allowed.
	negligibleTail = 100
	// Principal components repay their set-up only on a rough sample, which needs many points, and only up to these sizes.
	mostComponentTimes  = 128
	mostComponentAssets = 200
)

// choose makes every choice afresh, except that it leaves the controls of a fitted plan unset.
func (o *Option) choose(req Request, logs []float64) (*conditional, error) {
	d := o.bestDirection(logs)
	plan := Plan{v: d.v, start: d.start, root: d.up, rooted: !req.Simulate && o.n <= rootedTerms}
	s := o.newConditional(d, logs, plan)
	if s.roughness() < smoothRoughness {
		s.plan.square = s.squared > leastSquared
		s.setControls()
	} else {
		s.combine(s.p)
		if s.widest > highVariance {
			s.plan.shifts = s.shiftsToEachTerm()
		} else {
			s.plan.shifts = s.shiftsToTails(req.target(s.bound) / negligibleTail)
		}
		s.plan.fitted = true
		s.plan.square = s.plan.shifts == nil && s.squared > leastFittedSquared && s.widest < mostSquaredVariance
	}
	s.plan.how = req.Construction
	if s.plan.fitted && o.n > rootedTerms && s.law.Times <= mostComponentTimes && s.law.Assets <= mostComponentAssets {
		s.plan.how = cmp.Or(s.plan.how, paths.PCA)
	} else if s.law.Times > 1 && !plan.rooted {
		s.plan.how = cmp.Or(s.plan.how, paths.Bridge)
	}
	return s, s.factorResidual()
}

const (
	// mostRootMove is how far, in standard deviations of Z, a scenario may move the root. The base case's
	// direction and shifts aim at its own exercise boundary, and would miss one that is further away.
	mostRootMove = 0.5
	// A scenario keeps its base case's estimator up to planSlack times the limits that chose it, so that a bump never switches estimators.
	planSlack = 1.5
)

// follow returns the conditional that a base case's plan gives here, or nil if that has moved too far to serve.
func (o *Option) follow(base *Plan, logs []float64) *conditional {
	if base == nil || len(base.v) != o.n {
		return nil
	}
	d := o.along(base.v, logs, base.start)
	if d.shape == manyRoots || !d.flat() && math.Abs(d.up-base.root) > mostRootMove {
		return nil
	}
	s := o.newConditional(d, logs, *base)
	roughness := s.roughness()
	tooRough := !base.fitted && roughness >= planSlack*smoothRoughness
	needsShifts := base.shifts == nil && s.widest > planSlack*highVariance
	if tooRough || needsShifts || base.square && s.squared == 0 {
		return nil
	}
	if base.orders[0] > 0 && base.fitted {
		s.plain()
	} else {
		s.setControls()
	}
	return s
}

// setControls sets the controls and the mixture of a simulation.
func (s *conditional) setControls() {
	if !s.plan.fitted {
		s.combine(s.p, s.e)
		if s.shape == rising {
			s.series = s.newSeries()
		}
		return
	}
	s.combine(s.p, s.e, s.p, s.c)
	s.mixture = s.mixtureOf(s.plan.shifts)
}

// plain leaves only L, which needs no pilot, as quadrature does.
func (s *conditional) plain() {
	s.plan.square = false
	s.combine(s.p)
}
