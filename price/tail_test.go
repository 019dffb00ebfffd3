package price_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// onFormula prices a formula over a year in which A's logarithm is normal with mean 0 and the given deviation.
func onFormula(t *testing.T, vol float64, formula, method string) price.Result {
	t.Helper()
	return onTermSheet(t, fmt.Sprintf("date: 2026-01-05, rate: 0, assets: [{symbol: A, spot: 100, vol: %v, dividend: %v}]", vol, -vol*vol/2),
		fmt.Sprintf("product: formula, notional: 1, initial: {A: 100}, maturity: 1, formula: %q, method: {%s}", formula, method))
}

func warnsOfTail(r price.Result) bool {
	return slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Code == "heavy-tail" })
}

// The jump is ten prices, and one path in 6,000 makes it. No cut serves a condition on a square.
func TestTheErrorAllowsForARareJumpOfManyPrices(t *testing.T) {
	const formula = "at maturity:\n  pay 1\n  if performance * performance > 4.2:\n    pay 10"
	want := 1 + 10*distuv.UnitNormal.CDF(-math.Log(4.2)/0.4)
	for seed := range 20 {
		got := onFormula(t, 0.2, formula+"\n  pay 0.001 * (performance - exp(0.02))", fmt.Sprintf("tolerance: 1e-3, seed: %d", seed))
		if math.Abs(got.Price.Value-want) > 3*got.Price.StdErr() || warnsOfTail(got) {
			t.Errorf("seed %d gives %.6f ± %.2g with %v, want %.6f", seed, got.Price.Value, got.Price.StdErr(), got.Findings, want)
		}
	}
}

func TestAFormulaWithAHeavyTailSaysSo(t *testing.T) {
	for _, c := range []struct {
		formula string
		want    float64
		heavy   bool
	}{
		{"performance^6", math.Exp(18), true},
		{"1 / performance^5", math.Exp(12.5), true},
		{"performance", math.Exp(0.5), false},
		{"min(performance^6, 1)", 0.5 + math.Exp(18)*distuv.UnitNormal.CDF(-6), false},
	} {
		got := onFormula(t, 1, "at maturity: pay "+c.formula, "paths: 16384")
		if math.Abs(got.Price.Value-c.want) > 3*got.Price.StdErr() || warnsOfTail(got) != c.heavy {
			t.Errorf("%s is worth %.6g ± %.2g with %v, want %.6g", c.formula, got.Price.Value, got.Price.StdErr(), got.Findings, c.want)
		}
	}
}
