package valuation

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func TestOnlyALongPriceGivesItsScenariosFewerPaths(t *testing.T) {
	const taken = 1 << 21
	for _, c := range []struct {
		name    string
		draws   int
		steps   sim.Steps
		options sim.Options
		want    int64
	}{
		{"a long fund", 570, sim.RefinableSteps, sim.Options{Tolerance: 1e-4}, 1 << 16},
		{"at a looser tolerance", 570, sim.RefinableSteps, sim.Options{Tolerance: 1e-3}, 1 << 16},
		{"at a tighter one", 570, sim.RefinableSteps, sim.Options{Tolerance: 1e-5}, 1 << 20},
		{"on stated paths", 570, sim.RefinableSteps, sim.Options{Tolerance: 1e-4, Paths: taken}, 0},
		{"without steps", 570, sim.NoSteps, sim.Options{Tolerance: 1e-4}, 0},
		{"under random rates", 570, sim.NoSteps, sim.Options{Tolerance: 1e-4}, 1 << 16},
		{"a short basket", 32, sim.RefinableSteps, sim.Options{Tolerance: 1e-4}, 0},
	} {
		s := testkit.Must(sim.Start(sim.Estimator{Dim: c.draws, Steps: c.steps}, c.options, sim.Plan{}))(t)
		if got := fewerPaths(s, taken, c.name == "under random rates"); got != c.want {
			t.Errorf("%s: %d paths, want %d", c.name, got, c.want)
		}
	}
}

// revalued returns a basket put's Greeks and its values under no shock, a fall and a rise that leaves it worthless.
func revalued(t *testing.T, paths int64) Outcome {
	t.Helper()
	const asset = "spot: 100, vol: 0.25, smile: {rho: -0.7, eta: 1, gamma: 0.45}"
	r := testkit.Must(book.ParseRequest("request", []byte(`{market: {date: 2026-01-05, rate: 0.03, correlation: 0.5,
	 assets: [{symbol: A, `+asset+`}, {symbol: B, `+asset+`}]},
	 trades: [{id: t, product: basket, option: put, strike: 95, maturity: 1, units: {A: 0.5, B: 0.5}}]}`)))(t)
	task := Task{Trades: r.Trades, Market: resolve.MarketOf(r), Method: price.Method{Tolerance: 4e-4}}
	for _, move := range []float64{0, -0.2, 1e4} {
		shocked, _ := scenario.Bump(riskfactor.Spot, move)(task.Market)
		task.Scenarios = append(task.Scenarios, Scenario{Market: shocked})
	}
	p := Local{}.Begin(t.Context(), &task, task.Trades[0])
	task.Greeks = &greeks.Options{}
	if err := p.finishPrice(t.Context()); err != nil {
		t.Fatal(err)
	}
	if err := p.revalue(t.Context(), &task, paths); err != nil {
		t.Fatal(err)
	}
	return p.base
}

func TestScenariosOnFewerPathsAgreeWithThoseOnAll(t *testing.T) {
	all, few := revalued(t, 0), revalued(t, 2048)
	if few.Result.Price != all.Result.Price || few.Under[0].Estimate != all.Result.Price {
		t.Errorf("the price is %v, and %v under no shock: want %v", few.Result.Price.Value, few.Under[0].Value, all.Result.Price.Value)
	}
	agree := func(what string, got, want price.Estimate) {
		if math.Abs(got.Value-want.Value) > 4*math.Hypot(got.StdErr(), want.StdErr()) || got.StdErr() > 0.2*math.Abs(want.Value) {
			t.Errorf("%s: %v ± %v, want %v", what, got.Value, got.StdErr(), want.Value)
		}
	}
	agree("after a fall", few.Under[1].Estimate, all.Under[1].Estimate)
	if worthless := few.Under[2]; worthless.Value < 0 || worthless.Value > 4*worthless.StdErr() {
		t.Errorf("after a rise: %v ± %v, want 0", worthless.Value, worthless.StdErr())
	}
	for i, g := range few.Greeks {
		if g.Kind == greeks.Delta || g.Kind == greeks.Vega || g.Kind == greeks.Rho {
			agree(g.Symbol, g.Estimate, all.Greeks[i].Estimate)
		}
	}
	says := func(o Outcome) bool {
		return slices.ContainsFunc(o.Result.Findings, func(f market.Finding) bool { return f.Code == "greeks-fewer-paths" })
	}
	if len(few.Greeks) == 0 || !says(few) || says(all) {
		t.Errorf("%d Greeks, and findings %v and %v", len(few.Greeks), few.Result.Findings, all.Result.Findings)
	}
}
