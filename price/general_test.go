package price_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/price"
)

func TestTheGeneralEngineAgreesWithEveryReference(t *testing.T) {
	products := map[price.Product]bool{}
	for _, r := range references(t, "papers", "curves", "speed") {
		got := r.agree(t, price.Method{Engine: price.EngineGeneral, Paths: 1 << 15})
		if !strings.HasPrefix(got.Method, "general") || got.Price.StdErr() > 5e-4*max(math.Abs(got.Underlying), r.price, math.Abs(r.contract.Strike)) {
			t.Errorf("%s: %v ± %v by %s", r.name, got.Price.Value, got.Price.StdErr(), got.Method)
		}
		products[r.contract.Product] = true
	}
	if len(products) != 7 {
		t.Errorf("the references cover only %v", products)
	}
}

func TestTheGeneralEngineAgreesOnRandomContracts(t *testing.T) {
	quick := price.Method{Tolerance: 1e-3, MaxPaths: 1 << 14}
	for seed := range uint64(*exoticCases) {
		e, m := anyExotic(rand.New(rand.NewPCG(seed, 13)), []float64{0, 0.1, 0.3}, []float64{0.02, 1})
		first := e.in(t, m, quick)
		second := testkit.Must(price.Pricer{}.CheckPrice(t.Context(), e.Contract, m, first, quick, quick))(t)
		if len(second.Findings) > 0 || second.Paths > 0 && !strings.HasPrefix(second.Method, "general") {
			t.Errorf("case %d, %+v by %s: %v", seed, e.Contract, second.Method, second.Findings)
		}
	}
}

func TestTheGeneralEngineRefusesAControlAndKeepsItsDrawsInAScenario(t *testing.T) {
	c, m := twoShares()
	_, err := price.Pricer{}.Price(t.Context(), c, m, price.Method{Engine: price.EngineGeneral, Reduce: price.ReduceCurran})
	if err == nil || !strings.Contains(err.Error(), "curran has no meaning for the general engine") {
		t.Errorf("got %v", err)
	}
	base, bumped := priced(t, c, m, price.Method{Engine: price.EngineGeneral, Tolerance: 1e-3}), m.Clone()
	bumped.Assets[0].Spot *= 1.001
	move := testkit.Must(price.Pricer{}.Reprice(t.Context(), c, bumped, base.Plan))(t).Price.Plus(-1, base.Price)
	want := priced(t, c, bumped, price.Method{}).Price.Value - priced(t, c, m, price.Method{}).Price.Value
	if math.Abs(move.Value-want) > 0.01*math.Abs(want) {
		t.Errorf("the bump adds %v, want %v", move.Value, want)
	}
}

// 0.1 + 0.2 is a little over 0.3.
func TestAPastFixingAtTheLevelOnPaperKnocksIn(t *testing.T) {
	tenth, m := 0.1, sharesAt100(0, 0.2)
	e := oneYear(price.Barrier, call, 0.25, 0.004).knock(price.DownAndIn, 0.3)
	e.Past = []float64{tenth + 0.2}
	if got, want := e.in(t, m, price.Method{}).Price, oneYear(price.Basket, call, 0.25, 0.004).in(t, m, price.Method{}).Price; got != want {
		t.Errorf("got %v, want the plain option's %v", got.Value, want.Value)
	}
}

// BenchmarkGeneral gives the general engine's time for each asset price on a path, on one core.
func BenchmarkGeneral(b *testing.B) {
	for _, r := range references(b, "speed") {
		b.Run(strings.TrimSuffix(r.name, "/t"), func(b *testing.B) {
			paths := benchmark(b, price.Pricer{Workers: 1}, r, price.Method{Engine: price.EngineGeneral, Paths: 1 << 14})
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/paths/float64(product.Steps(r.contract)), "ns/step")
		})
	}
}
