package fourier

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func TestPooledPeriodsGiveThePriceOfThePeriodsThemselves(t *testing.T) {
	for _, c := range []struct {
		reversion, rateVol, shareVol, rho, every, years float64
		mostKinds                                       int
	}{{0.03, 0.008, 0.2, 0.2, 0.25, 25, 4}, {0, 0.008, 0.2, -0.2, 1.0 / 12, 40, 2}, {0.3, 0.02, 0.35, 0.8, 1, 12, 12}, {0.02, 0.015, 0.3, -0.8, 2, 18, 9}} {
		m := market.Model{
			RateModel:   &market.RateModel{MeanReversion: c.reversion, Vol: c.rateVol},
			Assets:      []market.Asset{{Symbol: "A", Spot: 1, Vol: market.FlatVol(c.shareVol)}, {Symbol: "BONDS", Spot: 1, Duration: new(7.0)}},
			Correlation: market.Correlation{Symbols: []string{"A", market.ShortRate}, Matrix: [][]float64{{1, c.rho}, {c.rho, 1}}},
		}
		fund := growth.Fund{Targets: []float64{0.3, 0.7}}
		for k := 1.0; k*c.every < c.years-1e-9; k++ {
			fund.Rebalances = append(fund.Rebalances, k*c.every)
		}
		process := growth.New(testkit.Must(hybrid.See(m, hybrid.Terms{Horizon: c.years}))(t), fund)
		value := func(periods []*growth.Period) float64 {
			v, _, err := Price(t.Context(), periods, Option{Right: market.Put, Fund: 1, Strike: 0.8}, Goal{Tolerance: 1e-9, Work: 1e9}, Plan{})
			testkit.NoError(t, err)
			return v.Price
		}
		pooled := process.Pooled(c.years)
		got, want := value(pooled), value(process.Periods(c.years))
		if kinds := len(distinct(pooled)); math.Abs(got-want) > 1e-8 || kinds > c.mostKinds {
			t.Errorf("%+v: %.11f from %d kinds of period, want %.11f", c, got, kinds, want)
		}
	}
}
