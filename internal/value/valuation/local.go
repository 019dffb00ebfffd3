package valuation

import (
	"context"
	"errors"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// Local carries out tasks in this process, across trades and within each large one.
type Local struct {
	// Workers is the number of cores to use; 0 means all.
	Workers int
	// Memory, if set, is shared with other work. Otherwise each task has its own.
	Memory sim.Memory
	// Tables is the same for the tables of local vol.
	Tables *price.Tables
	// Done, if set, is called as each trade is finished, and Step as a simulation
	// doubles its points. Both may be called from several goroutines at once.
	Done func()
	Step func(price.Progress)
}

// Trades implements [Executor].
func (l Local) Trades(ctx context.Context, task Task) ([]Outcome, error) {
	if l.Memory == nil {
		l.Memory = sim.NewMemory()
	}
	if l.Tables == nil {
		l.Tables = new(price.Tables)
	}
	outcomes := make([]Outcome, len(task.Trades))
	err := parallel.For(ctx, l.Workers, len(outcomes), func(ctx context.Context, i int) (err error) {
		outcomes[i], err = l.Begin(ctx, &task, task.Trades[i]).Finish(ctx)
		if err == nil && l.Done != nil {
			l.Done()
		}
		return err
	})
	return outcomes, err
}

// A Pending trade is resolved and set up, and has drawn no paths yet.
type Pending struct {
	revaluer
	task *Task
	// price is nil if the trade has ended, or if err is set.
	price *price.Pending
	err   error
}

// Begin starts to value one of a task's trades.
func (l Local) Begin(ctx context.Context, task *Task, t book.Trade) *Pending {
	p := &Pending{task: task}
	p.pricer, p.trade = price.Pricer{Workers: l.Workers, Progress: l.Step, Memory: l.Memory, Tables: l.Tables}, t
	p.base.Method = t.MethodOver(task.Method)
	p.err = p.begin(ctx)
	return p
}

func (p *Pending) begin(ctx context.Context) (err error) {
	defer parallel.Recover(&err)
	p.base.Resolved, err = resolve.Trade(p.trade, p.task.Market)
	if err == nil {
		p.base.ExchangeRate, err = exchangeRate(p.base.Resolved, p.task.Market.Model)
	}
	if err == nil && !p.base.Resolved.Ended() {
		p.price, err = p.pricer.Begin(ctx, p.base.Resolved.Contract, p.task.Market.Model, p.base.Method)
	}
	return err
}

// Simulation returns that of the trade's own price, or nil if it has none. A check and the scenarios run within Finish.
func (p *Pending) Simulation() *sim.Simulation {
	if p.err != nil || p.price == nil {
		return nil
	}
	return p.price.Simulation()
}

// Finish does the rest of the work. A trade that cannot be valued has that in its outcome; the error is for ctx.
func (p *Pending) Finish(ctx context.Context) (Outcome, error) {
	if p.err == nil {
		p.err = p.finish(ctx)
	}
	// A plan under local vol holds its tables, and thousands of outcomes are held at once.
	p.base.Result.Plan, p.anchor = price.Plan{}, price.Result{}
	if p.base.Check != nil {
		p.base.Check.Plan = price.Plan{}
	}
	if p.err == nil {
		return p.base, nil
	}
	p.base.Error = p.err.Error()
	if lack, ok := errors.AsType[*resolve.NoAssetError](p.err); ok {
		p.base.Lacks = lack.Symbol
	}
	return p.base, ctx.Err()
}

func (p *Pending) finish(ctx context.Context) (err error) {
	defer parallel.Recover(&err)
	if err := p.finishPrice(ctx); err != nil {
		return err
	}
	if !greeks.Fits(p.trade.Quantity*max(1, p.base.ExchangeRate), &p.base.Result.Price) {
		return greeks.ErrOverflow
	}
	if err := p.lookAhead(ctx); err != nil {
		return err
	}
	if err := p.warnOfSmile(ctx); err != nil {
		return err
	}
	isHybrid := p.task.Market.Model.RateModel != nil || p.trade.FX != ""
	return p.revalue(ctx, p.task, fewerPaths(p.Simulation(), p.base.Result.Paths, isHybrid))
}

func (p *Pending) finishPrice(ctx context.Context) (err error) {
	o := &p.base
	if o.Resolved.Ended() {
		o.Result = price.Result{Price: price.Estimate{Value: o.Resolved.Due}}
		return nil
	}
	o.Result, err = p.price.Finish(ctx)
	if err != nil || !p.task.Check {
		return err
	}
	second, err := p.pricer.Check(ctx, o.Resolved.Contract, p.task.Market.Model, o.Result)
	o.Check = &second
	return err
}
