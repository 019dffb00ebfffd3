package riskfactor

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func TestBadCurrenciesRateModelsAndBondFundsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*market.Model){
		"Write 80 basis points as 0.008": func(m *market.Model) { m.RateModel.Vol = 80 },
		"write 0.8% as 0.008":            func(m *market.Model) { m.RateModel.Vol = 0.8 },
		"vol: NaN":                       func(m *market.Model) { m.RateModel.Vol = math.NaN() },
		"mean_reversion: -0.1":           func(m *market.Model) { m.RateModel.MeanReversion = -0.1 },
		"duration: -1":                   func(m *market.Model) { m.Assets[2].Duration = new(-1.0) },
		"remove its vol":                 func(m *market.Model) { m.Assets[2].Vol = market.FlatVol(0.05) },
		"curve for GBP":                  func(m *market.Model) { m.Assets[0].Currency = "GBp" },
		"USD is repeated":                func(m *market.Model) { m.Currencies = append(m.Currencies, m.Currencies[0]) },
		"write GBP":                      func(m *market.Model) { m.Currencies[0].Code = "GBX" },
		"three letters":                  func(m *market.Model) { m.Currencies[0].Code = "U$D" },
		"own currency":                   func(m *market.Model) { m.Currency = "USD" },
		"also a currency's code":         func(m *market.Model) { m.Assets[2].Symbol = "USD" },
		"name of the short rate":         func(m *market.Model) { m.Assets[2].Symbol = "rate" },
	} {
		m := everyFactor()
		spoil(&m)
		testkit.Refused(t, Check(m, Stated), want)
	}
}

func TestACurveMovesItsOwnBondFundsAlone(t *testing.T) {
	base := everyFactor()
	base.Assets = append(base.Assets,
		market.Asset{Symbol: "EURO", Spot: 10, Duration: new(7.0)},
		market.Asset{Symbol: "TREASURIES", Spot: 10, Duration: new(3.0), Currency: "USD"})
	for kind, want := range map[Kind][]float64{
		Rate:        {100, 50, 1, 10 * math.Exp(-0.07), 10},
		ForeignRate: {100, 50, 1, 10, 10 * math.Exp(-0.03)},
		Spot:        {101, 50.5, 1, 10, 10},
		Vol:         {100, 50, 1, 10, 10},
	} {
		m, _ := Of(kind).Bump(base, 0.01)
		testkit.NoError(t, Check(m, Stated))
		for i, a := range m.Assets {
			if math.Abs(a.Spot-want[i]) > 1e-12 || m.Currencies[0].Spot != 0.9 || base.Assets[4].Spot != 10 {
				t.Errorf("after a bump of the %s, %s is %v and not %v, and the dollar %v", kind, a.Symbol, a.Spot, want[i], m.Currencies[0].Spot)
			}
		}
	}
}

func TestACurrencysOrTheRatesCorrelationMovesOnlyWhereItIsNamed(t *testing.T) {
	base := everyFactor()
	base.Correlation = market.Correlation{
		Symbols: []string{"A", "B", "USD", "rate"}, Matrix: [][]float64{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}},
	}
	for _, c := range []struct{ named, want []string }{
		{nil, []string{"AB"}},
		{[]string{"A"}, []string{"AB"}},
		{[]string{"USD"}, []string{"AUSD", "BUSD", "USDrate"}},
		{[]string{"B", "rate"}, []string{"Brate"}},
	} {
		m, _ := Of(Correlation).Bump(base, 0.1, c.named...)
		var moved []string
		for one := range Compare(base, m) {
			if from, to := one.At(0); from != to {
				moved = append(moved, one.Symbols[0]+one.Symbols[1])
			}
		}
		if !slices.Equal(moved, c.want) {
			t.Errorf("naming %v moves %v", c.named, moved)
		}
	}
}

func TestWhatIsNeverBumpedIsStillComparedAndSet(t *testing.T) {
	for name, change := range map[string]func(*market.Model){
		"the rate's mean reversion":                         func(m *market.Model) { m.RateModel.MeanReversion = 0.1 },
		"the rate's vol":                                    func(m *market.Model) { m.RateModel = nil },
		"the duration of CASH":                              func(m *market.Model) { m.Assets[2].Duration = new(2.0) },
		"the change from a bond fund to a share of CASH":    func(m *market.Model) { m.Assets[2].Duration = nil },
		"the change from USD to the market's currency of B": func(m *market.Model) { m.Assets[1].Currency = "" },
	} {
		base, m := everyFactor(), everyFactor()
		change(&m)
		var names []string
		for c := range Compare(base, m) {
			if from, to := c.At(0); from != to {
				names = append(names, c.Name(0))
			}
		}
		if !slices.Contains(names, name) || !reflect.DeepEqual(Of(Differs(base, m)).Set(m, base), base) {
			t.Errorf("%s is seen as %q, or is not set back", name, names)
		}
	}
}
