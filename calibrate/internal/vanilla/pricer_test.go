package vanilla

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/pde"
	"github.com/pannier-go/pannier/market"
)

// What calibration takes out of a quote for early exercise, the pricer must put back.
func TestThePricerAgreesOnAmericanOptions(t *testing.T) {
	worst := 0.0
	for _, carry := range [][2]float64{{0.04, 0}, {0.04, 0.06}, {0.08, 0.02}, {-0.01, -0.03}} {
		for _, years := range []float64{0.05, 0.5, 2.5} {
			for _, vol := range []float64{0.15, 0.5} {
				e := Expiry{Forward: 100 * math.Exp((carry[0]-carry[1])*years), Years: years, Rate: carry[0], Yield: carry[1], American: true}
				asset := market.Asset{Spot: 100, Dividend: market.FlatRate(e.Yield), Vol: market.FlatVol(vol)}
				for _, deviations := range []float64{-1.5, 0, 1.5} {
					for _, right := range []market.Right{market.Put, market.Call} {
						o := pde.Option{Right: right, Strike: 100 * math.Exp(deviations*vol*math.Sqrt(years)), Maturity: years, American: true}
						got, err := pde.Price(t.Context(), o, asset, market.FlatRate(e.Rate), pde.Accuracy{Share: 1e-4}, pde.Plan{})
						if err != nil {
							t.Fatal(err)
						}
						worst = max(worst, math.Abs(got.Value/e.Price(right, o.Strike, vol)-1))
					}
				}
			}
		}
	}
	t.Logf("the two differ by at most %.2g of the price", worst)
	if !(worst < 1e-3) {
		t.Errorf("the two differ by up to %.2g of the price", worst)
	}
}
