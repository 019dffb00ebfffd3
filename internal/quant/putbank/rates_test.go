package putbank

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// euroModel has the first so many of a dollar share on a nearly flat smile, a bond fund and cash.
func euroModel(rates *market.RateModel, assets int) market.Model {
	m := fundOf(nearlyFlat, 0, 91, market.FlatVol(0.25)).Model
	m.Currency, m.RateModel, m.Assets[0].Currency = "EUR", rates, "USD"
	m.Currencies = []market.Currency{{Code: "USD", Spot: 0.9, Rate: market.FlatRate(0.045), Vol: market.FlatVol(0.1)}}
	m.Assets = append(m.Assets,
		market.Asset{Symbol: "BONDS", Spot: 1, Duration: new(7.0)}, market.Asset{Symbol: "CASH", Spot: 1, Duration: new(0.0)})[:assets]
	m.Correlation = market.Correlation{
		Symbols: []string{"A", "USD", market.ShortRate}, Matrix: [][]float64{{1, 0.3, 0.3}, {0.3, 1, -0.2}, {0.3, -0.2, 1}},
	}
	return m
}

// euroFund holds those in the given weights, and rebalances quarterly.
func euroFund(t testing.TB, fx product.FX, rates *market.RateModel, weights ...float64) Case {
	c := fundOf(nearlyFlat, 0, 91)
	c.View, c.Fund.Targets = testkit.Must(hybrid.See(euroModel(rates, len(weights)), hybrid.FundTerms(fx)))(t), weights
	return c
}

var usualRates = &market.RateModel{MeanReversion: 0.03, Vol: 0.008}

func TestRandomRatesAndCurrenciesGiveTheFourierPrices(t *testing.T) {
	for name, c := range map[string]Case{
		"converted":      euroFund(t, product.Convert, usualRates, 0.6, 0.3, 0.1),
		"hedged":         euroFund(t, product.Hedged, &market.RateModel{Vol: 0.012}, 0.5, 0.5),
		"wild rates":     euroFund(t, product.Convert, &market.RateModel{Vol: 0.025}, 0.6, 0.3, 0.1),
		"bonds":          euroFund(t, product.Convert, usualRates, 0, 1),
		"cash":           euroFund(t, product.Convert, usualRates, 0, 0, 1),
		"quanto":         euroFund(t, product.Quanto, usualRates, 1),
		"certain quanto": euroFund(t, product.Quanto, nil, 0.6, 0.3, 0.1),
	} {
		p, series := pricerOf(1<<13, 1, c), lognormal(t, c)
		for _, day := range []int{9, 555, 2600, 10001} {
			years := fundpaths.Years(day)
			atTheForward := p.cases[0].process.PrepaidAt(years) / c.Model.Rate.Discount(years)
			size := series(Put{day, 1, atTheForward})
			for _, score := range []float64{-1.5, 0, 1, 40} {
				put := Put{day, 1, atTheForward * math.Exp(min(score*min(2.5*size, 1), 12))}
				got, want := priceOf(t, p, 0, put), series(put)
				got.Residual = math.Hypot(got.Residual, 1e-6*want) // the series' own tolerance
				agrees(t, []any{name, day, score}, got, want, 0.02*size+1e-6*want)
			}
		}
	}
}

func TestACurveMovesABankOnlyThroughAQuanto(t *testing.T) {
	for fx, banks := range map[product.FX]int{product.Convert: 1, product.Quanto: 3} {
		base := euroFund(t, fx, usualRates, 0.6, 0.4)
		cases := []Case{base}
		for _, change := range []func(*market.Model){
			func(m *market.Model) { m.Rate = market.FlatRate(0.05) },
			func(m *market.Model) { m.Currencies[0].Rate = market.FlatRate(0.01) },
			func(m *market.Model) { m.Currencies[0].Spot = 2 },
		} {
			m := euroModel(usualRates, 2)
			change(&m)
			cases = append(cases, Case{testkit.Must(hybrid.See(m, hybrid.FundTerms(fx)))(t), base.Fund})
		}
		p := pricerOf(512, 0, cases...)
		if priceOf(t, p, 0, Put{100, 1, 1}); len(p.Cache.banks) != banks || p.cases[1].law != p.cases[0].law {
			t.Errorf("%s: %d banks, want %d on one drawing's law", fx, len(p.Cache.banks), banks)
		}
	}
}

func TestTinyBumpsOfRatesAndCurrenciesGiveTheFourierGreeks(t *testing.T) {
	base := euroFund(t, product.Convert, usualRates, 0.6, 0.3, 0.1)
	cases := []Case{base}
	for _, change := range []func(*market.Model){
		func(m *market.Model) { m.RateModel = &market.RateModel{MeanReversion: 0.03, Vol: 0.00801} },
		func(m *market.Model) { m.RateModel = &market.RateModel{MeanReversion: 0.0301, Vol: 0.008} },
		func(m *market.Model) { m.Currencies[0].Vol = market.FlatVol(0.1001) },
		func(m *market.Model) { m.Correlation.Matrix[0][2], m.Correlation.Matrix[2][0] = 0.301, 0.301 },
	} {
		m := euroModel(usualRates, 3)
		change(&m)
		cases = append(cases, Case{testkit.Must(hybrid.See(m, hybrid.FundTerms(product.Convert)))(t), base.Fund})
	}
	p, put := pricerOf(1<<13, 2, cases...), Put{5000, 1, 1.1}
	for i := 1; i < len(cases); i++ {
		truth := lognormal(t, cases[i])(put) - lognormal(t, base)(put)
		agrees(t, i, priceOf(t, p, i, put).plus(-1, priceOf(t, p, 0, put)), truth, 0.1*math.Abs(truth))
	}
}

func BenchmarkCoverageOnRandomRates(b *testing.B) {
	c := euroFund(b, product.Convert, usualRates, 0.6, 0.3, 0.1)
	for b.Loop() {
		each, total := coverage(b, c, lognormal(b, c), 1<<13, 200, 3, 33, 117, 555, 1234, 2777, 5000)
		b.ReportMetric(100*each, "%puts")
		b.ReportMetric(100*total, "%totals")
	}
}
