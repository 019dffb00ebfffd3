package risk

import (
	"cmp"
	"context"
	"slices"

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
	Base     Amount `json:"base"`
	Unpriced int    `json:"unpriced"`
	// LeftOut names the first of those.
	LeftOut   []LeftOut        `json:"left_out,omitempty"`
	Scenarios []StressedBook   `json:"scenarios"`
	Findings  []market.Finding `json:"findings"`
}

// LeftOut is a contract that has no price, and why.
type LeftOut struct {
	ID    string `json:"id"`
	Error string `json:"error"`
}

// The most contracts that are named as left out of a base case, and of each scenario, of which there may be thousands.
const mostLeftOut, mostLeftOutOfScenario = 100, 10

// StressedBook is the outcome of one scenario.
type StressedBook struct {
	Name   string            `json:"name"`
	Shocks []scenario.Stated `json:"shocks"`
	// Total sums quantity × price, in the run's currency at the scenario's exchange rates.
	Total Shift `json:"total"`
	// Unpriced counts the contracts that have a price only in the base case. They add no change.
	Unpriced int `json:"unpriced"`
	// LeftOut names the first of those.
	LeftOut []LeftOut `json:"left_out,omitempty"`
	// Funds sums the policies of each fund.
	Funds []StressedFund `json:"funds,omitempty"`
	// Types sums those of each type, if the book has any. The plain puts come last.
	Types []StressedType `json:"policy_types,omitempty"`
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

// shiftTo is shift for one contract.
func shiftTo(value, base price.Estimate, widening float64) Shift {
	a := widened(value.Plus(-1, base), widening)
	return Shift{value.Value, a.Value, a.StdErr}
}

// StressedFund is the policies on one fund.
type StressedFund struct {
	Fund string `json:"fund"`
	Shift
}

// StressedType is the policies of one type, or the plain puts if that is empty.
type StressedType struct {
	Type string `json:"policy_type"`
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
	Currency   string  `json:"currency,omitempty"`
	Converted  *Shift  `json:"converted,omitempty"`
	Quantity   float64 `json:"quantity"`
	Fund       string  `json:"fund,omitempty"`
	PolicyType string  `json:"policy_type,omitempty"`
	Error      string  `json:"error,omitempty"`
}

// InRunCurrency returns the shift that counts in the totals, or nil if the contract has no price.
func (c StressedContract) InRunCurrency() *Shift { return cmp.Or(c.Converted, c.Shift) }

// BuiltIn returns the ladders and the Solvency II shocks for a run. Those of lives are there only if its book has policy types.
func BuiltIn(run *ledger.Run, solvency scenario.Solvency) ([]scenario.Scenario, []market.Finding, error) {
	s, err := open(run)
	if err != nil {
		return nil, nil, err
	}
	model, types := s.market.Model, s.book.Types
	shocks, warning := solvency.Scenarios(model)
	scenarios := slices.Concat(scenario.Ladders(model), scenario.LifeLadders(types), shocks)
	if len(types) > 0 {
		scenarios = append(scenarios, scenario.LifeScenarios(solvency, model.Date)...)
	}
	if warning == "" {
		return scenarios, nil, nil
	}
	return scenarios, []market.Finding{finding(market.Warning, "solvency-dated", "%s", warning)}, nil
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
	if err := valuation.CheckTagKeys(by, valuation.TagKeys(s.book.Trades, s.book.PolicyTags...)); err != nil {
		return Stressed{}, err
	}
	out := Stressed{Run: run.ID, Date: run.Date, Scenarios: make([]StressedBook, len(scenarios)), Findings: []market.Finding{}}
	out.Sticky = s.sticky(rule)
	markets, err := out.shock(ctx, s.market, scenarios, e.Workers)
	if err != nil {
		return Stressed{}, err
	}
	sums := newStressSums(s.book, len(scenarios), by)
	contracts, shifts := make([]StressedContract, len(scenarios)), make([]Shift, len(scenarios))
	findings, err := s.revalue(ctx, e, markets, func(r revalued) error {
		into := sums.add(r)
		if r.result.Valuation == nil {
			out.Unpriced++
			if out.Unpriced <= mostLeftOut {
				out.LeftOut = append(out.LeftOut, LeftOut{r.result.ID, r.result.Error})
			}
		}
		for i := range scenarios {
			contracts[i] = StressedContract{
				ID: r.result.ID, Quantity: r.result.Quantity, Fund: r.result.Fund, PolicyType: r.result.PolicyType, Error: r.result.Error,
			}
			if r.result.Valuation == nil {
				continue
			}
			value, err := r.under(i)
			if err != nil {
				contracts[i].Error = err.Error()
				out.omit(&out.Scenarios[i], LeftOut{r.result.ID, err.Error()})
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
			shifts[i], contracts[i].Shift = shiftTo(value, r.base, r.widening), &shifts[i]
			if r.result.Currency != "" {
				contracts[i].Currency, contracts[i].Converted = r.result.Currency, new(shiftTo(converted, r.convertedBase(), r.widening))
			}
		}
		if each == nil {
			return nil
		}
		return each(contracts)
	})
	types := sums.typesInForce()
	for _, one := range scenarios {
		for _, d := range one.Decrements {
			out.warnIfUnused(one, d.Key, d.Lack(types))
		}
	}
	out.Findings = append(out.Findings, findings...)
	sums.total(&out)
	return out, err
}

// omit notes that a contract loses its price in a scenario.
func (s *Stressed) omit(b *StressedBook, o LeftOut) {
	if b.Unpriced == 0 {
		s.Findings = append(s.Findings, finding(market.Failure, "shock-unpriced", "%s: %s has no price: %s", b.Name, o.ID, o.Error))
	}
	b.Unpriced++
	if b.Unpriced <= mostLeftOutOfScenario {
		b.LeftOut = append(b.LeftOut, o)
	}
}

// shock returns each scenario's market, and notes what it took to make it. Fitting a smile again is slow, so it uses every core.
func (s *Stressed) shock(ctx context.Context, base resolve.Market, scenarios []scenario.Scenario,
	workers int,
) ([]valuation.Scenario, error) {
	markets, repairs := make([]valuation.Scenario, len(scenarios)), make([][]string, len(scenarios))
	err := parallel.For(ctx, workers, len(scenarios), func(_ context.Context, i int) error {
		change := scenarios[i].Change
		if !scenarios[i].LivesOnly {
			change = scenario.Mended(scenario.Following(s.Sticky, change))
		}
		markets[i].Market, repairs[i] = change(base)
		return nil
	})
	for i, one := range scenarios {
		s.Scenarios[i] = StressedBook{Name: one.Name, Shocks: append([]scenario.Stated{}, one.Shocks...), Results: []StressedContract{}}
		for _, repair := range repairs[i] {
			s.Findings = append(s.Findings, finding(market.Warning, "shock-repaired", "%s: %s", one.Name, repair))
		}
		for _, kind := range one.Moves {
			s.warnIfUnused(one, string(kind), scenario.Lack(base.Model, kind))
		}
	}
	return markets, err
}

func (s *Stressed) warnIfUnused(one scenario.Scenario, key, lack string) {
	if lack != "" {
		s.Findings = append(s.Findings,
			finding(market.Warning, "shock-unused", "%s: its %s moves nothing, since run %s %s", one.Name, key, s.Run, lack))
	}
}
