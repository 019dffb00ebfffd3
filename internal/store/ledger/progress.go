package ledger

import (
	"context"
	"sync/atomic"

	"github.com/pannier-go/pannier/internal/base/parallel"
)

// Progress is told that done of total steps of what are finished, by several goroutines at once.
type Progress func(what string, done, total int64)

func (p Progress) report(what string, done, total int) {
	if p != nil {
		p(what, int64(done), int64(total))
	}
}

// each does n steps on all cores, and reports them.
func (p Progress) each(ctx context.Context, what string, n int, do func(i int) error) error {
	var done atomic.Int64
	return parallel.For(ctx, 0, n, func(_ context.Context, i int) error {
		p.report(what, int(done.Add(1)), n)
		return do(i)
	})
}
