// Package risk revalues stored runs under scenarios: to stress one, and to
// explain the change from one to another. It fetches nothing and stores nothing.
package risk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"reflect"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Amount is a sum of money with its standard error, which is nil where the points were not randomised.
type Amount struct {
	Value  float64  `json:"value"`
	StdErr *float64 `json:"stderr"`
}

func amount(e price.Estimate) Amount { return Amount{e.Value + 0, valuation.StdErr(e)} }

// widened is amount for one contract; see [policy.Chunk.Widening].
func widened(e price.Estimate, by float64) Amount {
	a := amount(e)
	if a.StdErr != nil {
		*a.StdErr *= max(by, 1)
	}
	return a
}

// source is a stored run with what revaluing it takes.
type source struct {
	*ledger.Run
	settings config.Settings
	book     book.Book
	market   resolve.Market
}

func open(run *ledger.Run) (s source, err error) {
	if !run.Good() {
		return s, fmt.Errorf("run %s is %s, so it has no prices: choose another", run.ID, run.Status)
	}
	s.Run = run
	if s.settings, err = stored.Settings(run); err != nil {
		return s, err
	}
	// Its contracts must stay lognormal in another run's market, which may have smiles.
	s.settings.Price.Model = cmp.Or(s.settings.Price.Model, price.Lognormal)
	if s.book, err = stored.Book(run); err != nil {
		return s, err
	}
	s.market, err = stored.Market(run)
	return s, err
}

// usesSmiles reports whether the run prices anything on a smile, since its market holds them only then.
func (s source) usesSmiles() bool { return riskfactor.HasSmiles(s.market.Model) }

// sticky returns the rule that was asked for, or else the run's own. It is empty if the run uses no smiles.
func (s source) sticky(asked riskfactor.Sticky) riskfactor.Sticky {
	if !s.usesSmiles() {
		return ""
	}
	return cmp.Or(asked, s.settings.Risk.Sticky, riskfactor.InMoneyness)
}

// rows streams the run's policies, if it has any.
func (s source) rows() iter.Seq2[policy.Row, error] {
	return stored.PolicyRows(s.Run, s.book, s.settings.Tables)
}

// revalued is one contract priced again in its run's market, and in each scenario on that plan.
type revalued struct {
	// result has an Error if there is no base price. Values are in its currency.
	result record.Result
	// One of trade and row is set.
	trade *book.Trade
	row   *policy.Row
	base  price.Estimate
	under func(scenario int) (price.Estimate, error)
	// expected is what a projected row was expected to do up to the day of the last scenario.
	expected life.Passage
	// widening, if it is above 1, multiplies the errors that are shown for this contract alone.
	widening float64
}

// rateIn returns the price in a model of one unit of the contract's currency. Where the model lacks that, it is the base case's.
func (r revalued) rateIn(m market.Model) float64 {
	if r.result.Valuation == nil {
		return 1
	}
	if money, ok := m.Money(r.result.Currency); ok {
		return money.Spot
	}
	return r.result.InRunCurrency(1)
}

// convert returns one of the contract's values in the run's currency, at a model's exchange rate.
func (r revalued) convert(value price.Estimate, m market.Model) price.Estimate {
	if r.result.Currency == "" {
		return value
	}
	return value.Times(r.rateIn(m))
}

func (r revalued) convertedBase() price.Estimate { return r.base.Times(r.result.InRunCurrency(1)) }

// revalue hands each of the run's contracts to use, in the book's order. It warns if their base values are not the stored ones.
func (s source) revalue(ctx context.Context, e valuation.Engine, scenarios []valuation.Scenario, use func(revalued) error) ([]market.Finding, error) {
	const rounding = 1e-9 // of the positions' gross value
	var total, gross float64
	var priced int
	err := s.each(ctx, e, scenarios, func(r revalued) error {
		if r.result.Valuation != nil {
			value := r.result.Value()
			total, gross, priced = total+value, gross+math.Abs(value), priced+1
		}
		return use(r)
	})
	if err != nil || priced == s.Total.Priced && math.Abs(total-s.Total.Price) <= rounding*gross {
		return nil, err
	}
	return []market.Finding{finding(market.Warning, BaseDiffers,
		"this program values run %s at %s on %d contracts, which is %s from its stored total of %s on %d: \"pannier replay %[1]s\" says why",
		s.ID, display.Money(total), priced, display.Signed(total-s.Total.Price), display.Money(s.Total.Price), s.Total.Priced)}, nil
}

// BaseDiffers is the code of the finding that a run's value, worked out again, is not its stored total.
const BaseDiffers = "base-differs"

func (s source) each(ctx context.Context, e valuation.Engine, scenarios []valuation.Scenario, use func(revalued) error) error {
	distinct, places := apartFromLife(s.market, scenarios)
	task := valuation.Task{Trades: s.book.Trades, Market: s.market, Method: s.settings.Price, Scenarios: distinct}
	err := valuation.Each(ctx, e.ForTrades(len(task.Trades)), task, func(t book.Trade, o valuation.Outcome) error {
		return use(revalued{result: o.Record(t), trade: &t, base: o.Result.Price, under: func(i int) (price.Estimate, error) {
			if places[i] == asBase {
				return o.Result.Price, nil
			}
			if v := o.Under[places[i]]; v.Error != "" {
				return price.Estimate{}, errors.New(v.Error)
			}
			return o.Under[places[i]].Estimate, nil
		}})
	})
	if err != nil || s.book.Policies == "" {
		return err
	}
	job := policy.JobOf(s.book, s.rows(), s.market, s.settings.Price)
	job.Scenarios, job.ProjectedScenarios = marketsOf(distinct), marketsOf(scenarios)
	_, err = e.Policies(ctx, job, func(c policy.Chunk) error {
		for i, result := range c.Results {
			r := revalued{result: result, row: &c.Rows[i], under: func(s int) (price.Estimate, error) {
				if c.Rows[i].Projected == nil {
					s = places[s]
				}
				if s == asBase {
					return c.Base(i), nil
				}
				return c.Under(i, s)
			}}
			if result.Valuation != nil {
				r.base, r.expected, r.widening = c.Base(i), c.Passage(i), c.Widening(i)
			}
			if err := use(r); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

// asBase is the place of a scenario in which trades and plain puts keep their base prices.
const asBase = -1

// apartFromLife leaves out each scenario that differs from the base case, or from the one before it, only for
// projected policies. It returns the place of every scenario among the rest.
func apartFromLife(base resolve.Market, scenarios []valuation.Scenario) (distinct []valuation.Scenario, places []int) {
	repeats := func(before, m resolve.Market) bool {
		differs := m.Life != before.Life
		m.Life = before.Life
		return differs && reflect.DeepEqual(before, m)
	}
	for i, s := range scenarios {
		switch {
		case repeats(base, s.Market):
			places = append(places, asBase)
		case i > 0 && repeats(scenarios[i-1].Market, s.Market):
			places = append(places, places[i-1])
		default:
			distinct, places = append(distinct, s), append(places, len(distinct))
		}
	}
	return distinct, places
}

func marketsOf(scenarios []valuation.Scenario) (markets []resolve.Market) {
	for _, s := range scenarios {
		markets = append(markets, s.Market)
	}
	return markets
}

func finding(severity market.Severity, code, format string, args ...any) market.Finding {
	return market.Finding{Stage: "risk", Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)}
}
