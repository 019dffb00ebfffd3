package valuation_test

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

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

// Its moves of one spot and of both are valued on different paths.
func TestACrossGammaOnTheSmileIsTheLognormalEngines(t *testing.T) {
	request := allButFlat("", "product: worst-of, option: put, strike: 90, maturity: 1, units: {A: 1, B: 2}")
	got := value(t, request, price.Method{Tolerance: 1e-3}, &greeks.Options{CrossGammas: true})
	want := value(t, request, price.Method{Model: price.Lognormal}, &greeks.Options{CrossGammas: true}).Greeks.CrossGammas[0].Gamma
	near(t, "the cross-gamma", got.Greeks.CrossGammas[0].Gamma, want, 4*got.GreeksStdErr.CrossGammas[0].Gamma)
	near(t, "its error", got.GreeksStdErr.CrossGammas[0].Gamma, 0, 0.1*math.Abs(want))
}

const (
	threeSmiles = `{market: {date: 2026-01-05, rate: 0.04, correlation: 0.5, assets: [
	 {symbol: A, spot: 100, vol: 0.2, dividend: 0.01, smile: {rho: -0.7, eta: 1.1, gamma: 0.45}},
	 {symbol: B, spot: 100, vol: 0.3, smile: {rho: -0.4, eta: 0.9, gamma: 0.45}},
	 {symbol: C, spot: 100, vol: 0.25, dividend: 0.02, smile: {rho: -0.5, eta: 1, gamma: 0.45}}]}, trades: [{id: t, %s}]}`
	phoenixOfThree = `product: autocall, notional: 100, maturity: 3, fixings: 12, initial: {A: 100, B: 100, C: 100}, coupon: 0.02, coupon_level: 0.7,
		 memory: true, call_level: 1, first_call: 2, knock_in: {level: 0.6, watched: maturity}`
)

// A seed whose paths happen to cross no level overnight must not claim a close theta.
func TestNoSeedUnderstatesTheErrorOfANotesTheta(t *testing.T) {
	var thetas, errors []float64
	for seed := range uint64(24) {
		r := value(t, fmt.Sprintf(threeSmiles, phoenixOfThree), price.Method{Tolerance: 1e-3, Seed: seed}, &greeks.Options{})
		thetas, errors = append(thetas, r.Greeks.Theta), append(errors, r.GreeksStdErr.Theta)
	}
	if least, scatter := floats.Min(errors), stat.StdDev(thetas, nil); least < scatter/2 {
		t.Errorf("a seed gives an error of %v, and the seeds scatter by %v", least, scatter)
	}
}

var greekSeeds = flag.Int("seeds", 0, "seeds on which to measure the coverage of the Greeks under local vol")

// With -seeds 200 -v this prints the manual's table. The truth is a long run, with every bump on all of its paths.
func TestCoverageOfGreeksOnTheSmile(t *testing.T) {
	trades := []string{
		"product: basket, option: put, strike: 270, maturity: 1, units: {A: 1, B: 1, C: 1}",
		"product: worst-of, option: put, strike: 80, maturity: 2, units: {A: 1, B: 1, C: 1}",
		phoenixOfThree,
	}
	seeds, long := 8, int64(1<<16)
	if *greekSeeds > 0 {
		seeds, long = *greekSeeds, 1<<19
	} else {
		trades = trades[:1]
	}
	figures := func(g *record.Greeks) []float64 {
		return []float64{g.Delta["B"], g.Gamma["B"], g.Vega["B"], g.Skew["B"], g.Rho, g.Correlation, g.Theta}
	}
	for _, trade := range trades {
		request := fmt.Sprintf(threeSmiles, trade)
		truth := figures(value(t, request, price.Method{Tolerance: 5e-4, Paths: long, Seed: 1 << 40}, &greeks.Options{}).Greeks)
		held, errors := make([]float64, len(truth)), make([]float64, len(truth))
		for seed := range uint64(seeds) {
			r := value(t, request, price.Method{Tolerance: 1e-3, Seed: seed}, &greeks.Options{})
			for k, got := range figures(r.Greeks) {
				stdErr := figures(r.GreeksStdErr)[k]
				errors[k] += 100 * stdErr / math.Abs(truth[k]) / float64(seeds)
				if _, half := (price.Estimate{Residual: stdErr}).Interval(); math.Abs(got-truth[k]) <= half {
					held[k] += 100 / float64(seeds)
				}
			}
		}
		t.Logf("%.20s: errors of %.2g%%, and intervals that held %.3g%%", trade, errors, held)
		near(t, trade+": the percentage held", floats.Sum(held)/float64(len(held)), 100, 10)
	}
}
