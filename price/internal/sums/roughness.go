package sums

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

const (
	// The root may move by mostTypicalMove, in standard deviations of Z, when Q moves by one of its own.
	mostTypicalMove = 0.2
	// It may move by mostTailMove through one term's convexity, when that term is tailDeviations out.
	mostTailMove   = 1.5
	tailDeviations = 4
	// However steep f is, the root runs away once a move nears the whole of its positive or negative part.
	// So the slope counts for no more than one part in runawayParts of either.
	runawayParts = 4
	// A second root adds a region that the expansion does not see, unless it is secondRootGap deviations further out than the first.
	secondRootGap = 5
	// Under leastDensity of the option's size, the density at the root says nothing of where its value lies.
	leastDensity = 1e-30
)

// roughness sets s.squared, and returns how far the residual moves the root, as a share of what is allowed.
// Below 1, the second-order expansion about u = 1 holds on all but very rare paths.
func (s *conditional) roughness() float64 {
	slope := vec.Dot(s.e, s.a)
	if s.widest > highVariance || slope <= 0 {
		return math.Inf(1)
	}
	var known bool
	s.squared, known = s.varianceOf(s.e)
	secondRootNear := s.shape != rising && math.Abs(s.down) < math.Abs(s.up)+secondRootGap
	if !known || s.scale < leastDensity*s.Size() || secondRootNear {
		return math.Inf(1)
	}
	s.curvature = s.scale / (2 * slope)

	convexity, side := 0.0, math.Abs(s.e[s.n])/2
	for i, v := range s.variance {
		x := tailDeviations * math.Sqrt(v)
		side += math.Abs(s.e[i]) / 2
		convexity = max(convexity, math.Abs(s.e[i])*x*x/2*(1+x/3*(1+x/4*(1+x/3)))) // about eˣ − 1 − x
	}
	move := max(math.Sqrt(s.squared)/mostTypicalMove, convexity/mostTailMove)
	// Far from the money the density falls faster, so the same move of the root changes the price by more.
	sensitivity := max(1, math.Abs(s.up)) / slope
	return move * max(sensitivity, runawayParts/side)
}
