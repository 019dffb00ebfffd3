package martingale

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// insurer returns a synthetic market with every kind of asset. vol scales the shares' vols.
func insurer(reversion, vol float64, smile *market.Smile) (market.Model, []Portfolio) {
	m := market.Model{
		Currency: "EUR", Rate: market.RateCurve{{Maturity: 1, Rate: -0.005}, {Maturity: 10, Rate: 0.01}, {Maturity: 30, Rate: 0.025}},
		RateModel:  &market.RateModel{MeanReversion: reversion, Vol: 0.006},
		Currencies: []market.Currency{{Code: "USD", Spot: 0.855, Rate: market.FlatRate(0.04), Vol: market.FlatVol(0.09)}},
		Assets: []market.Asset{
			{Symbol: "A", Spot: 100, Vol: market.FlatVol(vol), Dividend: market.FlatRate(0.02), Smile: smile},
			{Symbol: "B", Spot: 50, Vol: market.VolCurve{{Maturity: 1, Vol: 1.2 * vol}, {Maturity: 5, Vol: vol}}, Smile: smile, Currency: "USD"},
			{Symbol: "BONDS", Spot: 10, Duration: new(7.0)},
			{Symbol: "CASH", Spot: 1, Duration: new(0.0)},
		},
		Correlation: market.Correlation{
			Symbols: []string{"A", "B", "USD", market.ShortRate},
			Matrix:  [][]float64{{1, 0.5, -0.1, 0.3}, {0.5, 1, -0.5, 0.2}, {-0.1, -0.5, 1, -0.3}, {0.3, 0.2, -0.3, 1}},
		},
	}
	fund := Portfolio{Name: "converted", Symbols: []string{"A", "B", "BONDS", "CASH"}, Weights: []float64{0.3, 0.3, 0.3, 0.1}}
	hedged := fund
	hedged.Name, hedged.FX = "hedged", product.Hedged
	return m, []Portfolio{fund, hedged}
}

func TestDeflatedHoldingsAreMartingales(t *testing.T) {
	smile := &market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45}
	for _, c := range []struct {
		reversion, vol float64
		smile          *market.Smile
		// Each error at 60 years is under this, so that passing means something.
		mostError float64
	}{{0.03, 0.12, nil, 0.02}, {0, 0.12, smile, 0.06}, {0.1, 0.2, smile, 0.05}, {0.03, 0.45, smile, 1}} {
		m, funds := insurer(c.reversion, c.vol, c.smile)
		r := testkit.Must(Test(t.Context(), m, funds, Options{Seed: 1}))(t)
		if len(r.Rows) != 8*9 || !r.Passed() {
			t.Errorf("%+v: %d rows, and passed is %v", c, len(r.Rows), r.Passed())
		}
		for _, row := range r.Rows {
			if math.Abs(row.Mean-1) > 4*row.StdErr || row.StdErr > c.mostError*math.Sqrt(row.Years/60) {
				t.Errorf("%+v: %+v", c, row)
			}
		}
	}
}

func TestAMeanThatIsOffFails(t *testing.T) {
	r := Result{Rows: []Row{{Mean: 1.003, StdErr: 0.001}, {Mean: 0.99, StdErr: 0.001}}}
	if r.judge(); !r.Rows[0].Passed || r.Rows[1].Passed || r.Passed() {
		t.Errorf("%+v", r)
	}
}

func TestTheHorizonReachesTheLongestContract(t *testing.T) {
	if years := horizons(75); years[len(years)-1] != 80 {
		t.Error(years)
	}
}
