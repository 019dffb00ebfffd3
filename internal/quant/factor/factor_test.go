package factor

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// square returns a·aᵀ for an n × k matrix a.
func square(a []float64, n, k int) []float64 {
	c := make([]float64, n*n)
	vec.MatMul(c, a, Transpose(a, n, k), n, k, n)
	return c
}

func TestCovarianceFollowsForwardVols(t *testing.T) {
	// The forward vols are 30% then 10%, and 10% then 30%.
	term := math.Sqrt(0.05)
	m := market.Model{
		Assets: []market.Asset{
			{Vol: market.VolCurve{{Maturity: 1, Vol: 0.3}, {Maturity: 2, Vol: term}}},
			{Vol: market.VolCurve{{Maturity: 1, Vol: 0.1}, {Maturity: 2, Vol: term}}},
		},
		Correlation: market.Correlation{Matrix: [][]float64{{1, 0.5}, {0.5, 1}}},
	}
	if got, want := Covariance(m, 0.5, 2), []float64{0.055, 0.0225, 0.0225, 0.095}; !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRootsOfAnyRank(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range [][2]int{{1, 1}, {2, 1}, {5, 9}, {9, 3}, {40, 12}, {40, 60}} {
		n, rank := size[0], size[1]
		a, x := make([]float64, n*rank), make([]float64, n)
		for i := range a {
			a[i], x[i%n] = random.NormFloat64(), random.NormFloat64()
		}
		c := square(a, n, rank)
		triangular, order := Cholesky(c, n, nil)
		continued, _ := Cholesky(c, n, order)
		_, vectors, err := Eigen(c, n)
		if err != nil {
			t.Fatal(err)
		}
		if !floats.EqualApprox(square(triangular, n, n), c, 1e-10) || !floats.EqualApprox(square(Along(c, vectors, n), n, n), c, 1e-10) {
			t.Errorf("%d × %d of rank %d: a root does not square to the matrix", n, n, rank)
		}
		if !slices.Equal(continued, triangular) {
			t.Errorf("%d × %d of rank %d: the same order gives another root", n, n, rank)
		}
		y, back := make([]float64, n), make([]float64, n)
		vec.MatMul(y, c, x, n, n, 1)
		if vec.MatMul(back, c, Solve(c, y), n, n, 1); !floats.EqualApprox(back, y, 1e-8) {
			t.Errorf("%d × %d of rank %d: Solve does not solve", n, n, rank)
		}
	}
}

func TestAlongIsContinuousAmongEqualEigenvalues(t *testing.T) {
	c := []float64{1, 0.5, 0.5, 0.5, 1, 0.5, 0.5, 0.5, 1}
	_, vectors, err := Eigen(c, 3)
	if err != nil {
		t.Fatal(err)
	}
	before := Along(c, vectors, 3)
	c[4] += 1e-6
	if after := Along(c, vectors, 3); !floats.EqualApprox(before, after, 1e-6) {
		t.Errorf("the root moved from %v to %v", before, after)
	}
}

func TestDefinite(t *testing.T) {
	for corner, want := range map[float64]bool{0.9: true, 0.63: true, 0.61: false, -0.9: false} {
		if got := Definite([]float64{1, 0.9, 0.9, 0.9, 1, corner, 0.9, corner, 1}, 3); got != want {
			t.Errorf("with %v: got %v", corner, got)
		}
	}
}
