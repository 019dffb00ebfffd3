package correlate_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/pannier-go/pannier/correlate"
)

// alternate is Higham's (2002) algorithm 3.3, run until it stands still: a second way to the same matrix.
func alternate(matrix [][]float64) *mat.Dense {
	n := len(matrix)
	y, correction := mat.NewDense(n, n, slices.Concat(matrix...)), mat.NewDense(n, n, nil)
	for moved := 1.0; moved > 1e-11; {
		var r, vectors mat.Dense
		var eigen mat.EigenSym
		r.Sub(y, correction)
		eigen.Factorize(mat.NewSymDense(n, r.RawMatrix().Data), true)
		eigen.VectorsTo(&vectors)
		values := eigen.Values(nil)
		for k := range values {
			values[k] = max(values[k], 0)
		}
		y.Product(&vectors, mat.NewDiagDense(n, values), vectors.T())
		correction.Sub(y, &r)
		moved = 0
		for i := range n {
			moved = max(moved, math.Abs(y.At(i, i)-1))
			y.Set(i, i, 1)
		}
	}
	return y
}

func TestNearestAgreesWithAlternatingProjections(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		n := 2 + trial%13
		entry := []func() float64{
			func() float64 { return 2*random.Float64() - 1 },
			func() float64 { return float64(random.IntN(3) - 1) },
			func() float64 { return 1.2 + 0.1*random.NormFloat64() }, // shocked past 1
			func() float64 { return -0.9 },
			func() float64 { return 6*random.Float64() - 3 },
			func() float64 { return 1 - 1e-7*random.Float64() },
		}[trial%6]
		matrix := make([][]float64, n)
		for i := range matrix {
			matrix[i] = make([]float64, n)
			matrix[i][i] = 1
			for j := range i {
				matrix[i][j] = entry()
				matrix[j][i] = matrix[i][j]
			}
		}
		got, _, err := correlate.Nearest(matrix)
		if err != nil {
			t.Fatalf("%v: %v", matrix, err)
		}
		if want := alternate(matrix); !mat.EqualApprox(mat.NewDense(n, n, slices.Concat(got...)), want, 1e-6) {
			t.Fatalf("%v became\n%v, want\n%v", matrix, got, mat.Formatted(want))
		}
		if again, repair, err := correlate.Nearest(got); err != nil || repair != nil || !reflect.DeepEqual(again, got) {
			t.Fatalf("the repair of %v is not valid: %v, %v", matrix, repair, err)
		}
	}
}

func TestNearestRefusesWhatIsNoMatrix(t *testing.T) {
	for _, matrix := range [][][]float64{{{1, 0}}, {{1, math.NaN()}, {math.NaN(), 1}}, {{1, 0.1}, {0.2, 1}}, {{1, 0}, {}}} {
		if _, _, err := correlate.Nearest(matrix); err == nil {
			t.Errorf("%v was accepted", matrix)
		}
	}
}
