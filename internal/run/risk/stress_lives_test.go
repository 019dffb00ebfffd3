package risk_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// A yearlyPolicy is issued on the last day with an account of 100, and runs for five years.
type yearlyPolicy struct {
	id                               string
	guarantee, deathGuarantee, count float64
}

// The first costs more as policies stay, the second as they die, and the third earns only charges.
var yearlyPolicies = []yearlyPolicy{{"dear", 170, 0, 2}, {"cover", 0, 250, 3}, {"cheap", 60, 0, 5}}

const yearlyCharge, yearlyQ, yearlyLapse = 0.01, 0.02, 0.5

// writeLives gives a desk a written book of those, of a plain put, of a policy that has left, and of one trade.
func writeLives(d *desktest.Desk, q, lapse float64) {
	day := starter.LastDay
	d.Write("book.yaml", fmt.Sprintf(`trades:
  - {id: call, product: basket, option: call, strike: 100, maturity: 2027-08-20, units: {BIRCH: 0.5, CEDAR: 0.5}}
funds: [{name: all, weights: {ALDER: 1}, start: %s, rebalance: never, fee: 0, dividends: reinvested}]
policy_types: [{name: yearly, every: annually, charge: %v, mortality: q.csv, lapse: [%v]}, {name: unsold}]
policies: policies.csv
policies_written: true
policy_tags: [region]
`, day, yearlyCharge, lapse))
	d.Write("q.csv", fmt.Sprintf("age,q\n60,%v\n61,%[1]v\n62,%[1]v\n63,%[1]v\n64,%[1]v\n65,%[1]v\n", q))
	rows := "id,policy_type,fund,value,guarantee,death_guarantee,count,issue_date,birth_date,maturity,region,exit_reason\n" +
		"put,,all,100,120,,1,,,2030-01-15,south,\ngone,withdrawn,closed,,,,,,,,south,lapse\n"
	for _, p := range yearlyPolicies {
		rows += fmt.Sprintf("%s,yearly,all,100,%v,%v,%v,%s,1966-01-01,2031-08-21,north,\n", p.id, p.guarantee, p.deathGuarantee, p.count, day)
	}
	d.Write("policies.csv", rows)
}

// stressOf also returns each contract's shifts.
func stressOf(t *testing.T, run *ledger.Run, scenarios []scenario.Scenario, by ...string) (risk.Stressed, map[string][]risk.Shift) {
	t.Helper()
	shifts := map[string][]risk.Shift{}
	return testkit.Must(risk.Stress(t.Context(), valuation.Engine{}, run, scenarios, "", func(all []risk.StressedContract) error {
		for _, c := range all {
			if c.Shift == nil {
				return fmt.Errorf("%s: %s", c.ID, c.Error)
			}
			shifts[c.ID] = append(shifts[c.ID], *c.Shift)
		}
		return nil
	}, by...))(t), shifts
}

func parseScenarios(t *testing.T, run *ledger.Run, text string) []scenario.Scenario {
	t.Helper()
	return testkit.Must(scenario.Parse("shocks.yaml", []byte(text), testkit.Must(stored.Model(run))(t), nil))(t)
}

// yearlyRates are the assumptions of a closed form. firstQ is the mortality of the first year, and staying what a mass lapse leaves.
type yearlyRates struct{ firstQ, q, lapse, staying float64 }

// value is the policy's price on a fund without vol, whose discounted value therefore stays where it is.
func (p yearlyPolicy) value(r yearlyRates, discount func(years float64) float64) (value float64) {
	inForce, account, q, elapsed := r.staying, 100.0, r.firstQ, 0.0
	for _, days := range []float64{365, 366, 365, 365, 365} {
		years := days / 365
		elapsed += years
		charge := account * (1 - math.Exp(-yearlyCharge*years))
		account -= charge
		deaths := inForce * (1 - math.Pow(1-q, years))
		value += deaths*max(p.deathGuarantee*discount(elapsed)-account, 0) - inForce*charge
		if inForce -= deaths; elapsed < 5 {
			inForce, q = inForce*math.Pow(1-r.lapse, years), r.q
		}
	}
	return value + inForce*max(p.guarantee*discount(elapsed)-account, 0)
}

func TestLifeShocksInClosedForm(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	writeLives(d, yearlyQ, yearlyLapse)
	d.Settings.Overrides = []calibrate.Override{{Symbol: "ALDER", Vol: new(1e-6), Reason: "a test"}}
	d.Settings.Price.Tolerance = 1e-3
	run := d.Run(starter.LastDay)
	const q, lapse = yearlyQ, yearlyLapse
	rates := map[string]yearlyRates{
		"mortality -20%": {0.8 * q, 0.8 * q, lapse, 1}, "lapse -50%": {q, q, 0.25, 1},
		"solvency mortality": {1.15 * q, 1.15 * q, lapse, 1}, "solvency longevity": {0.8 * q, 0.8 * q, lapse, 1},
		"solvency lapses up": {q, q, 0.75, 1}, "solvency lapses down": {q, q, 0.3, 1},
		"solvency mass lapse": {q, q, lapse, 0.6}, "solvency catastrophe": {q + 0.0015, q, lapse, 1},
		"twice": {3*q + 0.03, 3 * q, 0.2, 0.4}, "solvency of my own": {2 * q, 2 * q, lapse, 0.9},
	}
	scenarios, _, err := risk.BuiltIn(run, scenario.Solvency{})
	testkit.NoError(t, err)
	scenarios = append(scenarios, parseScenarios(t, run, `
- name: twice
  shocks:
    - {mortality: 1, lapse: -0.5, mass_lapse: 0.5, catastrophe: 0.01}
    - {mortality: 0.5, lapse: -0.2, mass_lapse: 0.2, catastrophe: 0.02}
- {name: solvency of my own, adverse: true, shocks: [{mortality: 1}, {mass_lapse: 0.1}]}`)...)
	scenarios = slices.DeleteFunc(scenarios, func(s scenario.Scenario) bool { return rates[s.Name] == yearlyRates{} })
	if len(scenarios) != len(rates) {
		t.Fatalf("%d of the %d scenarios are there", len(scenarios), len(rates))
	}
	s, shifts := stressOf(t, run, scenarios, "region")
	discount := testkit.Must(stored.Model(run))(t).Rate.Discount
	for i, b := range s.Scenarios {
		var total float64
		for _, p := range yearlyPolicies {
			want := p.value(rates[b.Name], discount) - p.value(yearlyRates{q, q, lapse, 1}, discount)
			if strings.HasPrefix(b.Name, "solvency") {
				want = max(want, 0)
			}
			if total -= p.count * want; math.Abs(shifts[p.id][i].Change-want) > 5e-5 {
				t.Errorf("%s: %s changes by %v, want %v", b.Name, p.id, shifts[p.id][i].Change, want)
			}
		}
		if total == 0 || len(b.Types) != 3 || b.Types[1].Price != 0 || b.Types[2].Change != 0 || b.Types[2].Price != -shifts["put"][i].Price {
			t.Fatalf("%s: the types are %+v, want a change of %v in the first alone", b.Name, b.Types, total)
		}
		for _, got := range []risk.Shift{b.Total, b.Funds[0].Shift, b.Types[0].Shift, b.Groups[0].Shift} {
			if math.Abs(got.Change-total) > 5e-4 {
				t.Errorf("%s: a total changes by %v, want %v: %+v", b.Name, got.Change, total, b)
			}
		}
		if call := shifts["call"][i]; call.Change != 0 || call.Price != d.Results(run)["call"].Price {
			t.Errorf("%s: the trade is %+v", b.Name, call)
		}
	}
	if len(s.Findings) > 0 {
		t.Errorf("findings: %v", s.Findings)
	}
}

func TestLifeShocksMatchOtherAssumptions(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Settings.Price.Paths = 512
	writeLives(d, yearlyQ, 0.1)
	run := d.Run(starter.LastDay)
	s, _ := stressOf(t, run, parseScenarios(t, run, `
- {name: lives, shocks: [{mortality: 0.5, lapse: -0.4}]}
- {name: and a crash, shocks: [{mortality: 0.5, spot: -0.3}, {lapse: -0.4}]}
- {name: mass lapse, adverse: true, shocks: [{mass_lapse: 0.4}]}`))
	writeLives(d, 1.5*yearlyQ, 0.06)
	other := d.Run(starter.LastDay)
	crash, _ := stressOf(t, other, parseScenarios(t, other, "[{name: crash, shocks: [{spot: -0.3}]}]"))
	var profits float64
	for _, r := range d.Results(run) {
		if r.PolicyType != "" && r.Price < 0 {
			profits += r.Value()
		}
	}
	for i, want := range []float64{other.Total.Price, crash.Scenarios[0].Total.Price, run.Total.Price - 0.4*profits} {
		if got := s.Scenarios[i].Total; math.Abs(got.Price-want) > 1e-4 || math.Abs(got.Change) < 1 {
			t.Errorf("%s: the book is %+v, want %v", s.Scenarios[i].Name, got, want)
		}
	}
}

func TestLifeShocksThatMoveNothing(t *testing.T) {
	t.Parallel()
	const file = "[{name: s, shocks: [{mortality: 0.1, lapse: 0.1, mass_lapse: 0.1, catastrophe: 0.001}]}]"
	typed := desktest.New(t)
	writeLives(typed, yearlyQ, 0)
	typed.Edit("book.yaml", func(s string) string { return strings.Replace(s, "name: unsold", "name: unsold, lapse: [0.1]", 1) })
	for d, want := range map[*desktest.Desk][]string{withPolicies(t): {"mortality", "lapse", "mass_lapse", "catastrophe"}, typed: {"lapse"}} {
		run := d.Run(starter.LastDay)
		s, _ := stressOf(t, run, parseScenarios(t, run, file))
		var got []string
		for _, f := range s.Findings {
			if f.Code == "shock-unused" {
				got = append(got, strings.Fields(f.Message)[2])
			}
		}
		builtIn, _, err := risk.BuiltIn(run, scenario.Solvency{})
		testkit.NoError(t, err)
		if hasLives := slices.ContainsFunc(builtIn, func(s scenario.Scenario) bool { return s.LivesOnly }); hasLives != (d == typed) {
			t.Errorf("the built-in scenarios shock lives: %v", hasLives)
		}
		if !slices.Equal(got, want) || d != typed && s.Scenarios[0].Types != nil {
			t.Errorf("%v move nothing, want %v; the types are %v", got, want, s.Scenarios[0].Types)
		}
	}
}
