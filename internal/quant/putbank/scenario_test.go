package putbank

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/market"
)

func withVol(c Case, by float64) Case {
	return changed(c, func(c *Case) {
		for i := range c.Model.Assets[0].Vol {
			c.Model.Assets[0].Vol[i].Vol += by
		}
	})
}

// withSpot returns c after its first asset has moved by a share, and what that does to a holding.
func withSpot(c Case, by float64) (Case, float64) {
	return changed(c, func(c *Case) {
		c.Model.Assets[0].Spot *= 1 + by
		c.Fund.Currents = append([]float64{c.Fund.Targets[0] * (1 + by)}, c.Fund.Targets[1:]...)
	}), 1 + by*c.Fund.Targets[0]
}

func TestTinyBumpsGiveTheFourierGreeks(t *testing.T) {
	const spot, vol = 1e-3, 1e-4
	base := fundOf(nearlyFlat, 0.3, 91, market.FlatVol(0.25), market.FlatVol(0.4))
	base.Fund.Rebalances = append([]float64{1.0 / 365}, base.Fund.Rebalances...) // so that tomorrow's grid has lost a day
	drifting := changed(base, func(c *Case) { c.Fund.Rebalances = c.Fund.Rebalances[1:] })
	for _, base := range []Case{base, drifting} {
		up, gain := withSpot(base, spot)
		down, loss := withSpot(base, -spot)
		cases, values := []Case{base, up, down, withVol(base, vol), later(base, 1)}, []float64{1, gain, loss, 1, 1}
		p := pricerOf(1<<15, 4, cases...)
		for _, day := range []int{120, 1000} {
			got, want := make([]Price, len(cases)), make([]float64, len(cases))
			for i, c := range cases {
				got[i] = priceOf(t, p, i, Put{day, values[i], 0.95})
				want[i] = lognormal(t, c)(Put{day - int(c.Model.Date-base.Model.Date), values[i], 0.95})
			}
			for name, weights := range map[string][]float64{
				"delta": {0, 1, -1}, "gamma": {-2, 1, 1}, "vega": {-1, 0, 0, 1}, "theta": {-1, 0, 0, 0, 1},
			} {
				greek, truth := Price{}, 0.0
				for i, w := range weights {
					greek, truth = greek.plus(w, got[i]), truth+w*want[i]
				}
				agrees(t, []any{name, day}, greek, truth, 0.08*math.Abs(truth))
			}
		}
	}
}

func TestLargeShocksKeepTheirVanillasPrices(t *testing.T) {
	base := fundOf(steep, 0, 30, earnings)
	cases := []Case{
		base, withVol(base, 0.1), later(base, 6), later(base, 40), later(base, -3),
		changed(base, func(c *Case) { c.Model.Assets[0].Smile = nil }),
		changed(base, func(c *Case) { c.Model.Assets[0].Smile.Eta = 0.6 }),
	}
	p := pricerOf(1<<15, 5, cases...)
	for i, c := range cases {
		for _, day := range []int{7, 11, 41, 400} {
			if left := day - int(c.Model.Date-base.Model.Date); left > 0 {
				truth := vanilla(c, Put{left, 1, 0.99})
				agrees(t, []int{i, day}, priceOf(t, p, i, Put{day, 1, 0.99}), truth, 0.03*truth)
			}
		}
	}
}

func TestScenariosShareWhatTheyCan(t *testing.T) {
	base := fundOf(steep, 0.3, 30, earnings, market.FlatVol(0.4))
	up, _ := withSpot(base, 0.1)
	down, _ := withSpot(base, -0.1)
	dearer := changed(base, func(c *Case) { c.Model.Rate, c.Fund.Fee = market.FlatRate(0.05), 0 })
	p, put := pricerOf(512, 0, base, up, dearer, withVol(base, 0.01), down), Put{100, 1, 1}
	want := priceOf(t, p, 4, put)
	if banks := p.banks[BandOf(put.Day)]; banks[2].bank != banks[0].bank || len(p.Cache.banks) != 4 {
		t.Errorf("a change of rates has its own bank, among %d", len(p.Cache.banks))
	}
	if group, _ := together(p.cases[1:], p.cases[0]); len(group) != 3 {
		t.Errorf("%d scenarios follow the base's assets, want 3", len(group))
	}

	again := New([]Case{base, down}, p.goal, p.Resources)
	if priceOf(t, again, 1, put); again.banks[BandOf(put.Day)][1].bank != p.banks[BandOf(put.Day)][4].bank {
		t.Error("a bank was drawn twice")
	}
	forgetful := New([]Case{base, down}, p.goal, Resources{Cache: NewCache(0), Workers: 3})
	if got := priceOf(t, forgetful, 1, put); got != want || len(forgetful.Cache.banks) != 1 {
		t.Errorf("%v alone on three workers and %v among others, with %d banks kept", got.Value, want.Value, len(forgetful.Cache.banks))
	}
}
