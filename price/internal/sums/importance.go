package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// An importanceShift is one part of a mixture that R is drawn from, so that paths reach a
// tail that carries value. It shifts R by theta·Cov(R, R_term), for a share of the paths.
type importanceShift struct {
	term         int
	theta, share float64
}

const (
	// A mixture gives weightedShare of its paths to its parts by their worth, and evenShare evenly, in case that
	// is misjudged. The rest are not shifted, which bounds the weights.
	weightedShare = 0.4
	evenShare     = 0.1
	// These bound the work of a mixture and of the search for tails: the terms that they shift toward, and those times all terms.
	mostShiftedTerms, mostShiftedCells = 512, 1 << 22
	mostProbedTerms, mostProbedCells   = 32, 1 << 18
)

// shiftable returns the terms that a mixture may shift toward: all of them, or those at evenly spaced times.
func (s *conditional) shiftable(most int) (terms []int) {
	assets := s.law.Assets
	stride := (s.n + most - 1) / most
	for t := s.law.Times - 1; t >= 0; t -= stride {
		for i := t * assets; i < (t+1)*assets; i++ {
			if s.variance[i] > 0 && s.c[i] != 0 {
				terms = append(terms, i)
			}
		}
	}
	return terms
}

// shiftsToEachTerm draws under each term's own measure in turn. The mixture's density
// then grows as fast as the terms do, so every sample is bounded.
func (s *conditional) shiftsToEachTerm() (shifts []importanceShift) {
	terms, gross := s.shiftable(max(min(mostShiftedTerms, mostShiftedCells/s.n), 1)), 0.0
	for _, i := range terms {
		gross += math.Abs(s.c[i])
	}
	for _, i := range terms {
		shifts = append(shifts, importanceShift{i, 1, weightedShare*math.Abs(s.c[i])/gross + evenShare/float64(len(terms))})
	}
	return shifts
}

// probeSteps are the standard deviations at which each term's residual is tried.
var probeSteps = [...]float64{1.5, 3, 4.5, 6, 8}

const (
	// The first bodySteps of those are within reach of a few hundred paths. The others are the tail.
	bodySteps = 2
	// A shift aims where the gap × exp(−step²/aimWidth) peaks: between the mean's peak, at 2, and the variance's, at 4.
	aimWidth = 2.5
	// A shift whose worth is under leastShare of all is dropped, since it would only take its even share of paths.
	leastShare = 1e-6
)

// shiftsToTails looks along each term's residual for a tail that would carry most of the
// variance, as when one volatile asset alone can reach a far strike. If there is
// one that matters to an error of negligible, it returns shifts towards all such places.
func (s *conditional) shiftsToTails(negligible float64) (shifts []importanceShift) {
	terms := s.shiftable(max(min(mostProbedTerms, mostProbedCells/s.n), 1))
	var body, tail, mass, total float64
	column := make([]float64, s.n)
	for group := range slices.Chunk(terms, 8) {
		b := sim.Fixed(16 * len(probeSteps))
		r, out := b.Rows(s.n+1), b.Rows(s.outputs())
		clear(r)
		for k, i := range group {
			s.residualColumn(column, i)
			for j, c := range column {
				lanes := b.Row(r, j)[2*k*len(probeSteps):]
				for t, step := range probeSteps {
					lanes[t] = step * c / math.Sqrt(s.variance[i])
					lanes[len(probeSteps)+t] = -lanes[t]
				}
			}
		}
		s.evaluate(b, r, out)
		for ray := range 2 * len(group) {
			best := importanceShift{term: group[ray/2]}
			for t, step := range probeSteps {
				gap := math.Abs(out[ray*len(probeSteps)+t] - s.bound)
				size := gap * math.Exp(-step*step/4) // the root of its part in the second moment
				if t < bodySteps {
					body = max(body, size)
				} else {
					tail, mass = max(tail, size), max(mass, gap*math.Exp(-step*step/2))
				}
				if score := gap * math.Exp(-step*step/aimWidth); score > best.share {
					best.theta, best.share = float64(1-2*(ray%2))*step/math.Sqrt(s.variance[best.term]), score
				}
			}
			shifts, total = append(shifts, best), total+best.share
		}
		b.Release()
	}
	if tail <= body || mass <= negligible {
		return nil
	}
	shifts = slices.DeleteFunc(shifts, func(l importanceShift) bool { return l.share < leastShare*total })
	for k := range shifts {
		shifts[k].share = weightedShare*shifts[k].share/total + evenShare/float64(len(shifts))
	}
	return shifts
}

// mixtureOf returns the mixture of the plan's shifts, or nil if it has none.
func (s *conditional) mixtureOf(shifts []importanceShift) *mixture {
	if len(shifts) == 0 {
		return nil
	}
	parts := make([]component, len(shifts))
	for k, l := range shifts {
		shift := make([]float64, s.n)
		s.residualColumn(shift, l.term)
		vec.Affine(shift, l.theta, shift, 0)
		parts[k] = component{
			share: l.share, shift: shift, variance: l.theta * l.theta * s.variance[l.term],
			project: func(b *sim.Block, dst, r []float64) {
				vec.Affine(dst, l.theta, b.Row(r, l.term), 0)
			},
		}
	}
	return newMixture(parts)
}
