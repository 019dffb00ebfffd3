package price

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/market"
)

// Symbols returns the symbols that c depends on, in the order that it lists them.
func (c Contract) Symbols() []string {
	symbols := make([]string, 0, len(c.Holdings))
	for _, h := range c.Holdings {
		symbols = append(symbols, h.Symbol)
	}
	if c.Fund != nil {
		for _, w := range c.Fund.Weights {
			symbols = append(symbols, w.Symbol)
		}
	}
	return symbols
}

// steps returns the number of asset prices on a path.
func (c Contract) steps() int64 {
	if c.Fund != nil {
		return int64(len(c.Fund.Weights)) * int64(len(c.Fund.Rebalances)+1)
	}
	return int64(len(c.Holdings)) * int64(max(len(c.Fixings), 1))
}

// Validate refuses a contract that cannot be priced in any market. The error starts with the key.
func (c Contract) Validate() error {
	if err := cmp.Or(
		required("product", c.Product, Basket, Asian, BestOf, WorstOf, Lookback, Barrier, Rebalanced),
		required("option", c.Option, market.Call, market.Put),
	); err != nil {
		return err
	}
	switch {
	case !finite(c.Strike):
		return fmt.Errorf("strike: %v is not a finite number", c.Strike)
	case !finite(c.Maturity) || c.Maturity < 0:
		return fmt.Errorf("maturity: %v is not a number of years from today", c.Maturity)
	case c.Maturity > float64(limit.Years.Max):
		return fmt.Errorf("maturity: %w", &limit.Error{Limit: limit.Years})
	case c.Geometric && c.Product != Asian:
		return fmt.Errorf("average: a %s contract has none: remove it, or make the product asian", c.Product)
	case (c.Knock != nil) != (c.Product == Barrier):
		return errors.New("barrier: the product barrier needs one, and no other product takes one")
	case (c.Fund != nil) != (c.Product == Rebalanced), c.Fund != nil && len(c.Holdings) > 0:
		return errors.New("weights: the product rebalanced needs weights, and every other product needs units instead")
	}
	if c.Fund != nil {
		return cmp.Or(c.validateFixings(), distinct("weights", c.Symbols()), c.Fund.validate(c.Maturity))
	}
	return cmp.Or(c.validateFixings(), distinct("units", c.Symbols()), c.validateHoldings())
}

func (c Contract) validateHoldings() error {
	for _, h := range c.Holdings {
		if !finite(h.Units) {
			return fmt.Errorf("units: %v of %q is not a finite number", h.Units, h.Symbol)
		}
		if c.Geometric && h.Units < 0 {
			return fmt.Errorf("units: a geometric average needs a positive sum, but %q is held short: use an arithmetic average", h.Symbol)
		}
	}
	if c.Knock == nil {
		return nil
	}
	if !finite(c.Knock.Level) {
		return fmt.Errorf("barrier: the level %v is not a finite number", c.Knock.Level)
	}
	return required("barrier: type", c.Knock.Type, DownAndOut, DownAndIn, UpAndOut, UpAndIn)
}

func (c Contract) validateFixings() error {
	count := len(c.Fixings) + len(c.Past)
	switch watched := c.Product == Asian || c.Product == Lookback || c.Product == Barrier; {
	case !watched && count > 0:
		return fmt.Errorf("fixings: a %s contract has none: remove them", c.Product)
	case !watched:
		return nil
	case count == 0:
		return fmt.Errorf("fixings: the product %s needs at least one", c.Product)
	}
	if err := cmp.Or(limit.Fixings.Check(int64(count)), limit.Steps.Check(c.steps())); err != nil {
		return fmt.Errorf("fixings: %w", err)
	}
	for _, x := range c.Past {
		if !finite(x) || c.Geometric && x <= 0 {
			return fmt.Errorf("past_fixings: %v cannot be averaged or compared: correct it", x)
		}
	}
	return inOrder("fixings", c.Fixings, c.Maturity)
}

func (f Fund) validate(maturity float64) error {
	switch {
	case !finite(f.Value) || f.Value <= 0:
		return fmt.Errorf("value: %v is not a positive amount", f.Value)
	case !finite(f.Fee) || math.Abs(f.Fee) >= 1:
		return fmt.Errorf("fee: %v is not a yearly fraction: is it a percentage? Write 1.2%% as 0.012", f.Fee)
	}
	if err := limit.Periods.Check(int64(len(f.Rebalances))); err != nil {
		return fmt.Errorf("rebalance: %w", err)
	}
	err := f.proportions("weights", func(w Weight) float64 { return w.Target })
	if err == nil && slices.ContainsFunc(f.Weights, func(w Weight) bool { return w.Current != 0 }) {
		err = f.proportions("current_weights", func(w Weight) float64 { return w.Current })
	}
	return cmp.Or(err, inOrder("rebalance", f.Rebalances, maturity))
}

func (f Fund) proportions(key string, share func(Weight) float64) error {
	sum := 0.0
	for _, w := range f.Weights {
		if x := share(w); !finite(x) || x < 0 {
			return fmt.Errorf("%s: %v for %q is not a proportion from 0 to 1", key, x, w.Symbol)
		}
		sum += share(w)
	}
	if math.Abs(sum-1) > 1e-6 {
		return fmt.Errorf("%s: they sum to %.8g: make them sum to 1", key, sum)
	}
	return nil
}

// inOrder accepts times that never fall, from today to the maturity. Two may be
// equal, as when a holiday moves one fixing onto the next.
func inOrder(key string, times []float64, maturity float64) error {
	before := 0.0
	for _, t := range times {
		if !finite(t) || t < before || t > maturity*(1+1e-12) {
			return fmt.Errorf("%s: the time %v is out of order: times must rise from 0 to the maturity, %v", key, t, maturity)
		}
		before = t
	}
	return nil
}

func distinct(key string, symbols []string) error {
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

func finite(x float64) bool { return x-x == 0 }
