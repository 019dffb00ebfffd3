package correlate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestEigenAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	entries := []func(i, j int) float64{
		func(_, _ int) float64 { return 2*random.Float64() - 1 },
		func(_, _ int) float64 { return 0 },
		func(_, _ int) float64 { return 1 },
		func(_, _ int) float64 { return 0.3 },
		func(_, _ int) float64 { return float64(random.IntN(9) / 8) },
		func(i, j int) float64 { return math.Cos(float64(i - j)) }, // rank two
		func(i, j int) float64 { return math.Pow(1e-20, float64(i-j)) },
		func(_, _ int) float64 { return math.Pow(10, -200*random.Float64()) },
		func(i, j int) float64 { return float64(1 - min(1, i/5-j/5)) }, // blocks of twins
	}
	for trial := range 400 {
		n := 1 + random.IntN(60)
		a := square(n)
		for i := range n {
			a[i][i] = 1
			for j := range i {
				a[i][j] = entries[trial%len(entries)](i, j)
				a[j][i] = a[i][j]
			}
		}
		original := mat.NewSymDense(n, slices.Concat(a...))
		var want mat.EigenSym
		values, vectors, err := eigen(t.Context(), a, true)
		if !want.Factorize(original, false) || err != nil || !floats.EqualApprox(values, want.RawValues(), 1e-12) {
			t.Fatalf("trial %d: got %v, %v; want %v", trial, values, err, want.RawValues())
		}
		var rebuilt, unit mat.Dense
		v := mat.NewDense(n, n, slices.Concat(vectors...))
		rebuilt.Product(v.T(), mat.NewDiagDense(n, values), v)
		unit.Mul(v, v.T())
		if !mat.EqualApprox(&rebuilt, original, 1e-12) || !mat.EqualApprox(&unit, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)), 1e-13) {
			t.Fatalf("trial %d: the vectors are not an orthonormal basis of eigenvectors", trial)
		}
	}
}
