package valuation_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

func value(t *testing.T, request string, method price.Method, o *greeks.Options) record.Result {
	t.Helper()
	r := testkit.Must(book.ParseRequest("request", []byte(request)))(t)
	task := valuation.Task{Trades: r.Trades, Market: resolve.MarketOf(r), Method: method, Greeks: o}
	result := testkit.Must(valuation.Local{}.Trades(t.Context(), task))(t)[0].Record(r.Trades[0])
	if result.Error != "" {
		t.Fatal(result.Error)
	}
	return result
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: %.9g, want %.9g within %.2g", what, got, want, tolerance)
	}
}

// A fund of one asset and a worst-of on one asset are plain options too, and get their Greeks by other roads.
func TestGreeksOfBlackScholes(t *testing.T) {
	const s, k, r, q, vol, years = 100, 105, 0.05, 0.02, 0.3, 2.0
	n := distuv.UnitNormal
	call := func(t float64) (value, d1 float64) {
		d1 = (math.Log(s/float64(k))+(r-q)*t)/(vol*math.Sqrt(t)) + vol*math.Sqrt(t)/2
		return s*math.Exp(-q*t)*n.CDF(d1) - k*math.Exp(-r*t)*n.CDF(d1-vol*math.Sqrt(t)), d1
	}
	today, d1 := call(years)
	tomorrow, _ := call(years - 1.0/365)
	for _, terms := range []string{"basket, units: {A: 1}", "worst-of, units: {A: 1}", "rebalanced, weights: {A: 1}, value: 100, rebalance: 0.5"} {
		t.Run(terms, func(t *testing.T) {
			g := value(t, `{market: {rate: 0.05, assets: [{symbol: A, spot: 100, vol: 0.3, dividend: 0.02}]},
			 trades: [{id: t, option: call, strike: 105, maturity: 2, product: `+terms+`}]}`, price.Method{}, &greeks.Options{}).Greeks
			near(t, "delta", g.Delta["A"], math.Exp(-q*years)*n.CDF(d1), 1e-5)
			near(t, "gamma", g.Gamma["A"], math.Exp(-q*years)*n.Prob(d1)/(s*vol*math.Sqrt(years)), 1e-6)
			near(t, "vega", g.Vega["A"], s*math.Exp(-q*years)*n.Prob(d1)*math.Sqrt(years), 1e-4)
			near(t, "rho", g.Rho, k*years*math.Exp(-r*years)*n.CDF(d1-vol*math.Sqrt(years)), 1e-4)
			near(t, "theta", g.Theta, tomorrow-today, 1e-7)
		})
	}
}

// Margrabe (1978): the right to swap B for A is a call whose vol is that of A/B.
func TestGreeksOfAnExchangeOption(t *testing.T) {
	for _, rho := range []float64{-1, 0.3, 1} {
		g := value(t, fmt.Sprintf(`{market: {rate: 0.03, correlation: %v, assets: [{symbol: A, spot: 100, vol: 0.35}, {symbol: B, spot: 95, vol: 0.2}]},
		 trades: [{id: t, product: basket, option: call, strike: 0, maturity: 1, units: {A: 1, B: -1}}]}`, rho), price.Method{}, &greeks.Options{Pairs: true}).Greeks
		n, vol := distuv.UnitNormal, math.Sqrt(0.35*0.35+0.2*0.2-2*rho*0.35*0.2)
		d1 := math.Log(100.0/95)/vol + vol/2
		vega := 100 * n.Prob(d1)
		near(t, "delta of A", g.Delta["A"], n.CDF(d1), 1e-4)
		near(t, "delta of B", g.Delta["B"], -n.CDF(d1-vol), 1e-4)
		near(t, "vega of B", g.Vega["B"], vega*(0.2-rho*0.35)/vol, 1e-2)
		near(t, "correlation", g.Correlation, -vega*0.35*0.2/vol, 1e-2)
		near(t, "the pair's correlation", g.Pairs[0].Correlation, g.Correlation, 0)
		near(t, "rho", g.Rho, 0, 1e-3)
	}
}

// state is a market of three assets that are alike, so that its eigenvalues are equal.
type state struct{ spot, vol, rate, rho float64 }

func (s state) request(terms string) string {
	return fmt.Sprintf(`{market: {rate: %v, correlation: %v, assets: [{symbol: A, spot: %v, vol: %v}, {symbol: B, spot: 100, vol: 0.3}, {symbol: C, spot: 100, vol: 0.3}]},
	 trades: [{id: t, maturity: 1, %s}]}`, s.rate, s.rho, s.spot, s.vol, terms)
}

// The bumps here are wide, and each side is priced afresh on other draws.
func TestGreeksAgainstIndependentBumps(t *testing.T) {
	fixed := func(terms string) func(state) string { return func(state) string { return terms } }
	const three = "units: {A: 1, B: 1, C: 1}"
	for name, terms := range map[string]func(state) string{
		"basket":       fixed("product: basket, option: put, strike: 300, " + three),
		"spread":       fixed("product: basket, option: call, strike: -5, units: {A: 2, B: -1, C: -1}"),
		"asian":        fixed("product: asian, option: call, strike: 300, fixings: 4, " + three),
		"geometric":    fixed("product: asian, average: geometric, option: call, strike: 300, fixings: 4, " + three),
		"best-of":      fixed("product: best-of, option: call, strike: 110, " + three),
		"worst-of":     fixed("product: worst-of, option: put, strike: 90, " + three),
		"lookback":     fixed("product: lookback, option: call, strike: 300, fixings: 4, " + three),
		"near barrier": fixed("product: barrier, option: call, strike: 300, fixings: 4, barrier: {type: down-and-out, level: 298}, " + three),
		"fund": func(s state) string {
			a := 500 * s.spot / 100 // today's drifted holdings are 500, 300 and 200
			return fmt.Sprintf("product: rebalanced, option: put, strike: 1000, rebalance: 0.5, next_rebalance: 0.25, weights: {A: 0.2, B: 0.4, C: 0.4}, "+
				"value: %v, current_weights: {A: %v, B: %v, C: %v}", a+500, a/(a+500), 300/(a+500), 200/(a+500))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			base := state{100, 0.3, 0.04, 0.4}
			r := value(t, base.request(terms(base)), price.Method{Tolerance: 2e-4}, &greeks.Options{})
			for _, c := range []struct {
				what       string
				got, error float64
				step       float64
				figure     func(*state) *float64
			}{
				{"delta", r.Greeks.Delta["A"], r.GreeksStdErr.Delta["A"], 1.5, func(s *state) *float64 { return &s.spot }},
				{"vega", r.Greeks.Vega["A"], r.GreeksStdErr.Vega["A"], 0.015, func(s *state) *float64 { return &s.vol }},
				{"rho", r.Greeks.Rho, r.GreeksStdErr.Rho, 0.008, func(s *state) *float64 { return &s.rate }},
				{"correlation", r.Greeks.Correlation, r.GreeksStdErr.Correlation, 0.04, func(s *state) *float64 { return &s.rho }},
			} {
				at := func(by float64, seed uint64) record.Result {
					s := base
					*c.figure(&s) += by
					return value(t, s.request(terms(s)), price.Method{Tolerance: 2e-5, Seed: seed}, nil)
				}
				up, down := at(c.step, 1), at(-c.step, 2)
				want, noise := (up.Price-down.Price)/(2*c.step), math.Hypot(*up.StdErr, *down.StdErr)/(2*c.step)
				near(t, c.what, c.got, want, 4*math.Hypot(c.error, noise)+1.5e-3*math.Abs(want)+1e-6)
				if c.what == "delta" {
					middle := at(0, 3)
					want = (up.Price - 2*middle.Price + down.Price) / (c.step * c.step)
					near(t, "gamma", r.Greeks.Gamma["A"], want, 4*math.Hypot(r.GreeksStdErr.Gamma["A"], 2.5**middle.StdErr/(c.step*c.step))+5e-3*math.Abs(want))
				}
			}
		})
	}
}

func TestVegasByExpirySumToTheVega(t *testing.T) {
	g := value(t, `{market: {rate: 0.03, assets: [{symbol: A, spot: 100, vol: [{maturity: 0.5, vol: 0.3}, {maturity: 1, vol: 0.28}, {maturity: 2, vol: 0.25}, {maturity: 5, vol: 0.25}]}]},
	 trades: [{id: t, product: asian, option: call, strike: 100, maturity: 1.5, fixings: 6, units: {A: 1}}]}`, price.Method{}, &greeks.Options{VegaByExpiry: true}).Greeks
	var sum float64
	for _, v := range g.VegaByExpiry {
		sum += v.Vega
	}
	if len(g.VegaByExpiry) != 3 {
		t.Errorf("%v: want the three expiries that bear on it", g.VegaByExpiry)
	}
	near(t, "the sum", sum, g.Vega["A"], 2e-3*g.Vega["A"])
}

func TestVegaAtATinyVol(t *testing.T) {
	const vol, years, strike = 0.002, 0.1, 100.2
	g := value(t, `{market: {rate: 0, assets: [{symbol: A, spot: 100, vol: 0.002}]},
	 trades: [{id: t, product: worst-of, option: call, strike: 100.2, maturity: 0.1, units: {A: 1}}]}`, price.Method{}, &greeks.Options{}).Greeks
	sd := vol * math.Sqrt(years)
	want := 100 * distuv.UnitNormal.Prob(math.Log(100/strike)/sd+sd/2) * math.Sqrt(years)
	near(t, "vega", g.Vega["A"], want, 1e-3*want)
}
