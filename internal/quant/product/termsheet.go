package product

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// validateTermSheet checks the notional, the start, and the times of watches and payments.
func (c Contract) validateTermSheet() error {
	switch {
	case !vec.Finite(c.Notional) || c.Notional < 0 && Find(c.Product).HasSymbols():
		return fmt.Errorf("notional: %v is not a positive amount: for a contract that is sold, make the quantity negative", c.Notional)
	case c.Notional != 0 && (c.Fund != nil || c.Owed != nil):
		return errors.New("notional: a fund's value and the amounts owed are in money already: remove it")
	case !vec.Finite(c.Start) || c.Start > c.Maturity:
		return fmt.Errorf("start: the time %v is not before the maturity, %v", c.Start, c.Maturity)
	case c.Start > 0 && (c.Past != nil || c.Start > c.firstObserved()):
		return errors.New("start: a fixing comes before it: correct one of them")
	case c.FirstExercise != 0 && (c.Exercise != American || !(c.FirstExercise > 0 && c.FirstExercise <= c.Maturity)):
		return fmt.Errorf("exercise: the first time, %v, needs an American option and must be from 0 to its maturity", c.FirstExercise)
	case c.Lags != nil && len(c.Lags) != len(c.allFixings())+1:
		return fmt.Errorf("payment_lag: there are %d lags for %d fixings: give one for each, and one for the maturity", len(c.Lags), len(c.allFixings()))
	case slices.ContainsFunc(c.Lags, func(lag float64) bool { return !(lag >= 0 && lag <= float64(limit.Years.Max)) }):
		return errors.New("payment_lag: a payment is not on or after its fixing: correct it")
	case !rises(c.Made, 0) || slices.Contains(c.Made, 0):
		return errors.New("fixings: the times of those made must rise, and be below 0")
	case !rises(c.Watches, c.Maturity):
		return errors.New("knock_in: the times at which it is watched must rise to the maturity")
	}
	return cmp.Or(limit.Fixings.Check(int64(len(c.Watches))), choice.OneOf("performance", c.Performance, Sum, Best, Worst))
}

// firstObserved returns the first time at which c reads its figure or rebalances.
func (c Contract) firstObserved() float64 {
	first := c.nextWatched()
	if c.Fund != nil && len(c.Fund.Rebalances) > 0 {
		first = min(first, c.Fund.Rebalances[0])
	}
	return first
}

func rises(times []float64, last float64) bool {
	return slices.IsSorted(times) && !slices.ContainsFunc(times, func(t float64) bool { return !vec.Finite(t) || t > last })
}

func checkFraction(key string, x float64) error {
	if !vec.Finite(x) || x < 0 {
		return fmt.Errorf("%s: %v is not a fraction of 0 or more", key, x)
	}
	return nil
}
