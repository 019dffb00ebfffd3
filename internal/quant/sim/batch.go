package sim

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

const (
	lanes       = 16       // a block's points are a multiple of this
	maxWidth    = 256      // paths in a block
	cacheValues = 32 << 10 // a block narrows until its rows hold no more than this
	steppedRoom = 16       // or this many times more, if it takes time steps, whose tables each block must fetch
	maxPieces   = 8        // batches that one replicate's share of a round is cut into
	shareAbove  = 150e3    // nanoseconds of work that repay waking another core
)

// A Batch is the same run of points from one or more consecutive replicates.
// Its sums depend on nothing else, so any process may compute them.
type Batch struct {
	Replicate  int   `json:"replicate"`
	Replicates int   `json:"replicates"`
	First      int64 `json:"first"`
	Points     int64 `json:"points"`
	// SkipsBias is set once the bias of the time steps is known well enough.
	SkipsBias bool `json:"skips_bias,omitempty"`
}

// driver computes batches. Their layout depends on the estimator alone, so the
// order of every sum is the same on any number of workers.
type driver struct {
	Estimator
	Options
	source  *qmc.Generator
	width   int
	outputs int
	inverse func(dst, p []float64)
}

func newDriver(e Estimator, o Options) (*driver, error) {
	source, err := qmc.New(o.Sequence, o.Randomize, max(e.Dim, 1), o.Seed)
	if err != nil {
		return nil, err
	}
	if e.Rows == 0 {
		e.Rows = 2 * e.Dim
	}
	d := &driver{Estimator: e, Options: o, source: source, width: maxWidth, outputs: 1 + e.Controls + e.Extras}
	switch {
	case o.Moro:
		d.inverse = vec.Moro
	case e.Rough:
		d.inverse = vec.RoughNormInv
	}
	room := cacheValues
	if e.Steps != NoSteps {
		room *= steppedRoom
	}
	for d.width > 4*lanes && d.width*e.Rows > room || d.width > lanes && d.width*e.Rows > 32*room {
		d.width /= 2
	}
	if o.Memory == nil && d.blockBytes() >= largeBlock {
		d.Memory = NewMemory()
	}
	return d, nil
}

// cut divides points [from, to) of the first count replicates into batches.
func (d *driver) cut(count int, from, to int64) []Batch {
	width, n := int64(d.width), to-from
	together := int(max(width/roundUp(n, lanes), 1))
	piece := roundUp((n+maxPieces-1)/maxPieces, 4*width)
	batches := make([]Batch, 0, (count+together-1)/together*int((n+piece-1)/piece))
	for r := 0; r < count; r += together {
		for first := from; first < to; first += piece {
			batches = append(batches, Batch{Replicate: r, Replicates: min(together, count-r), First: first, Points: min(piece, to-first)})
		}
	}
	return batches
}

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }

func (d *driver) nanoseconds(batches []Batch) (total float64) {
	for _, b := range batches {
		total += float64(b.Replicates) * float64(b.Points) * d.cost()
	}
	return total
}

// Compute returns, for each batch, the sum of each output in each of its replicates.
func (d *driver) Compute(ctx context.Context, batches []Batch) ([][]float64, error) {
	size := 0
	for _, b := range batches {
		if b.Replicate < 0 || b.Replicates < 1 || b.Replicates > Replicates-b.Replicate || b.First < 0 || b.Points < 1 {
			return nil, fmt.Errorf("batch %+v is no part of a simulation", b)
		}
		size += b.Replicates * d.outputs
	}
	sums, cells := make([][]float64, len(batches)), make([]float64, size)
	for i, b := range batches {
		sums[i], cells = cells[:b.Replicates*d.outputs], cells[b.Replicates*d.outputs:]
	}
	var next atomic.Int64
	work := func() error {
		b, release, err := d.block(ctx)
		if err != nil {
			return err
		}
		defer release()
		for i := next.Add(1) - 1; i < int64(len(batches)); i = next.Add(1) - 1 {
			if err := d.sum(ctx, b, batches[i], sums[i]); err != nil {
				return err
			}
		}
		return nil
	}
	workers := min(d.Workers, len(batches), int(d.nanoseconds(batches)/shareAbove))
	if workers <= 1 {
		return sums, work()
	}
	errs := make([]error, workers)
	var group sync.WaitGroup
	for w := 1; w < workers; w++ {
		group.Go(func() { errs[w] = work() })
	}
	errs[0] = work()
	group.Wait()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return sums, errors.Join(errs...)
}

// sum adds up one batch, block by block.
func (d *driver) sum(ctx context.Context, b *Block, batch Batch, sums []float64) error {
	// Summing in the block's own space keeps the workers off each other's cache lines.
	b.N, b.claimed, b.SkipsBias = lanes, 0, batch.SkipsBias
	own := b.Rows((len(sums) + lanes - 1) / lanes)[:len(sums)]
	clear(own)
	kept := b.claimed
	for done := int64(0); done < batch.Points; done += int64(d.width) {
		if err := ctx.Err(); err != nil {
			return err
		}
		points := min(batch.Points-done, int64(d.width))
		padded := int(roundUp(points, lanes))
		b.claimed = kept
		out := d.sample(b, qmc.Block{Replicate: batch.Replicate, Replicates: batch.Replicates, First: uint64(batch.First + done), Points: padded})
		if b.err != nil {
			return b.err
		}
		for r := range batch.Replicates {
			for k := range d.outputs {
				own[r*d.outputs+k] += vec.Sum(out[k*b.N+r*padded:][:points])
			}
		}
	}
	copy(sums, own)
	return nil
}

// sample returns the outputs at a block of points; with antithetic paths, the mean of each pair.
func (d *driver) sample(b *Block, at qmc.Block) []float64 {
	b.N, b.at, b.source, b.inverse, b.mirror = at.Replicates*at.Points, at, d.source, d.inverse, false
	out := b.Rows(d.outputs)
	kept := b.claimed
	d.Sample(b, out)
	if d.Antithetic {
		b.claimed, b.mirror = kept, true
		other := b.Rows(d.outputs)
		d.Sample(b, other)
		vec.Add(out, out, other)
		vec.Affine(out, 0.5, out, 0)
	}
	return out
}
