package policy_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var usualRates = market.RateModel{MeanReversion: 0.03, Vol: 0.008}

// euroMarket is a synthetic market whose first two shares are in dollars, with bond funds in both currencies, and cash.
// Its correlations revert to a long run.
func euroMarket(shares int, rates *market.RateModel) resolve.Market {
	plain := syntheticMarket(shares)
	model := plain.Model
	model.Currency, model.RateModel = "EUR", rates
	model.Rate = market.RateCurve{{Maturity: 1, Rate: -0.006}, {Maturity: 5, Rate: -0.002}, {Maturity: 30, Rate: 0.015}}
	model.Currencies = []market.Currency{{
		Code: "USD", Spot: 0.9, Rate: plain.Model.Rate, Vol: market.VolCurve{{Maturity: 0.5, Vol: 0.08}, {Maturity: 3, Vol: 0.11}},
	}}
	model.Assets[0].Currency, model.Assets[1].Currency = "USD", "USD"
	model.Assets = append(model.Assets, market.Asset{Symbol: "BONDS", Spot: 1, Duration: new(7.0)},
		market.Asset{Symbol: "CASH", Spot: 1, Duration: new(0.0)}, market.Asset{Symbol: "UST", Spot: 1, Duration: new(5.0), Currency: "USD"})
	matrix := func(loadings ...float64) (rows [][]float64) {
		for i := range shares {
			loadings = slices.Insert(loadings, i, []float64{0.7, 0.6, -0.2, 0.45}[i%4])
		}
		for i, x := range loadings {
			rows = append(rows, make([]float64, len(loadings)))
			for j, y := range loadings {
				rows[i][j] = x * y
			}
			rows[i][i] = 1
		}
		return rows
	}
	model.Correlation = market.Correlation{
		Symbols: append(model.Correlation.Symbols, "USD", market.ShortRate), Matrix: matrix(-0.5, 0.5),
		LongRun: &market.LongRun{Matrix: matrix(-0.2, 0.3), HalfLifeDays: 20},
	}
	m := resolve.NewMarket(model)
	m.Histories = plain.Histories
	for k, name := range []string{"USD", "BONDS", "CASH", "UST"} {
		h := market.History{Symbol: name}
		for d := fundStart - 5; d <= today; d++ {
			level := m.Spots[name] * (1 + 0.05*math.Sin(float64(d-today)/float64(40+100*k)))
			h.Closes = append(h.Closes, market.Close{Date: d, Traded: level, Adjusted: level})
		}
		m.Histories[name] = h
	}
	m.ShortRates = map[string][]resolve.ShortRate{}
	for d := fundStart - 5; d <= today; d++ {
		m.ShortRates[""] = append(m.ShortRates[""], resolve.ShortRate{Date: d, Rate: -0.005})
		m.ShortRates["USD"] = append(m.ShortRates["USD"], resolve.ShortRate{Date: d, Rate: 0.04})
	}
	return m
}

func euroFund(name string, fx product.FX, period book.Period, weights book.Amounts) book.Fund {
	f := fundOf(name, 0, 0, 1, period, book.PaidOut)
	f.Weights, f.FX = weights, fx
	return f
}

var balanced = book.Amounts{"S00": 0.3, "S01": 0.15, "S03": 0.15, "BONDS": 0.3, "CASH": 0.1}

// euroFunds have independent periods, whatever the rates.
func euroFunds() []book.Fund {
	funds := []book.Fund{
		euroFund("converted", product.Convert, book.Quarterly, balanced),
		euroFund("hedged", product.Hedged, book.Annually, book.Amounts{"S00": 0.5, "UST": 0.2, "BONDS": 0.3}),
		euroFund("quanto", product.Quanto, book.Quarterly, book.Amounts{"S00": 0.5, "S01": 0.3, "UST": 0.2}),
		euroFund("one quanto", product.Quanto, book.Annually, book.Amounts{"S01": 1}),
		euroFund("one dollar share", product.Convert, book.Monthly, book.Amounts{"S00": 1}),
		euroFund("shares", "", book.Monthly, book.Amounts{"S02": 0.4, "S03": 0.6}),
		euroFund("bonds", "", book.Monthly, book.Amounts{"BONDS": 1}),
		euroFund("cash", "", book.Annually, book.Amounts{"CASH": 1}),
		euroFund("bonds and cash", "", book.Annually, book.Amounts{"BONDS": 0.6, "CASH": 0.4}),
	}
	funds[2].Dividends, funds[4].Dividends = book.Reinvested, book.Reinvested
	return funds
}

// partQuanto has none if rates are random.
var partQuanto = euroFund("part quanto", product.Quanto, book.Quarterly, balanced)

func TestPoliciesOnRandomRatesAndCurrenciesAgreeWithTrades(t *testing.T) {
	for name, rates := range map[string]*market.RateModel{
		"certain": nil, "usual": &usualRates, "no reversion": {Vol: 0.02}, "fast reversion": {MeanReversion: 2, Vol: 0.05},
	} {
		t.Run(name, func(t *testing.T) {
			funds := euroFunds()
			if rates == nil {
				funds = append(funds[:6], partQuanto)
			}
			v := agreeWithTrades(t, funds, randomRows(funds, 200, 3), euroMarket(4, rates), 1e-6)
			if len(v.Methods) != 1 || v.Methods[0].Method != "fourier" {
				t.Errorf("they were priced by %v", v.Methods)
			}
		})
	}
}

func TestDailyAndWideFundsOnRandomRatesAgreeWithTrades(t *testing.T) {
	wide := fundOf("wide", 0, 10, 10, book.Annually, book.PaidOut)
	wide.FX = product.Convert
	funds := []book.Fund{euroFund("daily", product.Convert, book.Daily, book.Amounts{"S00": 0.5, "BONDS": 0.4, "CASH": 0.1}), wide}
	agreeWithTrades(t, funds, atTheMoney(funds, 2, 400, 9000, 20000), euroMarket(10, &usualRates), 1e-5)
}

// atTheMoney returns a policy on each fund for each term, in days.
func atTheMoney(funds []book.Fund, days ...int) (rows []policy.Row) {
	for _, f := range funds {
		for _, day := range days {
			rows = append(rows, policy.Row{Fund: f.Name, Policy: book.Policy{
				ID: f.Name, Value: 100, ValueDate: today, Guarantee: 100, Maturity: today.AddDays(day), Count: 1,
			}})
		}
	}
	return rows
}

// agreeWithTheGeneralEngine holds each policy to paths of its own, in a market and in some scenarios, to within a share of its price.
func agreeWithTheGeneralEngine(t *testing.T, job policy.Job, rows []policy.Row, method string, share float64) {
	t.Helper()
	job.Rows = stream(rows)
	v := value(t, job)
	for i, r := range v.results {
		if r.Valuation == nil || r.Method != method {
			t.Fatalf("%s: %s %+v", r.ID, r.Error, r.Valuation)
		}
		got := append([]price.Estimate{{Value: r.Price, Residual: *r.StdErr}}, v.under[i]...)
		for s, m := range append([]resolve.Market{job.Base}, job.Scenarios...) {
			want := asTrade(t, job.Funds, rows[i], m, price.Method{Engine: price.EngineGeneral, Tolerance: 1e-3, MaxPaths: 1 << 14, Seed: 1}).Price
			joint := math.Hypot(got[s].StdErr(), want.StdErr())
			if !(math.Abs(got[s].Value-want.Value) <= 4*joint+1e-9 && joint <= share*want.Value+1e-3) {
				t.Errorf("%s to %s, market %d: %v ± %.2g, want %v ± %.2g",
					r.ID, r.Maturity, s, got[s].Value, got[s].StdErr(), want.Value, want.StdErr())
			}
		}
	}
}

func TestTheSeriesAgreesWithTheGeneralEngine(t *testing.T) {
	job := policy.Job{Funds: euroFunds(), Base: euroMarket(4, &market.RateModel{Vol: 0.015})}
	agreeWithTheGeneralEngine(t, job, atTheMoney(job.Funds, 5000), "fourier", 0.01)
}

func TestAFundThatIsPartlyQuantoSharesPaths(t *testing.T) {
	job := policy.Job{Funds: []book.Fund{partQuanto}, Base: euroMarket(4, &market.RateModel{Vol: 0.015})}
	job.Method.MaxPaths = 1 << 14
	rows := atTheMoney(job.Funds, 100, 2000, 2000, 2000)
	rows[2].Guarantee, rows[3].Guarantee = 150, 1e7
	job.Scenarios = []resolve.Market{rateShock(job.Base, 0.02), shocked(job.Base, func(m *market.Model) { m.RateModel.Vol = 0 })}
	agreeWithTheGeneralEngine(t, job, rows, "shared paths", 0.01)

	job.Method, job.Rows = price.Method{Engine: price.EngineFourier}, stream(rows)
	if r := value(t, job).results[0]; !strings.Contains(r.Error, "would ignore the market's random rates") {
		t.Errorf("engine fourier gave %+v, %q", r.Valuation, r.Error)
	}
}

// euroSmiles gives the shares of a euro market smiles.
func euroSmiles(m resolve.Market) resolve.Market {
	return shocked(m, func(model *market.Model) {
		for i, a := range model.Assets {
			if a.Duration == nil {
				model.Assets[i].Smile = &market.Smile{Rho: -0.7, Eta: 1, Gamma: 0.45}
			}
		}
	})
}

func TestForeignFundsOnSmilesAgreeWithTheGeneralEngine(t *testing.T) {
	for _, rates := range []*market.RateModel{nil, {Vol: 0.02}} {
		funds := slices.Concat(euroFunds()[:3], []book.Fund{partQuanto})
		job := policy.Job{Funds: funds, Base: euroSmiles(euroMarket(4, rates)), Method: price.Method{MaxPaths: 1 << 13}}
		agreeWithTheGeneralEngine(t, job, atTheMoney(funds, 2500), sharedPaths, 0.01)
	}
}

// euroShocks change each input that currencies and random rates bring, and then the date.
func euroShocks(m resolve.Market) (scenarios []resolve.Market) {
	for _, change := range []func(*market.Model){
		func(m *market.Model) { m.Currencies[0].Spot *= 0.75 },
		func(m *market.Model) { m.Currencies[0].Vol[1].Vol += 0.05 },
		func(m *market.Model) { m.Currencies[0].Rate[1].Rate += 0.02 },
		func(m *market.Model) { m.Rate[1].Rate += 0.02 },
		func(m *market.Model) { m.RateModel.Vol *= 2 },
		func(m *market.Model) { m.RateModel.MeanReversion = 0 },
		func(m *market.Model) { m.Assets[4].Duration = new(20.0) },
		func(m *market.Model) { m.Correlation.LongRun = nil },
		func(m *market.Model) { m.Currencies[0].Vol = market.FlatVol(0) },
		func(m *market.Model) { m.RateModel.Vol = 0 },
	} {
		scenarios = append(scenarios, shocked(m, change))
	}
	return append(scenarios, m.Later(1))
}

func TestScenariosOfRatesAndCurrenciesAgreeWithTrades(t *testing.T) {
	m, funds := euroMarket(4, &usualRates), euroFunds()[:3]
	rows, scenarios := randomRows(funds, 12, 4), euroShocks(m)
	v := value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: m, Scenarios: scenarios})
	for s, scenario := range scenarios {
		for i, row := range rows {
			got, want := v.under[i][s], asTrade(t, funds, row, scenario, price.Method{Tolerance: 1e-6}).Price
			if math.Abs(got.Value-want.Value) > got.StdErr()+want.StdErr()+1e-11*row.Guarantee {
				t.Errorf("scenario %d, %+v: %v ± %.2g, but as a trade %v ± %.2g", s, row, got.Value, got.StdErr(), want.Value, want.StdErr())
			}
		}
	}
}

// A scenario is priced alone, with nothing kept, and then among the others. A stale bank or fit would part the two.
func TestAPriceOnRandomRatesDependsOnNoOtherRowScenarioOrMachine(t *testing.T) {
	plain, funds := euroMarket(4, &usualRates), []book.Fund{euroFunds()[0], euroFunds()[2], partQuanto}
	for days, m := range map[int]resolve.Market{2000: plain, 40: euroSmiles(plain)} {
		rows, scenarios := atTheMoney(funds, days, days*3/4), euroShocks(m)
		job := policy.Job{Funds: funds, Rows: stream(rows), Base: m, Method: price.Method{MaxPaths: 256}, Scenarios: scenarios}
		job.Executor = byJSON{}
		all := value(t, job)
		rows = []policy.Row{rows[1], rows[3], rows[5]}
		for s := range scenarios {
			policy.ForgetSetUp()
			job.Rows, job.Executor, job.Scenarios = stream(rows), nil, scenarios[s:s+1]
			alone := value(t, job)
			for i, r := range alone.results {
				if r.Valuation == nil || !reflect.DeepEqual(r, all.results[2*i+1]) || alone.under[i][0] != all.under[2*i+1][s] {
					t.Errorf("%s, scenario %d: %v alone and %v among the others %s", r.ID, s, alone.under[i][0].Value, all.under[2*i+1][s].Value, r.Error)
				}
			}
		}
	}
}

func TestAFundWithoutItsFXKeyOrCorrelationsFailsByName(t *testing.T) {
	m := euroMarket(4, &usualRates)
	funds := []book.Fund{euroFund("lacking", "", book.Monthly, balanced), euroFunds()[0], euroFunds()[1]}
	m.Model.Correlation.Symbols[4] = "GBP"
	v := value(t, policy.Job{Funds: funds, Rows: stream(atTheMoney(funds, 500)), Base: m})
	if r := v.results; !strings.Contains(r[0].Error, "fx") || !strings.Contains(r[1].Error, `no row for "USD"`) || r[2].Error != "" {
		t.Errorf("%q, %q and %q", r[0].Error, r[1].Error, r[2].Error)
	}
}

// BenchmarkValueOnRandomRates is BenchmarkValue with two dollar shares, converted, and Hull-White rates.
func BenchmarkValueOnRandomRates(b *testing.B) {
	for name, bench := range map[string]struct {
		resolve.Market
		funds int
	}{"series": {euroMarket(8, &usualRates), 20}, "smile": {euroSmiles(euroMarket(8, &usualRates)), 5}} {
		funds := syntheticFunds(bench.funds)
		for i := range funds {
			funds[i].FX = product.Convert
		}
		job := policy.Job{Funds: funds, Rows: stream(randomRows(funds, 100_000, 1<<30)), Base: bench.Market, Workers: 1}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				policy.ForgetSetUp()
				if s, err := policy.Value(b.Context(), job, func(policy.Chunk) error { return nil }); err != nil || s.Total.Unpriced > 0 {
					b.Fatal(err, s.Findings)
				}
			}
		})
	}
}
