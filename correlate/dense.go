package correlate

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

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
