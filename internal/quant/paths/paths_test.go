package paths

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Feeding in one unit draw at a time gives the matrix that makes a path, and so its covariance.
func TestEveryConstructionHasTheExactCovariance(t *testing.T) {
	curved := market.Model{
		Assets: []market.Asset{
			{Spot: 1, Vol: market.VolCurve{{Maturity: 0.4, Vol: 0.5}, {Maturity: 1.3, Vol: 0.34}}},
			{Spot: 1, Vol: market.VolCurve{{Maturity: 0.7, Vol: 0.15}, {Maturity: 1.3, Vol: 0.28}}},
			{Spot: 1, Vol: market.FlatVol(0.2)},
		},
		Correlation: market.Correlation{Matrix: [][]float64{{1, 0.7, -0.2}, {0.7, 1, 0.1}, {-0.2, 0.1, 1}}},
	}
	singular := curved.Clone()
	singular.Correlation.Matrix = [][]float64{{1, -1, 1}, {-1, 1, -1}, {1, -1, 1}}
	flat := curved.Clone()
	flat.Assets[0].Vol, flat.Assets[1].Vol = market.FlatVol(0), market.FlatVol(0.4)
	times := []float64{0, 0.1, 0.2, 0.2, 0.35, 0.9, 1, 1.3, 2}
	for name, m := range map[string]market.Model{"curved": curved, "singular": singular, "flat": flat, "one asset": {Assets: curved.Assets[:1]}} {
		for _, how := range []Construction{Step, Bridge, PCA} {
			p, err := New(t.Context(), m, times, how, Basis{})
			if err != nil {
				t.Fatal(err)
			}
			b, n := sim.Fixed(32), p.Assets
			z, column := b.Rows(p.Dim()), make([]float64, p.Dim())
			clear(z)
			for k := range p.Dim() {
				b.Row(z, k)[k] = 1
			}
			x := p.Build(b, z)
			for i := range p.Dim() {
				unit := make([]float64, p.Dim())
				unit[i] = 1
				p.Column(column, i)
				for j, product := range p.CovarianceTimes(unit) {
					want := factor.Covariance(m, 0, times[min(i, j)/n])[i%n*n+j%n]
					for _, got := range []float64{vec.Dot(b.Row(x, i), b.Row(x, j)), column[j], product} {
						if !(math.Abs(got-want) < 1e-12) {
							t.Fatalf("%s by %s: rows %d and %d have the covariance %g, want %g", name, how, i, j, got, want)
						}
					}
				}
			}
			b.Release()
		}
	}
}
