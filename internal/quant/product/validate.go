package product

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Validate refuses a contract that cannot be priced in any market. The error starts with the key.
func (c Contract) Validate() error {
	if Find(c.Product).Name == "" {
		return choice.Required("product", c.Product, Names()...)
	}
	if err := choice.Required("option", c.Option, market.Call, market.Put); err != nil {
		return err
	}
	if !vec.Finite(c.Strike) {
		return fmt.Errorf("strike: %v is not a finite number", c.Strike)
	}
	if err := cmp.Or(CheckMaturity(c.Maturity), c.validateTerms(), c.validateFixings()); err != nil {
		return err
	}
	if c.Fund != nil {
		return cmp.Or(CheckSymbols("weights", c.Symbols()), c.Fund.validate(c.Maturity))
	}
	return cmp.Or(CheckSymbols("units", c.Symbols()), c.validateHoldings())
}

// validateTerms refuses a term that the product would ignore, and the lack of one that it needs.
func (c Contract) validateTerms() error {
	d := Find(c.Product)
	for _, term := range Terms {
		used := term.UsedBy(c)
		if used && !d.Takes(term.Key) {
			return fmt.Errorf("%s: a %s contract has none: remove it, or use %s", term.Key, c.Product, choice.List(Takers(term.Key)))
		}
		if !used && slices.Contains(d.Needs, term.Key) {
			return fmt.Errorf("%s: is missing: the product %s needs it", term.Key, c.Product)
		}
	}
	return nil
}

// CheckMaturity refuses a maturity that is not a number of years within the limit.
func CheckMaturity(years float64) error {
	switch {
	case !vec.Finite(years) || years < 0:
		return fmt.Errorf("maturity: %v is not a number of years from today", years)
	case years > float64(limit.Years.Max):
		return fmt.Errorf("maturity: %w", &limit.Error{Limit: limit.Years})
	}
	return nil
}

func (c Contract) validateHoldings() error {
	for _, h := range c.Holdings {
		if !vec.Finite(h.Units) {
			return fmt.Errorf("units: %v of %q is not a finite number", h.Units, h.Symbol)
		}
		if c.Geometric && h.Units < 0 {
			return fmt.Errorf("units: a geometric average needs a positive sum, but %q is held short: use an arithmetic average", h.Symbol)
		}
	}
	if c.Knock == nil {
		return nil
	}
	if !vec.Finite(c.Knock.Level) {
		return fmt.Errorf("barrier: the level %v is not a finite number", c.Knock.Level)
	}
	return choice.Required("barrier: type", c.Knock.Type, DownAndOut, DownAndIn, UpAndOut, UpAndIn)
}

func (c Contract) validateFixings() error {
	count := len(c.Fixings) + len(c.Past)
	if count == 0 {
		return nil
	}
	if err := cmp.Or(limit.Fixings.Check(int64(count)), limit.Steps.Check(Steps(c))); err != nil {
		return fmt.Errorf("fixings: %w", err)
	}
	for _, x := range c.Past {
		if !vec.Finite(x) || c.Geometric && x <= 0 {
			return fmt.Errorf("past_fixings: %v cannot be averaged or compared: correct it", x)
		}
	}
	return CheckTimes("fixings", c.Fixings, c.Maturity)
}

func (f Fund) validate(maturity float64) error {
	switch {
	case !vec.Finite(f.Value) || f.Value <= 0:
		return fmt.Errorf("value: %v is not a positive amount", f.Value)
	case !vec.Finite(f.Fee) || math.Abs(f.Fee) >= 1:
		return fmt.Errorf("fee: %v is not a yearly fraction: is it a percentage? Write 1.2%% as 0.012", f.Fee)
	}
	if err := limit.Periods.Check(int64(len(f.Rebalances))); err != nil {
		return fmt.Errorf("rebalance: %w", err)
	}
	err := f.proportions("weights", target)
	if err == nil && f.drifted() {
		err = f.proportions("current_weights", current)
	}
	return cmp.Or(err, CheckTimes("rebalance", f.Rebalances, maturity))
}

func (f Fund) proportions(key string, share func(Weight) float64) error {
	sum := 0.0
	for _, w := range f.Weights {
		if x := share(w); !vec.Finite(x) || x < 0 {
			return fmt.Errorf("%s: %v for %q is not a proportion from 0 to 1", key, x, w.Symbol)
		}
		sum += share(w)
	}
	if math.Abs(sum-1) > 1e-6 {
		return fmt.Errorf("%s: they sum to %.8g: make them sum to 1", key, sum)
	}
	return nil
}

// CheckTimes accepts times that never fall, from today to the maturity. Two may be
// equal, as when a holiday moves one fixing onto the next.
func CheckTimes(key string, times []float64, maturity float64) error {
	before := 0.0
	for _, t := range times {
		if !vec.Finite(t) || t < before || t > maturity*(1+1e-12) {
			return fmt.Errorf("%s: the time %v is out of order: times must rise from 0 to the maturity, %v", key, t, maturity)
		}
		before = t
	}
	return nil
}

// CheckSymbols refuses an empty list, and an empty or repeated symbol. It sorts them.
func CheckSymbols(key string, symbols []string) error {
	if len(symbols) == 0 {
		return fmt.Errorf("%s: name at least one symbol", key)
	}
	if err := limit.Assets.Check(int64(len(symbols))); err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	slices.Sort(symbols)
	for i, s := range symbols {
		if s == "" || i > 0 && s == symbols[i-1] {
			return fmt.Errorf("%s: the symbol %q is empty or repeated: name each once", key, s)
		}
	}
	return nil
}
