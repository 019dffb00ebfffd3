package sim

import (
	"math"

	"github.com/pannier-go/pannier/price/qmc"
)

// Steps says how an estimator stands to time steps.
type Steps int

// With any but NoSteps, the first of an estimator's Extras is a sample of the bias that its steps leave, and the error includes its mean.
const (
	NoSteps        Steps = iota
	RefinableSteps       // the simulation ends as soon as finer steps are seen to be needed
	FinestSteps          // it goes on until the bias is most of the error
)

// The steps are too coarse once the bias is over biasShare of the error asked for, by biasErrors of its own standard errors.
const (
	biasShare  = 0.8
	biasErrors = 2
)

// The bias is measured no further once it is under settledBias of the error asked for, by biasErrors of its own standard errors,
// and the part that is added to the price has under settledNoise of that error.
const (
	settledBias  = 0.75
	settledNoise = 0.35
)

// pastBias reports whether the points that measure the bias have all been drawn.
func (s *Simulation) pastBias() bool { return s.plan.BiasPoints > 0 && s.points >= s.plan.BiasPoints }

// countBias adds the steps' bias to the error, and reports whether more paths would be in vain.
func (s *Simulation) countBias(step *Step) (inVain bool) {
	out, bias := &s.out, s.mean(1+s.Controls, nil)
	if s.pastBias() {
		bias = bias.times(float64(s.points) / float64(s.plan.BiasPoints))
	}
	added := s.Extrapolation * bias.StdErr()
	if s.Extrapolation > 0 {
		out.Price, bias = out.Price.plus(bias.times(s.Extrapolation)), bias.times(1-s.Extrapolation)
		step.Price = out.Price.Value
	}
	if s.plan.Points == 0 || s.plan.BiasSign == 0 {
		s.plan.BiasSign = math.Copysign(1, bias.Value)
	}
	noise := step.StdErr
	out.Unseen = bias.Value + s.plan.BiasSign*out.Unseen
	step.StdErr = math.Hypot(out.Price.StdErr(), out.Unseen)
	target := max(s.Tolerance*math.Abs(step.Price), s.Floor)
	settled := bias.StdErr() > 0 && math.Abs(bias.Value)+biasErrors*bias.StdErr() <= settledBias*target
	if settled && added <= settledNoise*target && s.plan.Points == 0 && !s.pastBias() {
		s.plan.BiasPoints = s.points
	}
	if s.plan.Points > 0 || math.Abs(bias.Value)-biasErrors*bias.StdErr() <= biasShare*target {
		return false
	}
	if s.Randomize == qmc.None && s.points < settledPoints {
		return false
	}
	return s.Steps == RefinableSteps || noise <= math.Abs(bias.Value)
}

// Points that are not randomised show no error, so their bias is believed only from settledPoints on.
const settledPoints = 1 << 16
