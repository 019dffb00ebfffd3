package price_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pannier-go/pannier/price"
)

// overNormal returns the mean of f(Z) by the trapezoid rule, on a grid fine enough for a kink.
func overNormal(f func(z float64) float64) (mean float64) {
	const step, reach = 2e-4, 14
	for z := -float64(reach); z < reach; z += step {
		mean += f(z) * math.Exp(-z*z/2) * step / math.Sqrt(2*math.Pi)
	}
	return mean
}

// Each payoff here hangs on one normal draw, and has a kink or jump that few paths reach.
func TestRareKinksAreWithinTheError(t *testing.T) {
	share := func(vol, z float64) float64 { return 100 * math.Exp(0.04+vol*z-vol*vol/2) }
	cash := share(0, 0)
	for _, c := range []struct {
		name string
		exotic
		rho  float64
		vols []float64
		pays func(z float64) float64
	}{
		{"worst-of put with cash", oneYear(price.WorstOf, put, 65, 0.62, 1), 0, []float64{0, 0.15},
			func(z float64) float64 { return max(65-min(0.62*cash, share(0.15, z)), 0) }},
		{"worst-of call with cash", oneYear(price.WorstOf, call, 60, 0.62, 1), 0, []float64{0, 0.15},
			func(z float64) float64 { return max(min(0.62*cash, share(0.15, z))-60, 0) }},
		{"best-of call with cash", oneYear(price.BestOf, call, 100, 1, 0.6), 0, []float64{0, 0.16},
			func(z float64) float64 { return max(cash, 0.6*share(0.16, z)) - 100 }},
		{"best-of put with cash", oneYear(price.BestOf, put, 105, 1, 0.6), 0, []float64{0, 0.16},
			func(z float64) float64 { return max(105-max(cash, 0.6*share(0.16, z)), 0) }},
		{"best-of at correlation 1", oneYear(price.BestOf, call, 90, 1, 0.55), 1, []float64{0.001, 0.2},
			func(z float64) float64 { return max(share(0.001, z), 0.55*share(0.2, z)) - 90 }},
		{"best-of two calm shares and a volatile one", oneYear(price.BestOf, call, 84, 0.65, 0.87, 1), 0, []float64{1e-6, 1e-6, 0.14},
			func(z float64) float64 { return max(0.87*cash, share(0.14, z)) - 84 }},
		{"geometric Asian that one small holding drives", exotic{price.Contract{
			Product: price.Asian, Option: call, Strike: 200, Maturity: 1, Fixings: []float64{1}, Geometric: true,
			Holdings: []price.Holding{{Symbol: "S0", Units: 0.05}, {Symbol: "S1", Units: 1}},
		}}, 0, []float64{1.3, 0}, func(z float64) float64 { return max(0.05*share(1.3, z)+cash-200, 0) }},
	} {
		want := price.Estimate{Value: math.Exp(-0.05) * overNormal(c.pays)}
		want.Residual = 1e-8 * want.Value
		for _, engine := range []price.Engine{price.EngineAuto, price.EngineSimulate} {
			for seed := range uint64(4) {
				got := c.in(t, sharesAt100(c.rho, c.vols...), price.Method{Engine: engine, Tolerance: 1e-3, Seed: seed})
				wantAlike(t, fmt.Sprintf("%s by %s, seed %d", c.name, got.Method, seed), got.Price, want)
				if got.PathLimit {
					t.Errorf("%s by %s reached the path limit", c.name, got.Method)
				}
			}
		}
	}
}

func TestOneFactorQuadratureSeesACalmHolding(t *testing.T) {
	e, m := oneYear(price.BestOf, call, 84, 0.657, 0.872, 1.03), sharesAt100(0, 0.009, 1e-4, 0.14)
	wantAlike(t, "best-of", e.in(t, m, price.Method{}).Price, e.in(t, m, price.Method{Paths: 1 << 17, Reduce: price.ReduceNone}).Price)
}

func TestCashInABestOfNeedsNoPaths(t *testing.T) {
	for _, e := range []exotic{oneYear(price.BestOf, call, 100, 1, 1, 1), oneYear(price.WorstOf, call, 90, 1, 1, 1), oneYear(price.BestOf, put, 120, 1, 1, 1)} {
		m := sharesAt100(0.4, 0.2, 0, 0.3)
		got := e.in(t, m, price.Method{})
		wantAlike(t, string(e.Product), got.Price, e.in(t, m, price.Method{Paths: 1 << 16}).Price)
		if got.Paths != 0 {
			t.Errorf("%s took %d paths", e.Product, got.Paths)
		}
	}
}

func TestAShockThatRevivesAnOptionGetsEnoughPaths(t *testing.T) {
	e, method := oneYear(price.Barrier, call, 100, 0.5, 0.5).knock(price.UpAndOut, 115), price.Method{Tolerance: 1e-3}
	m, shocked := sharesAt100(0.4, 0.2, 0.3), sharesAt100(0.4, 0.2, 0.3)
	m.Assets[0].Spot, m.Assets[1].Spot = 170, 170
	got, err := price.Pricer{}.Reprice(t.Context(), e.Contract, shocked, e.in(t, m, method).Plan)
	if err != nil || got.Price.StdErr() > 16*method.Tolerance*got.Price.Value {
		t.Errorf("got %g ± %g on %d paths, %v", got.Price.Value, got.Price.StdErr(), got.Paths, err)
	}
	for seed := range uint64(*exoticCases) {
		e, m := anyExotic(rand.New(rand.NewPCG(seed, 3)), []float64{0.02, 0.15, 0.3}, []float64{0.02, 1})
		method := price.Method{Tolerance: 1e-2, MaxPaths: 1 << 13}
		base := e.in(t, m, method)
		for i := range m.Assets {
			m.Assets[i].Spot *= []float64{0.8, 1.3}[seed%2]
		}
		got, err := price.Pricer{Workers: 1}.Reprice(t.Context(), e.Contract, m, base.Plan)
		fresh := e.in(t, m, method).Price
		if allowed := 20 * max(base.Price.StdErr(), fresh.StdErr(), method.Tolerance*fresh.Value, 1e-3); err != nil || got.Price.StdErr() > allowed {
			t.Errorf("case %d: got %g ± %g, want an error under %g; %v", seed, got.Price.Value, got.Price.StdErr(), allowed, err)
		}
	}
}

func TestPlainPathsOwnUpToAHeavyTail(t *testing.T) {
	fund := exotic{price.Contract{Product: price.Rebalanced, Option: call, Strike: 100, Maturity: 30, Fund: &price.Fund{
		Value: 100, Weights: []price.Weight{{Symbol: "S0", Target: 0.5}, {Symbol: "S1", Target: 0.5}}, Rebalances: []float64{10, 20},
	}}}
	m := sharesAt100(0.5, 1.5, 1.2)
	for _, e := range []exotic{oneYear(price.Basket, call, 200, 1, 1).over(30, 0), oneYear(price.BestOf, call, 100, 1, 1).over(30, 0), fund} {
		first := e.in(t, m, price.Method{Tolerance: 1e-3})
		plain := e.in(t, m, price.Method{Reduce: price.ReduceNone, Paths: 1 << 14})
		wantAlike(t, string(e.Product), plain.Price, first.Price)
		if !hasFinding(plain, "heavy-tail") {
			t.Errorf("%s: no finding on %g ± %g", e.Product, plain.Price.Value, plain.Price.StdErr())
		}
		second, err := price.Pricer{}.Check(t.Context(), e.Contract, m, first)
		if err != nil || hasFinding(second, "check-disagrees") || hasFinding(second, "check-weak") != (first.Paths > 0) {
			t.Errorf("%s by %s, checked by %s: %v, %v", e.Product, first.Method, second.Method, second.Findings, err)
		}
	}
}
