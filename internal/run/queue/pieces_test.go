package queue

import (
	"context"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/pannier-go/pannier/internal/run/queue/queuetest"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func withScenarios(task valuation.Task, n int) valuation.Task {
	for i := range n {
		m := task.Market
		m.Model.Assets = slices.Clone(m.Model.Assets)
		m.Model.Assets[0].Spot *= 1 + float64(i+1)/100
		task.Scenarios = append(task.Scenarios, valuation.Scenario{Market: m, Only: "A"})
	}
	return task
}

func TestTradesComeBackWithTheBitsOfALocalRun(t *testing.T) {
	s := newSite(t)
	s.worker(nil)
	c, _ := s.client(t.Context(), patient)
	task := withScenarios(someTrades(t, 6), 2)
	task.Greeks = &greeks.Options{}
	task.Trades[0].Units["unknown"] = 1
	testkit.NoError(t, s.start(c, task)())
	queuetest.Await(t, "finished payloads to go while the run lasts", func() bool { return s.count("payloads") == 0 })
}

func TestALargeContractIsSpreadByPathsAndScenarios(t *testing.T) {
	for name, method := range map[string]price.Method{
		"fixed paths":     {Paths: 50_001},
		"doubling rounds": {Reduce: price.ReduceNone, Tolerance: 4e-4},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.tuning.pieceSeconds = 1e-4
			var byPaths, withScenario atomic.Int64
			for range 2 {
				s.worker(func(_ context.Context, r request) error {
					if r.Batches != nil {
						byPaths.Add(1)
					} else if r.Known != nil {
						withScenario.Add(1)
					}
					return nil
				})
			}
			c, _ := s.client(t.Context(), patient)
			task := withScenarios(someTrades(t, 2), 3)
			task.Trades, task.Greeks, task.Check = task.Trades[1:], &greeks.Options{}, true
			task.Trades[0].Method = &method
			testkit.NoError(t, s.start(c, task)())
			if byPaths.Load() < 4 || withScenario.Load() < 3 {
				t.Errorf("%d jobs of paths and %d that follow them, want several of each", byPaths.Load(), withScenario.Load())
			}
		})
	}
}

func TestAHistoryIsSentOnceAndOnlyIfNeeded(t *testing.T) {
	s := newSite(t)
	s.worker(nil)
	c, _ := s.client(t.Context(), patient)
	task := someTrades(t, 2)
	task.Trades = slices.Repeat(task.Trades[1:], 5) // on A and B
	task.Market.Histories = map[string]market.History{"A": {Symbol: "A"}, "B": {Symbol: "B"}, "C": {Symbol: "C"}}
	testkit.NoError(t, s.start(c, withScenarios(task, 4))())
	if n := s.count("parts"); n != 3 {
		t.Errorf("five jobs of five markets took %d parts, want two histories and one list of markets", n)
	}
}

func TestSumsTravelAsBits(t *testing.T) {
	want := []float64{math.Inf(1), math.NaN(), math.Copysign(0, -1), math.SmallestNonzeroFloat64}
	var got reply
	testkit.NoError(t, decode(testkit.Must(encode(&reply{Sums: sums{want}}))(t), &got))
	if !slices.EqualFunc(got.Sums[0], want, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
		t.Errorf("got %v, want %v", got.Sums, want)
	}
	wantError(t, decode([]byte("not a payload"), &got), "damaged")
}

// BenchmarkJob times a job whose pricing is next to nothing: alone, which shows its delay, and among many, which shows its cost.
func BenchmarkJob(b *testing.B) {
	s := &site{t: b, url: queuetest.Database(b), tuning: standard}
	s.workerAs(testkit.Must(newMember(8))(b), nil)
	c, _ := s.client(b.Context(), patient)
	task := someTrades(b, 1)
	delete(task.Trades[0].Units, "B")
	delete(task.Trades[0].Units, "C")
	job := func() {
		if _, err := c.Trades(b.Context(), task); err != nil {
			b.Error(err)
		}
	}
	job()
	b.Run("alone", func(b *testing.B) {
		for b.Loop() {
			job()
		}
	})
	b.Run("many", func(b *testing.B) {
		b.SetParallelism(64)
		b.RunParallel(func(pb *testing.PB) {
			for pb.Next() {
				job()
			}
		})
	})
}
