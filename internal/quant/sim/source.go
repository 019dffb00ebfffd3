package sim

import (
	"context"
	"math/rand/v2"

	"github.com/pannier-go/pannier/price/qmc"
)

// A Source hands out blocks of draws to a caller that keeps its own sums. Many goroutines may use it at once.
type Source struct{ driver *driver }

// sourceBytes bounds a Source's wide blocks. Long paths under local vol overflow the cache at any width, and
// then each step's tables are read from memory once a block: 256 paths take a third less time each than 64.
const sourceBytes = 32 << 20

// NewSource returns a source of paths that take dim draws and about so many rows. It reads o's sequence, seed and memory.
func NewSource(dim, rows int, o Options) (Source, error) {
	d, err := newDriver(Estimator{Dim: dim, Rows: rows}, o)
	if err != nil {
		return Source{}, err
	}
	for d.width < maxWidth && 2*d.blockBytes() <= sourceBytes {
		d.width *= 2
	}
	if d.Memory == nil {
		d.Memory = NewMemory()
	}
	return Source{d}, nil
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

// Across calls use with one block that has the same points of every replicate: first those of the first, and so on.
func (s Source) Across(ctx context.Context, first, points int, use func(*Block)) error {
	b, release, err := s.driver.block(ctx)
	if err != nil {
		return err
	}
	defer release()
	b.N, b.source = Replicates*points, s.driver.source
	b.at = qmc.Block{Replicates: Replicates, First: uint64(first), Points: points}
	use(b)
	return b.err
}

// HashID returns bits that are as good as random for an id under a seed. What they choose does not depend on the order of the rows.
func HashID(id string, seed uint64) uint64 {
	hash := seed
	for _, b := range []byte(id) {
		hash = (hash + uint64(b) + 1) * 0x9e3779b97f4a7c15
	}
	return rand.NewPCG(hash, seed).Uint64()
}
