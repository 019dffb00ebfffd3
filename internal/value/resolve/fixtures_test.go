package resolve

import (
	"encoding/json"
	"maps"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func day(s string) market.Date {
	d, err := market.ParseDate(s)
	if err != nil {
		panic(err)
	}
	return d
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// The synthetic past: A rises by 0.1 a day from 100 on 2026-01-01, and B falls by 0.05 from 80.
var origin = day("2026-01-01")

func traded(symbol string, d market.Date) float64 {
	if symbol == "A" {
		return 100 + 0.1*float64(d-origin)
	}
	return 80 - 0.05*float64(d-origin)
}

// adjusted is the close in a download of day asOf, for shares that yield 3% a year.
func adjusted(symbol string, d, asOf market.Date) float64 {
	return traded(symbol, d) * math.Exp(-0.03*d.YearsTo(asOf))
}

func marketOn(date string) Market {
	today := day(date)
	model := market.Model{
		Date: today, Currency: "USD", Rate: market.FlatRate(0.05),
		Correlation: market.Correlation{Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, 0.4}, {0.4, 1}}},
	}
	histories := map[string]market.History{}
	for _, s := range model.Correlation.Symbols {
		model.Assets = append(model.Assets, market.Asset{Symbol: s, Spot: traded(s, today), Vol: market.FlatVol(0.25), Dividend: market.FlatRate(0.03)})
		h := market.History{Symbol: s}
		for _, d := range must(calendar.New(calendar.Settings{})).TradingDays(origin, today) {
			h.Closes = append(h.Closes, market.Close{Date: d, Traded: traded(s, d), Adjusted: adjusted(s, d, today)})
		}
		histories[s] = h
	}
	m := NewMarket(model)
	m.Histories = histories
	return m
}

// edited returns m with each close of one symbol changed. One that becomes all zero is removed.
func edited(m Market, symbol string, edit func(*market.Close)) Market {
	h := m.Histories[symbol]
	h.Closes = slices.Clone(h.Closes)
	for i := range h.Closes {
		edit(&h.Closes[i])
	}
	h.Closes = slices.DeleteFunc(h.Closes, func(c market.Close) bool { return c == market.Close{} })
	m.Histories = maps.Clone(m.Histories)
	m.Histories[symbol] = h
	return m
}

func without(m Market, symbol, first, last string) Market {
	return edited(m, symbol, func(c *market.Close) {
		if day(first) <= c.Date && c.Date <= day(last) {
			*c = market.Close{}
		}
	})
}

func shockedA(m Market, factor float64) Market {
	m.Model = m.Model.Clone()
	m.Model.Assets[0].Spot *= factor
	return m
}

// trade reads a book's trade from its keys, less the id.
func trade(keys string) book.Trade {
	return must(book.Parse("book.yaml", []byte("trades: [{id: t, "+keys+"}]"), table.Options{})).Trades[0]
}

func resolved(t *testing.T, terms book.Trade, m Market) Resolved {
	t.Helper()
	r, err := Trade(terms, m)
	if err == nil && !r.Ended() {
		err = r.Contract.Validate()
	}
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-11*max(1, math.Abs(want))) {
		t.Errorf("%s is %.15g, want %.15g", what, got, want)
	}
}

func viaJSON[T any](v T) (out T) {
	if err := json.Unmarshal(must(json.Marshal(v)), &out); err != nil {
		panic(err)
	}
	return out
}

// checkRequest checks that a trade's request resolves to the same bits, on the same model and method.
func checkRequest(t *testing.T, terms book.Trade, r Resolved, m Market) {
	t.Helper()
	method := price.Method{Seed: 1<<63 + 1, Tolerance: 1e-3}
	text := must(json.Marshal(must(RequestFor(terms, r, m, method))))
	request, err := book.ParseRequest("request.json", text)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	again, err := Trade(request.Trades[0], MarketOf(request))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	if again.State != r.State || again.Due != r.Due || again.Underlying != r.Underlying || !reflect.DeepEqual(again.Paid, r.Paid) {
		t.Fatalf("the request stands as %+v, the trade as %+v", again, r)
	}
	if got, want := request.Trades[0].MethodOver(price.Method{}), terms.MethodOver(method); !reflect.DeepEqual(got, want) {
		t.Fatalf("the request's method is %+v, want %+v", got, want)
	}
	if r.Ended() {
		return
	}
	if got, want := string(must(json.Marshal(again.Contract))), string(must(json.Marshal(r.Contract))); got != want {
		t.Fatalf("the request gives\n%s\nand the trade\n%s", got, want)
	}
	if want := must(m.Model.Select(terms.Symbols())); r.Contract.Owed == nil && !reflect.DeepEqual(request.Model, want) {
		t.Fatalf("the request's model is %+v, want %+v", request.Model, want)
	}
}

const (
	onUnits  = "start: 2026-01-05, maturity: 2026-07-06, units: {A: 1, B: 0.5}, "
	onFund   = "product: rebalanced, option: put, strike: 1100, start: 2026-01-05, maturity: 2026-07-06, value: 1000, weights: {A: 0.6, B: 0.4}, rebalance: monthly, fee: 0.012, "
	onRatios = "notional: 1000, start: 2026-01-05, maturity: 2026-07-06, symbols: [A, B], "
	asian    = onUnits + "product: asian, option: call, strike: 140, fixings: monthly"
)

// everyProduct holds terms that, from January to July 2026, pass through every state.
var everyProduct = []string{
	onUnits + "product: basket, option: call, strike: 140, quantity: -3, method: {reduce: none}",
	onUnits + "product: best-of, option: call, strike: 100",
	onUnits + "product: best-of, option: call, strike: 100, exercise: american, exercised: 2026-03-10",
	onRatios + "product: worst-of, option: put, strike: 1, exercise: bermudan, fixings: monthly, exercised: 2026-04-06",
	"start: 2026-04-01, maturity: 2026-07-02, units: {A: 1}, product: basket, option: put, strike: 120, exercise: american",
	onUnits + "product: worst-of, option: put, strike: 40",
	asian,
	onUnits + "product: asian, option: put, strike: 150, fixings: 150, average: geometric",
	onUnits + "product: lookback, option: call, strike: 140, fixings: weekly",
	onUnits + "product: lookback, option: put, strike: 150, fixings: [2026-02-07, 2026-02-08, 2026-05-25]",
	onUnits + "product: barrier, option: call, strike: 140, fixings: daily, barrier: {type: up-and-out, level: 148}",
	onUnits + "product: barrier, option: call, strike: 140, fixings: monthly, barrier: {type: up-and-in, level: 148}",
	onUnits + "product: barrier, option: call, strike: 140, fixings: 4, barrier: {type: down-and-in, level: 100}",
	onUnits + "product: barrier, option: call, strike: 140, fixings: [2026-03-02], barrier: {type: down-and-out, level: 100}",
	"start: 2026-04-01, maturity: 2026-07-04, units: {A: 1}, product: asian, option: call, strike: 100, fixings: monthly",
	onFund + "dividends: reinvested",
	onFund + "dividends: paid-out",
	onFund + "value_date: 2026-01-20, current_weights: {A: 0.666667, B: 0.333334}",
	onRatios + "product: autocall, fixings: monthly, coupon: 1%, coupon_level: 95%, memory: true, knock_in: {level: 93%, watched: daily}",
	onRatios + "product: autocall, fixings: monthly, performance: best-of, call_level: 110%, coupon: 1%, payment_lag: 15",
	onRatios + "product: note, performance: basket, fixings: 3, protection: 90%, cap: 1.4, payment_dates: [2026-07-20]",
	"product: future, symbol: A, start: 2026-01-05, maturity: 2026-07-06, strike: 101.3, multiplier: 50",
	"occ: A260706C00110000, start: 2026-01-05",
	onRatios + "product: formula, formula: phoenix, fixings: monthly, parameters: {coupon: 1%, coupon_level: 95%, knock_in: 0.93, call_level: [2, 2, 2, 2, 0.9, 2]}",
	onRatios + "product: formula, formula: himalaya, fixings: 2, payment_lag: 3",
	onRatios + "product: formula, formula: range-accrual, fixings: 3, parameters: {coupon: 2%, low: 0.95, high: 1}, payment_lag: 10",
	onUnits + "product: formula, schedules: {due: [2026-03-01, 2026-08-01]}, formula: 'at start: pay -price[B]; on monthly: pay max(price[A] - 108, 0) * period on due'",
	"start: 2026-04-01, maturity: 2026-07-02, symbols: [A, B], product: formula, fixings: weekly, formula: " +
		"'variable last = initial for each symbol; at start: pay 1; on fixings: pay sum(price - last) * time; last = price'",
	onRatios + "product: cliquet, fixings: monthly, local_floor: -1%, global_cap: 0.5",
	onRatios + "product: barrier, option: put, strike: 100%, barrier: {type: down-and-in, level: 0.92, watched: daily}",
	onRatios + "product: barrier, option: put, strike: 100%, performance: worst-of, " +
		"barrier: {type: down-and-out, level: 0.92, rebate: 2%, watched: continuous}",
	onUnits + "product: barrier, option: call, strike: 140, payment_lag: 2, barrier: {type: up-and-in, level: 148, watched: continuous}",
	"notional: 50, start: 2026-04-01, maturity: 2026-07-02, weights: {A: 0.7, B: 0.3}, product: asian, option: call, strike: 0.9, fixings: 3",
	"notional: 50, maturity: 2026-07-02, start: 2026-01-02, initial: {A: 90, B: 70}, product: basket, option: call, strike: 1, payment_lag: 2",
	"notional: 50, start: 2026-04-01, maturity: 2026-07-02, weights: {A: 0.7, B: 0.3}, product: rebalanced, option: put, strike: 1, rebalance: weekly",
}
