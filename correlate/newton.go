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
//
// Each pin keeps Aᵢⱼ as the diagonal is kept: it has a further y,
// which adds y/√2 to Aᵢⱼ and Aⱼᵢ and takes √2·y·Aᵢⱼ from θ.
func project(ctx context.Context, a [][]float64, pins []pin) (dense, error) {
	const (
		tolerance = 1e-8 // on the diagonal and the pins
		steps     = 200
		armijo    = 1e-4
	)
	n := len(a)
	at, err := newDual(ctx, a, pins, make([]float64, n+len(pins)))
	for step := 0; err == nil && step < steps; step++ {
		if floats.Norm(at.gradient, math.Inf(1)) < tolerance {
			return at.positivePart(ctx), ctx.Err()
		}
		// By weak duality θ ≥ ⟨A, X⟩ − ½‖X‖² for any X that has the pins, which for entries within ±1 is above this.
		if len(pins) > 0 && at.theta < -2*float64(n*n) {
			return dense{}, errNoRoom
		}
		from, direction := at, at.newtonStep(ctx)
		slope, noise := floats.Dot(from.gradient, direction), 1e-13*(1+math.Abs(from.theta))
		for length := 1.0; length > 1e-9; length /= 2 {
			at, err = newDual(ctx, a, pins, floats.AddScaledTo(make([]float64, len(direction)), from.y, length, direction))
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
	pins        []pin
	y, gradient []float64 // for each row, and then each pin
	theta       float64
	values      []float64 // ascending
	vectors     [][]float64
	positive    int // the index of the first positive eigenvalue
}

func newDual(ctx context.Context, a [][]float64, pins []pin, y []float64) (d *dual, err error) {
	n, shifted := len(a), clone(a)
	for i, row := range shifted {
		row[i] += y[i]
	}
	d = &dual{pins: pins, y: y, gradient: slices.Repeat([]float64{-1}, len(y)), theta: -floats.Sum(y[:n])}
	for k, p := range pins {
		shifted[p.i][p.j] += y[n+k] / math.Sqrt2
		shifted[p.j][p.i] = shifted[p.i][p.j]
		d.gradient[n+k] = -math.Sqrt2 * a[p.i][p.j]
		d.theta += y[n+k] * d.gradient[n+k]
	}
	if d.values, d.vectors, err = eigen(ctx, shifted, true); err != nil {
		return nil, err
	}
	d.positive = sort.Search(n, func(k int) bool { return d.values[k] > 0 })
	for k := d.positive; k < n; k++ {
		d.theta += d.values[k] * d.values[k] / 2
		for i, v := range d.vectors[k] {
			d.gradient[i] += d.values[k] * v * v
		}
		for x, p := range pins {
			d.gradient[n+x] += math.Sqrt2 * d.values[k] * d.vectors[k][p.i] * d.vectors[k][p.j]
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
	if d.positive == 0 || d.positive == len(d.values) {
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
// With pins, diag(h) becomes the symmetric H that h adds to A, and V h is read off PPᵀHPPᵀ + M + Mᵀ, for M = P (Ω ∘ PᵀHQ) Qᵀ.
type hessian struct {
	p, pT, q, omega    dense
	projection, square dense // PPᵀ, and its entries' squares
	pins               []pin
	ridge              float64
}

func newHessian(ctx context.Context, d *dual, ridge float64) hessian {
	v := hessian{pT: stack(d.vectors[d.positive:]), q: stack(d.vectors[:d.positive]).transpose(), pins: d.pins, ridge: ridge}
	v.p, v.omega = v.pT.transpose(), newDense(v.pT.rows, v.q.columns)
	for k, above := range d.values[d.positive:] {
		for l, below := range d.values[:d.positive] {
			v.omega.row(k)[l] = above / (above - below)
		}
	}
	v.projection = v.p.times(ctx, v.pT)
	v.square = v.projection.timesEach(v.projection)
	return v
}

func (v hessian) times(ctx context.Context, h []float64) []float64 {
	n := v.p.rows
	hq := v.q.scaleRows(h[:n])
	for k, p := range v.pins {
		vec.Axpy(hq.row(p.i), h[n+k]/math.Sqrt2, v.q.row(p.j), hq.row(p.i))
		vec.Axpy(hq.row(p.j), h[n+k]/math.Sqrt2, v.q.row(p.i), hq.row(p.j))
	}
	outer := v.p.times(ctx, v.pT.times(ctx, hq).timesEach(v.omega))
	out := make([]float64, len(h))
	for i := range n {
		out[i] = vec.Dot(v.square.row(i), h[:n]) + 2*vec.Dot(outer.row(i), v.q.row(i)) + v.ridge*h[i]
	}
	for k, p := range v.pins {
		left, right := v.projection.row(p.i), v.projection.row(p.j)
		entry := vec.Dot(outer.row(p.i), v.q.row(p.j)) + vec.Dot(outer.row(p.j), v.q.row(p.i))
		for i := range n {
			entry += left[i] * h[i] * right[i]
			out[i] += math.Sqrt2 * left[i] * h[n+k] * right[i]
		}
		for l, other := range v.pins {
			entry += h[n+l] / math.Sqrt2 * (left[other.i]*right[other.j] + left[other.j]*right[other.i])
		}
		out[n+k] = math.Sqrt2*entry + v.ridge*h[n+k]
	}
	return out
}

// diagonal is only roughly V's for the pins, which is all that a preconditioner needs.
func (v hessian) diagonal(ctx context.Context) []float64 {
	outer, q2 := v.p.timesEach(v.p).times(ctx, v.omega), v.q.timesEach(v.q)
	out := make([]float64, v.p.rows)
	for i := range out {
		out[i] = v.square.row(i)[i] + 2*vec.Dot(outer.row(i), q2.row(i)) + v.ridge
	}
	for _, p := range v.pins {
		out = append(out, math.Sqrt(out[p.i]*out[p.j]))
	}
	return out
}
