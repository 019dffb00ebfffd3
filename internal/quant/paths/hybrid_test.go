package paths

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// The three funds move with two drivers, so that each step's covariance is singular.
func TestALawWithRandomRatesHasTheCovarianceOfItsIntegrals(t *testing.T) {
	const rateVol, shareVol, rho = 0.015, 0.2, 0.4
	times := []float64{0, 0.01, 0.5, 2, 2.1, 9}
	for _, a := range []float64{0, 1e-9, 0.05, 1.5} {
		m := market.Model{
			Currency: "EUR", RateModel: &market.RateModel{MeanReversion: a, Vol: rateVol},
			Currencies: []market.Currency{{Code: "USD", Spot: 1}},
			Assets: []market.Asset{
				{Symbol: "A", Spot: 1, Vol: market.FlatVol(shareVol)}, {Symbol: "Q", Spot: 1, Vol: market.FlatVol(shareVol), Currency: "USD"},
				{Symbol: "CASH", Spot: 1, Duration: new(0.0)}, {Symbol: "SHORT", Spot: 1, Duration: new(2.0)}, {Symbol: "LONG", Spot: 1, Duration: new(12.0)},
			},
			Correlation: market.Correlation{Symbols: []string{"A", "Q", market.ShortRate}, Matrix: [][]float64{{1, 0, rho}, {0, 1, rho}, {rho, rho, 1}}},
		}
		frame := testkit.Must(hybrid.See(m, hybrid.Terms{FX: product.Quanto, Horizon: 9}))(t).Frame
		law := testkit.Must(NewForwardLaw(t.Context(), frame, times, 9))(t)
		n, dim := law.Assets, law.Dim()

		// loading returns a row's on three independent Brownian motions at time s.
		loading := func(row int, s float64) (l [3]float64) {
			b := func(term float64) float64 { return -math.Expm1(-max(a, 1e-12)*term) / max(a, 1e-12) }
			asset := m.Assets[row%n]
			if asset.Currency == "" {
				l[0] = rateVol * b(times[row/n]-s)
			}
			switch row % n {
			case 0:
				l[0], l[1] = l[0]+rho*shareVol, math.Sqrt(1-rho*rho)*shareVol
			case 1:
				l[0], l[1] = rho*shareVol, -rho*rho/math.Sqrt(1-rho*rho)*shareVol
				l[2] = math.Sqrt(shareVol*shareVol - l[0]*l[0] - l[1]*l[1])
			default:
				l[0] -= rateVol * b(*asset.Duration)
			}
			return l
		}
		want := func(i, j int) (sum float64) {
			const cells = 4000
			width := min(times[i/n], times[j/n]) / cells
			for k := range cells {
				x, y := loading(i, (float64(k)+0.5)*width), loading(j, (float64(k)+0.5)*width)
				sum += width * (x[0]*y[0] + x[1]*y[1] + x[2]*y[2])
			}
			return sum
		}

		// With one draw set to 1 on each path, the paths are the columns of a root of the covariance.
		block := sim.Fixed(32)
		z := block.Rows(dim)
		clear(z)
		for i := range dim {
			block.Row(z, i)[i] = 1
		}
		root := testkit.Must(law.Builder(PCA, Basis{}))(t).Build(block, z)
		column, work := make([]float64, dim), make([]float64, dim)
		for asset := range n {
			for i, lower := range law.RowsOf(asset, work) {
				unit := make([]float64, dim)
				unit[i] = 1
				product := law.CovarianceTimes(unit)
				law.Column(column, i)
				for j := range dim {
					built := 0.0
					for k, x := range block.Row(root, i) {
						built += x * block.Row(root, j)[k]
					}
					exact := column[j]
					if j <= i {
						exact = lower[j]
					}
					if miss := max(math.Abs(built-exact), math.Abs(product[j]-exact), math.Abs(column[j]-exact)); miss > 1e-10 || j <= i && math.Abs(want(i, j)-exact) > 1e-8 {
						t.Fatalf("a = %g, rows %d and %d: %g, %g, %g and %g, want %g", a, i, j, built, product[j], column[j], exact, want(i, j))
					}
				}
			}
		}
		block.Release()
	}
}
