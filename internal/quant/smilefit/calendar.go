package smilefit

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// From one slice to the next, the local variance at a score is in proportion to a weighted mean of the slopes' relative
// growth, whose weights are the derivatives of the option struck there. A penalty keeps each such growth clear of zero.
var (
	// leastGrowth is where the penalty starts, as a share of the growth at the median. The margin absorbs a bump of the vol curve.
	leastGrowth = float64(0.25)
	// leastForwardVariance does the same for the median itself, as a share of the variance a year so far.
	leastForwardVariance = float64(0.03)
	// growthWeight scales the cube of the shortfall, in which no growth at all is 1.
	growthWeight = float64(300)
)

// probes counts the places at which growth is held: each edge of a cell, and the two far tails.
const probes = coefficients + 3

// medianProbe is the edge just under the score 0.
const medianProbe = coefficients / 2

// weigh sets the slice's weights for each probe, so that its own slopes have a mean of 1. They depend little
// on the slopes, and are held fixed during a step.
func (l *layer) weigh(g smile.Gradient) {
	for probe := range l.weights {
		w := l.weights[probe][:]
		switch probe {
		case probes - 2:
			w[0] = 1
		case probes - 1:
			w[coefficients-1] = 1
		default:
			g.AtEdge(w, probe)
		}
		vec.Affine(w, 1/vec.Dot(w, l.slice.Slopes()), w, 0)
	}
}

// A span is the time from one slice to the next, as seen from one of its ends.
type span struct {
	earlier, later, end *layer
	// unit is the growth at which the penalty starts, as it stood before the step.
	unit float64
}

func (s *span) change() (change [coefficients]float64) {
	vec.Sub(change[:], s.later.slice.Slopes(), s.earlier.slice.Slopes())
	return change
}

// floor returns the part of the least growth that does not depend on the slices.
func (s *span) floor() float64 {
	growth := math.Sqrt(1+leastForwardVariance*(s.later.maturity/s.earlier.maturity-1)) - 1
	if s.end == s.later {
		return growth / (1 + growth)
	}
	return growth
}

func (s *span) measure() {
	change := s.change()
	s.unit = s.floor() + leastGrowth*max(vec.Dot(change[:], s.end.weights[medianProbe][:]), 0)
}

// cost returns the span's penalty, and adds it to the equations if there are any.
func (s *span) cost(equations *system, stiffness float64) (cost float64) {
	change, median := s.change(), s.end.weights[medianProbe][:]
	least, weight := s.floor()+leastGrowth*vec.Dot(change[:], median), stiffness*growthWeight
	for probe := range s.end.weights {
		w := s.end.weights[probe][:]
		short := (least - vec.Dot(change[:], w)) / s.unit
		if short <= 0 {
			continue
		}
		p := penalty{weight * short * short * short, 3 * weight * short * short, 6 * weight * short}
		cost += p.cost
		if equations == nil {
			continue
		}
		var derivatives [2 * coefficients]float64
		for i := range w {
			rise := (leastGrowth*median[i] - w[i]) / s.unit
			derivatives[i], derivatives[coefficients+i] = -rise*s.earlier.slice.Slopes()[i], rise*s.later.slice.Slopes()[i]
		}
		equations.add(p, s.earlier.first, derivatives[:])
	}
	return cost
}
