package scenario_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
)

func flat(annual float64) resolve.Market {
	return resolve.NewMarket(market.Model{
		Date: market.NewDate(2026, time.August, 21), Rate: market.FlatRate(math.Log1p(annual)),
		Assets: []market.Asset{{Symbol: "A", Spot: 100, Vol: market.FlatVol(0.2)}, {Symbol: "B", Spot: 100, Vol: market.VolCurve{{Maturity: 1, Vol: 0.3}, {Maturity: 2, Vol: 0.22}}}},
	})
}

// The figures are from the tables of Articles 166 and 167 of Delegated Regulation (EU) 2015/35.
func TestSolvencyRates(t *testing.T) {
	for _, c := range []struct{ rate, years, up, down float64 }{
		{0.04, 0.25, 0.068, 0.01},
		{0.04, 10, 0.0568, 0.0276},
		{0.04, 2.5, 0.0668, 0.0158},
		{0.05, 55, 0.0615, 0.03775},
		{0.04, 120, 0.05, 0.032},
		{-0.005, 5, 0.005, -0.005},
	} {
		m := flat(c.rate)
		scenarios, _ := scenario.Solvency{}.Scenarios(m.Model)
		for i, want := range []float64{c.up, c.down} {
			shocked, _ := scenarios[2+i].Change(m)
			if got := math.Expm1(shocked.Model.Rate.Rate(c.years)); math.Abs(got-want) > 1e-12 {
				t.Errorf("%s of %v at %v years: %v, want %v", scenarios[2+i].Name, c.rate, c.years, got, want)
			}
		}
	}
}

func TestSolvencyEquity(t *testing.T) {
	m := flat(0.03)
	scenarios, warning := scenario.Solvency{SymmetricAdjustment: 0.02, Type2: []string{"B"}}.Scenarios(m.Model)
	for i, want := range [][2]float64{{59, 100}, {100, 49}} {
		shocked, _ := scenarios[i].Change(m)
		if a := shocked.Model.Assets; math.Abs(a[0].Spot-want[0])+math.Abs(a[1].Spot-want[1]) > 1e-12 || warning != "" {
			t.Errorf("%s: spots %v and %v, want %v; warning %q", scenarios[i].Name, a[0].Spot, a[1].Spot, want, warning)
		}
	}
	m.Model.Date = market.NewDate(2027, time.February, 1)
	if _, warning = (scenario.Solvency{}).Scenarios(m.Model); !strings.Contains(warning, "2026/269") {
		t.Errorf("past the amendment the warning is %q", warning)
	}
}

func TestVolShockKeepsVarianceRising(t *testing.T) {
	m := flat(0.03)
	shocked, repairs := scenario.Bump(riskfactor.Vol, -0.21)(m)
	a, b := shocked.Model.Assets[0].Vol, shocked.Model.Assets[1].Vol
	if len(repairs) != 2 || a.Vol(1) != 0 || math.Abs(b.Variance(2)-0.09*0.09) > 1e-15 || m.Model.Assets[0].Vol.Vol(1) != 0.2 {
		t.Errorf("curves %v and %v, repairs %q; the base is now %v", a, b, repairs, m.Model.Assets[0].Vol)
	}
}

var faults = map[string]string{
	"name: a":                                        "expected a list",
	"- {name: a, shocks: [{spot: -20}]}":             "is it a percentage",
	"- {name: a, shocks: [{vol: 5}]}":                "is it a percentage",
	"- {name: a, shocks: [{sport: 0.1}]}":            `unknown key "sport"`,
	"- {name: a, shocks: [{symbols: [A]}]}":          "moves nothing",
	"- {name: a, shocks: [{vol: 1, symbols: [Z]}]}":  `no symbol "Z"`,
	"- {name: a, shocks: [{rate: 0, symbols: [A]}]}": "a rate has no symbols",
	"- {name: a}\n- {name: a}":                       "s.yaml:2:",

	"- {name: a, shocks: [{mortality: 15}]}":                       "is it a percentage",
	"- {name: a, shocks: [{lapse: -50}]}":                          "is it a percentage",
	"- {name: a, shocks: [{mass_lapse: 40}]}":                      "is not from 0 to 1",
	"- {name: a, shocks: [{mass_lapse: -0.1}]}":                    "is not from 0 to 1",
	"- {name: a, shocks: [{catastrophe: 0.15}]}":                   "is it in points",
	"- {name: a, shocks: [{lapse: 1, spot: 0.1, symbols: [A]}]}":   "whatever its symbols",
	"- {name: a, adverse: true, shocks: [{lapse: 1}, {vol: 0.1}]}": "cannot spare a policy the vol",
	"- {name: a, adverse: true}":                                   "add one, or remove it",
}

func TestBadFiles(t *testing.T) {
	for text, want := range faults {
		if _, err := scenario.Parse("s.yaml", []byte(text), flat(0.03).Model, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range faults {
		f.Add([]byte(text))
	}
	f.Add([]byte("- {name: a, shocks: [{spot: -0.5, vol: -1}, {rate: 0.01}, {correlation: 2, symbols: [A]}]}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		scenarios, _ := scenario.Parse("s.yaml", data, flat(0.03).Model, nil)
		for _, s := range scenarios {
			m, _ := s.Change(flat(0.03))
			if a := m.Model.Assets[1]; !(a.Spot >= 0 && a.Vol.Variance(2) >= a.Vol.Variance(1)-1e-12) {
				t.Errorf("%q gives %+v", s.Name, a)
			}
		}
	})
}
