package queue

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

// A performer does the pricing of a worker's jobs, which share its memory.
type performer struct {
	memory sim.Memory
	cache  *projected.Cache
}

// perform does a job. It stops a simulation at a round of more than largeSeconds, for the run to share out.
func (p performer) perform(ctx context.Context, r request, markets []sharedMarket, largeSeconds float64) (out reply, err error) {
	if r.Projected != nil {
		for _, m := range markets {
			r.Projected.Family.Markets = append(r.Projected.Family.Markets, m.Market)
		}
		out.Projected, err = projected.Perform(ctx, r.Projected, p.cache, p.memory)
		return out, err
	}
	if r.Policies != nil {
		for _, m := range markets {
			r.Policies.Markets = append(r.Policies.Markets, policy.TaskMarket{Market: m.Market, SameHistories: m.SameHistories})
		}
		outcome, err := policy.Perform(ctx, *r.Policies, p.memory, p.cache)
		return reply{Policies: &outcome}, err
	}
	task, local := *r.Trades, valuation.Local{Memory: p.memory, Tables: new(price.Tables)}
	task.Market = markets[0].Market
	for _, m := range markets[1:] {
		task.Scenarios = append(task.Scenarios, valuation.Scenario{Market: m.Market, Only: m.Only})
	}
	if r.Batches != nil {
		simulation := local.Begin(ctx, &task, task.Trades[0]).Simulation()
		if simulation == nil {
			return reply{}, cmp.Or(ctx.Err(), errors.New("the contract is not simulated here, so it has no batches: use the same build on every machine"))
		}
		out.Sums, err = simulation.Compute(ctx, r.Batches)
		return out, err
	}
	out.Trades = make([]tradeReply, len(task.Trades))
	for i, t := range task.Trades {
		if out.Trades[i], err = value(ctx, local.Begin(ctx, &task, t), r.Known, largeSeconds); err != nil {
			return reply{}, err
		}
	}
	return out, nil
}

// value finishes a trade, taking the first rounds of its simulation as known, unless it meets a large round.
func value(ctx context.Context, trade *valuation.Pending, known []sums, largeSeconds float64) (tradeReply, error) {
	if simulation := trade.Simulation(); simulation != nil {
		if large, ok := advance(ctx, simulation, known, largeSeconds); ok {
			return large, nil
		}
	}
	outcome, err := trade.Finish(ctx)
	return tradeReply{Outcome: &outcome}, err
}

// advance takes a simulation up to its first large round, and reports whether it has one.
func advance(ctx context.Context, simulation *sim.Simulation, known []sums, largeSeconds float64) (tradeReply, bool) {
	for _, round := range known {
		simulation.Add(ctx, round)
	}
	known = slices.Clip(known)
	for round, due := simulation.Next(); due; round, due = simulation.Next() {
		if round.Seconds > largeSeconds && len(round.Batches) > 1 {
			return tradeReply{Known: known, Batches: round.Batches, Seconds: round.Seconds}, true
		}
		computed, err := simulation.Compute(ctx, round.Batches)
		if err != nil {
			break // finishing the trade meets it again, and gives it as the trade's
		}
		simulation.Add(ctx, computed)
		known = append(known, computed)
	}
	return tradeReply{}, false
}
