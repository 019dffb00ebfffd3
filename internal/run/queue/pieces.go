package queue

import (
	"context"
	"errors"
	"slices"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

const (
	// jobsPerSlot is how many jobs each of the workers' cores should have, so that they finish together.
	jobsPerSlot = 4
	// fewestSlots is assumed when fewer are known, since workers may yet come.
	fewestSlots = 4
	mostTrades  = 64
	// fewestScenarios keeps the base case, which every job prices again, a small part of a job of policies.
	fewestScenarios = 4
)

var errShape = errors.New("a worker's reply is not what was asked for")

// wanted returns the number of jobs that keeps every worker busy.
func (c *Client) wanted() int { return jobsPerSlot * max(int(c.slots.Load()), fewestSlots) }

// inPieces calls do at once for about the given number of consecutive pieces of all, and joins what they return.
// If all is empty, there is one empty piece.
func inPieces[In, Out any](ctx context.Context, all []In, pieces int, do func(ctx context.Context, first bool, piece []In) ([]Out, error)) ([]Out, error) {
	out := make([][]Out, max(1, min(pieces, len(all))))
	err := parallel.For(ctx, len(out), len(out), func(ctx context.Context, i int) (err error) {
		out[i], err = do(ctx, i == 0, all[i*len(all)/len(out):(i+1)*len(all)/len(out)])
		return err
	})
	return slices.Concat(out...), err
}

// Trades implements [valuation.Executor]. It sends blocks of trades, and shares out those that come back as too large.
func (c *Client) Trades(ctx context.Context, task valuation.Task) ([]valuation.Outcome, error) {
	if len(task.Trades) == 0 {
		return nil, nil
	}
	blocks := max(c.wanted(), 1+len(task.Trades)/mostTrades)
	return inPieces(ctx, task.Trades, blocks, func(ctx context.Context, _ bool, trades []book.Trade) ([]valuation.Outcome, error) {
		block := task
		block.Trades = trades
		replies, err := c.value(ctx, block, nil)
		if err != nil {
			return nil, err
		}
		outcomes := make([]valuation.Outcome, len(trades))
		return outcomes, parallel.For(ctx, len(trades), len(trades), func(ctx context.Context, i int) (err error) {
			if replies[i].Outcome != nil {
				outcomes[i] = *replies[i].Outcome
				return nil
			}
			one := task
			one.Trades = trades[i : i+1]
			outcomes[i], err = c.large(ctx, one, replies[i])
			return err
		})
	})
}

func (c *Client) value(ctx context.Context, task valuation.Task, known []sums) ([]tradeReply, error) {
	r := request{}
	for _, round := range known {
		r.Known = append(r.Known, slices.Clone(round))
	}
	out, err := c.askOfTrades(ctx, task, r)
	if err == nil && len(out.Trades) != len(task.Trades) {
		err = errShape
	}
	return out.Trades, err
}

// askOfTrades sends r with the task, whose markets it cuts down to the trades' symbols.
func (c *Client) askOfTrades(ctx context.Context, task valuation.Task, r request) (reply, error) {
	var symbols []string
	for _, t := range task.Trades {
		symbols = append(symbols, t.Symbols()...)
	}
	slices.Sort(symbols)
	symbols = slices.Compact(symbols)
	task.SmileWarning = task.SmileWarning.Select(symbols)
	return c.ask(ctx, func() (request, []sharedMarket) {
		var markets []sharedMarket
		for _, s := range slices.Concat([]valuation.Scenario{{Market: task.Market}}, task.Scenarios) {
			// A market that cannot be cut goes whole, so that each trade meets the fault that it would meet here.
			if cut, err := s.Market.Select(symbols); err == nil {
				s.Market = cut
			}
			markets = append(markets, sharedMarket{Market: s.Market, Only: s.Only})
		}
		task.Market, task.Scenarios, r.Trades = resolve.Market{}, nil, &task
		return r, markets
	})
}

// large values a task's only trade. Each large round of its simulation is shared out by
// paths. The sums then give any worker the base case at once, so the scenarios are shared out too.
func (c *Client) large(ctx context.Context, task valuation.Task, state tradeReply) (valuation.Outcome, error) {
	plain := valuation.Task{Trades: task.Trades, Market: task.Market, Method: task.Method}
	base := plain
	base.Outlook = task.Outlook && task.PricesOnly() // or else the first piece below has it
	var known []sums
	for state.Outcome == nil {
		round, err := c.paths(ctx, plain, state)
		if err != nil {
			return valuation.Outcome{}, err
		}
		known = append(slices.Clip(state.Known), round)
		replies, err := c.value(ctx, base, known)
		if err != nil {
			return valuation.Outcome{}, err
		}
		state = replies[0]
	}
	if task.PricesOnly() {
		return *state.Outcome, nil
	}
	outcomes, err := inPieces(ctx, task.Scenarios, c.wanted(), func(ctx context.Context, first bool, scenarios []valuation.Scenario) ([]valuation.Outcome, error) {
		piece := plain
		if first {
			piece = task
		}
		piece.Scenarios = scenarios
		replies, err := c.value(ctx, piece, known)
		switch {
		case err != nil:
			return nil, err
		case replies[0].Outcome == nil:
			return nil, errShape
		}
		return []valuation.Outcome{*replies[0].Outcome}, nil
	})
	if err != nil {
		return valuation.Outcome{}, err
	}
	for _, o := range outcomes[1:] {
		if outcomes[0].Error == "" {
			outcomes[0].Under = append(outcomes[0].Under, o.Under...)
		}
	}
	return outcomes[0], nil
}

func (c *Client) paths(ctx context.Context, task valuation.Task, round tradeReply) (sums, error) {
	pieces := int(min(float64(c.wanted()), max(2, round.Seconds/c.db.pieceSeconds)))
	return inPieces(ctx, round.Batches, pieces, func(ctx context.Context, _ bool, batches []sim.Batch) ([][]float64, error) {
		out, err := c.askOfTrades(ctx, task, request{Batches: batches})
		return out.Sums, err
	})
}

// Execute implements [policy.Executor]. Each task is a job. Where there are more cores than
// tasks, the scenarios of one that holds plain puts are shared out among several.
func (c *Client) Execute(ctx context.Context, tasks []policy.Task) ([]policy.Outcome, error) {
	outcomes := make([]policy.Outcome, len(tasks))
	return outcomes, parallel.For(ctx, max(c.wanted(), 1024), len(tasks), func(ctx context.Context, i int) (err error) {
		if tasks[i].Projected != nil {
			outcomes[i].Projected, err = c.project(ctx, *tasks[i].Projected)
			return err
		}
		scenarios := tasks[i].Markets[1:]
		pieces := min((c.wanted()+len(tasks)-1)/len(tasks), len(scenarios)/fewestScenarios)
		answers, err := inPieces(ctx, scenarios, pieces, func(ctx context.Context, _ bool, scenarios []policy.TaskMarket) ([]policy.Outcome, error) {
			return c.policies(ctx, tasks[i], scenarios)
		})
		if err != nil {
			return err
		}
		outcomes[i] = answers[0]
		for _, o := range answers[1:] {
			outcomes[i].Prices = append(outcomes[i].Prices, o.Prices[1:]...)
		}
		return nil
	})
}

func (c *Client) policies(ctx context.Context, task policy.Task, scenarios []policy.TaskMarket) ([]policy.Outcome, error) {
	out, err := c.ask(ctx, func() (request, []sharedMarket) {
		var markets []sharedMarket
		for _, m := range slices.Concat(task.Markets[:1], scenarios) {
			markets = append(markets, sharedMarket{Market: m.Market, SameHistories: m.SameHistories})
		}
		task.Markets = nil
		return request{Policies: &task}, markets
	})
	switch {
	case err != nil:
		return nil, err
	case out.Policies == nil || len(out.Policies.Prices) != 1+len(scenarios):
		return nil, errShape
	}
	return []policy.Outcome{*out.Policies}, nil
}

func (c *Client) project(ctx context.Context, task projected.Task) (*projected.Outcome, error) {
	out, err := c.ask(ctx, func() (request, []sharedMarket) {
		markets := make([]sharedMarket, len(task.Family.Markets))
		for i, m := range task.Family.Markets {
			markets[i].Market = m
		}
		task.Family = task.Family.WithoutMarkets()
		return request{Projected: &task}, markets
	})
	return out.Projected, err
}
