package sim

import (
	"context"

	"golang.org/x/sync/semaphore"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// largeBlock is the bytes from which a block counts against [limit.PathBytes].
const largeBlock = 16 << 20

// Memory is the room for large blocks that some simulations share. It changes when a batch is computed, and never its sum.
type Memory = interface {
	Acquire(ctx context.Context, bytes int64) error
	Release(bytes int64)
}

// NewMemory returns room for [limit.PathBytes].
func NewMemory() Memory { return semaphore.NewWeighted(limit.PathBytes.Max) }

func (d *driver) blockBytes() int64 { return min(8*int64(d.width)*int64(d.Rows), limit.PathBytes.Max) }

// block returns working space for the estimator, once there is room for it.
func (d *driver) block(ctx context.Context) (_ *Block, release func(), err error) {
	size := d.blockBytes()
	if size < largeBlock {
		b := Fixed(0)
		return b, b.Release, nil
	}
	if err := d.Memory.Acquire(ctx, size); err != nil {
		return nil, nil, err
	}
	b := Fixed(0)
	return b, func() { b.Release(); d.Memory.Release(size) }, nil
}
