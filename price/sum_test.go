package price_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

// monthlyAsian is the call that Dingeç and Hörmann (2013) price at 6.156.
func monthlyAsian() (price.Contract, market.Model) {
	c := price.Contract{Product: price.Asian, Option: market.Call, Strike: 100, Maturity: 1, Holdings: []price.Holding{{Symbol: "S", Units: 1}}}
	for month := range 12 {
		c.Fixings = append(c.Fixings, float64(month+1)/12)
	}
	return c, market.Model{Rate: market.FlatRate(0.05), Assets: []market.Asset{{Symbol: "S", Spot: 100, Vol: market.FlatVol(0.2)}}}
}

func TestEachControlCutsTheVariance(t *testing.T) {
	asian, alone := monthlyAsian()
	basket := referenceNamed(t, "papers", "pellizzari-table3/q1-K100")
	variance := func(c price.Contract, m market.Model, method price.Method, want float64) float64 {
		sum := 0.0
		for seed := range uint64(8) {
			got := priced(t, c, m, method.With(price.Method{Sequence: qmc.Random, Paths: 1 << 13, Seed: seed}))
			same(t, got.Method, got.Price, price.Estimate{Value: want, Residual: 3e-7}, 0)
			sum += math.Pow(got.Price.StdErr(), 2)
		}
		return sum
	}
	plain := variance(asian, alone, price.Method{Reduce: price.ReduceNone}, 6.156041)
	for reduce, least := range map[price.Reduction]float64{price.ReduceVanilla: 1.5, price.ReduceGeometric: 400, price.ReduceCurran: 2e4, price.ReduceConditional: 1e9} {
		if cut := plain / variance(asian, alone, price.Method{Reduce: reduce}, 6.156041); cut < least {
			t.Errorf("%s cut the Asian's variance %.3g times, want %g", reduce, cut, least)
		}
	}
	one := variance(basket.contract, basket.model, price.Method{Reduce: price.ReduceMean, Controls: []string{"S1"}}, basket.price)
	if all := variance(basket.contract, basket.model, price.Method{Reduce: price.ReduceMean}, basket.price); all > one/3 {
		t.Errorf("the variance is %g with every mean control, and %g with one", all, one)
	}
}

func TestQuadratureMeetsATightTolerance(t *testing.T) {
	for _, name := range []string{"liu/K140", "pellizzari-table1/exchange", "pellizzari-table2-9/call"} {
		r := referenceNamed(t, "papers", name)
		got := priced(t, r.contract, r.model, price.Method{Tolerance: 1e-7})
		if miss := math.Abs(got.Price.Value - r.price); got.Paths > 0 || got.Price.StdErr() > 1e-7*r.price || miss > got.Price.StdErr()+2*r.uncertainty {
			t.Errorf("%s by %s: %g from the reference, with a stated error of %g", name, got.Method, miss, got.Price.StdErr())
		}
	}
}

func TestGeometricAsian(t *testing.T) {
	c, m := monthlyAsian()
	c.Geometric = true
	// Kemna and Vorst: ln G has the mean (r − σ²/2)(n + 1)/2n and the variance σ²(n + 1)(2n + 1)/6n².
	mean, variance := 0.03*13/24, 0.04*13*25/(6*144)
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	d := mean / math.Sqrt(variance)
	want := 100 * math.Exp(-0.05) * (math.Exp(mean+variance/2)*cdf(d+math.Sqrt(variance)) - cdf(d))
	for _, method := range []price.Method{{}, {Engine: price.EngineSimulate}, {Reduce: price.ReduceNone, Tolerance: 1e-3}} {
		same(t, "one asset", priced(t, c, m, method).Price, exactly(want), 100)
	}

	// A past fixing of 121 and one to come make the mean 11·√S, which is lognormal.
	c.Past, c.Fixings = []float64{121}, []float64{1}
	root := market.Model{Rate: m.Rate, Assets: []market.Asset{{Symbol: "S", Spot: 110, Vol: market.FlatVol(0.1), Dividend: market.FlatRate(0.03)}}}
	same(t, "with a past fixing", priced(t, c, m, price.Method{}).Price, exactly(blackScholes(c, root)), 100)

	r := referenceNamed(t, "speed", "basket-5/t")
	r.contract.Product, r.contract.Geometric, r.contract.Fixings = price.Asian, true, []float64{1}
	r.agree(t, price.Method{})
}

func TestPastFixingsComeOffTheStrike(t *testing.T) {
	c, m := monthlyAsian()
	c.Past, c.Strike = []float64{90, 100, 110, 140}, 102.5
	same(t, "12 fixings of 16", priced(t, c, m, price.Method{}).Price, price.Estimate{Value: 0.75 * 6.156041, Residual: 3e-7}, 0)
}

// manyShares returns a call at the money on n assets with two factors.
func manyShares(n int) reference {
	r := reference{contract: price.Contract{Product: price.Basket, Option: market.Call, Strike: 100, Maturity: 1}}
	r.model.Rate = market.FlatRate(0.03)
	for i := range n {
		symbol, row := fmt.Sprint("S", i), make([]float64, n)
		for j := range row {
			row[j] = 0.3 + 0.2*math.Cos(float64(i))*math.Cos(float64(j))
		}
		row[i] = 1
		r.model.Assets = append(r.model.Assets, market.Asset{Symbol: symbol, Spot: 100, Vol: market.FlatVol(0.15 + 0.03*float64(i%10))})
		r.model.Correlation.Symbols, r.model.Correlation.Matrix = append(r.model.Correlation.Symbols, symbol), append(r.model.Correlation.Matrix, row)
		r.contract.Holdings = append(r.contract.Holdings, price.Holding{Symbol: symbol, Units: 1 / float64(n)})
	}
	return r
}

func BenchmarkAssets(b *testing.B) {
	for _, n := range []int{5, 10, 50, 100, 500} {
		r := manyShares(n)
		b.Run(fmt.Sprint(n), func(b *testing.B) { benchmark(b, price.Pricer{Workers: 1}, r, price.Method{}) })
	}
}

func BenchmarkFixings(b *testing.B) {
	for _, n := range []int{25, 250, 2500} {
		c, m := monthlyAsian()
		c.Fixings = make([]float64, n)
		for i := range n {
			c.Fixings[i] = float64(i+1) / float64(n)
		}
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			benchmark(b, price.Pricer{Workers: 1}, reference{contract: c, model: m}, price.Method{})
		})
	}
}

// BenchmarkPlainPaths times paths with no variance reduction, for each asset and step.
func BenchmarkPlainPaths(b *testing.B) {
	for _, name := range []string{"basket-5", "basket-30", "basket-100", "asian-73"} {
		r := referenceNamed(b, "speed", name+"/t")
		b.Run(name, func(b *testing.B) {
			paths := benchmark(b, price.Pricer{Workers: 1}, r, price.Method{Reduce: price.ReduceNone, Paths: 1 << 17})
			steps := len(r.contract.Holdings) * max(len(r.contract.Fixings), 1)
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/paths/float64(steps), "ns/step")
		})
	}
}

// BenchmarkOneLargeContract shows the growth with paths and the gain from cores.
func BenchmarkOneLargeContract(b *testing.B) {
	r := referenceNamed(b, "speed", "basket-30/t")
	for _, paths := range []int64{100_000, 1_000_000} {
		for _, workers := range []int{1, 2} {
			b.Run(fmt.Sprintf("paths=%d/workers=%d", paths, workers), func(b *testing.B) {
				benchmark(b, price.Pricer{Workers: workers}, r, price.Method{Paths: paths})
			})
		}
	}
}

// BenchmarkSmallContracts prices one contract on each core at a time, as a book does. Compare -cpu 1,2.
func BenchmarkSmallContracts(b *testing.B) {
	r := referenceNamed(b, "speed", "basket-5/t")
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			if _, err := (price.Pricer{Workers: 1}).Price(b.Context(), r.contract, r.model, price.Method{}); err != nil {
				b.Error(err)
			}
		}
	})
}
