package exotic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A proposal is a normal law for the draws of a path, in the shape of a smooth, positive sample times their density
// (Laplace's approximation). Draw k·factors + a drives factor a of shape k. Each factor's leading shapes are fitted together.
// Any proposal leaves a price unbiased, so a bumped market can keep that of its base case.
type proposal struct {
	factors, shapes int
	// order has the draw that each coordinate makes. The first make those that matter most.
	order []int
	// For each factor in turn, means has a value for each leading shape, and roots a matrix.
	means, roots []float64
	logVolume    float64 // of the roots' determinants
}

const (
	// fittedShapes is how many shapes in time are fitted. The cost grows as its square.
	fittedShapes = 8
	// A draw's precision is at least leastPrecision, however fast the sample grows.
	leastPrecision = 0.4
	// Where the sample falls away, a draw is narrowed by only the share narrowing of that, which keeps the weights' tails light.
	narrowing = 0.5
	// The fit is trusted while the variance of the sample's logarithm is under mostLogVariance.
	mostLogVariance = 2
	// A shape of a bridge matters about shapeDecay times less than the one that it halves.
	shapeDecay = 3
)

// fitProposal fits one to a sample of factors × times draws.
// It fails if the sample varies so much that one normal law may miss a part of it.
func fitProposal(ctx context.Context, factors, times int, sample func(b *sim.Block, z, out []float64)) (q *proposal, ok bool) {
	m, dim := min(fittedShapes, times), factors*times
	q = &proposal{factors: factors, shapes: m, means: make([]float64, factors*m), roots: make([]float64, factors*m*m)}
	variances := make([]float64, dim) // that each draw gives the sample's logarithm
	for a := 0; a < factors && ctx.Err() == nil; a++ {
		slopes, curvature := q.probe(a, dim, sample)
		for k := range times {
			if k < m {
				variances[k*factors+a] = slopes[k]*slopes[k] + vec.Dot(curvature[k*m:][:m], curvature[k*m:])/2
			} else {
				variances[k*factors+a] = variances[k/2*factors+a] / shapeDecay
			}
		}
		if !(vec.Sum(variances) < mostLogVariance) {
			return nil, false
		}
		q.fit(a, slopes, curvature)
	}
	for i := range dim {
		q.order = append(q.order, i)
	}
	slices.SortStableFunc(q.order, func(i, j int) int { return cmp.Compare(variances[j], variances[i]) })
	return q, ctx.Err() == nil
}

// probe returns the first and second differences of the sample's logarithm in a factor's leading draws.
func (q *proposal) probe(a, dim int, sample func(b *sim.Block, z, out []float64)) (slopes, curvature []float64) {
	m := q.shapes
	b := sim.Fixed((1 + 2*triangle(m) + 15) &^ 15)
	defer b.Release()
	// Each pair of draws is moved up a deviation on one path and down on the next. The paths after those stay at zero.
	z, logs := b.Rows(dim), b.Rows(1)
	clear(z)
	for i := range m {
		for j := range i + 1 {
			for _, k := range [...]int{i, j} {
				copy(b.Row(z, k*q.factors+a)[2*(triangle(i)+j):], []float64{1, -1})
			}
		}
	}
	sample(b, z, logs)
	vec.Log(logs, logs)
	slopes, curvature = make([]float64, m), make([]float64, m*m)
	second := func(i, j int) float64 {
		pair := logs[2*(triangle(i)+j):]
		return pair[0] + pair[1] - 2*logs[b.N-1]
	}
	for i := range m {
		pair := logs[2*(triangle(i)+i):]
		slopes[i], curvature[i*m+i] = (pair[0]-pair[1])/2, second(i, i)
		for j := range i {
			curvature[i*m+j] = (second(i, j) - second(i, i) - second(j, j)) / 2
			curvature[j*m+i] = curvature[i*m+j]
		}
	}
	return slopes, curvature
}

// fit sets a factor's mean and root. The root is the symmetric one, so each draw keeps its own coordinate.
func (q *proposal) fit(a int, slopes, curvature []float64) {
	m := q.shapes
	mean, root := q.means[a*m:][:m], q.roots[a*m*m:][:m*m]
	for i := range m {
		root[i*m+i] = 1
	}
	values, vectors, err := factor.Eigen(curvature, m)
	if err != nil {
		return
	}
	vectors = factor.Transpose(vectors, m, m)
	for k, value := range values {
		v := vectors[k*m:][:m]
		vec.Axpy(mean, vec.Dot(v, slopes)/max(1-value, leastPrecision), v, mean)
		precision := max(1-value, leastPrecision)
		if value < 0 {
			precision = 1 + narrowing*min(-value, 1)
		}
		sd := 1 / math.Sqrt(precision)
		vec.MatMulAdd(root, scaled(v, sd-1), v, m, 1, m)
		q.logVolume += math.Log(sd)
	}
}

// draw returns a block's draws, made from the coordinates from first on, and each path's weight.
func (q *proposal) draw(b *sim.Block, first int) (z, weights []float64) {
	m := q.shapes
	z, weights = b.Rows(len(q.order)), b.Rows(1)
	defer b.Rewind(b.Mark())
	normals, before, after := b.Rows(len(q.order)), b.Rows(m), b.Rows(m)
	b.Normals(normals, first)
	for k, i := range q.order {
		copy(b.Row(z, i), b.Row(normals, k))
	}
	clear(weights)
	for a := range q.factors {
		for k := range m {
			copy(b.Row(before, k), b.Row(z, k*q.factors+a))
		}
		vec.MatMul(after, q.roots[a*m*m:], before, m, m, b.N)
		for k := range m {
			row := b.Row(z, k*q.factors+a)
			vec.Affine(row, 1, b.Row(after, k), q.means[a*m+k])
			vec.SubMul(weights, weights, row, row)
			vec.MulAdd(weights, b.Row(before, k), b.Row(before, k), weights)
		}
	}
	vec.ExpAffine(weights, 0.5, weights, q.logVolume)
	return z, weights
}
