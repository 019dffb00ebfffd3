package sums

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A lean is one part of a mixture that R is drawn from, so that paths reach a
// tail that carries value. It shifts R by theta·Cov(R, R_term), for a share of the paths.
type lean struct {
	term         int
	theta, share float64
}

// wildVariance is the Var Rᵢ past which a plain sample of uᵢ misses much of its mean.
const wildVariance = 2

// leaders returns the terms that a mixture may lean on: all of them, or those at evenly spaced times.
func (s *split) leaders(most int) (terms []int) {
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

// leanOnEach draws under each term's own measure in turn. The mixture's density
// then grows as fast as the terms do, so every sample is bounded.
func (s *split) leanOnEach() (leans []lean) {
	terms, gross := s.leaders(max(min(512, 1<<22/s.n), 1)), 0.0
	for _, i := range terms {
		gross += math.Abs(s.c[i])
	}
	for _, i := range terms {
		leans = append(leans, lean{i, 1, 0.4*math.Abs(s.c[i])/gross + 0.1/float64(len(terms))})
	}
	return leans
}

// probeSteps are the standard deviations at which each term's residual is tried. The tails start at the third.
var probeSteps = [...]float64{1.5, 3, 4.5, 6, 8}

// probe looks along each term's residual for a tail that would carry most of the
// variance, as when one volatile asset alone can reach a far strike. If there is
// one that matters to an error of negligible, it returns leans towards all such places.
func (s *split) probe(negligible float64) (leans []lean) {
	terms := s.leaders(max(min(32, 1<<18/s.n), 1))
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
			best := lean{term: group[ray/2]}
			for t, step := range probeSteps {
				gap := math.Abs(out[ray*len(probeSteps)+t] - s.bound)
				size := gap * math.Exp(-step*step/4) // the root of its part in the second moment
				if t < 2 {
					body = max(body, size)
				} else {
					tail, mass = max(tail, size), max(mass, gap*math.Exp(-step*step/2))
				}
				if score := gap * math.Exp(-step*step/2.5); score > best.share {
					best.theta, best.share = float64(1-2*(ray%2))*step/math.Sqrt(s.variance[best.term]), score
				}
			}
			leans, total = append(leans, best), total+best.share
		}
		b.Release()
	}
	if tail <= body || mass <= negligible {
		return nil
	}
	leans = slices.DeleteFunc(leans, func(l lean) bool { return l.share < 1e-6*total })
	for k := range leans {
		leans[k].share = 0.4*leans[k].share/total + 0.1/float64(len(leans))
	}
	return leans
}

// mixtureOf returns the mixture of the plan's leans, or nil if it has none.
func (s *split) mixtureOf(leans []lean) *mixture {
	if len(leans) == 0 {
		return nil
	}
	parts := make([]shifted, len(leans))
	for k, l := range leans {
		shift := make([]float64, s.n)
		s.residualColumn(shift, l.term)
		vec.Affine(shift, l.theta, shift, 0)
		parts[k] = shifted{share: l.share, shift: shift, variance: l.theta * l.theta * s.variance[l.term], project: func(b *sim.Block, dst, r []float64) {
			vec.Affine(dst, l.theta, b.Row(r, l.term), 0)
		}}
	}
	return newMixture(parts)
}
