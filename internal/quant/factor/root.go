package factor

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// spent is the share of a variance below which what is left of it is rounding.
const spent = 1e-13

// Cholesky returns l with l·lᵀ = c, for a positive semidefinite c. Column k
// settles variable order[k], so l is triangular but for the order of its rows.
// With a nil order each column takes the largest variance left; pass the order
// that this returns to continue the root to a nearby matrix.
func Cholesky(c []float64, n int, order []int) (l []float64, used []int) {
	// Each column comes from one product with the earlier ones, so they are built as rows.
	buffer := make([]float64, n*n+2*n)
	l, left, pivots := buffer[:n*n:n*n], buffer[n*n:][:n], buffer[n*n+n:]
	for i := range n {
		left[i] = c[i*n+i]
	}
	pivot := order == nil
	if pivot {
		order = identity(n)
	}
	for k := range n {
		best := k
		for i := k + 1; pivot && i < n; i++ {
			if left[order[i]] > left[order[best]] {
				best = i
			}
		}
		if best != k {
			order[best], order[k] = order[k], order[best]
		}
		p := order[k]
		if left[p] <= spent*c[p*n+p] {
			continue
		}
		column, d := l[k*n:][:n], math.Sqrt(left[p])
		eliminate(column, c[p*n:], l, pivots[:k], p)
		for _, i := range order[:k] {
			column[i] = 0
		}
		column[p] = d
		for _, i := range order[k+1:] {
			x := column[i] / d
			if x*x > left[i] { // only by rounding, which a tiny pivot magnifies
				x = math.Copysign(math.Sqrt(max(left[i], 0)), x)
			}
			column[i] = x
			left[i] -= x * x
		}
	}
	for i := range n {
		for j := range i {
			l[i*n+j], l[j*n+i] = l[j*n+i], l[i*n+j]
		}
	}
	return l, order
}

// eliminate sets dst to row less what the first rows of l explain of variable p.
// work has one value for each of those.
func eliminate(dst, row, l, work []float64, p int) {
	copy(dst, row)
	for j := range work {
		work[j] = -l[j*len(dst)+p]
	}
	if len(work) > 0 {
		vec.MatMulAdd(dst, work, l[:len(work)*len(dst)], 1, len(work), len(dst))
	}
}

func identity(n int) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	return order
}

// Eigen returns the eigenvalues of the symmetric c, largest first, and its
// eigenvectors as columns, each with its largest entry positive.
func Eigen(c []float64, n int) (values, vectors []float64, err error) {
	if n == 1 {
		return []float64{c[0]}, []float64{1}, nil
	}
	var e mat.EigenSym
	if !e.Factorize(mat.NewSymDense(n, c), true) {
		return nil, nil, errors.New("the eigenvalues of the covariance did not converge: check the vols and correlations")
	}
	rising, v := e.RawValues(), e.RawQ()
	values, vectors = make([]float64, n), make([]float64, n*n)
	for k := range n {
		values[k] = rising[n-1-k]
		largest := 0.0
		for i := range n {
			if x := v.At(i, n-1-k); math.Abs(x) > math.Abs(largest) {
				largest = x
			}
		}
		for i := range n {
			vectors[i*n+k] = math.Copysign(1, largest) * v.At(i, n-1-k)
		}
	}
	return values, vectors, nil
}

// Along returns the root V·chol(VᵀcV) of c, for orthonormal columns V. Where V
// holds c's eigenvectors these are its principal components, and for a nearby
// matrix they are those components continued.
func Along(c, vectors []float64, n int) []float64 {
	cv, rotated := make([]float64, n*n), make([]float64, n*n)
	vec.MatMul(cv, c, vectors, n, n, n)
	vec.MatMul(rotated, Transpose(vectors, n, n), cv, n, n, n)
	trace := 0.0
	for i := range n {
		trace += c[i*n+i]
	}
	for k := range n {
		if rotated[k*n+k] <= spent*trace/float64(n) {
			rotated[k*n+k] = 0
		}
	}
	l, _ := Cholesky(rotated, n, identity(n))
	vec.MatMul(cv, vectors, l, n, n, n)
	return cv
}

// Transpose returns the transpose of a rows × cols matrix.
func Transpose(a []float64, rows, cols int) []float64 {
	t := make([]float64, rows*cols)
	for i := range rows {
		for j, x := range a[i*cols:][:cols] {
			t[j*rows+i] = x
		}
	}
	return t
}

// Solve returns an x with c·x = y, for a positive semidefinite c. A variable
// that the others determine, or that has no variance, gets zero.
func Solve(c, y []float64) []float64 { return Solver(c, len(y))(y) }

// Solver is [Solve] for many right-hand sides.
func Solver(c []float64, n int) func(y []float64) []float64 {
	l, order := Cholesky(c, n, nil)
	return func(y []float64) []float64 {
		w, x := make([]float64, n), make([]float64, n)
		for k, p := range order {
			if d := l[p*n+k]; d > 0 {
				w[k] = (y[p] - vec.Dot(l[p*n:][:k], w[:k])) / d
			}
		}
		for k := n - 1; k >= 0; k-- {
			if p := order[k]; l[p*n+k] > 0 {
				x[p] = w[k] / l[p*n+k]
				vec.Axpy(w[:k], -x[p], l[p*n:][:k], w[:k])
			}
		}
		return x
	}
}

// Definite reports whether the symmetric c is positive definite. It overwrites c.
func Definite(c []float64, n int) bool {
	work := make([]float64, n)
	for k := range n {
		row := c[k*n:][:n]
		eliminate(row, row, c, work[:k], k)
		if row[k] <= 0 {
			return false
		}
		vec.Affine(row, 1/math.Sqrt(row[k]), row, 0)
	}
	return true
}

// Rearranged returns the given rows and columns of a matrix. Those below 0 are zeros, but for the diagonal.
func Rearranged(matrix [][]float64, rows []int, diagonal float64) [][]float64 {
	out := make([][]float64, len(rows))
	for x, i := range rows {
		out[x] = make([]float64, len(rows))
		out[x][x] = diagonal
		for y, j := range rows {
			if i >= 0 && j >= 0 {
				out[x][y] = matrix[i][j]
			}
		}
	}
	return out
}
