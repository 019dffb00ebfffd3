package calibrate_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

func yields(basis market.Basis, pairs ...float64) market.Yields {
	y := market.Yields{Basis: basis}
	for i := 0; i < len(pairs); i += 2 {
		y.Points = append(y.Points, market.RatePoint{Maturity: pairs[i], Rate: pairs[i+1]})
	}
	return y
}

func TestParBondsAreWorthPar(t *testing.T) {
	par := yields(market.Par, 1.0/12, 0.052, 0.25, 0.05, 0.5, 0.048, 1, 0.044, 2, 0.04, 5, 0.041, 10, 0.045, 30, 0.05)
	curve := must(calibrate.Rates(par))
	for _, p := range par.Points {
		value := (1 + p.Rate*p.Maturity) * curve.Discount(p.Maturity)
		if p.Maturity > 0.5 {
			value = curve.Discount(p.Maturity)
			for t := 0.5; t <= p.Maturity; t += 0.5 {
				value += p.Rate / 2 * curve.Discount(t)
			}
		}
		near(t, "the bond", value, 1, 1e-13)
	}
}

func TestCompounding(t *testing.T) {
	for basis, want := range map[market.Basis]float64{
		market.Continuous: math.Exp(-0.15), market.Annual: math.Pow(1.05, -3), market.Semiannual: math.Pow(1.025, -6),
		market.Simple: 1 / 1.15, market.Par: math.Pow(1.025, -6),
	} {
		near(t, string(basis), must(calibrate.Rates(yields(basis, 3, 0.05))).Discount(3), want, 1e-14)
	}
	near(t, "a negative rate", must(calibrate.Rates(yields(market.Continuous, 1, -0.0062))).Rate(5), -0.0062, 1e-15)
}

func TestBadYields(t *testing.T) {
	for want, y := range map[string]market.Yields{
		"is it a percentage": yields(market.Continuous, 1, -0.62),
		"no points":          yields(market.Par),
		"must rise":          yields(market.Annual, 2, 0.03, 1, 0.03),
		"compounding":        yields("monthly", 1, 0.03),
		"too steeply":        yields(market.Par, 20, 0.01, 30, 0.3),
		"the principal":      yields(market.Simple, 30, -0.1),
	} {
		if _, err := calibrate.Rates(y); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}
