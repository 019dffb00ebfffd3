package risk

import (
	"cmp"
	"context"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Stressed is a run's book under each of some scenarios.
type Stressed struct {
	Run  string      `json:"run"`
	Date market.Date `json:"date"`
	// Sticky is the rule by which the smiles followed the spots. It is empty for a run that uses none.
	Sticky riskfactor.Sticky `json:"sticky,omitempty"`
	// Base is the book's value with no shock. Unpriced counts the contracts that have none, which are left out.
	Base      Amount           `json:"base"`
	Unpriced  int              `json:"unpriced"`
	Scenarios []StressedBook   `json:"scenarios"`
	Findings  []market.Finding `json:"findings"`
}

// StressedBook is the outcome of one scenario.
type StressedBook struct {
	Name string `json:"name"`
	// Total sums quantity × price, in the run's currency at the scenario's exchange rates.
	Total Shift `json:"total"`
	// Unpriced counts the contracts that have a price only in the base case. They add no change.
	Unpriced int `json:"unpriced"`
	// Funds sums the policies of each fund.
	Funds []StressedFund `json:"funds,omitempty"`
	// Groups splits Total by some tags, if that was asked for.
	Groups []StressedGroup `json:"groups,omitempty"`
	// Results is for whoever is handed the contracts to fill.
	Results []StressedContract `json:"results"`
}

// Shift is a value in a scenario, its change from the base case, and the standard error of that change.
type Shift struct {
	Price  float64  `json:"price"`
	Change float64  `json:"change"`
	StdErr *float64 `json:"stderr"`
}

func shift(base float64, change price.Estimate) Shift {
	a := amount(change)
	return Shift{base + a.Value, a.Value, a.StdErr}
}

func shiftTo(value, base price.Estimate) Shift {
	s := shift(base.Value, value.Plus(-1, base))
	s.Price = value.Value
	return s
}

// StressedFund is the policies on one fund.
type StressedFund struct {
	Fund string `json:"fund"`
	Shift
}

// StressedGroup is the contracts that agree in some tags.
type StressedGroup struct {
	Tags record.Tags `json:"tags"`
	Shift
}

// StressedContract is one unit of a contract in one scenario, or why it has no price there.
type StressedContract struct {
	ID string `json:"id"`
	*Shift
	// Currency is that of Shift, if it is not the run's. Converted is then the same in the run's, at the scenario's exchange rate.
	Currency  string  `json:"currency,omitempty"`
	Converted *Shift  `json:"converted,omitempty"`
	Quantity  float64 `json:"quantity"`
	Fund      string  `json:"fund,omitempty"`
	Error     string  `json:"error,omitempty"`
}

// InRunCurrency returns the shift that counts in the totals, or nil if the contract has no price.
func (c StressedContract) InRunCurrency() *Shift { return cmp.Or(c.Converted, c.Shift) }

// BuiltIn returns the ladders and the Solvency II shocks for a model.
func BuiltIn(model market.Model, solvency scenario.Solvency) ([]scenario.Scenario, []market.Finding) {
	shocks, warning := solvency.Scenarios(model)
	scenarios := append(scenario.Ladders(model), shocks...)
	if warning == "" {
		return scenarios, nil
	}
	return scenarios, []market.Finding{finding(market.Warning, "solvency-dated", "%s", warning)}
}

// Stress revalues a run under each scenario. It hands each contract to each, which may be nil,
// in the book's order and with one entry for each scenario; the slice is used again. An empty rule is the run's own.
// It also sums by the tags that by names.
func Stress(ctx context.Context, e valuation.Engine, run *ledger.Run, scenarios []scenario.Scenario, rule riskfactor.Sticky,
	each func([]StressedContract) error, by ...string,
) (Stressed, error) {
	s, err := open(run)
	if err != nil {
		return Stressed{}, err
	}
	if err := valuation.CheckTagKeys(by, valuation.TagKeys(s.book.Trades)); err != nil {
		return Stressed{}, err
	}
	out := Stressed{Run: run.ID, Date: run.Date, Scenarios: make([]StressedBook, len(scenarios)), Findings: []market.Finding{}}
	out.Sticky = s.sticky(rule)
	markets, err := out.shock(ctx, s.market, scenarios, e.Workers)
	if err != nil {
		return Stressed{}, err
	}
	// The trades sum under the name "", which no fund has.
	sums, groups := map[string]*stressSum{}, []string{""}
	for _, f := range s.book.Funds {
		groups = append(groups, f.Name)
	}
	newSum := func() *stressSum { return &stressSum{changes: make([]price.Estimate, len(scenarios))} }
	for _, name := range groups {
		sums[name] = newSum()
	}
	byTags := valuation.NewGroups(by, newSum)
	contracts, shifts := make([]StressedContract, len(scenarios)), make([]Shift, len(scenarios))
	findings, err := s.revalue(ctx, e, markets, func(r revalued) error {
		into := append(make([]*stressSum, 0, 2), sums[r.result.Fund])
		if len(by) > 0 {
			into = append(into, byTags.Of(r.result.Tags))
		}
		if r.result.Valuation == nil {
			out.Unpriced++
			into = nil
		}
		for _, sum := range into {
			sum.base = sum.base.Plus(r.result.Quantity, r.convertedBase())
		}
		for i := range scenarios {
			contracts[i] = StressedContract{ID: r.result.ID, Quantity: r.result.Quantity, Fund: r.result.Fund, Error: r.result.Error}
			if r.result.Valuation == nil {
				continue
			}
			value, err := r.under(i)
			if err != nil {
				contracts[i].Error = err.Error()
				if out.Scenarios[i].Unpriced == 0 {
					out.Findings = append(out.Findings, finding(market.Failure, "shock-unpriced", "%s: %s has no price: %v", scenarios[i].Name, r.result.ID, err))
				}
				out.Scenarios[i].Unpriced++
				continue
			}
			converted := r.convert(value, markets[i].Market.Model)
			change := converted.Plus(-1, r.convertedBase())
			for _, sum := range into {
				sum.changes[i] = sum.changes[i].Plus(r.result.Quantity, change)
			}
			if each == nil {
				continue
			}
			shifts[i], contracts[i].Shift = shiftTo(value, r.base), &shifts[i]
			if r.result.Currency != "" {
				contracts[i].Currency, contracts[i].Converted = r.result.Currency, new(shiftTo(converted, r.convertedBase()))
			}
		}
		if each == nil {
			return nil
		}
		return each(contracts)
	})
	out.Findings = append(out.Findings, findings...)
	out.total(groups, sums, byTags)
	return out, err
}

// shock returns each scenario's market, and notes what it took to make it. Fitting a smile again is slow, so it uses every core.
func (s *Stressed) shock(ctx context.Context, base resolve.Market, scenarios []scenario.Scenario,
	workers int,
) ([]valuation.Scenario, error) {
	markets, repairs := make([]valuation.Scenario, len(scenarios)), make([][]string, len(scenarios))
	err := parallel.For(ctx, workers, len(scenarios), func(_ context.Context, i int) error {
		markets[i].Market, repairs[i] = scenario.Mended(scenario.Following(s.Sticky, scenarios[i].Change))(base)
		return nil
	})
	for i, one := range scenarios {
		s.Scenarios[i] = StressedBook{Name: one.Name, Results: []StressedContract{}}
		for _, repair := range repairs[i] {
			s.Findings = append(s.Findings, finding(market.Warning, "shock-repaired", "%s: %s", one.Name, repair))
		}
		for _, kind := range one.Moves {
			if lack := scenario.Lack(base.Model, kind); lack != "" {
				s.Findings = append(s.Findings, finding(market.Warning, "shock-unused",
					"%s: its %s moves nothing, since run %s %s", one.Name, kind, s.Run, lack))
			}
		}
	}
	return markets, err
}

type stressSum struct {
	base    price.Estimate
	changes []price.Estimate
}

func (s *Stressed) total(groups []string, sums map[string]*stressSum, byTags *valuation.Groups[stressSum]) {
	for tags, sum := range byTags.All() {
		for i, change := range sum.changes {
			s.Scenarios[i].Groups = append(s.Scenarios[i].Groups, StressedGroup{tags, shift(sum.base.Value, change)})
		}
	}
	var base price.Estimate
	for _, name := range groups {
		base = base.Plus(1, sums[name].base)
	}
	s.Base = amount(base)
	for i := range s.Scenarios {
		var change price.Estimate
		for _, name := range groups {
			sum := sums[name]
			change = change.Plus(1, sum.changes[i])
			if name != "" {
				s.Scenarios[i].Funds = append(s.Scenarios[i].Funds, StressedFund{name, shift(sum.base.Value, sum.changes[i])})
			}
		}
		s.Scenarios[i].Total = shift(base.Value, change)
	}
}
