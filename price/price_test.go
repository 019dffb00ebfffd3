package price_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

// oneOfEach returns a contract of each product.
func oneOfEach(t testing.TB) (some []reference) {
	names := []string{
		"five-assets/long-short", "five-assets/asian-basket", "five-assets/best-of", "five-assets/worst-of",
		"single-asset/lookback", "single-asset/down-and-out", "curves/basket", "curves/guarantee",
	}
	for _, r := range references(t, "papers", "curves") {
		if slices.Contains(names, r.name) {
			some = append(some, r)
		}
	}
	return some
}

func hasFinding(r price.Result, code string) bool {
	return slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Code == code })
}

func TestWorkersGiveTheSameBits(t *testing.T) {
	for _, r := range oneOfEach(t) {
		for _, method := range []price.Method{{Paths: 40_003}, {Reduce: price.ReduceAntithetic, Tolerance: 1e-3}} {
			one, err := price.Pricer{Workers: 1}.Price(t.Context(), r.contract, r.model, method)
			testkit.NoError(t, err)
			many, err := price.Pricer{Workers: 7}.Price(t.Context(), r.contract, r.model, method)
			testkit.NoError(t, err)
			if one.Price != many.Price {
				t.Errorf("%s: %v on one worker, %v on seven", r.name, one.Price, many.Price)
			}
		}
	}
}

func TestBatchesComputedElsewhereGiveTheSameBits(t *testing.T) {
	type message struct {
		Contract price.Contract
		Model    market.Model
		Method   price.Method
		Batches  []sim.Batch
	}
	elsewhere := func(data []byte) [][]float64 {
		var m message
		testkit.NoError(t, json.Unmarshal(data, &m))
		pending := testkit.Must(price.Pricer{}.Begin(t.Context(), m.Contract, m.Model, m.Method))(t)
		return testkit.Must(pending.Simulation().Compute(t.Context(), m.Batches))(t)
	}
	for _, method := range []price.Method{{Paths: 1 << 13, Seed: 3}, {Engine: price.EngineGeneral, Tolerance: 2e-3}} {
		for _, r := range oneOfEach(t) {
			pending := testkit.Must(price.Pricer{}.Begin(t.Context(), r.contract, r.model, method))(t)
			sent, simulation := 0, pending.Simulation()
			for round, due := simulation.Next(); due; round, due = simulation.Next() {
				var sums [][]float64
				for batches := range slices.Chunk(round.Batches, 5) {
					data := testkit.Must(json.Marshal(message{r.contract, r.model, method, batches}))(t)
					sums, sent = append(sums, elsewhere(data)...), sent+1
				}
				simulation.Add(t.Context(), sums)
			}
			got, want := testkit.Must(pending.Finish(t.Context()))(t), priced(t, r.contract, r.model, method)
			if sent < 2 || got.Price != want.Price {
				t.Errorf("%s: %v from %d messages, %v locally", r.name, got.Price.Value, sent, want.Price.Value)
			}
		}
	}
}

func TestSeedsDifferAndRepeat(t *testing.T) {
	c, m := twoShares()
	seen := map[float64]bool{}
	for seed := range uint64(3) {
		method := price.Method{Engine: price.EngineSimulate, Seed: seed}
		got := priced(t, c, m, method).Price
		if seen[got.Value] || got != priced(t, c, m, method).Price {
			t.Errorf("seed %d repeats another, or not itself", seed)
		}
		seen[got.Value] = true
	}
}

func TestPathsFixTheTotal(t *testing.T) {
	c, m := twoShares()
	want := priced(t, c, m, price.Method{}).Price
	for _, paths := range []int64{32, 1000, 1001, 4096, 50_000} {
		got := priced(t, c, m, price.Method{Paths: paths, Reduce: price.ReduceNone})
		if last := got.Convergence[len(got.Convergence)-1]; got.Paths != paths || last.Paths != paths || last.Price != got.Price.Value {
			t.Errorf("asked for %d paths, got %d and the last step %+v", paths, got.Paths, last)
		}
		same(t, "the price", got.Price, want, 100)
	}
}

func TestPointsThatAreNotRandomisedGiveNoError(t *testing.T) {
	r := referenceNamed(t, "speed", "basket-5/t")
	got := priced(t, r.contract, r.model, price.Method{Randomize: qmc.None, Reduce: price.ReduceNone})
	if !got.Price.NoError || math.Abs(got.Price.Value/r.price-1) > 5e-4 {
		t.Errorf("got %+v, want %v with no error", got.Price, r.price)
	}
	if !exactly(1).Plus(2, got.Price).NoError {
		t.Error("a total that includes it has an error")
	}
}

func TestThePathLimitIsReported(t *testing.T) {
	c, m := twoShares()
	got := priced(t, c, m, price.Method{Sequence: qmc.Random, Reduce: price.ReduceNone, MaxPaths: 10_000})
	if !got.PathLimit || got.Paths > 10_000 || !hasFinding(got, "path-limit") {
		t.Errorf("got %+v", got)
	}
}

func TestAnOptionThatNoPathReachesHasAnError(t *testing.T) {
	for _, r := range oneOfEach(t) {
		r.contract.Option, r.contract.Strike = market.Call, 60*(100+r.contract.Strike)
		for _, reduce := range []price.Reduction{price.ReduceAuto, price.ReduceNone, price.ReduceCurran} {
			method := price.Method{Reduce: reduce, MaxPaths: 1 << 13}
			if method.ValidateFor(r.contract) != nil {
				continue
			}
			got := priced(t, r.contract, r.model, method)
			if got.Price.Value == 0 && got.Price.StdErr() == 0 || reduce == price.ReduceNone && !hasFinding(got, "no-path-reached") {
				t.Errorf("%s by %s: %g ± %g, %v", r.name, got.Method, got.Price.Value, got.Price.StdErr(), got.Findings)
			}
		}
	}
}

func TestCancellingStopsASimulation(t *testing.T) {
	c, m := twoShares()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	steps := 0
	p := price.Pricer{Progress: func(price.Progress) { steps++; cancel() }}
	if _, err := p.Price(ctx, c, m, price.Method{Paths: 1 << 32}); !errors.Is(err, context.Canceled) || steps != 1 {
		t.Errorf("got %v after %d steps", err, steps)
	}
}

func TestMemoryDoesNotGrowWithPaths(t *testing.T) {
	c, m := twoShares()
	allocations := func(paths int64) float64 {
		return testing.AllocsPerRun(2, func() { priced(t, c, m, price.Method{Paths: paths}) })
	}
	// Each doubling allocates its own list of batches, and nothing else does.
	if few, many := allocations(1<<15), allocations(1<<19); many > few+100 {
		t.Errorf("%v allocations for few paths, %v for 16 times as many", few, many)
	}
}

func TestSettledContractsAreExact(t *testing.T) {
	m := market.Model{Rate: market.FlatRate(0.05), Assets: []market.Asset{{Symbol: "S", Spot: 120, Vol: market.FlatVol(0.3)}}}
	still := m.Clone()
	still.Assets[0].Vol = market.FlatVol(0)
	call := func(product price.Product, maturity float64, fixings, past []float64) price.Contract {
		return price.Contract{
			Product: product, Option: market.Call, Strike: 100, Maturity: maturity,
			Holdings: []price.Holding{{Symbol: "S", Units: 1}}, Fixings: fixings, Past: past,
		}
	}
	knocked := call(price.Barrier, 0, []float64{0}, []float64{85})
	knocked.Knock = &price.Knock{Type: price.DownAndOut, Level: 85}
	fund := price.Contract{Product: price.Rebalanced, Option: market.Put, Strike: 100, Maturity: 2, Fund: &price.Fund{
		Value: 80, Fee: 0.01, Rebalances: []float64{1}, Weights: []price.Weight{{Symbol: "S", Target: 1}},
	}}
	for name, test := range map[string]struct {
		c    price.Contract
		m    market.Model
		want float64
	}{
		"all fixings past":      {call(price.Asian, 0.25, nil, []float64{105, 115}), m, 9.8758},
		"last fixing today":     {call(price.Asian, 0.25, []float64{0}, []float64{100}), m, 9.8758},
		"sure to be exercised":  {call(price.Asian, 1, []float64{1}, []float64{220}), m, 69.5123},
		"basket at maturity":    {call(price.Basket, 0, nil, nil), m, 20},
		"lookback all past":     {call(price.Lookback, 0.25, nil, []float64{110, 90}), m, 9.8758},
		"barrier touched":       {knocked, m, 0},
		"best-of with zero vol": {call(price.BestOf, 1, nil, nil), still, 24.8771},
		"fund with zero vol":    {fund, still, 12.0678},
	} {
		got := priced(t, test.c, test.m, price.Method{})
		if math.Abs(got.Price.Value-test.want) > 5e-5 || got.Price.StdErr() != 0 || got.Method != "exact" {
			t.Errorf("%s: %v ± %v by %s, want exactly %v", name, got.Price.Value, got.Price.StdErr(), got.Method, test.want)
		}
	}
}

func TestIdenticalAssetsPriceAsOne(t *testing.T) {
	c, m := twoShares()
	m.Assets[1], m.Assets[1].Symbol = m.Assets[0], "B"
	m.Correlation.Matrix = [][]float64{{1, 1}, {1, 1}}
	c.Holdings[1].Units = 0.5
	one := c
	one.Holdings = []price.Holding{{Symbol: "A", Units: 1}}
	for _, reduce := range []price.Reduction{price.ReduceAuto, price.ReduceNone, price.ReduceMean, price.ReduceGeometric, price.ReduceConditional} {
		same(t, string(reduce), priced(t, c, m, price.Method{Reduce: reduce}).Price, exactly(blackScholes(one, m)), 100)
	}
}

func TestCheck(t *testing.T) {
	for _, r := range oneOfEach(t) {
		first := priced(t, r.contract, r.model, price.Method{Tolerance: 1e-3})
		second, err := price.Pricer{}.Check(t.Context(), r.contract, r.model, first)
		testkit.NoError(t, err)
		if len(second.Findings) > 0 || second.Method == first.Method {
			t.Errorf("%s: %s checked by %s: %v", r.name, first.Method, second.Method, second.Findings)
		}
		first.Price.Value *= 1.02
		second, err = price.Pricer{}.Check(t.Context(), r.contract, r.model, first)
		testkit.NoError(t, err)
		if !hasFinding(second, "check-disagrees") {
			t.Errorf("%s: a price that is 2%% out passed its check", r.name)
		}
	}
}
