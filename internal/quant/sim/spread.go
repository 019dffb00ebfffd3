package sim

import (
	"context"
	"errors"
)

// A Batch is the same run of points from one or more consecutive replicates.
type Batch struct {
	Replicate  int   `json:"replicate"`
	Replicates int   `json:"replicates"`
	First      int64 `json:"first"`
	Points     int64 `json:"points"`
}

// A Round is the batches that a simulation needs before it next tests its error.
type Round struct {
	Batches []Batch
	// Seconds is a rough guess at the whole round's time on one core.
	Seconds float64
	// Local computes any batches of this contract in this process.
	Local func(context.Context, []Batch) ([][]float64, error)
}

// A Runner returns the sums of each batch of a round, in the round's order.
type Runner func(context.Context, Round) ([][]float64, error)

type key struct{}

// With returns a context under which a simulation hands its rounds to run.
func With(ctx context.Context, run Runner) context.Context {
	return context.WithValue(ctx, key{}, run)
}

// Without returns a context under which a simulation is local. Only a plain
// price can be spread: the other processes know nothing of a scenario's plan.
func Without(ctx context.Context) context.Context {
	if ctx.Value(key{}) == nil {
		return ctx
	}
	return context.WithValue(ctx, key{}, nil)
}

// RunRound computes a round by the context's Runner, or locally if it has none.
func RunRound(ctx context.Context, r Round) ([][]float64, error) {
	if run, ok := ctx.Value(key{}).(Runner); ok {
		return run(ctx, r)
	}
	return r.Local(ctx, r.Batches)
}

var errComputed = errors.New("the batches are computed")

// Compute returns the sums of the given batches of the contract that price
// prices. It stops that call as soon as the simulation is set up.
func Compute(ctx context.Context, batches []Batch, price func(context.Context) error) (sums [][]float64, err error) {
	err = price(With(ctx, func(ctx context.Context, r Round) (_ [][]float64, err error) {
		if sums, err = r.Local(ctx, batches); err != nil {
			return nil, err
		}
		return nil, errComputed
	}))
	switch {
	case errors.Is(err, errComputed):
		return sums, nil
	case err == nil:
		return nil, errors.New("the contract is not simulated here, so it has no batches: use the same build on every machine")
	}
	return nil, err
}
