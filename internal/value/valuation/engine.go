package valuation

import (
	"context"
	"sync/atomic"

	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/price"
)

// Remote carries out both kinds of task on other machines.
type Remote interface {
	Executor
	policy.Executor
}

// Engine says where trades and policies are priced. The zero value uses every core of this process.
type Engine struct {
	// Workers is the number of cores to use here; 0 means all.
	Workers int
	// Remote, if set, does the pricing.
	Remote Remote
	// Progress, if set, is told how far the work has come; a total of -1 is unknown.
	Progress func(what string, done, total int64)
}

// ForTrades returns the executor for a book of so many trades.
func (e Engine) ForTrades(n int) Executor {
	local := Local{Workers: e.Workers}
	switch {
	case e.Remote != nil:
		return e.Remote
	case e.Progress == nil:
	case n == 1:
		local.Step = func(p price.Progress) { e.Progress("paths", p.Paths, -1) }
	default:
		var done atomic.Int64
		local.Done = func() { e.Progress("trades", done.Add(1), int64(n)) }
		local.Step = func(price.Progress) { e.Progress("trades", done.Load(), int64(n)) }
	}
	return local
}

// Policies is [policy.Value] on the engine.
func (e Engine) Policies(ctx context.Context, job policy.Job, emit func(policy.Chunk) error) (policy.Summary, error) {
	job.Workers = e.Workers
	if e.Remote != nil {
		job.Executor = e.Remote
	}
	if e.Progress == nil {
		return policy.Value(ctx, job, emit)
	}
	// Results come a whole window at a time, which may be minutes apart, so tasks are counted too. They lack the rows that need no pricing.
	var priced, emitted atomic.Int64
	tell := func() { e.Progress("policies", max(priced.Load(), emitted.Load()), -1) }
	job.Priced = func(rows int) {
		priced.Add(int64(rows))
		tell()
	}
	tell()
	return policy.Value(ctx, job, func(c policy.Chunk) error {
		emitted.Add(int64(len(c.Results)))
		tell()
		return emit(c)
	})
}
