package sim

import (
	"context"

	"golang.org/x/sync/semaphore"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// largeBlock is the bytes from which a block counts against [limit.PathBytes].
const largeBlock = 16 << 20

// room is shared by all prices, since each may use every core. It changes when a batch is computed, and never its sum.
var room = semaphore.NewWeighted(limit.PathBytes.Max)

// block returns working space for the estimator, once there is room for it.
func (d *driver) block(ctx context.Context) (_ *Block, release func(), err error) {
	size := min(8*int64(d.width)*int64(d.Rows), limit.PathBytes.Max)
	if size < largeBlock {
		b := Fixed(0)
		return b, b.Release, nil
	}
	if err := room.Acquire(ctx, size); err != nil {
		return nil, nil, err
	}
	b := Fixed(0)
	return b, func() { b.Release(); room.Release(size) }, nil
}
