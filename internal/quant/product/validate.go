package product

import (
	"cmp"
	"errors"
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
	d := Find(c.Product)
	if d.Name == "" {
		return choice.Required("product", c.Product, Names()...)
	}
	if err := cmp.Or(c.validateOption(d), CheckMaturity(c.Maturity), c.validateTerms(d), c.validateFixings(), c.validateTermSheet()); err != nil {
		return err
	}
	if err := choice.OneOf("fx", c.FX, Convert, Quanto, Hedged); err != nil {
		return err
	}
	if d.Check != nil {
		if err := d.Check(c); err != nil {
			return err
		}
	}
	if !d.HasSymbols() {
		return nil
	}
	if c.Fund != nil {
		return cmp.Or(CheckSymbols("weights", c.Symbols()), c.Fund.validate(c.Maturity))
	}
	return cmp.Or(CheckSymbols("units", c.Symbols()), c.validateHoldings())
}

func (c Contract) validateOption(d *Definition) error {
	switch {
	case !vec.Finite(c.Strike):
		return fmt.Errorf("strike: %v is not a finite number", c.Strike)
	case c.Strike != 0 && !d.Takes("strike"):
		return fmt.Errorf("strike: a %s contract has none: remove it", c.Product)
	case c.Maturity != 0 && !d.Takes("maturity"):
		return fmt.Errorf("maturity: a %s contract has none: remove it", c.Product)
	case d.Takes("option"):
		return cmp.Or(choice.Required("option", c.Option, market.Call, market.Put), choice.OneOf("exercise", c.Exercise, American, Bermudan))
	case c.Option != "":
		return fmt.Errorf("option: a %s contract is neither a call nor a put: remove it", c.Product)
	}
	return nil
}

// validateTerms refuses a term that the product would ignore, and the lack of one that it needs.
func (c Contract) validateTerms(d *Definition) error {
	if len(c.Fixings)+len(c.Past) > 0 && d.Schedule == AtMaturity && (c.Exercise != Bermudan || len(c.Past) > 0) {
		return fmt.Errorf("fixings: a %s contract has none but the days to come of a Bermudan exercise: remove them, or use asian, lookback or barrier", c.Product)
	}
	if len(c.Fixings)+len(c.Past) == 0 && c.Knock != nil && c.Knock.Watched != WatchedContinuously {
		return errors.New("fixings: is missing: a barrier needs them, unless it is watched continuously")
	}
	for _, term := range Terms {
		used := term.UsedBy(c)
		takes := d.Takes(term.Key) || term.Key == "units" && d.HasSymbols() && !d.HoldsFund()
		if used && !takes && Takers(term.Key) != nil {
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
	if !vec.Finite(c.Knock.Rebate) || c.Knock.Rebate < 0 {
		return fmt.Errorf("barrier: the rebate %v is not an amount of 0 or more", c.Knock.Rebate)
	}
	return cmp.Or(
		choice.Required("barrier: type", c.Knock.Type, DownAndOut, DownAndIn, UpAndOut, UpAndIn),
		choice.OneOf("barrier: watched", c.Knock.Watched, WatchedOnFixings, WatchedContinuously))
}

func (c Contract) validateFixings() error {
	count := len(c.Fixings) + len(c.Past)
	if c.Made != nil || c.Formula != nil {
		count = len(c.Fixings) + len(c.Made)
	}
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
