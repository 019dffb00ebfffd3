package fundpaths

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func every(period float64, horizon int) (days []int) {
	for day := period; day < float64(horizon); day += period {
		days = append(days, int(day))
	}
	return days
}

func TestOnlyFrequentRebalancingsAreLeftOut(t *testing.T) {
	for _, c := range []struct {
		period               float64
		horizon, level, most int
		whole                bool
	}{
		{1, 46, usualLevel, 46, true}, {30.4, 64 * 365, usualLevel, 800, true}, {1, 2000, usualLevel + 4, 2000, true},
		{1, 732, usualLevel, 130, false}, {1, 32 * 365, usualLevel, 500, false}, {1, 256 * 365, usualLevel, 1030, false},
	} {
		days := every(c.period, c.horizon)
		g := NewGrid([]int{c.horizon}, days, c.level)
		if whole := len(g.stops) == len(days)+1; whole != c.whole || len(g.stops) > c.most || whole != (g.extrapolation == 0) {
			t.Errorf("%+v: %d stops, extrapolated by %v", c, len(g.stops), g.extrapolation)
		}
		if g.stops[0] != (stop{day: days[0], rebalances: [2]bool{true, true}}) {
			t.Errorf("%+v: today's weights last until %+v", c, g.stops[0])
		}
	}
}

func TestGrowthIsThatOfUnitsHeld(t *testing.T) {
	smile := &market.Smile{Rho: -0.6, Eta: 1, Gamma: 0.4}
	m := market.Model{
		Assets: []market.Asset{
			{Symbol: "A", Vol: market.FlatVol(0.3), Dividend: market.FlatRate(0.2), Smile: smile},
			{Symbol: "B", Vol: market.FlatVol(0.2), Dividend: market.FlatRate(0)},
		},
		Correlation: market.Correlation{Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, 0.4}, {0.4, 1}}},
	}
	assets := testkit.Must(New(t.Context(), hybrid.View{Model: m}, NewGrid([]int{50, 365}, []int{73}, usualLevel)))(t)
	fund := assets.Fund(growth.New(hybrid.View{Model: m}, growth.Fund{Targets: []float64{0.5, 0.5}, Currents: []float64{0.9, 0.1}}))
	source := testkit.Must(sim.NewSource(assets.Dim(), assets.Rows(), sim.Options{}))(t)
	const points = 1 << 12
	mean := 0.0
	testkit.NoError(t, source.Blocks(t.Context(), 0, 0, points, func(b *sim.Block) {
		prices, onFine, onCoarse := assets.Draw(b), b.Rows(2), b.Rows(2)
		fund.Grow(onFine, onCoarse, prices)
		mean += vec.Sum(b.Row(onFine, 1)) / points
		at := func(stop, asset int) float64 { return b.Row(prices.rows[fine], 2*stop+asset)[0] }
		early, late := math.Exp(-0.2*0.2), math.Exp(-0.2*0.8)
		want := (0.9*early*at(1, 0) + 0.1*at(1, 1)) / (0.9*early + 0.1) * (late*at(2, 0)/at(1, 0) + at(2, 1)/at(1, 1)) / (late + 1)
		if got := b.Row(onFine, 1)[0]; math.Abs(got-want) > 1e-12 {
			t.Errorf("the fund grew by %v, and its units by %v", got, want)
		}
	}))
	if math.Abs(mean-1) > 1e-3 {
		t.Errorf("the mean is %v", mean)
	}
}

func TestTheDeflatorAndADeflatedFundHaveMeansOfOne(t *testing.T) {
	const vol, years, points = 0.01, 20, 1 << 12
	m := market.Model{
		Currency: "EUR", RateModel: &market.RateModel{Vol: vol},
		Currencies: []market.Currency{{Code: "USD", Spot: 0.9, Rate: market.FlatRate(0.04), Vol: market.FlatVol(0.15)}},
		Assets: []market.Asset{
			{Symbol: "A", Spot: 50, Vol: market.FlatVol(0.2), Smile: &market.Smile{Rho: -0.6, Eta: 1, Gamma: 0.4}, Currency: "USD"},
			{Symbol: "BONDS", Spot: 1, Duration: new(15.0)},
		},
		Correlation: market.Correlation{
			Symbols: []string{"A", "USD", market.ShortRate}, Matrix: [][]float64{{1, -0.5, 0.4}, {-0.5, 1, -0.3}, {0.4, -0.3, 1}},
		},
	}
	v := testkit.Must(hybrid.See(m, hybrid.FundTerms(product.Convert)))(t)
	assets := testkit.Must(New(t.Context(), v, NewGrid([]int{400, years * 365}, every(365, years*365), usualLevel)))(t)
	fund := assets.Fund(growth.New(v, growth.Fund{Targets: []float64{0.6, 0.4}}))
	source := testkit.Must(sim.NewSource(assets.Dim(), assets.Rows(), sim.Options{}))(t)
	var deflated, deflator, square float64
	testkit.NoError(t, source.Blocks(t.Context(), 0, 0, points, func(b *sim.Block) {
		prices, onFine, onCoarse := assets.Draw(b), b.Rows(2), b.Rows(2)
		fund.Grow(onFine, onCoarse, prices)
		last := b.Row(prices.Deflators, 1)
		deflated, deflator, square = deflated+vec.Sum(b.Row(onFine, 1))/points, deflator+vec.Sum(last)/points, square+vec.Dot(last, last)/points
	}))
	// Without mean reversion the rate's integral has the variance σ²T³/3.
	want := math.Exp(vol * vol * years * years * years / 3)
	if math.Abs(deflated-1) > 5e-3 || math.Abs(deflator-1) > 5e-3 || math.Abs(square/want-1) > 0.02 {
		t.Errorf("the means are %v and %v, and the deflator's square has %v, want %v", deflated, deflator, square, want)
	}
}
