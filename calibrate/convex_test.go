package calibrate_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

var convex = calibrate.Options{Bootstrap: calibrate.MonotoneConvex}

// treasury is the Treasury's curve of 2026-08-21.
var treasury = yields(market.Par, 1.0/12, 0.038, 0.125, 0.0377, 1.0/6, 0.038, 0.25, 0.0388, 1.0/3, 0.039, 0.5, 0.0395,
	1, 0.0403, 2, 0.0424, 3, 0.0431, 5, 0.0443, 7, 0.0457, 10, 0.0474, 20, 0.0525, 30, 0.0527)

// The figures are from a bootstrap in Python over QuantLib 1.29's ConvexMonotoneInterpolation, with a
// quadraticity of 0, a monotonicity of 1 and no forced sign, whose forward rates it integrated numerically.
func TestConvexBootstrapAgreesWithQuantLib(t *testing.T) {
	negative := yields(market.Par, 0.25, -0.006, 0.5, -0.0065, 1, -0.007, 2, -0.0078, 3, -0.008,
		5, -0.007, 7, -0.0066, 10, -0.0045, 20, -0.001, 30, -0.0015)
	for _, c := range []struct {
		par      market.Yields
		percents []float64
	}{
		{treasury, []float64{4.130539, 4.242493, 4.330229, 4.471235, 4.642815, 5.178658, 5.394896, 5.349999}},
		{negative, []float64{-0.754935, -0.795179, -0.73905, -0.678745, -0.548992, -0.221673, -0.112987, -0.151364}},
	} {
		curve := must(convex.Rates(c.par))
		for i, years := range []float64{1.5, 2.5, 4, 6, 8.5, 15, 25, 30} {
			near(t, "the zero rate in percent", 100*curve.Rate(years), c.percents[i], 1e-6)
		}
	}
	near(t, "the linear bootstrap's 15 years", must(calibrate.DefaultOptions().Rates(treasury)).Rate(15), 0.05055, 5e-6)
}

func TestConvexBootstrapValuesEachBondAtPar(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		par := market.Yields{Basis: market.Par}
		level, slope := 0.16*random.Float64()-0.01, 0.008*random.NormFloat64()
		for _, years := range []float64{1.0 / 12, 0.25, 0.5, 0.75, 1, 2, 3.1, 5, 7, 10, 20, 30} {
			if rate := level - slope*math.Exp(-years/4) + 0.0002*random.NormFloat64(); years == 10 || random.IntN(4) > 0 {
				par.Points = append(par.Points, market.RatePoint{Maturity: years, Rate: rate})
			}
		}
		curve, err := convex.Rates(par)
		if err != nil {
			t.Errorf("%.4f: %v", par.Points, err)
			continue
		}
		for _, p := range par.Points {
			value := curve.Discount(p.Maturity)
			for t := p.Maturity; t > 0; t -= 0.5 {
				value += p.Rate * min(t, 0.5) * curve.Discount(t)
			}
			near(t, "the bond", value, 1, 1e-11)
		}
	}
}

func TestConvexBootstrapAtItsEdges(t *testing.T) {
	near(t, "a flat curve", must(convex.Rates(yields(market.Par, 3, 0.05))).Discount(1.2), math.Pow(1.025, -2.4), 1e-13)
	near(t, "a zero curve", must(convex.Rates(yields(market.Continuous, 1, 0.03, 2, 0.04))).Rate(2), 0.04, 0)
	if _, err := convex.Rates(yields(market.Par, 20, 0.01, 30, 0.3)); err == nil || !strings.Contains(err.Error(), "too steeply") {
		t.Errorf("got %v", err)
	}
	o := calibrate.DefaultOptions()
	o.Bootstrap = "cubic"
	if err := o.Validate(); err == nil || !strings.HasPrefix(err.Error(), "bootstrap:") {
		t.Errorf("got %v", err)
	}
}
