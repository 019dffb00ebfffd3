package scenario

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// Solvency sets up the standard formula's shocks, of Delegated Regulation (EU) 2015/35.
type Solvency struct {
	// SymmetricAdjustment is EIOPA's monthly addition to the equity shocks, as a fraction within ±0.13.
	SymmetricAdjustment float64 `json:"symmetric_adjustment"`
	// Type2 lists the type 2 equities; the rest are type 1. With no list, each equity shock is shown for all of them.
	Type2 []string `json:"type2,omitempty"`
	// SolvencyRules is 2026 for the shocks in force before 30 January 2027, or 2027 for those from then. By default the run's date chooses.
	SolvencyRules int `json:"solvency_rules,omitempty"`
}

// Validate reports a bad setting, starting with its key.
func (s Solvency) Validate() error {
	if bound := allRules[len(allRules)-1].adjustmentBound; !(math.Abs(s.SymmetricAdjustment) <= bound) {
		return fmt.Errorf("symmetric_adjustment: %v is past ±%v: is it a percentage? Write 2.5%% as 0.025", s.SymmetricAdjustment, bound)
	}
	if s.SolvencyRules != 0 && s.rulesOn(0).year != s.SolvencyRules {
		return fmt.Errorf("solvency_rules: there are none of %d: use 2026 or 2027, or leave the choice to the run's date", s.SolvencyRules)
	}
	return nil
}

// rulesOn returns the rules that were asked for, or else those in force.
func (s Solvency) rulesOn(date market.Date) rules {
	chosen := allRules[0]
	for _, r := range allRules {
		if r.year == s.SolvencyRules || s.SolvencyRules == 0 && r.from <= date {
			chosen = r
		}
	}
	return chosen
}

// Scenarios returns the equity, rate and currency shocks for a model, with any warning about their use on its date.
func (s Solvency) Scenarios(model market.Model) (scenarios []Scenario, warning string) {
	add := func(name string, change Change, shocks ...Stated) {
		scenarios = append(scenarios, Scenario{Name: "solvency " + name, Change: change, Shocks: shocks})
	}
	addEquity := func(name string, fall float64, symbols []string) {
		if len(symbols) == 0 {
			return
		}
		by := -fall - s.SymmetricAdjustment
		shock := stated(riskfactor.Spot, by, symbols...)
		if len(s.Type2) == 0 {
			shock = stated(riskfactor.Spot, by)
		}
		if s.SymmetricAdjustment != 0 {
			shock.Text += ", with a symmetric adjustment of " + size(s.SymmetricAdjustment, 100, " points")
		}
		add(name, Bump(riskfactor.Spot, by, symbols...), shock)
	}
	type1, type2 := s.equities(model)
	addEquity("equity type 1", type1Fall, type1)
	addEquity("equity type 2", type2Fall, type2)
	r := s.rulesOn(model.Date)
	add("rates up", annualRates(r.rise), statedAnnual(model, r.rise)...)
	add("rates down", annualRates(r.fall), statedAnnual(model, r.fall)...)
	for _, code := range riskfactor.Codes(model) {
		const fx = riskfactor.ExchangeRate
		add(code+" up", Bump(fx, currencyMove, code), stated(fx, currencyMove, code))
		add(code+" down", Bump(fx, -currencyMove, code), stated(fx, -currencyMove, code))
	}
	return scenarios, s.warning(r, model.Date)
}

// LifeScenarios returns the life shocks on a date. Each applies only to the policies whose price it raises.
func LifeScenarios(s Solvency, date market.Date) (scenarios []Scenario) {
	for _, l := range s.rulesOn(date).lives {
		l.Adverse = true
		scenarios = append(scenarios, ofLives("solvency "+l.name, l.Shock))
	}
	return scenarios
}

func (s Solvency) equities(model market.Model) (type1, type2 []string) {
	for _, a := range model.Assets {
		if !riskfactor.IsEquity(a) {
			continue
		}
		listed := slices.Contains(s.Type2, a.Symbol)
		if !listed {
			type1 = append(type1, a.Symbol)
		}
		if listed || len(s.Type2) == 0 {
			type2 = append(type2, a.Symbol)
		}
	}
	return type1, type2
}

func (s Solvency) warning(r rules, date market.Date) string {
	var parts []string
	if r.caveat != "" {
		parts = append(parts, r.caveat)
	}
	if inForce := (Solvency{}).rulesOn(date); inForce.year != r.year {
		parts = append(parts, fmt.Sprintf("risk.solvency_rules asks for the shocks of %d, and those of %d apply on %s",
			r.year, inForce.year, date))
	}
	if math.Abs(s.SymmetricAdjustment) > r.adjustmentBound {
		parts = append(parts, fmt.Sprintf("the symmetric adjustment of %v is past ±%v, its bound under the rules of %d",
			s.SymmetricAdjustment, r.adjustmentBound, r.year))
	}
	return strings.Join(parts, "; ")
}

// annualRates shocks the annually compounded zero rates of every currency. Each curve gains a point for each month.
func annualRates(shock func(t, rate float64) float64) Change {
	return reshape(func(c market.RateCurve) market.RateCurve {
		var terms []float64
		for month := range 12 * limit.Years.Max {
			terms = append(terms, float64(month+1)/12)
		}
		return redrawn(c, terms, func(t, rate float64) float64 { return math.Log1p(shock(t, math.Expm1(rate))) })
	})
}
