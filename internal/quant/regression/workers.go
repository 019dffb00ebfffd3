package regression

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/price/qmc"
)

// mostWidth is the most paths in a block. Every block's width divides it.
const mostWidth = 256

func (l *Law) workers() int {
	if l.Workers <= 0 {
		return runtime.GOMAXPROCS(0)
	}
	return l.Workers
}

// share calls job for each index below n, and tells it which of so many workers it is on. One worker starts no goroutine.
func share(ctx context.Context, workers, n int, job func(ctx context.Context, worker, i int) error) error {
	var next atomic.Int64
	work := func(ctx context.Context, worker int) error {
		for ctx.Err() == nil {
			i := int(next.Add(1)) - 1
			if i >= n {
				break
			}
			if err := job(ctx, worker, i); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	workers = min(workers, n)
	if workers <= 1 {
		return work(ctx, 0)
	}
	return parallel.For(ctx, workers, workers, work)
}

func (l *Law) source(e Effort) (sim.Source, error) {
	return sim.NewSource(l.Dim(), l.rows(), sim.Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Seed: e.Seed})
}

// mapBlocks returns what use makes of each block of an effort's paths, in their order. The workers call it at once.
func mapBlocks[T any](ctx context.Context, l *Law, e Effort, replicate int, use func(*sim.Block) T) ([]T, error) {
	source, err := l.source(e)
	if err != nil {
		return nil, err
	}
	parts := make([][]T, e.Paths/mostWidth)
	err = share(ctx, l.workers(), len(parts), func(ctx context.Context, _, i int) error {
		return source.Blocks(ctx, replicate, i*mostWidth, (i+1)*mostWidth, func(b *sim.Block) { parts[i] = append(parts[i], use(b)) })
	})
	return slices.Concat(parts...), err
}
