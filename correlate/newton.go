package correlate

import (
	"context"
	"errors"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// project solves Higham's problem through its dual, by the Newton method of Qi and Sun
// (2006, "A quadratically convergent Newton method for computing the nearest correlation
// matrix"). The answer is (A + diag y)₊, where ₊ zeroes the negative eigenvalues and y
// minimises θ(y) = ½‖(A + diag y)₊‖² − Σy. Higham's alternating projections are gradient
// steps on the same θ, and need about ten times as many eigendecompositions.
func project(ctx context.Context, a [][]float64) (dense, error) {
	const (
		tolerance = 1e-8 // on the diagonal
		steps     = 200
		armijo    = 1e-4
	)
	at, err := newDual(ctx, a, make([]float64, len(a)))
	for step := 0; err == nil && step < steps; step++ {
		if floats.Norm(at.gradient, math.Inf(1)) < tolerance {
			return at.positivePart(ctx), ctx.Err()
		}
		from, direction := at, at.newtonStep(ctx)
		slope, noise := floats.Dot(from.gradient, direction), 1e-13*(1+math.Abs(from.theta))
		for length := 1.0; length > 1e-9; length /= 2 {
			at, err = newDual(ctx, a, floats.AddScaledTo(make([]float64, len(direction)), from.y, length, direction))
			if err != nil || at.theta <= from.theta+armijo*length*slope+noise {
				break
			}
		}
	}
	if err == nil {
		err = errors.New("the search for the nearest correlation matrix did not converge")
	}
	return dense{}, err
}

// dual is θ and its gradient at y, with the eigendecomposition of A + diag y.
type dual struct {
	y, gradient []float64
	theta       float64
	values      []float64 // ascending
	vectors     [][]float64
	positive    int // the index of the first positive eigenvalue
}

func newDual(ctx context.Context, a [][]float64, y []float64) (d *dual, err error) {
	shifted := clone(a)
	for i, row := range shifted {
		row[i] += y[i]
	}
	d = &dual{y: y, gradient: slices.Repeat([]float64{-1}, len(y)), theta: -floats.Sum(y)}
	if d.values, d.vectors, err = eigen(ctx, shifted, true); err != nil {
		return nil, err
	}
	d.positive = sort.Search(len(y), func(k int) bool { return d.values[k] > 0 })
	for k := d.positive; k < len(y); k++ {
		d.theta += d.values[k] * d.values[k] / 2
		for i, v := range d.vectors[k] {
			d.gradient[i] += d.values[k] * v * v
		}
	}
	return d, nil
}

func (d *dual) positivePart(ctx context.Context) dense {
	p := stack(d.vectors[d.positive:])
	return p.transpose().times(ctx, p.scaleRows(d.values[d.positive:]))
}

// newtonStep solves V s = −∇θ roughly, by conjugate gradients with V's diagonal as the
// preconditioner (Borsdorf and Higham 2010).
func (d *dual) newtonStep(ctx context.Context) []float64 {
	n := len(d.y)
	residual := floats.ScaleTo(make([]float64, n), -1, d.gradient)
	if d.positive == 0 || d.positive == n {
		return residual
	}
	size := floats.Norm(residual, 2)
	v := newHessian(ctx, d, 1e-4*min(size, 1e-2))
	diagonal := v.diagonal(ctx)
	step, z := make([]float64, n), floats.DivTo(make([]float64, n), residual, diagonal)
	search, rz := slices.Clone(z), floats.Dot(residual, z)
	for range 200 {
		image := v.times(ctx, search)
		if ctx.Err() != nil {
			break
		}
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
	p, pT, q, omega, square dense
	ridge                   float64
}

func newHessian(ctx context.Context, d *dual, ridge float64) hessian {
	v := hessian{pT: stack(d.vectors[d.positive:]), q: stack(d.vectors[:d.positive]).transpose(), ridge: ridge}
	v.p, v.omega = v.pT.transpose(), newDense(v.pT.rows, v.q.columns)
	for k, above := range d.values[d.positive:] {
		for l, below := range d.values[:d.positive] {
			v.omega.row(k)[l] = above / (above - below)
		}
	}
	projection := v.p.times(ctx, v.pT)
	v.square = projection.timesEach(projection)
	return v
}

func (v hessian) times(ctx context.Context, h []float64) []float64 {
	outer := v.p.times(ctx, v.pT.times(ctx, v.q.scaleRows(h)).timesEach(v.omega))
	out := make([]float64, len(h))
	for i := range out {
		out[i] = vec.Dot(v.square.row(i), h) + 2*vec.Dot(outer.row(i), v.q.row(i)) + v.ridge*h[i]
	}
	return out
}

func (v hessian) diagonal(ctx context.Context) []float64 {
	outer, q2 := v.p.timesEach(v.p).times(ctx, v.omega), v.q.timesEach(v.q)
	out := make([]float64, v.p.rows)
	for i := range out {
		out[i] = v.square.row(i)[i] + 2*vec.Dot(outer.row(i), q2.row(i)) + v.ridge
	}
	return out
}

// dense is a matrix by rows, as the vector kernels take it.
type dense struct {
	rows, columns int
	cells         []float64
}

func newDense(rows, columns int) dense { return dense{rows, columns, make([]float64, rows*columns)} }

func stack(rows [][]float64) dense { return dense{len(rows), len(rows[0]), slices.Concat(rows...)} }

func (a dense) row(i int) []float64 { return a.cells[i*a.columns : (i+1)*a.columns] }

func (a dense) transpose() dense {
	out := newDense(a.columns, a.rows)
	for i := range a.rows {
		for j, x := range a.row(i) {
			out.cells[j*a.rows+i] = x
		}
	}
	return out
}

// times leaves the product unfinished if ctx ends.
func (a dense) times(ctx context.Context, b dense) dense {
	const band = 96 // rows: whole tiles of every kernel, and a tenth of a second at the most symbols
	out := newDense(a.rows, b.columns)
	for i := 0; i < a.rows && ctx.Err() == nil; i += band {
		vec.MatMul(out.cells[i*b.columns:], a.cells[i*a.columns:], b.cells, min(band, a.rows-i), a.columns, b.columns)
	}
	return out
}

func (a dense) timesEach(b dense) dense {
	out := newDense(a.rows, a.columns)
	vec.Mul(out.cells, a.cells, b.cells)
	return out
}

func (a dense) scaleRows(by []float64) dense {
	out := newDense(a.rows, a.columns)
	for i, x := range by {
		vec.Affine(out.row(i), x, a.row(i), 0)
	}
	return out
}
