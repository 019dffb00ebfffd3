package smilefit

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// From one slice to the next, the local variance at a score is in proportion to a weighted mean of the slopes' relative
// growth, whose weights are the derivatives of the option struck there. A penalty keeps each such growth clear of zero.
const (
	// leastGrowth is where the penalty starts, as a share of the growth at the median. The margin absorbs a bump of the vol curve.
	leastGrowth = 0.25
	// leastForwardVariance does the same for the median itself, as a share of the variance a year so far.
	leastForwardVariance = 0.03
	// growthWeight scales the cube of the shortfall, which is 1 for no growth at all.
	growthWeight = 300
	// mostShortfall is the largest that a finished fit may have.
	mostShortfall = 0.6
)

// A slice is probed at each edge of a cell, and in its two far tails.
const (
	lowTailProbe, highTailProbe = coefficients + 1, coefficients + 2
	probes                      = coefficients + 3
	medianProbe                 = coefficients / 2
)

// growthWeights turn a change in a slice's slopes into the relative growth at each probe. They depend
// little on the slopes, and are held fixed during a step.
type growthWeights [probes][coefficients]float64

func (g *growthWeights) set(s *smile.Slice, gradient smile.Gradient) {
	for probe := range g {
		w := g[probe][:]
		switch probe {
		case lowTailProbe:
			w[0] = 1
		case highTailProbe:
			w[coefficients-1] = 1
		default:
			gradient.AtEdge(w, probe)
		}
		vec.Affine(w, 1/vec.Dot(w, s.Slopes()), w, 0)
	}
}

// A span is the time from one slice to the next, over which the slopes move in a straight line.
type span struct {
	earlier, later *layer
	// checks are at the start, the middle and the end of the line.
	checks [3]check
}

type check struct {
	weights *growthWeights
	// floor is the part of the least growth that does not depend on the slices, and unit the whole as it stood before the step.
	floor, unit float64
}

func newSpan(earlier, later *layer) span {
	growth := math.Sqrt(1+leastForwardVariance*(later.maturity/earlier.maturity-1)) - 1
	return span{earlier, later, [3]check{
		{weights: &earlier.weights, floor: growth},
		{weights: new(growthWeights), floor: growth / (1 + growth/2)},
		{weights: &later.weights, floor: growth / (1 + growth)},
	}}
}

func (s *span) change() (change [coefficients]float64) {
	vec.Sub(change[:], s.later.slice.Slopes(), s.earlier.slice.Slopes())
	return change
}

// prepare fixes the weights and units for a step. Those of the two layers must be set.
func (s *span) prepare() {
	change := s.change()
	slopes := make([]float64, coefficients)
	vec.Axpy(slopes, 0.5, change[:], s.earlier.slice.Slopes())
	middle := smile.NewSlice(slopes)
	s.checks[1].weights.set(middle, middle.Gradient())
	for i := range s.checks {
		c := &s.checks[i]
		c.unit = c.floor + leastGrowth*max(vec.Dot(change[:], c.weights[medianProbe][:]), 0)
	}
}

// shortfalls returns how far the growth at each probe is under the least.
func (c check) shortfalls(change []float64) (short [probes]float64) {
	least := c.floor + leastGrowth*vec.Dot(change, c.weights[medianProbe][:])
	for probe := range short {
		short[probe] = (least - vec.Dot(change, c.weights[probe][:])) / c.unit
	}
	return short
}

// cost returns the span's penalty, and adds it to the equations if there are any.
func (s *span) cost(equations *system, stiffness float64) (cost float64) {
	change, weight := s.change(), stiffness*growthWeight
	earlier, later := s.earlier.slice.Slopes(), s.later.slice.Slopes()
	for _, c := range s.checks {
		for probe, short := range c.shortfalls(change[:]) {
			if short <= 0 {
				continue
			}
			p := penalty{weight * short * short * short, 3 * weight * short * short, 6 * weight * short}
			cost += p.cost
			if equations == nil {
				continue
			}
			var derivatives [2 * coefficients]float64
			for i, w := range c.weights[probe] {
				rise := (leastGrowth*c.weights[medianProbe][i] - w) / c.unit
				derivatives[i], derivatives[coefficients+i] = -rise*earlier[i], rise*later[i]
			}
			equations.add(p, s.earlier.first, derivatives[:])
		}
	}
	return cost
}

// isTight reports whether the local variance comes too near to zero anywhere in the span.
func (s span) isTight() bool {
	change := s.change()
	return slices.ContainsFunc(s.checks[:], func(c check) bool {
		short := c.shortfalls(change[:])
		return slices.Max(short[:]) > mostShortfall
	})
}
