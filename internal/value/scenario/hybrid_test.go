package scenario_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
)

var tenors = []float64{2, 5, 10}

func mixed() resolve.Market {
	m := flat(0.03).Model
	m.Currency, m.RateModel = "EUR", &market.RateModel{MeanReversion: 0.03, Vol: 0.008}
	m.Currencies = []market.Currency{{Code: "USD", Spot: 0.9, Rate: market.FlatRate(math.Log1p(0.04)), Vol: market.FlatVol(0.1)}}
	m.Assets[1].Currency = "USD"
	m.Assets = append(m.Assets, market.Asset{Symbol: "BONDS", Spot: 100, Duration: new(10.0)},
		market.Asset{Symbol: "CASH", Spot: 100, Duration: new(0.0)}, market.Asset{Symbol: "DEPOSIT", Spot: 100, Vol: market.FlatVol(0)})
	m.Correlation = market.Correlation{Symbols: []string{"A", "USD", "rate"}, Matrix: [][]float64{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}
	return resolve.NewMarket(m)
}

func shocked(t *testing.T, shock string) market.Model {
	t.Helper()
	m, _ := testkit.Must(scenario.Parse("s.yaml", []byte("[{name: s, shocks: ["+shock+"]}]"), mixed().Model, tenors))(t)[0].Change(mixed())
	return m.Model
}

// moved names the figures in which a model differs from the mixed one.
func moved(m market.Model) string {
	var names []string
	for c := range riskfactor.Compare(mixed().Model, m) {
		if slices.ContainsFunc(c.Points(), func(t float64) bool { from, to := c.At(t); return math.Abs(from-to) > 1e-14 }) {
			names = append(names, strings.TrimPrefix(c.Name(0), "the "))
		}
	}
	return strings.Join(names, ", ")
}

func TestEachShockMovesWhatItNames(t *testing.T) {
	for shock, want := range map[string]string{
		"{fx: -0.1}":                            "exchange rate of USD",
		"{fx_vol: 0.02, currencies: [USD]}":     "vol of USD",
		"{rate_vol: 0.002}":                     "rate's vol",
		"{dividend: 0.01}":                      "dividend of A, dividend of B",
		"{spot: -0.1}":                          "spot of A, spot of B",
		"{spot: -0.1, symbols: [BONDS]}":        "spot of BONDS",
		"{rate: 0.01}":                          "spot of BONDS, rate, rate of USD",
		"{rate: 0.01, currencies: [EUR]}":       "spot of BONDS, rate",
		"{rate: 0.01, currencies: [USD]}":       "rate of USD",
		"{rate: 0.01, to_years: 5}":             "rate, rate of USD",
		"{correlation: 0.1}":                    "",
		"{correlation: 0.1, symbols: [A, USD]}": "correlation of A and USD",
	} {
		if got := moved(shocked(t, shock)); got != want {
			t.Errorf("%s moves %q, want %q", shock, got, want)
		}
	}
}

func TestAPartOfACurve(t *testing.T) {
	years := []float64{0.01, 1, 3, 5, 7, 10, 40}
	for part, shares := range map[string][]float64{
		"to_years: 5":                 {1, 1, 1, 1, 0, 0, 0},
		"from_years: 7":               {0, 0, 0, 0, 1, 1, 1},
		"from_years: 3, to_years: 10": {0, 0, 1, 1, 1, 1, 0},
		"key_rates: [5]":              {0, 0, 1.0 / 3, 1, 0.6, 0, 0},
		"key_rates: [2, 10]":          {1, 1, 2.0 / 3, 0, 0.4, 1, 1},
	} {
		m := shocked(t, "{rate: 0.01, "+part+"}")
		for i, y := range years {
			if got := (m.Rate.Rate(y) - math.Log1p(0.03)) / 0.01; math.Abs(got-shares[i]) > 1e-3 {
				t.Errorf("with %s the %v-year rate takes %v of the shock, want %v", part, y, got, shares[i])
			}
		}
	}
}

func TestBadShocksOfCurrenciesAndCurves(t *testing.T) {
	for shock, want := range map[string]string{
		"{fx: -25}":                                   "is it a percentage",
		"{rate_vol: 20}":                              "basis points",
		"{fx: 0.1, currencies: [EUR]}":                "own currency",
		"{fx: 0.1, currencies: [USS]}":                `no currency "USS"`,
		"{fx: 0.1, symbols: [B]}":                     "has no symbols",
		"{spot: 0.1, currencies: [USD]}":              "a shock of its own",
		"{spot: 0.1, symbols: [USD]}":                 "USD is a currency",
		"{vol: 0.1, symbols: [BONDS]}":                "is a bond fund",
		"{spot: 0.1, to_years: 5}":                    "limit only a rate",
		"{rate: 0.01, from_years: 5, to_years: 5}":    "not above from_years",
		"{rate: 0.01, from_years: -1}":                "from_years: -1",
		"{rate: 0.01, key_rates: [7]}":                "risk.key_rate_tenors",
		"{rate: 0.01, key_rates: [5], from_years: 1}": "keep one",
	} {
		_, err := scenario.Parse("s.yaml", []byte("[{name: s, shocks: ["+shock+"]}]"), mixed().Model, tenors)
		testkit.Refused(t, err, "s.yaml:1", want)
	}
}

func TestLaddersAreThoseOfTheFactorsThatARunHas(t *testing.T) {
	for name, plainHasIt := range map[string]bool{
		"dividend +100 bp": true, "rate -50 bp": true,
		"fx -10%": false, "fx_vol +2 points": false, "rate_vol +20 bp": false, "rate +100 bp in USD": false, "rate -100 bp from 10 years": false,
	} {
		named := func(s scenario.Scenario) bool { return s.Name == name }
		if !slices.ContainsFunc(scenario.Ladders(mixed().Model), named) ||
			slices.ContainsFunc(scenario.Ladders(flat(0).Model), named) != plainHasIt {
			t.Errorf("%s is missing, or out of place", name)
		}
	}
}

func TestSolvencyShocksOfAMixedMarket(t *testing.T) {
	scenarios, _ := scenario.Solvency{Type2: []string{"B", "BONDS"}}.Scenarios(mixed().Model)
	models := map[string]market.Model{}
	for _, s := range scenarios {
		m, _ := s.Change(mixed())
		models[strings.TrimPrefix(s.Name, "solvency ")] = m.Model
	}
	for name, want := range map[string]string{
		"equity type 1": "spot of A", "equity type 2": "spot of B",
		"rates up": "spot of BONDS, rate, rate of USD", "USD up": "exchange rate of USD",
	} {
		if got := moved(models[name]); got != want {
			t.Errorf("%s moves %q, want %q", name, got, want)
		}
	}
	for i, c := range [][2]float64{
		{models["rates up"].Assets[2].Spot, 100 * math.Pow(1.03/1.0426, 10)},
		{math.Expm1(models["rates down"].Currencies[0].Rate.Rate(10)), 0.0276},
		{models["USD up"].Currencies[0].Spot, 1.125},
		{models["USD down"].Currencies[0].Spot, 0.675},
	} {
		if math.Abs(c[0]-c[1]) > 1e-10 {
			t.Errorf("figure %d is %v, want %v", i, c[0], c[1])
		}
	}
}

func TestSolvencyRatesFrom2027(t *testing.T) {
	for _, c := range []struct{ rate, years, up, down float64 }{
		{0.03, 10, 0.0495, 0.0119},
		{0.03, 0.5, 0.0697, 0.001},
		{0.03, 55, 0.039912500, 0.0112875},
		{0.03, 100, 0.036, 0.024},
		{-0.005, 1, 0.01335, -0.0125},
		{-0.01, 20, -0.0037, -0.00893},
	} {
		m := flat(c.rate)
		m.Model.Date = market.NewDate(2027, time.January, 30)
		scenarios, _ := scenario.Solvency{}.Scenarios(m.Model)
		for i, want := range []float64{c.up, c.down} {
			after, _ := scenarios[2+i].Change(m)
			if got := math.Expm1(after.Model.Rate.Rate(c.years)); math.Abs(got-want) > 1e-12 {
				t.Errorf("%s of %v at %v years: %v, want %v", scenarios[2+i].Name, c.rate, c.years, got, want)
			}
		}
	}
}

func TestTheDateOrASettingChoosesTheSolvencyRules(t *testing.T) {
	eve := market.NewDate(2027, time.January, 29)
	for _, c := range []struct {
		date    market.Date
		rules   int
		tenYear float64
		warning string
	}{
		{eve, 0, 0.0207, "past ±0.1"}, {eve + 1, 0, 0.0119, "secondary transcription"},
		{eve, 2027, 0.0119, "those of 2026 apply"}, {eve + 1, 2026, 0.0207, "those of 2027 apply"},
	} {
		m := flat(0.03)
		m.Model.Date = c.date
		scenarios, warning := scenario.Solvency{SolvencyRules: c.rules, SymmetricAdjustment: 0.12}.Scenarios(m.Model)
		after, _ := scenarios[3].Change(m)
		if got := math.Expm1(after.Model.Rate.Rate(10)); math.Abs(got-c.tenYear) > 1e-12 || !strings.Contains(warning, c.warning) {
			t.Errorf("on %s with rules %d the rate falls to %v, with the warning %q", c.date, c.rules, got, warning)
		}
	}
	testkit.Refused(t, scenario.Solvency{SolvencyRules: 2025}.Validate(), "solvency_rules", "2026 or 2027")
}
