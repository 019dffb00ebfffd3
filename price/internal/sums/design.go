package sums

import (
	"cmp"
	"math"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/internal/estimator"
)

// Wishes are what the user asked of the conditional estimator.
type Wishes struct {
	// Simulate rules out formulas and quadrature.
	Simulate bool
	// Construction may be empty.
	Construction paths.Construction
	// An error is small enough if it is within Tolerance of the price, or under Floor.
	Tolerance, Floor float64
}

func (w Wishes) target(price float64) float64 { return max(w.Tolerance*price, w.Floor) }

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
	leans          []lean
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
func (o *Option) Auto(w Wishes, base *Plan) (Design, error) {
	logs := o.logAmounts()
	if s := o.follow(base, logs); s != nil {
		if err := s.factorResidual(); err != nil {
			return Design{}, err
		}
		if s.plan.orders[0] == 0 {
			return s.simulation(), nil
		}
		if d, ok := s.repeatQuadrature(w); ok {
			return d, nil
		}
	}
	s, err := o.choose(w, logs)
	if err != nil {
		return Design{}, err
	}
	d, ok := Design{}, false
	if !w.Simulate {
		d, ok = s.quadrature(w)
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

func (s *split) simulation() Design {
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

// choose makes every choice afresh, except that it leaves the controls of a fitted plan unset.
func (o *Option) choose(w Wishes, logs []float64) (*split, error) {
	d := o.bestDirection(logs)
	plan := Plan{v: d.v, start: d.start, root: d.up, rooted: !w.Simulate && o.n <= rootedTerms}
	s := o.newSplit(d, logs, plan)
	wild := s.widest > wildVariance
	if !wild && s.roughness() < 1 {
		s.plan.square = s.squared > 1e-13
		s.setControls()
	} else {
		s.combine(s.p)
		if wild {
			s.plan.leans = s.leanOnEach()
		} else {
			s.plan.leans = s.probe(w.target(s.bound) / 100)
		}
		s.plan.fitted = true
		s.plan.square = s.plan.leans == nil && s.squared > 1e-10 && s.widest < 0.2
	}
	// Principal components repay their cost only where many points will be needed.
	s.plan.how = w.Construction
	if s.plan.fitted && o.n > rootedTerms && s.law.Times <= 128 && s.law.Assets <= 200 {
		s.plan.how = cmp.Or(s.plan.how, paths.PCA)
	} else if s.law.Times > 1 && !plan.rooted {
		s.plan.how = cmp.Or(s.plan.how, paths.Bridge)
	}
	return s, s.factorResidual()
}

// follow returns the split that a base case's plan gives here, or nil if that has moved too far to serve.
func (o *Option) follow(base *Plan, logs []float64) *split {
	if base == nil || len(base.v) != o.n {
		return nil
	}
	d := o.along(base.v, logs, base.start)
	if d.shape == tangled || !d.flat() && math.Abs(d.up-base.root) > 0.5 {
		return nil
	}
	s := o.newSplit(d, logs, *base)
	if rough := s.roughness(); !base.fitted && rough >= 1.5 || base.square && s.squared == 0 || base.leans == nil && s.widest > 1.5*wildVariance {
		return nil
	}
	if base.orders[0] > 0 && base.fitted {
		s.plain()
	} else {
		s.setControls()
	}
	return s
}

// roughness sets s.squared, and returns how far the residual moves the root.
// Below 1, the second-order expansion about u = 1 holds on all but very rare paths.
func (s *split) roughness() float64 {
	slope := vec.Dot(s.e, s.a)
	if s.widest > wildVariance || slope <= 0 {
		return math.Inf(1)
	}
	var known bool
	if s.squared, known = s.spread(s.e); !known || s.scale < 1e-30*s.Size() || s.shape != rising && math.Abs(s.down) < math.Abs(s.up)+5 {
		return math.Inf(1)
	}
	s.curvature = s.scale / (2 * slope)
	// One term's own convexity, four standard deviations out.
	jump, side := 0.0, math.Abs(s.e[s.n])/2
	for i, v := range s.variance {
		x := 4 * math.Sqrt(v)
		side += math.Abs(s.e[i]) / 2
		jump = max(jump, math.Abs(s.e[i])*x*x/2*(1+x/3*(1+x/4*(1+x/3))))
	}
	// However steep f is, the root runs away once a move nears the whole of its positive or negative part.
	return max(math.Sqrt(s.squared)/0.2, jump/1.5) * max(max(1, math.Abs(s.up))/slope, 4/side)
}

// setControls sets the controls and the mixture of a simulation.
func (s *split) setControls() {
	if !s.plan.fitted {
		s.combine(s.p, s.e)
		if s.shape == rising {
			s.series = s.newSeries()
		}
		return
	}
	s.combine(s.p, s.e, s.p, s.c)
	s.mixture = s.mixtureOf(s.plan.leans)
}

// plain leaves only L, which needs no pilot, as quadrature does.
func (s *split) plain() {
	s.plan.square = false
	s.combine(s.p)
}
