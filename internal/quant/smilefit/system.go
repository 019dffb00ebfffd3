package smilefit

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A system holds the equations of a Gauss-Newton step. A slice is tied only to its
// neighbours, so the Hessian is block tridiagonal, and the work is linear in the slices.
type system struct {
	gradient []float64
	// hessian holds the lower triangle by rows, each from the first column of the slice before.
	hessian []float64
}

func newSystem(slices int) *system {
	return &system{gradient: make([]float64, slices*coefficients), hessian: make([]float64, slices*coefficients*2*coefficients)}
}

func (s *system) reset() {
	clear(s.gradient)
	clear(s.hessian)
}

// firstColumn returns the first column that a row may use.
func firstColumn(row int) int { return max(row/coefficients-1, 0) * coefficients }

// row returns a row of the Hessian from a column to the diagonal.
func (s *system) row(row, from int) []float64 {
	start := row*2*coefficients - firstColumn(row)
	return s.hessian[start+from : start+row+1]
}

// A penalty is the cost of one figure, with its first derivative and a positive stand-in for its second.
type penalty struct{ cost, slope, curvature float64 }

// add takes in the penalty on a figure, given that figure's derivatives in the unknowns from the first on.
func (s *system) add(p penalty, first int, derivatives []float64) {
	gradient := s.gradient[first:][:len(derivatives)]
	vec.Axpy(gradient, p.slope, derivatives, gradient)
	for i, d := range derivatives {
		row := s.row(first+i, first)
		vec.Axpy(row, p.curvature*d, derivatives, row)
	}
}

// step sets dst to the move to the model's minimum, by Cholesky's method in place. It reports whether there is one.
func (s *system) step(dst []float64) bool {
	const damping = 1e-9 // as a share of the diagonal, against rounding
	for i := range dst {
		first := firstColumn(i)
		row := s.row(i, first)
		for j := range len(row) - 1 {
			other := s.row(first+j, first)
			row[j] = (row[j] - vec.Dot(other[:j], row)) / other[j]
		}
		last := len(row) - 1
		pivot := row[last]*(1+damping) + damping - vec.Dot(row[:last], row)
		if !(pivot > 0) {
			return false
		}
		row[last] = math.Sqrt(pivot)
		dst[i] = (-s.gradient[i] - vec.Dot(row[:last], dst[first:])) / row[last]
	}
	for i := len(dst) - 1; i >= 0; i-- {
		first := firstColumn(i)
		row := s.row(i, first)
		dst[i] /= row[len(row)-1]
		vec.Axpy(dst[first:i], -dst[i], row, dst[first:i])
	}
	return vec.Finite(vec.Sum(dst))
}
