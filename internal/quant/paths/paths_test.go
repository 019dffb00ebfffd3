package paths

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/testkit"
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
	// These correlations settle after 0.99 years.
	reverting, revertingFlat := curved.Clone(), flat.Clone()
	reverting.Correlation.LongRun = &market.LongRun{Matrix: singular.Correlation.Matrix, HalfLifeDays: 9}
	revertingFlat.Correlation.LongRun = reverting.Correlation.LongRun
	models := map[string]market.Model{
		"curved": curved, "singular": singular, "flat": flat, "one asset": {Assets: curved.Assets[:1]},
		"reverting": reverting, "reverting and flat": revertingFlat,
	}
	times := []float64{0, 0.1, 0.2, 0.2, 0.35, 0.9, 1, 1.3, 2}
	for name, m := range models {
		for _, how := range []Construction{Step, Bridge, PCA, PrincipalBridge} {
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

func TestTooManyStepsOfRevertingCorrelationsAreRefused(t *testing.T) {
	m, times := market.Model{Assets: make([]market.Asset, 1000)}, make([]float64, 1000)
	for k := range times {
		times[k] = float64(k+1) / 250
	}
	testkit.NoError(t, CheckSize(m, times))
	m.Correlation = market.Correlation{Matrix: [][]float64{{1, 0}}, LongRun: &market.LongRun{Matrix: [][]float64{{1, 0.5}}, HalfLifeDays: 30}}
	_, err := New(t.Context(), m, times, Bridge, Basis{})
	testkit.Refused(t, err, "long_run: past the limit", "half_life_days")
}

// BenchmarkFineGrid sets up five assets whose vols change at each of 2,500 steps, as under local vol, while their correlations revert.
func BenchmarkFineGrid(b *testing.B) {
	const assets, steps = 5, 2500
	m := market.Model{Assets: make([]market.Asset, assets)}
	long := &market.LongRun{HalfLifeDays: 30}
	m.Correlation.LongRun = long
	var times []float64
	for t := range steps {
		times = append(times, float64(t+1)/250)
	}
	for i := range m.Assets {
		for _, t := range times {
			m.Assets[i].Vol = append(m.Assets[i].Vol, market.VolPoint{Maturity: t, Vol: 0.2 + 0.01*t*float64(i)})
		}
		m.Correlation.Matrix = append(m.Correlation.Matrix, slices.Repeat([]float64{0.1}, assets))
		long.Matrix = append(long.Matrix, slices.Repeat([]float64{0.6}, assets))
		m.Correlation.Matrix[i][i], long.Matrix[i][i] = 1, 1
	}
	for b.Loop() {
		if _, err := New(b.Context(), m, times, PrincipalBridge, Basis{}); err != nil {
			b.Fatal(err)
		}
	}
}
