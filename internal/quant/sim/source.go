package sim

import (
	"context"

	"github.com/pannier-go/pannier/price/qmc"
)

// A Source hands out blocks of draws to a caller that keeps its own sums. Many goroutines may use it at once.
type Source struct{ driver *driver }

// NewSource returns a source of paths that take dim draws and about so many rows. It reads o's sequence, seed and memory.
func NewSource(dim, rows int, o Options) (Source, error) {
	d, err := newDriver(Estimator{Dim: dim, Rows: rows}, o)
	return Source{d}, err
}

// Blocks calls use, in order, with the blocks of one replicate's points from first up to last. Both are multiples of 16.
func (s Source) Blocks(ctx context.Context, replicate, first, last int, use func(*Block)) error {
	d := s.driver
	b, release, err := d.block(ctx)
	if err != nil {
		return err
	}
	defer release()
	for ; first < last && b.err == nil; first += d.width {
		if err := ctx.Err(); err != nil {
			return err
		}
		b.N, b.source, b.claimed = min(last-first, d.width), d.source, 0
		b.at = qmc.Block{Replicate: replicate, Replicates: 1, First: uint64(first), Points: b.N}
		use(b)
	}
	return b.err
}
