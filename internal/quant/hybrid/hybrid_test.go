package hybrid

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// In euroMarket every correlation of the share B fades from 0.6 to −0.2, with a half-life of a fifth of a year.
func euroMarket() market.Model {
	matrix := func(rho float64) [][]float64 {
		return [][]float64{{1, 0, 0, 0}, {0, 1, rho, rho}, {0, rho, 1, 0}, {0, rho, 0, 1}}
	}
	return market.Model{
		Currency: "EUR", Rate: market.FlatRate(0.02), RateModel: &market.RateModel{MeanReversion: 0.1, Vol: 0.01},
		Currencies: []market.Currency{{Code: "USD", Spot: 0.85, Rate: market.FlatRate(0.04), Vol: market.FlatVol(0.1)}},
		Assets: []market.Asset{
			{Symbol: "A", Spot: 100, Vol: market.FlatVol(0.2)}, {Symbol: "B", Spot: 100, Vol: market.FlatVol(0.3), Currency: "USD"},
			{Symbol: "BONDS", Spot: 100, Duration: new(7.0)},
		},
		Correlation: market.Correlation{
			Symbols: []string{"A", "B", "USD", market.ShortRate}, Matrix: matrix(0.6), LongRun: &market.LongRun{Matrix: matrix(-0.2), HalfLifeDays: 73},
		},
	}
}

func fadingCorrelation(t float64) float64 { return -0.2 + 0.8*math.Exp2(-t/0.2) }

func integrate(f func(float64) float64, to float64) (sum float64) {
	const cells = 20_000
	for k := range cells {
		sum += f((float64(k)+0.5)*to/cells) * to / cells
	}
	return sum
}

func TestDriversAreWhatAPriceRestsOn(t *testing.T) {
	for _, c := range []struct {
		product          product.Name
		symbol, currency string
		fx               product.FX
		want             []string
	}{
		{product.Basket, "A", "", "", []string{"A", "rate"}},
		{product.Basket, "B", "USD", "", []string{"B"}},
		{product.Basket, "B", "", product.Quanto, []string{"B", "USD", "rate"}},
		{product.Basket, "B", "", product.Hedged, []string{"B", "rate"}},
		{product.Basket, "A", "USD", product.Convert, []string{"A", "USD"}},
		{product.Basket, "BONDS", "USD", product.Convert, []string{"USD", "rate"}},
		{product.Future, "A", "", "", []string{"A"}},
	} {
		contract := product.Contract{Product: c.product, Maturity: 1, Currency: c.currency, FX: c.fx, Holdings: []product.Holding{{Symbol: c.symbol, Units: 1}}}
		if got := Drivers(euroMarket(), contract); !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestAQuantosAdjustedCurveFollowsFadingCorrelations(t *testing.T) {
	m := testkit.Must(euroMarket().Select([]string{"B"}))(t)
	m.RateModel = nil
	v := testkit.Must(See(m, Terms{FX: product.Quanto, Horizon: 3}))(t)
	for _, years := range []float64{0.03, 0.11, 0.77, 3} {
		want := 100 * math.Exp(0.04*years-0.3*0.1*integrate(fadingCorrelation, years))
		if got := v.Model.Forward(v.Model.Assets[0], years); v.Frame != nil || math.Abs(got/want-1) > 3e-5 {
			t.Errorf("at %g years the forward is %.6f, want %.6f", years, got, want)
		}
	}
}

func TestTheRatesIntegralCovariesWithAShareOnAnyGrid(t *testing.T) {
	const years = 5
	m := testkit.Must(euroMarket().Select([]string{"B"}))(t)
	f := testkit.Must(See(m, Terms{FX: product.Convert, Horizon: years}))(t).Frame
	want := 0.3 * 0.01 * integrate(func(s float64) float64 { return fadingCorrelation(s) * hullwhite.B(0.1, years-s) }, years)
	for _, times := range [][]float64{{years}, {0, 0.01, 0.3, 2, years}} {
		var got float64
		for _, at := range f.Along(times) {
			got = at.Total.Of(f.Legs[0].own(), f.Bond(0))
		}
		if math.Abs(got-want) > 1e-9 {
			t.Errorf("on %v it is %.10f, want %.10f", times, got, want)
		}
	}
}
