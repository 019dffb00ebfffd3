package correlate

import (
	"errors"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// project solves Higham's problem through its dual, by the Newton method of Qi and Sun
// (2006, "A quadratically convergent Newton method for computing the nearest correlation
// matrix"). The answer is (A + diag y)₊, where ₊ zeroes the negative eigenvalues and y
// minimises θ(y) = ½‖(A + diag y)₊‖² − Σy. Higham's alternating projections are gradient
// steps on the same θ, and need about ten times as many eigendecompositions.
func project(a *mat.SymDense) (*mat.SymDense, error) {
	const (
		tolerance = 1e-8 // on the diagonal
		steps     = 200
		armijo    = 1e-4
	)
	at, err := newDual(a, make([]float64, a.SymmetricDim()))
	for step := 0; err == nil && step < steps; step++ {
		if floats.Norm(at.gradient, math.Inf(1)) < tolerance {
			return at.positivePart(), nil
		}
		from, direction := at, at.newtonStep()
		slope, noise := floats.Dot(from.gradient, direction), 1e-13*(1+math.Abs(from.theta))
		for length := 1.0; length > 1e-9; length /= 2 {
			at, err = newDual(a, floats.AddScaledTo(make([]float64, len(direction)), from.y, length, direction))
			if err != nil || at.theta <= from.theta+armijo*length*slope+noise {
				break
			}
		}
	}
	if err == nil {
		err = errors.New("the search for the nearest correlation matrix did not converge")
	}
	return nil, err
}

// dual is θ and its gradient at y, with the eigendecomposition of A + diag y.
type dual struct {
	y, gradient []float64
	theta       float64
	values      []float64 // ascending
	vectors     *mat.Dense
	positive    int // the index of the first positive eigenvalue
}

func newDual(a *mat.SymDense, y []float64) (*dual, error) {
	n := len(y)
	shifted := mat.NewSymDense(n, nil)
	shifted.CopySym(a)
	for i := range n {
		shifted.SetSym(i, i, a.At(i, i)+y[i])
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(shifted, true) {
		return nil, errEigen
	}
	d := &dual{y: y, gradient: make([]float64, n), values: eigen.RawValues(), vectors: new(mat.Dense)}
	eigen.VectorsTo(d.vectors)
	d.positive = sort.Search(n, func(k int) bool { return d.values[k] > 0 })
	kept := d.values[d.positive:]
	d.theta = floats.Dot(kept, kept)/2 - floats.Sum(y)
	for i := range n {
		d.gradient[i] = -1
		for k, v := range d.vectors.RawRowView(i)[d.positive:] {
			d.gradient[i] += kept[k] * v * v
		}
	}
	return d, nil
}

func (d *dual) positivePart() *mat.SymDense {
	n := len(d.y)
	var factor mat.Dense
	factor.Apply(func(_, k int, v float64) float64 { return v * math.Sqrt(d.values[d.positive+k]) }, d.vectors.Slice(0, n, d.positive, n))
	var x mat.SymDense
	x.SymOuterK(1, &factor)
	return &x
}

// newtonStep solves V s = −∇θ roughly, by conjugate gradients with V's diagonal as the
// preconditioner (Borsdorf and Higham 2010).
func (d *dual) newtonStep() []float64 {
	n := len(d.y)
	residual := floats.ScaleTo(make([]float64, n), -1, d.gradient)
	if d.positive == 0 || d.positive == n {
		return residual
	}
	size := floats.Norm(residual, 2)
	v := newHessian(d, 1e-4*min(size, 1e-2))
	diagonal := v.diagonal()
	step, z := make([]float64, n), floats.DivTo(make([]float64, n), residual, diagonal)
	search, rz := slices.Clone(z), floats.Dot(residual, z)
	for range 200 {
		image := v.times(search)
		length := rz / floats.Dot(search, image)
		floats.AddScaled(step, length, search)
		floats.AddScaled(residual, -length, image)
		if floats.Norm(residual, 2) <= size*min(0.05, max(size, 1e-4)) {
			break
		}
		previous := rz
		rz = floats.Dot(residual, floats.DivTo(z, residual, diagonal))
		floats.AddScaledTo(search, z, rz/previous, search)
	}
	return step
}

// hessian is θ's generalised Hessian, plus a ridge that keeps it definite. With P and Q the
// eigenvectors of the positive and other eigenvalues, and Ωₖₗ = λₖ/(λₖ − λₗ) between them,
// V h = (PPᵀ ∘ PPᵀ) h + 2 diag(P (Ω ∘ Pᵀ diag(h) Q) Qᵀ).
type hessian struct {
	p, q          mat.Matrix
	omega, square mat.Dense
	ridge         float64
	// scratch
	scaled, inner, outer mat.Dense
}

func newHessian(d *dual, ridge float64) *hessian {
	n := len(d.y)
	v := &hessian{p: d.vectors.Slice(0, n, d.positive, n), q: d.vectors.Slice(0, n, 0, d.positive), ridge: ridge}
	v.omega.ReuseAs(n-d.positive, d.positive)
	v.omega.Apply(func(k, l int, _ float64) float64 {
		return d.values[d.positive+k] / (d.values[d.positive+k] - d.values[l])
	}, &v.omega)
	v.square.Mul(v.p, v.p.T())
	v.square.MulElem(&v.square, &v.square)
	return v
}

func (v *hessian) times(h []float64) []float64 {
	v.scaled.Apply(func(i, _ int, x float64) float64 { return h[i] * x }, v.q)
	v.inner.Mul(v.p.T(), &v.scaled)
	v.inner.MulElem(&v.inner, &v.omega)
	v.outer.Mul(v.p, &v.inner)
	v.outer.MulElem(&v.outer, v.q)
	out := make([]float64, len(h))
	for i := range out {
		out[i] = floats.Dot(v.square.RawRowView(i), h) + 2*floats.Sum(v.outer.RawRowView(i)) + v.ridge*h[i]
	}
	return out
}

func (v *hessian) diagonal() []float64 {
	var p2 mat.Dense
	p2.MulElem(v.p, v.p)
	v.scaled.MulElem(v.q, v.q)
	v.outer.Mul(&p2, &v.omega)
	n, _ := p2.Dims()
	out := make([]float64, n)
	for i := range out {
		out[i] = v.square.At(i, i) + 2*floats.Dot(v.outer.RawRowView(i), v.scaled.RawRowView(i)) + v.ridge
	}
	return out
}
