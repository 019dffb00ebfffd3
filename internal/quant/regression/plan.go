package regression

import (
	"context"
	"math"
	"slices"
)

// A Plan is a rule with its biases, and an outline of the law that it was fitted for.
type Plan struct {
	Rule   Rule
	Biases Biases
	Effort Effort

	outline outline
}

// A scenario keeps the rule if no forward has moved and nothing else by more than ruleReach, for a rule that is nearly the best
// loses only the square of that. Otherwise the rule is fitted again on the same draws, or a gamma would be short of that square.
// The biases are kept up to biasReach, so that they cancel in a Greek.
const (
	ruleReach = 0.1
	biasReach = 0.5
)

// Plan returns the plan for a law. base is nil, or the plan of a base case.
func (l *Law) Plan(ctx context.Context, e Effort, base *Plan) (_ *Plan, err error) {
	p, distance := &Plan{Effort: e, outline: l.outline()}, math.Inf(1)
	if base != nil {
		p.Rule, p.Biases, p.Effort, distance = base.Rule, base.Biases, base.Effort, p.outline.from(base.outline)
	}
	if !(distance <= ruleReach) || !slices.Equal(p.outline.terms, base.outline.terms) {
		if p.Rule, err = l.Fit(ctx, p.Effort); err != nil {
			return nil, err
		}
	}
	if !(distance <= biasReach) {
		p.Biases, err = l.Measure(ctx, p.Rule, p.Effort)
	}
	return p, err
}

// An outline is the figures of a law that say whether another is like it.
type outline struct {
	// terms are all that a rule takes for granted: the days, the amounts and the forwards.
	terms []float64
	// forwards and deviations are those of each holding's logarithm at maturity, and shape holds correlations and skews.
	forwards, deviations, shape []float64
}

func (l *Law) outline() outline {
	n, last := len(l.Holdings), len(l.Days)-1
	o := outline{terms: slices.Concat(l.Times(), l.offsets, l.strikes, []float64{l.side(), l.extreme(), float64(l.grids())})}
	covariance := l.covariance(0, l.Maturity)
	for i, h := range l.Holdings {
		o.terms = append(o.terms, h.Units)
		o.forwards = append(o.forwards, l.offsets[last*n+i]+l.model.Rate.Integral(l.Maturity))
		o.deviations = append(o.deviations, math.Sqrt(covariance[i*n+i])+1e-9)
		for j := range i {
			o.shape = append(o.shape, covariance[i*n+j]/(o.deviations[i]*o.deviations[j]))
		}
	}
	if l.legs != nil {
		// A rule holds the means that the rate and the quantos give, which no other figure here shows.
		o.terms = append(o.terms, float64(l.countFunctions()), l.legs.days[last].rate, l.legs.days[last].integral)
	}
	for _, surface := range l.surfaces() {
		s := newSkew(surface, l.Maturity/2).values
		o.shape = append(o.shape, math.Log(s[len(s)*3/8]/s[len(s)*5/8])/4)
	}
	return o
}

// from returns the largest change from another outline. That of a forward or a deviation is in deviations.
func (o outline) from(base outline) (distance float64) {
	if len(o.forwards) != len(base.forwards) || len(o.shape) != len(base.shape) {
		return math.Inf(1)
	}
	for i, deviation := range base.deviations {
		distance = max(distance, math.Abs(o.forwards[i]-base.forwards[i])/deviation, math.Abs(o.deviations[i]/deviation-1))
	}
	for i, x := range base.shape {
		distance = max(distance, math.Abs(o.shape[i]-x))
	}
	return distance
}
