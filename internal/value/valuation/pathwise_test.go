package valuation_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

// allButFlat is a request whose smiles are too slight to matter, so that the lognormal engines give its Greeks by other roads.
func allButFlat(more, trade string) string {
	const smile = "smile: {rho: -0.5, eta: 1e-9, gamma: 0.4}"
	return fmt.Sprintf(`{market: {date: 2026-01-05, rate: 0.03, correlation: 0.6, %s assets: [
	 {symbol: A, spot: 100, dividend: 0.02, vol: [{maturity: 0.4, vol: 0.35}, {maturity: 2, vol: 0.25}], %s},
	 {symbol: B, spot: 50, vol: 0.2, %[2]s}]}, trades: [{id: t, %s}]}`, more, smile, trade)
}

func wantAlikeGreeks(t *testing.T, name string, got, want record.Result) {
	t.Helper()
	alike := func(what string, within float64, of func(*record.Greeks) float64) {
		t.Helper()
		const steps = 3e-3 // what the size of a wide step may leave
		joint := math.Hypot(of(got.GreeksStdErr), of(want.GreeksStdErr))
		near(t, name+": "+what, of(got.Greeks), of(want.Greeks), 4*joint+steps*math.Abs(of(want.Greeks))+1e-9)
		near(t, name+": the error of "+what, joint, 0, within*math.Abs(of(want.Greeks))+1e-9)
	}
	for _, s := range []string{"A", "B"} {
		alike("delta of "+s, 0.03, func(g *record.Greeks) float64 { return g.Delta[s] })
		alike("gamma of "+s, 0.5, func(g *record.Greeks) float64 { return g.Gamma[s] })
		alike("vega of "+s, 0.1, func(g *record.Greeks) float64 { return g.Vega[s] })
	}
	alike("rho", 0.05, func(g *record.Greeks) float64 { return g.Rho })
	alike("correlation", 0.05, func(g *record.Greeks) float64 { return g.Correlation })
}

func TestGreeksOnSharedPathsAreTheLognormalEngines(t *testing.T) {
	const rates = "rate_model: {mean_reversion: 0.05, vol: 0.01},"
	for _, c := range []struct{ market, trade string }{
		{"", "product: basket, option: put, strike: 190, maturity: 1, units: {A: 1, B: 2}"},
		{"", "product: worst-of, option: put, strike: 90, maturity: 1, units: {A: 1, B: 2}"},
		{"", "product: asian, option: call, strike: 200, maturity: 1, fixings: 6, units: {A: 1, B: 2}"},
		{"", "product: rebalanced, option: put, strike: 100, maturity: 2, value: 100, rebalance: 0.5, weights: {A: 0.6, B: 0.4}"},
		{"", `product: rebalanced, option: put, strike: 100, maturity: 2, value: 100, rebalance: 0.5, weights: {A: 0.6, B: 0.4},
		 current_weights: {A: 0.3, B: 0.7}, next_rebalance: 0.3, dividends: reinvested`},
		{rates, "product: basket, option: put, strike: 190, maturity: 1, units: {A: 1, B: 2}"},
	} {
		request, all := allButFlat(c.market, c.trade), &greeks.Options{KeyRates: new(false)}
		got, want := value(t, request, price.Method{Tolerance: 1e-3}, all), value(t, request, price.Method{Model: price.Lognormal}, all)
		wantAlikeGreeks(t, c.market+c.trade, got, want)
	}
}

// A fixing after the day of the spots is taken at them, so it moves with them. That doubles this delta.
func TestAFixingThatRestsOnTheSpotsMovesWithThem(t *testing.T) {
	r := testkit.Must(book.ParseRequest("request", []byte(allButFlat("",
		"product: asian, option: call, strike: 200, maturity: 2026-07-06, fixings: [2026-01-06, 2026-07-06], units: {A: 1, B: 2}"))))(t)
	on := func(method price.Method) record.Result {
		task := valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r).Later(2), Method: method, Greeks: &greeks.Options{}}
		return testkit.Must(valuation.Local{}.Trades(t.Context(), task))(t)[0].Record(r.Trades[0])
	}
	got := on(price.Method{Tolerance: 1e-3})
	want := on(price.Method{Model: price.Lognormal, Engine: price.EngineGeneral, Tolerance: 1e-3})
	near(t, "delta", got.Greeks.Delta["A"], want.Greeks.Delta["A"], 0.01)
	near(t, "its size", got.Greeks.Delta["A"], 0.55, 0.1)
}
