package growth_test

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/market"
)

func twoAssets(first, second market.VolCurve, rho float64) market.Model {
	return market.Model{
		Assets:      []market.Asset{{Vol: first, Dividend: market.FlatRate(0.04)}, {Vol: second}},
		Correlation: market.Correlation{Matrix: [][]float64{{1, rho}, {rho, 1}}},
	}
}

func TestPeriodsWithTheSameLawAreShared(t *testing.T) {
	fund := growth.Fund{Targets: []float64{0.5, 0.5}, Currents: []float64{0.6, 0.4}}
	for i := 1; i < 100; i++ {
		fund.Rebalances = append(fund.Rebalances, 0.1*float64(i))
	}
	curve := market.VolCurve{{Maturity: 0.55, Vol: 0.4}, {Maturity: 2.05, Vol: 0.3}}
	model := twoAssets(curve, market.FlatVol(0.2), 0.3)
	distinct, variance := map[*growth.Period]bool{}, 0.0
	for _, p := range growth.New(hybrid.View{Model: model}, fund).Periods(9.93) {
		distinct[p], variance = true, variance+p.Covariance[0]
	}
	// The drifted one, one for each of three stretches of the curve, two that span a pillar, and the short last.
	if len(distinct) != 7 || math.Abs(variance-curve.Variance(9.93)) > 1e-11 {
		t.Errorf("%d distinct periods with a variance of %v", len(distinct), variance)
	}
}

func TestPrepaidTakesOutDividendsAndTheFee(t *testing.T) {
	model := twoAssets(market.FlatVol(0.2), market.FlatVol(0.2), 0)
	fund := growth.Fund{Targets: []float64{0.5, 0.5000004}, Currents: []float64{1, 0}, Rebalances: []float64{1}, Fee: 0.01}
	for reinvested, want := range map[bool]float64{false: math.Exp(-0.04) * (0.5*math.Exp(-0.08) + 0.5000004) / 1.0000004, true: 1} {
		fund.Reinvested = reinvested
		p := growth.New(hybrid.View{Model: model}, fund)
		if got := p.Prepaid(p.Periods(3), 3); math.Abs(got-want*math.Exp(-0.03)) > 1e-13 {
			t.Errorf("reinvested %v: got %v", reinvested, got)
		}
	}
}

func TestSplitKeepsTheCovarianceAndLeavesTheMostInCommon(t *testing.T) {
	for _, test := range []struct{ first, second, rho, common float64 }{
		{0.3, 0.3, 0, 0.045},
		{0.3, 0.2, 0.5, 0.09 * 0.04 * 0.75 / 0.07},
		{0.3, 0.3, 1, 0.09},
		{0.3, 0.05, 1, 0},
		{0.3, 0.3, -1, 0},
		{0.3, 0, 0, 0},
	} {
		model := twoAssets(market.FlatVol(test.first), market.FlatVol(test.second), test.rho)
		period := growth.New(hybrid.View{Model: model}, growth.Fund{Targets: []float64{0.5, 0.5}}).Periods(1)[0]
		s := period.Factors()
		for i, want := range period.Covariance {
			if got := s.Common + s.Loadings[i/2]*s.Loadings[i%2]; math.Abs(got-want) > 1e-15 || math.Abs(s.Common-test.common) > 1e-15 {
				t.Errorf("%+v: %+v", test, s)
			}
		}
	}
}

func TestPeriodsAreSharedAgainOnceCorrelationsSettle(t *testing.T) {
	fund := growth.Fund{Targets: []float64{0.5, 0.5}}
	for i := 1; i < 300; i++ {
		fund.Rebalances = append(fund.Rebalances, 0.125*float64(i))
	}
	model := twoAssets(market.FlatVol(0.3), market.FlatVol(0.2), -0.9)
	model.Correlation.LongRun = &market.LongRun{Matrix: [][]float64{{1, 0.9}, {0.9, 1}}, HalfLifeDays: 30}
	distinct, covariance := map[*growth.Period]bool{}, 0.0
	for _, p := range growth.New(hybrid.View{Model: model}, fund).Periods(37.5) {
		distinct[p], covariance = true, covariance+p.Covariance[1]
	}
	want := 0.3 * 0.2 * (0.9*37.5 - 1.8*30/365/math.Ln2)
	if len(distinct) > 30 || math.Abs(covariance-want) > 1e-12 {
		t.Errorf("%d distinct periods with a covariance of %v, want %v", len(distinct), covariance, want)
	}
}
