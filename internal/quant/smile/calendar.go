package smile

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// LeastLocalVariance is the share of the forward variance under which a local variance counts as an arbitrage.
// It is the margin for the scores and times between those that are tested.
const LeastLocalVariance = 0.0025

// LocalVariances returns the local variance × time that s accrues at each edge of its cells, if its slopes
// move by change over that time. Where one is negative, that move is a calendar arbitrage.
//
// With q = ln M as a function of the score z, the call struck at e^q(z) gains ∫ e^q δq φ from z up.
// Dupire's formula divides that by half of e^q φ/q′.
func (s *Slice) LocalVariances(change []float64) []float64 {
	n, move := len(s.slopes), newSpline(change)
	values := move.onGaussPoints()
	// In a tail, δq is linear and the score is a truncated normal under the weight e^q.
	tail := func(edge, cell int, mass, side float64) float64 {
		z := s.edge(edge)
		excess := (s.slopes[cell]-z)*mass + side*math.Exp(s.edges[edge])*normal.Density(z)
		return move.edges[edge]*mass + change[cell]*excess
	}
	cells := make([]float64, n)
	for cell := range cells {
		cells[cell] = vec.Dot(values[cell*len(gaussPoints):][:len(gaussPoints)], s.masses[cell*len(gaussPoints):])
	}
	low, high := tail(0, 0, s.below[0], -1), tail(n, n-1, s.above[n], 1)
	mean := low + vec.Sum(cells) + high // taken out, as M's mean stays 1

	// Each gain is summed from the nearer end, to keep its digits.
	gains := make([]float64, n+1)
	middle := 0
	for ; middle < n && s.below[middle] < s.above[middle]; middle++ {
		gains[middle] = mean*s.below[middle] - low
		low += cells[middle]
	}
	for edge := n; edge >= middle; edge-- {
		gains[edge] = high - mean*s.above[edge]
		high += cells[max(edge-1, 0)]
	}
	for edge := range gains {
		z := s.edge(edge)
		slope := (s.slopes[max(edge-1, 0)] + s.slopes[min(edge, n-1)]) / 2
		gains[edge] *= 2 * slope * math.Exp(z*z/2-s.edges[edge]) * math.Sqrt2 * math.SqrtPi
	}
	return gains
}

// Follows reports whether the straight line from one slice's slopes to a later one's is free of calendar arbitrage.
// If no slope falls, every quantile moves away from every other, and that is enough (the star order implies
// the convex order: Shaked and Shanthikumar 2007, section 4.B). Otherwise the local variance is tested at
// both ends of the line and in its middle.
func Follows(earlier, later *Slice) bool {
	change := make([]float64, len(later.slopes))
	vec.Sub(change, later.slopes, earlier.slopes)
	if slices.Min(change) >= 0 {
		return true
	}
	from, to := earlier.Deviation(), later.Deviation()
	if change[0] < 0 || change[len(change)-1] < 0 || to <= from {
		return false
	}
	for _, s := range [...]*Slice{earlier, later, NewSlice(along(earlier.slopes, 0.5, change))} {
		if !(slices.Min(s.LocalVariances(change)) >= LeastLocalVariance*(to*to-from*from)) {
			return false
		}
	}
	return true
}

// along returns from + x·change.
func along(from []float64, x float64, change []float64) []float64 {
	out := make([]float64, len(from))
	vec.Axpy(out, x, change, from)
	return out
}

// clearOf returns a slice of later's at-the-forward vol that follows earlier. It gives up as little as it can of the
// slopes' falls, and makes up for that out of their rises.
func clearOf(earlier, later *Slice, deviation float64) *Slice {
	const halvings = 20
	n := len(later.slopes)
	keeping := func(share float64) *Slice {
		change := make([]float64, n)
		for i := range change {
			change[i] = later.slopes[i] - earlier.slopes[i]
			if change[i] < 0 && (i == 0 || i == n-1) {
				change[i] = 0
			} else if change[i] < 0 {
				change[i] *= share
			}
		}
		return withDeviation(deviation, earlier.Deviation(), func(x float64) []float64 { return along(earlier.slopes, min(x, 1), change) })
	}
	best, low, high := keeping(0), 0.0, 1.0
	for range halvings {
		share := (low + high) / 2
		if s := keeping(share); Follows(earlier, s) {
			best, low = s, share
		} else {
			high = share
		}
	}
	return best
}
