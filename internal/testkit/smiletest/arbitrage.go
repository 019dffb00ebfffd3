// Package smiletest checks surfaces by their prices alone.
package smiletest

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// FreeOfArbitrage fails if a butterfly or a calendar spread has a negative price,
// from a day to 60 years and out to five standard deviations.
func FreeOfArbitrage(t *testing.T, a market.Asset) {
	t.Helper()
	const rounding = 1e-11
	surface := smile.New(a, math.Inf(1))
	for years := 1.0 / 365; years < 60; years *= 1.37 {
		if surface.ATM.Variance(years) == 0 {
			continue
		}
		now, later := surface.At(years), surface.At(1.37*years)
		deviation := math.Sqrt(now.Implied(0).Total)
		for z := -5.0; z <= 5; z += 0.07 {
			k := z * deviation
			width := 0.01 * min(deviation, 1)
			right := market.Call
			if k < 0 {
				right = market.Put
			}
			butterfly := smile.Price(now, right, k+math.Log1p(-width)) - 2*smile.Price(now, right, k) + smile.Price(now, right, k+math.Log1p(width))
			calendar := later.OutOfTheMoney(k) - now.OutOfTheMoney(k)
			if !(min(butterfly, calendar) >= -rounding) {
				t.Errorf("%s at %.3g years and %.2f deviations: the butterfly costs %g, and the calendar spread %g",
					a.Symbol, years, z, butterfly, calendar)
				return
			}
		}
	}
}
