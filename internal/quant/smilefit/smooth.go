package smilefit

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/smile"
)

// The weights of the penalties on x, the logarithm of the slope, which is about that of the local vol.
// Each multiplies an integral over the score, and is in units of a quote's cost.
var (
	// bending weighs (∂²x/∂z²)², so that the density is smooth.
	bending = float64(2)
	// tension weighs (∂x/∂z)², so that a wing levels off past its last quote.
	tension = float64(0.5)
	// drift weighs (∂²x/∂z∂τ)², over τ = ln(time) too, so that a slice takes its neighbours' shape where it has no quotes.
	drift        = float64(2)
	driftBending = float64(0.5)
	level        = float64(0)
)

// cellWidth is the step in the score between coefficients.
const cellWidth = 2 * smile.Reach / (coefficients - 1)

// A roughness is a weighted sum of squares of a difference of the unknowns, taken at each place in a slice.
type roughness struct {
	weight float64
	first  int
	places int
	terms  []term
}

// A term is one unknown of a difference, by its distance from the place.
type term struct {
	offset   int
	multiple float64
}

var (
	firstDifference  = []term{{0, -1}, {1, 1}}
	secondDifference = []term{{0, 1}, {1, -2}, {2, 1}}
)

// changeOf returns the terms of a difference in the next slice, less those in this one.
func changeOf(difference []term) (terms []term) {
	for _, t := range difference {
		terms = append(terms, term{t.offset, -t.multiple})
	}
	for _, t := range difference {
		terms = append(terms, term{t.offset + coefficients, t.multiple})
	}
	return terms
}

func roughnesses(layers []*layer) (all []roughness) {
	const cube = cellWidth * cellWidth * cellWidth
	for i, l := range layers {
		all = append(all,
			roughness{tension / cellWidth, l.first, coefficients - 1, firstDifference},
			roughness{bending / cube, l.first, coefficients - 2, secondDifference})
		if i+1 < len(layers) {
			gap := math.Log(layers[i+1].maturity / l.maturity)
			all = append(all, roughness{drift / (cellWidth * gap), l.first, coefficients - 1, changeOf(firstDifference)},
				roughness{driftBending / (cube * gap), l.first, coefficients - 2, changeOf(secondDifference)})
		}
	}
	return all
}

func (r roughness) difference(x []float64, place int) (sum float64) {
	for _, t := range r.terms {
		sum += t.multiple * x[r.first+place+t.offset]
	}
	return sum
}

func (r roughness) cost(x []float64) (sum float64) {
	for place := range r.places {
		d := r.difference(x, place)
		sum += d * d
	}
	return r.weight * sum
}

func (r roughness) add(s *system, x []float64) {
	for place := range r.places {
		at, d := r.first+place, r.difference(x, place)
		for i, t := range r.terms {
			s.gradient[at+t.offset] += 2 * r.weight * d * t.multiple
			row := s.row(at+t.offset, at)
			for _, other := range r.terms[:i+1] {
				row[other.offset] += 2 * r.weight * t.multiple * other.multiple
			}
		}
	}
}
