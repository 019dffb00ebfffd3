// Package qmc makes low-discrepancy points and randomises them.
//
// A point depends only on the sequence, the randomisation, the seed, its
// replicate and its index (and for Faure, on the number of coordinates). So
// blocks may be made in any order, on any goroutine or machine.
//
// The Sobol' direction numbers are copyright 2008 Frances Y. Kuo and Stephen
// Joe; LICENSE.sobol holds their terms.
package qmc

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

const (
	// MaxPoints is the number of points in one replicate.
	MaxPoints = 1 << 32
	// MaxDims is the number of coordinates that a low-discrepancy sequence
	// covers. Later ones are those of LatinHypercube.
	MaxDims = 21201
)

// A Generator gives any block of points of any replicate. It never changes, so goroutines may share it.
type Generator struct {
	sequence  Sequence
	randomize Randomization
	dims      int
	root      key

	primes   []uint64 // Halton's bases, or Faure's one
	matrices []matrix // Niederreiter's
}

// New returns a generator of points with dims coordinates. An empty sequence or
// randomisation means the default. Zero is a seed like any other.
func New(s Sequence, r Randomization, dims int, seed uint64) (*Generator, error) {
	s, r, err := Resolve(s, r)
	if err != nil {
		return nil, err
	}
	if dims < 1 {
		return nil, fmt.Errorf("a point needs at least one coordinate, not %d", dims)
	}
	g := &Generator{sequence: s, randomize: r, dims: dims, root: key(seed).at(0)}
	switch covered := min(dims, MaxDims); s {
	case Halton:
		g.primes = primesFrom(2, covered)
	case Faure:
		g.primes = primesFrom(uint64(max(covered, 2)), 1)
	case Niederreiter:
		g.matrices = niederreiter(covered)
	}
	return g, nil
}

// A Block is a rectangle of a generator's output: the same run of points from
// one or more consecutive replicates, in consecutive coordinates.
//
// It is laid out one row for each coordinate. A row holds the Points points of
// the first replicate, then those of the next. It is fastest when Points is a
// power of two, from 8 up, that divides First.
type Block struct {
	Replicate, Replicates int    // the first replicate, and how many; 0 means 1
	Dim, Dims             int    // the first coordinate, and how many; 0 means all the rest
	First                 uint64 // the index of the first point, from 0
	Points                int
}

// Uniforms fills dst with the block, strictly inside (0, 1). It does not allocate.
func (g *Generator) Uniforms(dst []float64, b Block) error { return g.fill(dst, b, false) }

// Normals fills dst with the standard normal quantiles of the block. It does not allocate.
func (g *Generator) Normals(dst []float64, b Block) error { return g.fill(dst, b, true) }

func (g *Generator) fill(dst []float64, b Block, normal bool) error {
	if b.Replicates == 0 {
		b.Replicates = 1
	}
	if b.Dims == 0 {
		b.Dims = g.dims - b.Dim
	}
	if err := g.check(b, len(dst)); err != nil || b.Points == 0 {
		return err
	}
	// Rows are turned into normals in runs long enough to be fast and short enough to be in cache.
	const run = 768
	var space scratch
	width, done := b.Replicates*b.Points, 0
	for d := range b.Dims {
		end := (d + 1) * width
		g.row(dst[end-width:end], b.Dim+d, &b, &space)
		if normal && (end-done >= run || d == b.Dims-1) {
			vec.NormInv(dst[done:end], dst[done:end])
			done = end
		}
	}
	return nil
}

func (g *Generator) check(b Block, room int) error {
	switch {
	case min(b.Replicate, b.Replicates, b.Dim, b.Points) < 0:
		return fmt.Errorf("block %+v has a negative field", b)
	case b.Dims < 1 || b.Dims > g.dims-b.Dim:
		return fmt.Errorf("block %+v is outside the generator's %d coordinates", b, g.dims)
	case b.First > MaxPoints || uint64(b.Points) > MaxPoints-b.First:
		return fmt.Errorf("block %+v passes the last point, %d: use more replicates", b, uint64(MaxPoints-1))
	case b.Points > room/b.Dims/b.Replicates:
		return fmt.Errorf("block %+v does not fit in %d values", b, room)
	}
	return nil
}

// row fills one coordinate of every replicate in the block.
func (g *Generator) row(dst []float64, dim int, b *Block, space *scratch) {
	padded := dim >= MaxDims && g.sequence != Random
	binary := g.sequence == Sobol || g.sequence == Niederreiter
	if binary && !padded && g.randomize == Owen {
		g.owenRow(dst, dim, b, space)
		return
	}
	for r := range b.Replicates {
		replicate := b.Replicate + r
		if g.randomize == None {
			replicate = 0
		}
		out := dst[r*b.Points:][:b.Points]
		own, common := g.keys(dim).at(uint64(replicate)), g.keys(-1).at(uint64(replicate))
		switch {
		case padded || g.sequence == LatinHypercube:
			latin(out, b.First, own, space)
		case g.sequence == Random:
			random(out, b.First, own)
		case binary:
			g.binaryRow(out, dim, b.First, own, common, space)
		default:
			g.radixRow(out, dim, b.First, own, common)
		}
	}
}

// keys is the stream of one coordinate's keys, one for each replicate. Coordinate −1 holds those that all share.
func (g *Generator) keys(dim int) key { return g.root.at(uint64(dim)) }

// shift adds a uniform number to each of x, modulo 1 (Cranley and Patterson, 1976).
func shift(x []float64, k key) {
	by := float64(k>>32) / (1 << 32)
	for i, u := range x {
		if u += by; u >= 1 {
			u--
		}
		x[i] = max(u, 0x1p-53)
	}
}
