package queue

import (
	"context"
	"errors"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

// perform does a job's pricing. It stops a simulation at a round of more than largeSeconds, for the run to spread.
func perform(ctx context.Context, r request, markets []sharedMarket, largeSeconds float64) (out reply, err error) {
	if r.Policies != nil {
		for _, m := range markets {
			r.Policies.Markets = append(r.Policies.Markets, policy.TaskMarket{Market: m.Market, SameHistories: m.SameHistories})
		}
		outcome, err := policy.Perform(ctx, *r.Policies)
		return reply{Policies: &outcome}, err
	}
	task := *r.Trades
	task.Market = markets[0].Market
	for _, m := range markets[1:] {
		task.Scenarios = append(task.Scenarios, valuation.Scenario{Market: m.Market, Only: m.Only})
	}
	if r.Batches != nil {
		out.Sums, err = sim.Compute(ctx, r.Batches, func(ctx context.Context) error {
			resolved, err := resolve.Trade(task.Trades[0], task.Market)
			if err == nil {
				_, err = price.Pricer{}.Price(ctx, resolved.Contract, task.Market.Model, task.Trades[0].MethodOver(task.Method))
			}
			return err
		})
		return out, err
	}
	out.Trades = make([]tradeReply, len(task.Trades))
	for i := range out.Trades {
		task.Trades = r.Trades.Trades[i : i+1]
		if out.Trades[i], err = value(ctx, task, r.Known, largeSeconds); err != nil {
			return reply{}, err
		}
	}
	return out, nil
}

var errLarge = errors.New("the round is to be spread")

// value prices a task's only trade, taking the first rounds of its simulation as known.
func value(ctx context.Context, task valuation.Task, known []sums, largeSeconds float64) (out tradeReply, _ error) {
	// The simulations of a trade that has ended belong to scenarios that revive it, which cannot be spread.
	inForce := func() bool {
		resolved, err := resolve.Trade(task.Trades[0], task.Market)
		return err == nil && !resolved.Ended()
	}
	outcomes, err := valuation.Local{}.Trades(sim.With(ctx, func(ctx context.Context, r sim.Round) (round [][]float64, err error) {
		switch n := len(out.Known); {
		case n < len(known):
			round = known[n]
		case r.Seconds > largeSeconds && len(r.Batches) > 1 && inForce():
			out.Batches, out.Seconds = r.Batches, r.Seconds
			return nil, errLarge
		default:
			round, err = r.Local(ctx, r.Batches)
		}
		out.Known = append(out.Known, round)
		return round, err
	}), task)
	if err != nil || out.Batches != nil {
		return out, err
	}
	return tradeReply{Outcome: &outcomes[0]}, nil
}
