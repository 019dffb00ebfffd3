package resolve

import (
	"cmp"
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/market"
)

// settle runs the product's program on the fixings of the given days and, if the trade has matured, to its end.
// The program asks only for the values that it needs: none after a barrier is touched, for example.
func (r *resolver) settle(f *fixer, days []market.Date) error {
	if len(days) == 0 && !r.matured() {
		return nil
	}
	runner, err := product.Program(r.out.Contract, len(days))
	if err != nil {
		return err
	}
	life := runner.Settle()
	if err := r.settleFixings(life, f, days); err != nil || r.out.Ended() || !r.matured() {
		return err
	}
	if err := r.run(life, len(runner.Events)-1, r.maturity, func() (float64, error) { return r.finalValue(f) }); err != nil {
		return err
	}
	r.end(Expired, r.maturity)
	return nil
}

// settleFixings goes on past a day that has no fixing, so as to name them all.
func (r *resolver) settleFixings(life *program.Settlement, f *fixer, days []market.Date) error {
	c := &r.out.Contract
	var missing []string
	var cause error
	for event, day := range days {
		var lack error
		err := r.run(life, event, day, func() (float64, error) {
			var x float64
			x, lack = f.fix(day)
			if lack == nil && c.Geometric && x <= 0 {
				return 0, fmt.Errorf("the fixing of %s is %g, which has no geometric average: correct it in past_fixings", day, x)
			}
			c.Past, r.out.Underlying = append(c.Past, x), x
			return x, lack
		})
		if lack != nil {
			missing, cause = append(missing, day.String()), cmp.Or(cause, lack)
			continue
		}
		if err != nil {
			return err
		}
		r.out.State = State(life.State)
		if life.Stopped() {
			r.end(cmp.Or(r.out.State, Expired), day)
			break
		}
	}
	if cause != nil {
		return fmt.Errorf("no fixing for %s: %w: add the closes as traded, or state the value in past_fixings", someOf(missing), cause)
	}
	return nil
}

// run settles one event, and dates what it paid.
func (r *resolver) run(life *program.Settlement, event int, day market.Date, observe program.Observer) error {
	err := life.Run(event, observe)
	for _, flow := range life.Flows[len(r.out.CashFlows):] {
		r.out.CashFlows = append(r.out.CashFlows, CashFlow{day, flow.Amount})
	}
	return err
}

func (r *resolver) finalValue(f *fixer) (float64, error) {
	final, err := f.fix(r.maturity)
	if err != nil {
		return 0, fmt.Errorf("it expired on %s and what it paid is unknown: %w: add the closes as traded, or state the final value in past_fixings", r.maturity, err)
	}
	r.out.Underlying = final
	return final, nil
}

// end records that the trade ended on a day, with the cash flows that it has.
func (r *resolver) end(state State, day market.Date) {
	var paid float64
	for _, flow := range r.out.CashFlows {
		paid += flow.Amount
		if flow.Date == r.today {
			r.out.Due += flow.Amount
		}
	}
	r.out.State, r.out.EndedOn, r.out.Paid = state, day, &paid
}
