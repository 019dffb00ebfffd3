package product

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// Program returns the program of c's whole life, in which so many fixings are past. Those are its first events.
func Program(c Contract, past int) (*program.Runner, error) {
	d, p := Find(c.Product), program.Program{Symbols: c.Symbols()}
	performance := d.Performance.expr(c.Holdings)
	d.Program(&p, c, performance, slices.Concat(make([]float64, past), c.Fixings))
	runner, err := program.New(p)
	if err == nil && !d.HoldsFund() {
		err = canBeSettled(p, performance, past+len(c.Fixings), c.Maturity)
	}
	if err != nil {
		return nil, fmt.Errorf("the program of the product %s: %w", c.Product, err)
	}
	return runner, nil
}

// canBeSettled refuses a program whose past could not be rebuilt from its fixings and its final value.
func canBeSettled(p program.Program, performance program.Expr, fixings int, maturity float64) error {
	if len(p.Events) != fixings+1 || p.Events[fixings].Time != maturity {
		return fmt.Errorf("it has %d events for %d fixings: give it one for each fixing, and then one at maturity", len(p.Events), fixings)
	}
	for _, routine := range p.Routines {
		for _, s := range routine {
			if s.Do == program.DoObserve && !reflect.DeepEqual(s.Value, &performance) {
				return errors.New("it observes something other than its performance, which is all that a past fixing holds: observe only that")
			}
		}
	}
	return nil
}

// Settle runs c's program through its past fixings.
func Settle(c Contract) (*program.Settlement, error) {
	runner, err := Program(c, len(c.Past))
	if err != nil {
		return nil, err
	}
	s := runner.Settle()
	for event, fixing := range c.Past {
		if err := s.Run(event, seen(fixing)); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Remaining returns the program of what c has still to pay.
func Remaining(c Contract) (*program.Runner, error) {
	s, err := Settle(c)
	if err != nil {
		return nil, err
	}
	return s.From(len(c.Past)), nil
}

// PaidOnFund returns what a contract on a fund pays if the fund ends with the given value.
func PaidOnFund(c Contract, final float64) (float64, error) {
	runner, err := Program(c, 0)
	if err != nil {
		return 0, err
	}
	s := runner.Settle()
	err = s.Run(len(runner.Events)-1, seen(final))
	return s.Paid(), err
}

func seen(x float64) program.Observer { return func() (float64, error) { return x, nil } }

// LastObserved returns the time at which c last reads the market, or 0 if that is past.
func LastObserved(c Contract) float64 {
	switch {
	case Find(c.Product).Schedule != OnFixings:
		return c.Maturity
	case len(c.Fixings) == 0:
		return 0
	}
	return c.Fixings[len(c.Fixings)-1]
}

// Horizon returns the time of the first day that can decide what c pays.
func Horizon(c Contract) float64 {
	if Find(c.Product).Watched && len(c.Fixings) > 0 {
		return c.Fixings[0]
	}
	return c.Maturity
}

// Steps returns the number of asset prices on one of c's paths.
func Steps(c Contract) int64 {
	if c.Fund != nil {
		return int64(len(c.Fund.Weights)) * int64(len(c.Fund.Rebalances)+1)
	}
	return int64(len(c.Holdings)) * int64(max(len(c.Fixings), 1))
}
