package resolve

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// settle runs the past events of the product's program on what was fixed, and reports whether only known amounts are left.
// The program asks only for the values that it needs: none after a barrier is touched, for example.
func (r *resolver) settle(f *fixer) (over bool, err error) {
	whole := r.out.Contract
	if r.matured() {
		whole.Maturity = r.latestPast()
	} else if whole.HasNoPast() {
		return false, nil
	}
	runner, err := product.Program(whole)
	if err != nil {
		return false, err
	}
	life := runner.Settle()
	last, err := r.runPast(life, runner, f)
	if err != nil {
		return false, err
	}
	owed := r.dateFlows(life.Flows, runner.Events)
	if !life.Stopped() && !r.matured() {
		r.out.State, r.out.Carried = State(life.State), carried(life.Variables())
		return false, nil
	}
	state := Expired
	if life.Stopped() && life.State != "" && last < len(runner.Events)-1 {
		state = State(life.State)
	}
	if owed == nil {
		r.end(state, r.eventDay(runner.Events[last]))
		return true, nil
	}
	r.out.Units = whole.Units()
	r.out.State, r.out.Contract = state, price.Contract{Product: product.Bond, Maturity: owed[len(owed)-1].Time, Owed: owed}
	r.out.Contract.Currency = whole.Currency
	return true, nil
}

func (r *resolver) eventDay(e program.Event) market.Date { return min(r.dayOf(e.Time), r.maturity) }

// runPast returns the last event that ran. It goes on past a day that has no fixing, so as to name them all.
func (r *resolver) runPast(life *program.Settlement, runner *program.Runner, f *fixer) (last int, err error) {
	c := &r.out.Contract
	var missing []string
	var cause error
	for event := 0; event < runner.PastEvents() && !life.Stopped(); event++ {
		day, final := r.eventDay(runner.Events[event]), event == len(runner.Events)-1
		if final && cause != nil {
			break
		}
		var lack error
		err := life.Run(event, func(figure *program.Expr) (x float64, _ error) {
			x, lack = f.observe(day, figure)
			if lack == nil && c.Geometric && x <= 0 {
				return 0, fmt.Errorf("the fixing of %s is %g, which has no geometric average: correct it in past_fixings", day, x)
			}
			if !final {
				c.Past = append(c.Past, x)
			}
			return x, lack
		})
		switch last = event; {
		case lack != nil && final:
			return 0, fmt.Errorf("it %s on %s and what it paid is unknown: %w: add the %s, or state the final value in past_fixings",
				r.ending(), day, lack, lacking(lack))
		case lack != nil:
			missing, cause = append(missing, day.String()), cmp.Or(cause, lack)
		case errors.Is(err, program.ErrOverflow) && cause == nil && c.Formula != nil:
			return 0, fmt.Errorf("on %s %w", day, product.ErrNoValue)
		case err != nil && cause == nil:
			return 0, err
		}
	}
	if cause != nil {
		return 0, fmt.Errorf("no fixing for %s: %w: add the %s, or state the value in past_fixings",
			someOf(slices.Compact(missing)), cause, lacking(cause))
	}
	if n := len(r.out.Fixings); n > 0 {
		r.out.Underlying = r.out.Fixings[n-1].Value
	}
	return last, nil
}

// dateFlows records what has been paid and what is owed, and returns the latter in order of time.
func (r *resolver) dateFlows(flows []program.Flow, events []program.Event) (owed []product.Payment) {
	const sameInstant = 1e-14 // two lags to one day round differently, which must not reorder its payments
	flows = slices.Clone(flows)
	slices.SortStableFunc(flows, func(a, b program.Flow) int {
		if gap := events[a.Event].PaymentTime() - events[b.Event].PaymentTime(); math.Abs(gap) > sameInstant {
			return cmp.Compare(gap, 0)
		}
		return 0
	})
	for _, flow := range flows {
		e := events[flow.Event]
		dated := CashFlow{Date: r.dayOf(e.PaymentTime()), Amount: flow.Amount, Kind: flow.Kind}
		if e.Unpaid() {
			r.out.Owed, owed = append(r.out.Owed, dated), append(owed, product.Payment{Time: e.PaymentTime(), Amount: flow.Amount})
		} else {
			r.out.CashFlows = append(r.out.CashFlows, dated)
		}
	}
	return owed
}

func carried(variables []program.Variable) (shown []record.Carried) {
	for _, v := range variables {
		if v.Shown && vec.Finite(v.Start) { // a formula's may have no value where it is not needed
			shown = append(shown, record.Carried{Name: v.Name, Value: v.Start})
		}
	}
	return shown
}

// end records that the trade ended on a day, with the cash flows that it has.
func (r *resolver) end(state State, day market.Date) {
	for _, flow := range r.out.CashFlows {
		if flow.Date == r.today {
			r.out.Due += flow.Amount
		}
	}
	r.out.State, r.out.EndedOn, r.out.Paid = state, day, new(r.out.CashPaid())
}
