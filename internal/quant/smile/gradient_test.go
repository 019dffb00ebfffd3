package smile

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTheGradientIsThatOfThePrices(t *testing.T) {
	s := scaled(randomAsset(rand.New(rand.NewPCG(5, 6))).Smile.Slices[0].Shape, 0.3)
	n, g := len(s.slopes), s.Gradient()
	got, atEdge := make([]float64, n), make([]float64, n)
	for _, z := range []float64{-7, -5.1, -2.3, 0, 0.71, 5.1, 6} {
		k, _ := s.at(z)
		g.At(got, z)
		for i := range got {
			const h = 1e-6
			bump := make([]float64, n)
			bump[i] = 1
			want := (NewSlice(along(s.slopes, h, bump)).OutOfTheMoney(k) - NewSlice(along(s.slopes, -h, bump)).OutOfTheMoney(k)) / (2 * h)
			if !(math.Abs(got[i]-want) <= 1e-5*(want+s.OutOfTheMoney(k))) {
				t.Errorf("score %v, coefficient %d: got %v, want %v", z, i, got[i], want)
			}
		}
	}
	for edge := range n + 1 {
		g.At(got, s.edge(edge))
		g.AtEdge(atEdge, edge)
		for i := range got {
			if !(math.Abs(atEdge[i]/got[i]-1) < 1e-9) {
				t.Fatalf("edge %d, coefficient %d: got %v, want %v", edge, i, atEdge[i], got[i])
			}
		}
	}
}
