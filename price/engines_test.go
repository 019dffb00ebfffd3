package price

import (
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

func TestAnEngineRefusesWhatItWouldIgnore(t *testing.T) {
	fund := Contract{Product: Rebalanced, Option: market.Put, Strike: 1, Maturity: 1, Fund: &Fund{Value: 1, Weights: []Weight{{Symbol: "A", Target: 1}}}}
	m := market.Model{Assets: []market.Asset{{Symbol: "A", Spot: 1, Vol: market.FlatVol(0.2), Dividend: market.FlatRate(0.01)}}}
	want := func(asked Engine, says string) {
		t.Helper()
		e, err := engineFor(fund, hybrid.View{Model: m}, Method{Engine: asked})
		if err == nil && e.name != says || err != nil && !strings.Contains(err.Error(), says) {
			t.Errorf("engine %s: got %+v and %v, want %q", asked, e, err, says)
		}
	}
	named := func(name string) *engine {
		e := engines[slices.IndexFunc(engines, func(e *engine) bool { return e.name == name })]
		before := *e
		t.Cleanup(func() { *e = before })
		return e
	}
	withoutDividends := []riskfactor.Kind{riskfactor.Spot, riskfactor.Vol}
	want(EngineAuto, "fund")

	named("fund").factors = withoutDividends
	want(EngineAuto, general)
	want(EngineFourier, "fourier would ignore the market's dividend")

	named("fund").terms = []string{}
	want(EngineHoldings, "holdings would ignore the term rebalance")

	named(general).factors = withoutDividends
	want(EngineAuto, "every engine would ignore the market's dividend")
}
