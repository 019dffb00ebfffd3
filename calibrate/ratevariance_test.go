package calibrate_test

import (
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var usualRate = market.RateModel{MeanReversion: 0.03, Vol: 0.008}

func statedFit(s calibrate.SymbolOptions) (calibrate.Fit, calibrate.Options) {
	o := calibrate.DefaultOptions()
	s.Symbol, s.Dividend = "ABC", new(0.01)
	o.Symbols = []calibrate.SymbolOptions{s}
	return must(calibrate.History(market.History{Symbol: "ABC", Closes: []market.Close{{Date: today, Traded: 100}}}, today, o)), o
}

// repricing prices a fit's European options with and without a random rate.
type repricing struct {
	certain, random market.Model
	method          price.Method
}

func newRepricing(
	fit calibrate.Fit, rates market.RateCurve, rate market.RateModel, c calibrate.RateCorrelation, o calibrate.Options,
) repricing {
	own, _ := fit.WithoutRateVariance(rate, c, o)
	r := repricing{certain: market.Model{Rate: rates, Assets: []market.Asset{fit.WithSmile()}}}
	r.random = market.Model{Rate: rates, Assets: []market.Asset{own.WithSmile()}, RateModel: &rate, Correlation: market.Correlation{
		Symbols: []string{fit.Asset.Symbol, market.ShortRate}, Matrix: [][]float64{{1, c.Today}, {c.Today, 1}},
	}}
	if c.HalfLifeDays > 0 {
		r.random.Correlation.LongRun = &market.LongRun{Matrix: [][]float64{{1, c.LongRun}, {c.LongRun, 1}}, HalfLifeDays: c.HalfLifeDays}
	}
	return r
}

// move returns how far the random rate moves the implied vol of an option that is so many deviations from the forward, and its error.
func (r repricing) move(t *testing.T, years, deviations float64) (move, stdErr float64) {
	a := r.certain.Assets[0]
	k, forward := deviations*math.Sqrt(a.Vol.Variance(years)), r.certain.Forward(a, years)
	c := price.Contract{Product: price.Basket, Option: market.Call, Strike: forward * math.Exp(k), Maturity: years}
	c.Holdings = []price.Holding{{Symbol: a.Symbol, Units: 1}}
	if k < 0 {
		c.Option = market.Put
	}
	vol := func(value float64) float64 {
		return smile.ImpliedDeviation(k, value/forward/r.certain.Rate.Discount(years), 0.3) / math.Sqrt(years)
	}
	before := must(price.Pricer{}.Price(t.Context(), c, r.certain, r.method)).Price
	after := must(price.Pricer{}.Price(t.Context(), c, r.random, r.method)).Price
	return vol(after.Value) - vol(before.Value), vol(after.Value+after.StdErr()) - vol(after.Value)
}

var twentyYears = market.VolCurve{{Maturity: 0.5, Vol: 0.18}, {Maturity: 5, Vol: 0.2}, {Maturity: 20, Vol: 0.23}}

func TestAStatedCurveKeepsItsPricesUnderARandomRate(t *testing.T) {
	fit, o := statedFit(calibrate.SymbolOptions{VolCurve: &twentyYears})
	for _, rate := range []market.RateModel{usualRate, {Vol: 0.006}} {
		for _, c := range []calibrate.RateCorrelation{{Today: -0.9}, {}, {Today: 0.3}, {Today: 0.6, LongRun: -0.2, HalfLifeDays: 200}} {
			r := newRepricing(fit, market.FlatRate(-0.005), rate, c, o)
			// Within a step of the own curve, the correlation bends the vol by up to ρ σᵣ step² / (8 × years).
			for years, step := range map[float64]float64{0.5: 0, 5: 0, 12: 0, 20: 0, 0.1: 1.0 / 6, 2.3: 0.5, 7.5: 1} {
				move, _ := r.move(t, years, -1)
				near(t, fmt.Sprintf("with %+v and %+v, the move at %g years", rate, c, years), move, 0, 1e-7+rate.Vol*step*step/(8*years))
			}
		}
	}
}

func TestAStatedSmileKeepsItsPricesUnderARandomRate(t *testing.T) {
	fit, o := statedFit(calibrate.SymbolOptions{VolCurve: &twentyYears, Smile: &calibrate.SSVI{Rho: -0.7, Eta: 1, Gamma: 0.45}})
	for _, rho := range []float64{-0.3, 0, 0.3} {
		r := newRepricing(fit, market.FlatRate(0.03), usualRate, calibrate.RateCorrelation{Today: rho}, o)
		r.method.Paths = 1 << 13
		for _, deviations := range []float64{-1, 1} {
			move, stdErr := r.move(t, 20, deviations)
			near(t, fmt.Sprintf("at a correlation of %g, the move at %g deviations", rho, deviations), move, 0, 3*stdErr+0.005*math.Abs(rho))
		}
	}
	// A rate that hardly moves leaves the whole surface, which is now in slices, as it was.
	own, _ := fit.WithoutRateVariance(market.RateModel{Vol: 1e-9}, calibrate.RateCorrelation{}, o)
	was, is := surfaceOf(fit), surfaceOf(own)
	for _, years := range []float64{0.01, 0.3, 2.2, 17, 24, 60} {
		for _, deviations := range []float64{-2, -1, 0, 1, 2} {
			near(t, fmt.Sprint("the vol at ", years, deviations), volAt(is, years, deviations), volAt(was, years, deviations), 2e-4)
		}
	}
}

func TestPastTheLastQuoteTheRatesVarianceComesOnTop(t *testing.T) {
	short := twentyYears[:2]
	fit, o := statedFit(calibrate.SymbolOptions{VolCurve: &short})
	flat, findings := fit.WithoutRateVariance(usualRate, calibrate.RateCorrelation{}, o)
	testkit.Found(t, findings, "rate-variance")
	near(t, "the flat vol", flat.Asset.Vol.Vol(40), flat.Asset.Vol.Vol(5), 1e-15)
	fit, o = statedFit(calibrate.SymbolOptions{VolCurve: &short, LongVol: new(0.3)})
	graded, _ := fit.WithoutRateVariance(usualRate, calibrate.RateCorrelation{}, o)
	near(t, "the long forward variance", graded.Asset.Vol.Variance(31)-graded.Asset.Vol.Variance(30), 0.09, 1e-12)
	near(t, "the last quoted vol", graded.Asset.Vol.Vol(5), flat.Asset.Vol.Vol(5), 1e-15)

	one, _ := statedFit(calibrate.SymbolOptions{Vol: new(0.2)})
	overridden := must(fit.Override([]calibrate.Override{{Symbol: "ABC", Vol: new(0.25), Reason: "test"}}))
	bonds, _ := statedFit(calibrate.SymbolOptions{Duration: new(7.0)})
	for _, fit := range []calibrate.Fit{one, overridden, bonds} {
		own, findings := fit.WithoutRateVariance(usualRate, calibrate.RateCorrelation{Today: 0.3}, o)
		if !reflect.DeepEqual(own, fit) || findings != nil {
			t.Errorf("%+v became %+v, with %v", fit, own, findings)
		}
	}
}

func TestARateThatExceedsTheQuotesIsRepairedWithAWarning(t *testing.T) {
	low := market.VolCurve{{Maturity: 1, Vol: 0.02}, {Maturity: 30, Vol: 0.03}}
	fit, o := statedFit(calibrate.SymbolOptions{VolCurve: &low, Smile: &calibrate.SSVI{Rho: -0.5, Eta: 1, Gamma: 0.4}})
	for _, rho := range []float64{-1, 0, 1} {
		own, findings := fit.WithoutRateVariance(usualRate, calibrate.RateCorrelation{Today: rho}, o)
		testkit.Found(t, findings, "rate-variance", "rate-variance-exceeds")
		testkit.NoError(t, smile.Check(own.WithSmile().Smile))
		if vol := own.Asset.Vol.Vol(30); !(vol > 0 && vol < 0.1) {
			t.Errorf("at a correlation of %g its own vol is %g", rho, vol)
		}
	}
}

func TestListedOptionsKeepTheirPricesUnderARandomRate(t *testing.T) {
	for _, chain := range []recorded{loadFull(t, "AAPL", "2026-08-21"), loadFull(t, "JPM", "2026-08-21"), loadSPX(t)} {
		fit := chain.fit(t)
		for _, rho := range []float64{-0.3, 0, 0.3} {
			own, findings := fit.WithoutRateVariance(usualRate, calibrate.RateCorrelation{Today: rho}, calibrate.DefaultOptions())
			testkit.Found(t, findings, "rate-variance")
			if moved := surfaceOf(own).Repaired; moved != nil {
				t.Errorf("%s has a calendar arbitrage at %v", fit.Asset.Symbol, moved)
			}
			r := newRepricing(fit, chain.rates, usualRate, calibrate.RateCorrelation{Today: rho}, calibrate.DefaultOptions())
			r.method.Model = price.Lognormal
			for _, p := range fit.Asset.Vol {
				move, _ := r.move(t, p.Maturity, -1)
				near(t, fmt.Sprint(fit.Asset.Symbol, "'s lognormal move at ", p.Maturity), move, 0, 1e-7)
			}
			r.method = price.Method{Paths: 1 << 13}
			for _, deviations := range []float64{-1, 1} {
				move, stdErr := r.move(t, fit.LastQuoted, deviations)
				near(t, fmt.Sprint(fit.Asset.Symbol, "'s move under local vol at ", rho, deviations), move, 0, 3*stdErr+0.0006)
			}
		}
	}
}
