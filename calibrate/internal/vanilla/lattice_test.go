package vanilla_test

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/market"
)

// The prices, on a spot of 100, are from QuantLib 1.29's FdBlackScholesVanillaEngine with 4,000 steps and
// 2,000 nodes, or 20,000 and 3,000 at vols under 2%.
func TestLowVolsAndNegativeRatesAgreeWithQuantLib(t *testing.T) {
	for _, c := range []struct {
		right                                 market.Right
		strike, years, rate, yield, vol, want float64
	}{
		{market.Put, 100, 1, 0, -0.02, 0.2, 7.20725},
		{market.Put, 110, 2, -0.005, -0.03, 0.1, 10.40948},
		{market.Put, 98, 1, -0.0075, -0.03, 0.03, 0.14016},
		{market.Put, 100, 1, -0.01, -0.03, 0.005, 0.02300},
		{market.Put, 130, 5, -0.02, -0.04, 0.08, 30.00000},
		{market.Put, 128, 2, -0.02, -0.025, 0.04, 28.13196}, // below the band
		{market.Call, 100, 1, -0.01, 0, 0.15, 5.58114},
		{market.Call, 90, 2, -0.03, -0.01, 0.1, 10.42202},
		{market.Call, 101, 1, -0.02, -0.005, 0.02, 0.14190},
		{market.Put, 100, 1, 0.05, 0.02, 0.005, 0.01531},
		{market.Call, 100, 2, 0.01, 0.05, 0.01, 0.04590},
	} {
		got := expiry(100, c.years, c.rate, c.yield, true).Price(c.right, c.strike, c.vol)
		if !(math.Abs(got-c.want) < 2e-3) {
			t.Errorf("%+v: got %.5f", c, got)
		}
	}
}

func TestPremiumAtNegativeRatesAgreesWithATree(t *testing.T) {
	worst := 0.0
	for _, years := range []float64{0.1, 3} {
		for _, m := range []struct{ rate, yield float64 }{{0, -0.02}, {-0.01, -0.03}, {-0.02, -0.025}, {-0.01, 0}, {-0.03, -0.01}} {
			e, right, side := expiry(100, years, m.rate, m.yield, true), market.Put, 1.0
			if m.rate < m.yield {
				right, side = market.Call, -1
			}
			for _, vol := range []float64{0.03, 0.1, 0.5} {
				for _, z := range []float64{-1.5, 0, 0.5, 3} { // standard deviations into the money
					sd := vol * math.Sqrt(years)
					strike := 100 * math.Exp(side*z*sd)
					want := (treePremium(right, strike, years, m.rate, m.yield, vol, 1000) + treePremium(right, strike, years, m.rate, m.yield, vol, 1001)) / 2
					miss := math.Abs(e.Premium(right, strike, vol)-want) / (max(100, strike) * sd)
					if worst = max(worst, miss); !(miss < 3e-4) {
						t.Errorf("%s at %.2f, %g years, %+v, vol %g: premium %g, tree %g", right, strike, years, m, vol, e.Premium(right, strike, vol), want)
					}
				}
			}
		}
	}
	t.Logf("worst gap: %.2g of a standard deviation", worst)
}
