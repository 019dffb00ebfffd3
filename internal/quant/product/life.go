package product

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// Program returns the program of c's whole life, in amounts. A Maturity below 0 makes all of it past.
func Program(c Contract) (*program.Runner, error) {
	d, p := Find(c.Product), program.Program{Symbols: c.Symbols()}
	performance, fixings := c.Figure().expr(holdingValues(&p, c)), c.allFixings()
	if d.Compile == nil {
		d.Program(&p, c, performance, fixings)
	} else if err := d.Compile(&p, c, performance); err != nil {
		return nil, err
	}
	last := len(p.Events) - 1
	if last < 0 || p.Events[last].Time != c.Maturity {
		return nil, fmt.Errorf("the program of the product %s: its last event is not at maturity: add one there", c.Product)
	}
	if c.Lags != nil && d.Compile == nil {
		for i, e := range p.Events[:last] {
			if k, isFixing := slices.BinarySearch(fixings, e.Time); isFixing {
				p.Events[i].Lag = c.Lags[k]
			}
		}
		p.Events[last].Lag = c.Lags[len(fixings)]
	}
	if c.Notional != 0 {
		scalePayments(p, c.Notional)
	}
	runner, err := program.New(p)
	if err == nil && !d.HoldsFund() {
		err = canBeSettled(p, performance)
	}
	if err != nil {
		return nil, fmt.Errorf("the program of the product %s: %w", c.Product, err)
	}
	return runner, nil
}

// allFixings returns the times of the fixings made and to come.
func (c Contract) allFixings() []float64 {
	if c.Made != nil || c.Watches != nil {
		return slices.Concat(c.Made, c.Fixings)
	}
	return append(slices.Repeat([]float64{-program.Moment}, len(c.Past)), c.Fixings...)
}

// inOrder sorts the events that a product has added schedule by schedule. Those of one time keep their order.
func inOrder(p *program.Program) {
	slices.SortStableFunc(p.Events, func(a, b program.Event) int { return cmp.Compare(a.Time, b.Time) })
}

func scalePayments(p program.Program, notional float64) {
	for k, routine := range p.Routines {
		routine = slices.Clone(routine) // routines may share their statements
		for i, s := range routine {
			if s.Do == program.DoPay {
				routine[i].Value = new(program.Mul(*s.Value, program.Number(notional)))
			}
		}
		p.Routines[k] = routine
	}
}

// canBeSettled refuses a program whose past could not be rebuilt from the closes.
func canBeSettled(p program.Program, performance program.Expr) error {
	for k, routine := range p.Routines {
		if k == 0 && len(performance.Args) > 0 && performance.Args[0].Args[1].Op == program.OpVariable {
			continue // it sets the initial levels, which are terms once they are past
		}
		for _, s := range routine {
			if s.Do != program.DoObserve {
				continue
			}
			want := &performance
			if i, ok := HoldingOf(s.Value); ok {
				want = &performance.Args[i]
			}
			if !reflect.DeepEqual(s.Value, want) {
				return errors.New("it observes something other than its performance or a holding, which is all that the past holds: observe only those")
			}
		}
	}
	return nil
}

// Settle runs c's program through its past.
func Settle(c Contract) (*program.Settlement, error) {
	runner, err := Program(c)
	if err != nil {
		return nil, err
	}
	s, left := runner.Settle(), c.Past
	next := func(*program.Expr) (x float64, err error) {
		if len(left) == 0 {
			return 0, errors.New("past_fixings: the contract has observed more than Past holds: add each figure, in order")
		}
		x, left = left[0], left[1:]
		return x, nil
	}
	for event := range runner.PastEvents() {
		if err := s.Run(event, next); err != nil {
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
	return s.Rest()
}

// PaidOnFund returns what a contract on a fund pays if the fund ends with the given value.
func PaidOnFund(c Contract, final float64) (float64, error) {
	runner, err := Program(c)
	if err != nil {
		return 0, err
	}
	s := runner.Settle()
	err = s.Run(len(runner.Events)-1, func(*program.Expr) (float64, error) { return final, nil })
	return s.Paid(), err
}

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
	if Find(c.Product).Watched {
		return c.nextWatched()
	}
	return c.Maturity
}

// nextWatched returns the time of c's next fixing or daily watch, or else of its maturity.
func (c Contract) nextWatched() float64 {
	first := c.Maturity
	if len(c.Fixings) > 0 {
		first = c.Fixings[0]
	}
	if next, _ := slices.BinarySearch(c.Watches, 0); next < len(c.Watches) {
		first = min(first, c.Watches[next])
	}
	return first
}

// Steps returns the number of asset prices on one of c's paths.
func Steps(c Contract) int64 {
	if c.Fund != nil {
		return int64(len(c.Fund.Weights)) * int64(len(c.Fund.Rebalances)+1)
	}
	if c.WatchedContinuously() {
		const usualSteps = 32
		return int64(len(c.Holdings)) * usualSteps
	}
	return int64(max(len(c.Holdings), 1)) * int64(max(len(c.Fixings), len(c.Watches), 1))
}

// HasNoPast reports whether none of c's days has passed.
func (c Contract) HasNoPast() bool {
	return len(c.Made)+len(c.Past) == 0 && (len(c.Watches) == 0 || c.Watches[0] >= 0)
}
