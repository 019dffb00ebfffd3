package correlate

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// repairAround repairs a matrix without letting the sparse rows, such as those of weekly closes
// or of currencies, move the others. The daily block A = UΛUᵀ is repaired by itself. Each sparse row then takes the nearest
// correlations that A allows, and what those leave unexplained is repaired as a matrix of its own.
func repairAround(ctx context.Context, matrix [][]float64, daily, sparse []int) ([][]float64, error) {
	block, _, err := NearestContext(ctx, submatrix(matrix, daily))
	if err != nil {
		return nil, err
	}
	values, vectors, err := eigen(ctx, clone(block), true)
	if err != nil {
		return nil, err
	}
	out := square(len(matrix))
	for x, i := range daily {
		for y, j := range daily {
			out[i][j] = block[x][y]
		}
	}
	loadings, own := make([][]float64, len(sparse)), make([]float64, len(sparse))
	for x, i := range sparse {
		row := make([]float64, len(daily))
		for y, j := range daily {
			row[y] = matrix[i][j]
		}
		loadings[x] = nearestLoadings(row, values, vectors)
		own[x] = math.Sqrt(max(0, 1-vec.Dot(loadings[x], loadings[x])))
		clear(row)
		for k, b := range loadings[x] {
			vec.Axpy(row, b*math.Sqrt(max(values[k], 0)), vectors[k], row)
		}
		for y, j := range daily {
			out[i][j], out[j][i] = clamp(row[y]), clamp(row[y])
		}
	}
	rest := square(len(sparse))
	for x, i := range sparse {
		rest[x][x] = 1
		for y, j := range sparse[:x] {
			if scale := own[x] * own[y]; scale > 0 {
				rest[x][y] = clamp((matrix[i][j] - vec.Dot(loadings[x], loadings[y])) / scale)
				rest[y][x] = rest[x][y]
			}
		}
	}
	if rest, _, err = NearestContext(ctx, rest); err != nil {
		return nil, err
	}
	for x, i := range sparse {
		out[i][i] = 1
		for y, j := range sparse[:x] {
			out[i][j] = clamp(vec.Dot(loadings[x], loadings[y]) + own[x]*own[y]*rest[x][y])
			out[j][i] = out[i][j]
		}
	}
	return out, nil
}

// nearestLoadings returns the b of length at most 1 for which U√Λ·b is nearest to row. It is the
// ridge solution bₖ = √λₖ uₖ·row / (λₖ + μ), with the least μ that is enough, found by bisection.
func nearestLoadings(row, values []float64, vectors [][]float64) []float64 {
	along, b := make([]float64, len(values)), make([]float64, len(values))
	for k, value := range values {
		if value > rounding {
			along[k] = math.Sqrt(value) * vec.Dot(vectors[k], row)
		}
	}
	fits := func(mu float64) bool {
		for k, value := range values {
			b[k] = along[k] / (max(value, rounding) + mu)
		}
		return vec.Dot(b, b) <= 1
	}
	if fits(0) {
		return b
	}
	low, high := 0.0, math.Sqrt(vec.Dot(along, along))
	for high-low > 1e-14*high {
		if mu := (low + high) / 2; fits(mu) {
			high = mu
		} else {
			low = mu
		}
	}
	fits(high)
	return b
}

func submatrix(matrix [][]float64, rows []int) [][]float64 {
	out := square(len(rows))
	for x, i := range rows {
		for y, j := range rows {
			out[x][y] = matrix[i][j]
		}
	}
	return out
}

func clamp(rho float64) float64 { return max(-1, min(1, rho)) }
