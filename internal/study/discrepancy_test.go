package study_test

import (
	"math"
	"math/bits"
	"testing"

	"github.com/pannier-go/pannier/internal/study"
)

// Halton and Zaremba (1969) give the star discrepancy of Hammersley's 2ᵐ points.
func TestHammersleyPoints(t *testing.T) {
	for m := 2; m <= 10; m++ {
		n := float64(int(1) << m)
		var x, y []float64
		for i := range uint32(n) {
			x, y = append(x, float64(bits.Reverse32(i))/(1<<32)), append(y, float64(i)/n)
		}
		want := (float64(m)/3 + 13.0/9 - math.Pow(-1, float64(m))*4/(9*n)) / n
		if got := study.StarDiscrepancy(x, y); math.Abs(got-want) > 1e-14 {
			t.Errorf("%v points: got %v, want %v", n, got, want)
		}
	}
}

func TestAnEmptyBoxCounts(t *testing.T) {
	if got := study.StarDiscrepancy([]float64{0.875, 0.875}, []float64{0.5, 0.75}); got != 0.875 {
		t.Errorf("got %v, want 0.875", got)
	}
}
