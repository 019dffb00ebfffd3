package scenario_test

import (
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/scenario"
)

func TestShocksAreStated(t *testing.T) {
	m := flat(0.04).Model
	all, _ := scenario.Solvency{SymmetricAdjustment: 0.025, Type2: []string{"B"}}.Scenarios(m)
	all = append(all, testkit.Must(scenario.Parse("shocks.yaml", []byte(`
- {name: crash, shocks: [{spot: -0.07, vol: 0.15, symbols: [A]}, {correlation: 0.3}]}
- {name: curve, shocks: [{rate: 0.0007, from_years: 2, to_years: 10}, {rate: -0.01, key_rates: [0.5, 5]}]}
- {name: lives, adverse: true, shocks: [{catastrophe: 0.0015}]}
- {name: still}`), m, []float64{0.5, 5}))(t)...)
	for i, want := range []string{
		"the price of A -41.5%, with a symmetric adjustment of +2.5 points",
		"the price of B -51.5%, with a symmetric adjustment of +2.5 points",
		// Articles 166 and 167 on a rate of 4%.
		"the annual zero rates +280 bp at 1Y, +220 bp at 5Y, +168 bp at 10Y, +101 bp at 30Y",
		"the annual zero rates -300 bp at 1Y, -184 bp at 5Y, -124 bp at 10Y, -111 bp at 30Y",
		"the price of A -7%; the implied vols of A +15 points; every correlation between shares +0.3",
		"every currency's zero rates +7 bp from 2 years up to 10 years; every currency's zero rates -100 bp at the key rates 6M, 5Y",
		"the next year's rate of mortality +0.15 points, for the policies whose price the scenario raises",
		"nothing moves",
	} {
		if got := scenario.Describe(all[i].Shocks); got != want {
			t.Errorf("%s: got %q, want %q", all[i].Name, got, want)
		}
	}
}
