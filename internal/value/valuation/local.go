package valuation

import (
	"context"
	"errors"
	"math"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// Local carries out tasks in this process, across trades and within each large one.
type Local struct {
	// Workers is the number of cores to use; 0 means all.
	Workers int
	// Done, if set, is called as each trade is finished, and Step as a simulation
	// doubles its points. Both may be called from several goroutines at once.
	Done func()
	Step func(price.Progress)
}

// Trades implements [Executor].
func (l Local) Trades(ctx context.Context, task Task) ([]Outcome, error) {
	outcomes := make([]Outcome, len(task.Trades))
	err := parallel.For(ctx, l.Workers, len(outcomes), func(ctx context.Context, i int) error {
		o := &outcomes[i]
		if err := l.value(ctx, task, task.Trades[i], o); err != nil {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			o.Error = err.Error()
			if lack, ok := errors.AsType[*resolve.NoAssetError](err); ok {
				o.Lacks = lack.Symbol
			}
		}
		if l.Done != nil {
			l.Done()
		}
		return nil
	})
	return outcomes, err
}

func (l Local) value(ctx context.Context, task Task, t book.Trade, o *Outcome) (err error) {
	defer parallel.Recover(&err)
	o.Method = t.MethodOver(task.Method)
	if o.Resolved, err = resolve.Trade(t, task.Market); err != nil {
		return err
	}
	pricer := price.Pricer{Workers: l.Workers, Progress: l.Step}
	if err := o.price(ctx, pricer, task); err != nil {
		return err
	}
	again := revaluer{pricer, t, o}
	if task.Greeks != nil {
		if err := again.greeks(ctx, task.Market, *task.Greeks); err != nil {
			return err
		}
	}
	if err := o.checkSize(t.Quantity); err != nil {
		return err
	}
	o.Under, err = again.under(ctx, task.Scenarios)
	return err
}

func (o *Outcome) price(ctx context.Context, pricer price.Pricer, task Task) (err error) {
	if o.Resolved.Ended() {
		o.Result = price.Result{Price: price.Estimate{Value: o.Resolved.Due}, Method: "settled"}
		return nil
	}
	if o.Result, err = pricer.Price(ctx, o.Resolved.Contract, task.Market.Model, o.Method); err != nil || !task.Check {
		return err
	}
	second, err := pricer.Check(ctx, o.Resolved.Contract, task.Market.Model, o.Result)
	o.Check = &second
	return err
}

// checkSize keeps a contract whose figures overflow from spoiling the book's totals.
func (o *Outcome) checkSize(quantity float64) error {
	const largest = 1e140 // so that a sum of squares is finite too
	fits := func(e price.Estimate) bool {
		return max(1, math.Abs(quantity))*(math.Abs(e.Value)+e.StdErr()) < largest
	}
	ok := fits(o.Result.Price)
	for i := range o.Greeks {
		ok = ok && fits(o.Greeks[i].Estimate)
	}
	if !ok {
		return errors.New("its value or its Greeks overflow: check the quantity, the amounts and the spots")
	}
	return nil
}
