package correlate

import (
	"context"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// rounding is how far an entry or an eigenvalue may be out before it counts as wrong.
const rounding = 1e-10

// IndefiniteError reports correlations that no assets can have together.
type IndefiniteError struct{ SmallestEigenvalue float64 }

func (e *IndefiniteError) Error() string {
	return fmt.Sprintf("the matrix is not positive semidefinite (its smallest eigenvalue is %.4g), so no assets can have these correlations", e.SmallestEigenvalue)
}

// Check returns an error unless matrix is a correlation matrix: square, symmetric, with
// ones on the diagonal and entries from -1 to 1. If all that holds but an eigenvalue is
// negative, the error is an [*IndefiniteError]. A singular matrix is valid.
func Check(matrix [][]float64) error { return CheckContext(context.Background(), matrix) }

// CheckContext is [Check], which stops when ctx ends.
func CheckContext(ctx context.Context, matrix [][]float64) error {
	if err := checkShape(matrix, 1+rounding); err != nil {
		return err
	}
	smallest, err := smallestEigenvalue(ctx, matrix)
	if smallest < 0 {
		return &IndefiniteError{smallest}
	}
	return err
}

func checkShape(matrix [][]float64, bound float64) error {
	if err := limit.Symbols.Check(int64(len(matrix))); err != nil {
		return err
	}
	for i, row := range matrix {
		if len(row) != len(matrix) {
			return fmt.Errorf("row %d has %d entries: each needs %d", i+1, len(row), len(matrix))
		}
		for j, x := range row {
			switch {
			case !(math.Abs(x) <= bound):
				return fmt.Errorf("row %d, column %d is %v: a correlation is a fraction from -1 to 1", i+1, j+1, x)
			case i == j && math.Abs(x-1) > rounding:
				return fmt.Errorf("row %d, column %d is %v: the diagonal must be 1", i+1, j+1, x)
			case j < i && math.Abs(x-matrix[j][i]) > rounding:
				return fmt.Errorf("row %d, column %d is %v but row %d, column %d is %v: make them equal", i+1, j+1, x, j+1, i+1, matrix[j][i])
			}
		}
	}
	return nil
}

// smallestEigenvalue returns exactly 0 for one that is within rounding of it.
func smallestEigenvalue(ctx context.Context, matrix [][]float64) (float64, error) {
	if len(matrix) == 0 {
		return 0, nil
	}
	values, _, err := eigen(ctx, clone(matrix), false)
	if err != nil || math.Abs(values[0]) <= rounding {
		return 0, err
	}
	return values[0], nil
}

func square(n int) [][]float64 {
	rows, cells := make([][]float64, n), make([]float64, n*n)
	for i := range rows {
		rows[i] = cells[i*n : (i+1)*n : (i+1)*n]
	}
	return rows
}

func clone(matrix [][]float64) [][]float64 {
	out := square(len(matrix))
	for i, row := range matrix {
		copy(out[i], row)
	}
	return out
}

// Repair measures the change from an indefinite matrix to the nearest valid one.
type Repair struct {
	// SmallestEigenvalue is that of the matrix before the repair.
	SmallestEigenvalue float64 `json:"smallest_eigenvalue"`
	// Distance is the root of the sum of the squared changes: the Frobenius norm.
	Distance float64 `json:"distance"`
	// Largest is the size of the largest change to one entry, and At its row and column, from 0.
	Largest float64 `json:"largest"`
	At      [2]int  `json:"at"`
}

// Describe returns a sentence on the repair of a matrix whose rows have the given symbols.
func (r *Repair) Describe(symbols []string) string {
	return fmt.Sprintf("the correlation matrix was indefinite (smallest eigenvalue %.4g) and was replaced by the nearest valid one: "+
		"the distance is %.4g, and the largest change is %.4g, between %s and %s",
		r.SmallestEigenvalue, r.Distance, r.Largest, symbols[r.At[0]], symbols[r.At[1]])
}

// Nearest returns the correlation matrix that is nearest to matrix in the Frobenius norm
// (Higham 2002, "Computing the nearest correlation matrix"). The input must be symmetric
// with ones on its diagonal; a shock may have pushed other entries past ±1, up to ±10.
// It is not changed. If it is already valid, Nearest returns a copy and a nil Repair.
func Nearest(matrix [][]float64) ([][]float64, *Repair, error) {
	return NearestContext(context.Background(), matrix)
}

// NearestContext is [Nearest], which stops when ctx ends. Thousands of symbols take minutes.
func NearestContext(ctx context.Context, matrix [][]float64) ([][]float64, *Repair, error) {
	if err := checkShape(matrix, 10); err != nil {
		return nil, nil, err
	}
	smallest, err := smallestEigenvalue(ctx, matrix)
	if err != nil {
		return nil, nil, err
	}
	if smallest >= 0 {
		return clone(matrix), nil, nil
	}
	valid, err := repair(ctx, matrix, nil)
	if err != nil {
		return nil, nil, err
	}
	return valid, measure(matrix, valid, smallest), nil
}

// repair returns the nearest correlation matrix that keeps, to the search's tolerance, matrix's entries at the pins.
func repair(ctx context.Context, matrix [][]float64, pins []pin) ([][]float64, error) {
	x, err := project(ctx, matrix, pins)
	if err != nil {
		return nil, err
	}
	out := square(len(matrix))
	for i := range out {
		out[i][i] = 1
		for j := range i {
			// Scaling takes the last error off the diagonal and keeps the matrix semidefinite.
			rho := clamp(x.row(i)[j] / math.Sqrt(x.row(i)[i]*x.row(j)[j]))
			out[i][j], out[j][i] = rho, rho
		}
	}
	return out, nil
}

// measure describes the repair of a matrix whose smallest eigenvalue is given.
func measure(matrix, valid [][]float64, smallest float64) *Repair {
	change := &Repair{SmallestEigenvalue: smallest}
	for i := range valid {
		for j := range i {
			moved := math.Abs(valid[i][j] - matrix[i][j])
			change.Distance += 2 * moved * moved
			if moved > change.Largest {
				change.Largest, change.At = moved, [2]int{j, i}
			}
		}
	}
	change.Distance = math.Sqrt(change.Distance)
	return change
}
