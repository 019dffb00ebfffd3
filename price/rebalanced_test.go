package price_test

import (
	"cmp"
	"encoding/csv"
	"flag"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var fundSeeds = flag.Int("fund-seeds", 0, "measure the coverage of funds over this many seeds, at both tolerances")

// fundCase is a put on a fund, struck at 1000, in a flat market.
type fundCase struct {
	value, period, maturity, rate float64
	weights, vols                 []float64
	rho                           func(i, j int) float64
}

func everyPair(rho float64) func(i, j int) float64 { return func(int, int) float64 { return rho } }

func (f fundCase) build() (price.Contract, market.Model) {
	fund := &price.Fund{Value: f.value}
	for i := 1.0; i*f.period < f.maturity-1e-9; i++ {
		fund.Rebalances = append(fund.Rebalances, i*f.period)
	}
	m := market.Model{Rate: market.FlatRate(f.rate)}
	for i, vol := range f.vols {
		symbol := "S" + strconv.Itoa(i)
		fund.Weights = append(fund.Weights, price.Weight{Symbol: symbol, Target: f.weights[i]})
		m.Assets = append(m.Assets, market.Asset{Symbol: symbol, Spot: 15 + 5*float64(i), Vol: market.FlatVol(vol)})
		row := make([]float64, len(f.vols))
		for j := range row {
			row[j] = f.rho(max(i, j), min(i, j))
		}
		row[i] = 1
		m.Correlation.Symbols, m.Correlation.Matrix = append(m.Correlation.Symbols, symbol), append(m.Correlation.Matrix, row)
	}
	return price.Contract{Product: price.Rebalanced, Option: market.Put, Strike: 1000, Maturity: f.maturity, Fund: fund}, m
}

var (
	// paperFund is van der Merwe and Conradie's base case.
	paperFund = fundCase{1000, 1, 10, 0.03, []float64{0.5, 0.5}, []float64{0.3, 0.3}, everyPair(0)}
	// monthlyFund holds Liu's five shares.
	monthlyFund = fundCase{1000, 1.0 / 12, 10, 0.0111, []float64{0.35, 0.3, 0.1, 0.1, 0.15}, []float64{0.219, 0.383, 0.155, 0.173, 0.166},
		func(i, j int) float64 {
			return [][]float64{{1}, {0.34873147445, 1}, {0.022424137225, 0.083290507764, 1},
				{0.115175203267, 0.155428206702, 0.211643476696, 1}, {0.484380230661, 0.333234860688, 0.146826726755, 0.114982535877, 1}}[i][j]
		}}
)

// unevenFund has dividends, a fee, curves, drifted weights and short first and last periods.
func unevenFund() (price.Contract, market.Model) {
	c, m := fundCase{1080, 1, 4.6, 0.04, []float64{0.5, 0.3, 0.2}, []float64{0.25, 0.06, 0.35}, everyPair(0.2)}.build()
	c.Fund.Fee, c.Fund.Rebalances = 0.012, []float64{0.3, 1.3, 2.3, 3.3, 4.3}
	for i, current := range []float64{0.58, 0.25, 0.17} {
		c.Fund.Weights[i].Current = current
	}
	m.Assets[0].Vol = market.VolCurve{{Maturity: 0.4, Vol: 0.4}, {Maturity: 2, Vol: 0.3}}
	m.Assets[0].Dividend = market.RateCurve{{Maturity: 0.5, Rate: 0.05}, {Maturity: 3, Rate: 0.02}}
	m.Assets[2].Dividend = market.FlatRate(0.05)
	return c, m
}

func priceFund(t testing.TB, c price.Contract, m market.Model, method price.Method) price.Result {
	t.Helper()
	r, err := price.Pricer{Workers: 1}.Price(t.Context(), c, m, method)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func agreesWith(r price.Result, want, uncertainty float64) bool {
	return math.Abs(r.Price.Value-want) <= 4*math.Hypot(r.Price.StdErr(), uncertainty)+1e-6
}

func notConverged(r price.Result) bool {
	return slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Code == "not-converged" })
}

func TestRebalancedGridOfThePaper(t *testing.T) {
	file, err := os.Open(testkit.Root("testdata", "reference", "rebalanced-1620.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) != 1621 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	for _, engine := range []price.Engine{price.EngineAuto, price.EngineSimulate, price.EngineFourier, price.EngineGeneral} {
		t.Run(string(engine), func(t *testing.T) {
			methods := map[string]int{}
			for _, row := range rows[1:] {
				var x [8]float64
				for i := range x {
					if x[i], err = strconv.ParseFloat(row[i], 64); err != nil {
						t.Fatal(err)
					}
				}
				rho, want, uncertainty := x[0], x[7], 1e-4
				if rho == -1 {
					uncertainty = 1e-2
				}
				c, m := fundCase{x[1], x[2], x[4], x[5], []float64{x[3], 1 - x[3]}, []float64{x[6], 0.3}, everyPair(rho)}.build()
				r := priceFund(t, c, m, price.Method{Engine: engine, MaxPaths: 1 << 13})
				if r.Paths > 0 && !agreesWith(r, want, uncertainty) { // among so many rows, a few miss by chance
					r = priceFund(t, c, m, price.Method{Engine: engine, Paths: 16 * r.Paths})
				}
				methods[r.Method]++
				if notConverged(r) && (engine != price.EngineFourier || math.Abs(rho) != 1) || !agreesWith(r, want, uncertainty) {
					t.Errorf("%s: got %.6f ± %.2g by %s", strings.Join(row, ","), r.Price.Value, r.Price.StdErr(), r.Method)
				}
			}
			t.Log(methods)
		})
	}
}

func BenchmarkRebalanced(b *testing.B) {
	daily := monthlyFund
	daily.period, daily.maturity = 1.0/252, 30
	for _, bench := range []struct {
		name   string
		fund   fundCase
		method price.Method
	}{
		{"2x10", paperFund, price.Method{}},
		{"5x120", monthlyFund, price.Method{}},
		{"5x7560", daily, price.Method{}},
		{"2x10/simulate", paperFund, price.Method{Engine: price.EngineSimulate}},
		{"5x120/simulate", monthlyFund, price.Method{Engine: price.EngineSimulate}},
		{"5x7560/simulate", daily, price.Method{Engine: price.EngineSimulate}},
		{"500000-paths/conditional", paperFund, price.Method{Paths: 500_000}},
		{"500000-paths/product", paperFund, price.Method{Paths: 500_000, Reduce: price.ReduceNone}},
		{"500000-paths/vanilla", paperFund, price.Method{Paths: 500_000, Reduce: price.ReduceVanilla}},
		{"500000-paths/holdings", paperFund, price.Method{Paths: 500_000, Engine: price.EngineHoldings}},
	} {
		b.Run(bench.name, func(b *testing.B) {
			c, m := bench.fund.build()
			var r price.Result
			for b.Loop() {
				r = priceFund(b, c, m, bench.method)
			}
			b.ReportMetric(r.Price.Value, "price")
			b.ReportMetric(r.Price.StdErr()/r.Price.Value*1e4, "bp")
			b.ReportMetric(float64(r.Paths), "paths")
		})
	}
}

func TestHoldingsAgreeWithTheProductFormulaOnTheSameDraws(t *testing.T) {
	for _, reinvested := range []bool{false, true} {
		for _, reduce := range []price.Reduction{price.ReduceNone, price.ReduceAntithetic, price.ReduceVanilla} {
			c, m := unevenFund()
			c.Fund.Reinvested = reinvested
			product := priceFund(t, c, m, price.Method{Reduce: reduce, Paths: 8192})
			holdings := priceFund(t, c, m, price.Method{Engine: price.EngineHoldings, Reduce: reduce, Paths: 8192})
			if math.Abs(holdings.Price.Value/product.Price.Value-1) > 1e-11 || !strings.HasPrefix(holdings.Method, "holdings") || !strings.HasPrefix(product.Method, "product") {
				t.Errorf("%v by %s, but %v by %s", holdings.Price.Value, holdings.Method, product.Price.Value, product.Method)
			}
			if exact := priceFund(t, c, m, price.Method{}); !agreesWith(product, exact.Price.Value, exact.Price.StdErr()) {
				t.Errorf("%v by %s, but %v by %s", product.Price.Value, product.Method, exact.Price.Value, exact.Method)
			}
		}
	}
}

// TestRebalancedCoverage takes the truth from the other engine, or from many more paths where that cannot give it.
func TestRebalancedCoverage(t *testing.T) {
	hedged := fundCase{1000, 1, 0.4, 0.03, []float64{0.4, 0.6}, []float64{0.4, 0.25}, everyPair(-1)}
	opposed, together, quarterly := paperFund, paperFund, monthlyFund
	opposed.rho, together.rho, together.vols, quarterly.period, quarterly.maturity = everyPair(-1), everyPair(1), []float64{0.05, 0.3}, 0.25, 3
	seeds, tolerances := max(*fundSeeds, 30), []float64{1e-3}
	if *fundSeeds > 0 {
		tolerances = append(tolerances, 1e-4)
	}
	held, runs := 0, 0
	for _, test := range []struct {
		name   string
		fund   fundCase
		option market.Right
		strike float64
	}{
		{"base case", paperFund, market.Put, 1000},
		{"five assets", quarterly, market.Put, 1000},
		{"five assets, far put", quarterly, market.Put, 350},
		{"five assets, far call", quarterly, market.Call, 3000},
		{"correlation 1", together, market.Put, 1000},
		{"correlation -1", opposed, market.Put, 1300},
		{"one hedged period, paid by both tails", hedged, market.Call, 1050},
	} {
		c, m := test.fund.build()
		c.Option, c.Strike = test.option, test.strike
		truth := priceFund(t, c, m, price.Method{Tolerance: 1e-6, MaxPaths: 1 << 20, Seed: 1 << 40}).Price
		for _, tolerance := range tolerances {
			if test.name == "correlation -1" && tolerance < 1e-3 {
				continue // the payoff keeps its kink and has no main direction, so each seed would take millions of paths
			}
			hits, paths := 0, int64(0)
			for seed := range uint64(seeds) {
				r := priceFund(t, c, m, price.Method{Engine: price.EngineSimulate, Tolerance: tolerance, Seed: seed})
				if low, high := r.Price.Interval(); low <= truth.Value && truth.Value <= high {
					hits++
				}
				paths += r.Paths
			}
			t.Logf("%s at %.0e: %.4g, %d paths, held in %d of %d", test.name, tolerance, truth.Value, paths/int64(seeds), hits, seeds)
			if held, runs = held+hits, runs+seeds; hits < seeds*8/10 || *fundSeeds > 0 && hits < seeds*93/100 {
				t.Errorf("%s: too few", test.name)
			}
		}
	}
	if held < runs*93/100 {
		t.Errorf("over all cases the interval held the price in %d of %d runs", held, runs)
	}
}

func TestRebalancedDailyForThirtyYears(t *testing.T) {
	daily := monthlyFund
	daily.period, daily.maturity = 1.0/252, 30
	c, m := daily.build()
	exact, simulated := priceFund(t, c, m, price.Method{}), priceFund(t, c, m, price.Method{Paths: 512})
	if exact.Method != "fourier" || !agreesWith(simulated, exact.Price.Value, exact.Price.StdErr()) || simulated.Price.StdErr() > 2e-3*exact.Price.Value {
		t.Errorf("%v by %s, and %v ± %v by %s", exact.Price.Value, exact.Method, simulated.Price.Value, simulated.Price.StdErr(), simulated.Method)
	}
}

func TestRebalancedWildAssetsAgreeWithThePlainPayoff(t *testing.T) {
	for _, f := range []fundCase{
		{10, 100, 60, 0.03, []float64{0.72, 0.28}, []float64{0.12, 1.6}, everyPair(0.3)},
		{1000, 5, 10, 0.03, []float64{1, 0}, []float64{2.7, 1e-6}, everyPair(0)},
		{1000, 100, 30, 0.03, []float64{0.5, 0.4, 0.1}, []float64{0.2, 0.1, 2}, everyPair(0)},
	} {
		c, m := f.build()
		auto, plain := priceFund(t, c, m, price.Method{}), priceFund(t, c, m, price.Method{Reduce: price.ReduceNone, Paths: 1 << 16})
		if !agreesWith(auto, plain.Price.Value, plain.Price.StdErr()) {
			t.Errorf("%v: %v by %s, but %v", f.vols, auto.Price.Value, auto.Method, plain.Price.Value)
		}
	}
}

func TestAPutUnderAFundsFloorIsBounded(t *testing.T) {
	c, m := fundCase{1000, 1, 0.9, 0, []float64{0.3, 0.7}, []float64{0.9, 0}, everyPair(0)}.build()
	bounded := 0
	for c.Strike = 600; c.Strike < 800; c.Strike += 5 {
		// With one period the put is one on the risky holding.
		risky, sd := c.Strike-700, 0.9*math.Sqrt(0.9)
		var want float64
		if d := math.Log(risky/300)/sd + sd/2; risky > 0 {
			want = risky*distuv.UnitNormal.CDF(d) - 300*distuv.UnitNormal.CDF(d-sd)
		}
		r := priceFund(t, c, m, price.Method{MaxPaths: 1 << 16})
		if !agreesWith(r, want, 0) || r.Price.StdErr() == 0 || c.Strike < 690 && len(r.Findings) > 0 {
			t.Errorf("strike %v: %v ± %v by %s, want %v; %v", c.Strike, r.Price.Value, r.Price.StdErr(), r.Method, want, r.Findings)
		}
		if r.Method == "bound" {
			bounded++
		}
	}
	if bounded == 0 {
		t.Error("none was bounded")
	}
}

func TestRebalancedScenariosStayOnThePlan(t *testing.T) {
	bumps := map[string]func(c *price.Contract, m *market.Model, h float64){
		"vol": func(_ *price.Contract, m *market.Model, h float64) { m.Assets[1].Vol[0].Vol += h },
		"weights": func(c *price.Contract, _ *market.Model, h float64) {
			for i := range c.Fund.Weights {
				w := &c.Fund.Weights[i]
				w.Current = cmp.Or(w.Current, w.Target)
			}
			c.Fund.Weights[0].Current += h
			c.Fund.Weights[1].Current -= h
		},
		"time": func(c *price.Contract, _ *market.Model, h float64) {
			c.Maturity -= h
			for i := range c.Fund.Rebalances {
				c.Fund.Rebalances[i] -= h
			}
		},
	}
	for _, build := range []func() (price.Contract, market.Model){paperFund.build, unevenFund} {
		for name, bump := range bumps {
			slope := func(method price.Method, h float64) price.Estimate {
				c, m := build()
				base := priceFund(t, c, m, method)
				bump(&c, &m, h)
				r, err := price.Pricer{}.Reprice(t.Context(), c, m, base.Plan)
				if err != nil {
					t.Fatal(err)
				}
				return r.Price.Plus(-1, base.Price).Times(1 / h)
			}
			want := slope(price.Method{Tolerance: 1e-8}, 1e-5).Value
			for _, method := range []price.Method{{}, {Paths: 4096}} {
				// Noise that did not cancel would be a million times larger in so small a bump.
				if got := slope(method, 1e-6); math.Abs(got.Value-want) > 5*got.StdErr()+2e-3 || got.StdErr() > 0.5 {
					t.Errorf("%s by %+v: %v ± %v, want %v", name, method, got.Value, got.StdErr(), want)
				}
			}
		}
	}
}

func TestRebalancedRefusesMethodsWithoutMeaning(t *testing.T) {
	c, _ := paperFund.build()
	for _, m := range []price.Method{
		{Reduce: price.ReduceCurran}, {Engine: price.EngineHoldings, Reduce: price.ReduceConditional}, {Reduce: price.ReduceConditional, Construction: price.PCA},
	} {
		if err := m.ValidateFor(c); err == nil || !strings.Contains(err.Error(), "vanilla") {
			t.Errorf("%+v: %v", m, err)
		}
	}
}
