package smilefit

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/smile"
)

// The weights of the penalties on x, the logarithm of the slope, which is about that of the local vol. Each multiplies
// an integral over the score z and over τ = ln(time), and is in units of the cost of a quote.
const (
	// bending weighs (∂²x/∂z²)², so that the density is smooth.
	bending = 20
	// tension weighs (∂x/∂z)², so that a wing levels off past its last quote.
	tension = 1
	// wingScore is the z past which the tension grows as z⁴. A slope that kept up its rate of growth would reach absurd sizes.
	wingScore = 1.5
	// drift weighs (∂²x/∂z∂τ)², so that a slice takes its neighbours' shape where it has no quotes.
	drift = 100
	// ampleQuotes is the number under which a slice's own bending and tension count for less, lest it be flatter than the others.
	ampleQuotes = 15
)

// cellWidth is the step in the score between coefficients.
const cellWidth = 2 * smile.Reach / (coefficients - 1)

// score returns that of a coefficient, or of a place between two.
func score(place float64) float64 { return place*cellWidth - smile.Reach }

// A square is a weighted square of a sum of unknowns.
type square struct {
	weight float64
	// first is the unknown from which the terms count.
	first int
	terms []term
}

// A term is a multiple of one unknown. A square's terms rise by offset.
type term struct {
	offset   int
	multiple float64
}

var (
	firstDifference  = []term{{0, -1}, {1, 1}}
	secondDifference = []term{{0, 1}, {1, -2}, {2, 1}}
	// crossDifference is the first difference in the next slice, less that in this one.
	crossDifference = []term{{0, 1}, {1, -1}, {coefficients, -1}, {coefficients + 1, 1}}
)

// roughness returns the squares that make up the integrals.
func roughness(layers []*layer) (squares []square) {
	const cube = cellWidth * cellWidth * cellWidth
	before := math.Inf(1)
	for i, l := range layers {
		after := math.Inf(1)
		if i+1 < len(layers) {
			after = math.Log(layers[i+1].maturity / l.maturity)
		}
		share := (min(before, 1) + min(after, 1)) / 2 // of τ
		share *= min(float64(len(l.targets))/ampleQuotes, 1)
		for c := range coefficients - 1 {
			wing := 1 + math.Pow(score(float64(c)+0.5)/wingScore, 4)
			squares = append(squares, square{share * wing * tension / cellWidth, l.first + c, firstDifference})
			if c > 0 {
				squares = append(squares, square{share * bending / cube, l.first + c - 1, secondDifference})
			}
			if i+1 < len(layers) {
				squares = append(squares, square{drift / (cellWidth * after), l.first + c, crossDifference})
			}
		}
		before = after
	}
	return squares
}

// cost returns the square's value, and adds it to the equations if there are any.
func (s square) cost(equations *system, x []float64) float64 {
	sum := 0.0
	for _, t := range s.terms {
		sum += t.multiple * x[s.first+t.offset]
	}
	if equations != nil {
		for i, t := range s.terms {
			equations.gradient[s.first+t.offset] += 2 * s.weight * sum * t.multiple
			row := equations.row(s.first+t.offset, s.first)
			for _, other := range s.terms[:i+1] {
				row[other.offset] += 2 * s.weight * t.multiple * other.multiple
			}
		}
	}
	return s.weight * sum * sum
}
