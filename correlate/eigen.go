package correlate

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// eigen returns a symmetric matrix's eigenvalues in ascending order and, if asked, its
// eigenvectors as rows. It overwrites the matrix. Each step stops early once ctx ends, and the last reports it.
//
// This is Householder's reduction and the implicit QL method (Golub and Van Loan, "Matrix
// Computations", 8.3), arranged so that every long loop is a vector kernel along a row.
// gonum's EigenSym rotates columns one element at a time, which takes most of a large repair's time.
func eigen(ctx context.Context, a [][]float64, withVectors bool) (values []float64, vectors [][]float64, err error) {
	values, off := tridiagonalise(ctx, a)
	if withVectors {
		vectors = reflections(ctx, a)
	}
	if err := diagonalise(ctx, values, off, vectors); err != nil {
		return nil, nil, err
	}
	order := make([]int, len(values))
	floats.ArgsortStable(values, order)
	sorted := make([][]float64, len(vectors))
	for k := range sorted {
		sorted[k] = vectors[order[k]]
	}
	return values, sorted, nil
}

// tridiagonalise returns the diagonal, and the entries off[k] between rows k and k+1.
// Right of the diagonal, row k of a is left holding the v of the reflection I − vvᵀ.
func tridiagonalise(ctx context.Context, a [][]float64) (diagonal, off []float64) {
	n := len(a)
	diagonal, off = make([]float64, n), make([]float64, n)
	scratch := make([]float64, n)
	for k, row := range a {
		if ctx.Err() != nil {
			break
		}
		diagonal[k] = row[k]
		v, w, rest := row[k+1:], scratch[k+1:], a[k+1:]
		norm := math.Sqrt(vec.Dot(v, v))
		if norm < 1e-100 { // beside a diagonal of ones it is zero, and its square would lose digits
			clear(v)
			continue
		}
		off[k] = -math.Copysign(norm, v[0])
		v[0] -= off[k]
		vec.Affine(v, 1/math.Sqrt(norm*math.Abs(v[0])), v, 0)
		for i, r := range rest {
			w[i] = vec.Dot(v, r[k+1:])
		}
		vec.Axpy(w, -vec.Dot(v, w)/2, v, w)
		for i, r := range rest {
			r = r[k+1:]
			vec.Axpy(r, -v[i], w, r)
			vec.Axpy(r, -w[i], v, r)
		}
	}
	return diagonal, off
}

// reflections multiplies out those that tridiagonalise left in a. Row k of the result is the kth basis vector.
func reflections(ctx context.Context, a [][]float64) [][]float64 {
	q := square(len(a))
	for i, row := range q {
		if ctx.Err() != nil {
			break
		}
		row[i] = 1
		for k := i - 1; k >= 0; k-- {
			v, tail := a[k][k+1:], row[k+1:]
			vec.Axpy(tail, -vec.Dot(v, tail), v, tail)
		}
	}
	return q
}

// diagonalise turns d into the eigenvalues of the tridiagonal matrix (d, e), and rotates the rows of vectors, if any, to match.
func diagonalise(ctx context.Context, d, e []float64, vectors [][]float64) error {
	const sweeps = 100 // two or three are usual
	spare := make([]float64, len(vectors))
	small := 0x1p-52 * max(floats.Norm(d, math.Inf(1)), floats.Norm(e, math.Inf(1)))
	for l := range d {
		if err := ctx.Err(); err != nil {
			return err
		}
		for sweep := 0; math.Abs(e[l]) > small; sweep++ {
			if sweep == sweeps {
				return errors.New("the correlation matrix's eigenvalues could not be computed")
			}
			m := l
			for math.Abs(e[m]) > small {
				m++
			}
			g := (d[l+1] - d[l]) / (2 * e[l])
			g = d[m] - d[l] + e[l]/(g+math.Copysign(math.Hypot(g, 1), g)) // Wilkinson's shift
			sin, cos, p := 1.0, 1.0, 0.0
			for i := m - 1; i >= l; i-- {
				f, b := sin*e[i], cos*e[i]
				e[i+1] = math.Hypot(f, g)
				sin, cos = 0, 1
				if e[i+1] > 0 {
					sin, cos = f/e[i+1], g/e[i+1]
				}
				g = d[i+1] - p
				r := (d[i]-g)*sin + 2*cos*b
				p = sin * r
				d[i+1], g = g+p, cos*r-b
				if vectors != nil {
					x, y := vectors[i], vectors[i+1]
					vec.Affine(spare, cos, y, 0)
					vec.Axpy(spare, sin, x, spare)
					vec.Affine(x, cos, x, 0)
					vec.Axpy(x, -sin, y, x)
					vectors[i+1], spare = spare, y
				}
			}
			d[l], e[l], e[m] = d[l]-p, g, 0
		}
	}
	return nil
}
