// Package sim is the simulation driver. It feeds an Estimator blocks of normal
// draws from independent randomisations of a sequence, fits its controls, and
// doubles the points until the error is small enough.
package sim

import (
	"cmp"
	"math"
	"sync"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

// An Estimator turns standard normal draws into samples of a price.
type Estimator struct {
	// Dim is the number of draws in a path, most important first.
	Dim int
	// Sample writes rows of b.N values to out: the discounted payoff, then each
	// control, then each extra. Many goroutines call it at once, so it must
	// change nothing else, and take its working space from b.Rows.
	Sample func(b *Block, out []float64)
	// Controls counts the rows of mean zero whose slopes the driver fits. They are in the units of the payoff.
	Controls int
	// Extras counts further rows that are only averaged, such as derivatives.
	Extras int

	// The rest are optional.

	// Rows is about how many rows Sample works on; 2·Dim by default. It sets the width of a block.
	Rows int
	// Cost is a guess at the nanoseconds a path takes; 4·Dim by default.
	Cost float64
	// Pilot is the number of paths that slopes are fitted on; 256 or more by default.
	Pilot int
	// MinPoints is the points of each replicate before the error is first
	// trusted, a power of two. The default, 16, suits a smooth sample.
	MinPoints int
	// HalfRounds also tests the error half way between two doublings, which saves an eighth of the paths on average.
	// It suits a sample whose error falls little faster than a random one's, since such points are less even.
	HalfRounds bool
	// Smooth says that the sample is never flat, so a price of zero is too small
	// for floating point, and not a want of paths.
	Smooth bool
	// Rare says that the sample is a constant on all but some paths. Until one of
	// those is seen its error is unknown, as it is for any other price of zero.
	Rare bool
	// KinkError is for a sample with kinks or jumps. Every path may miss one whose chance is
	// under 1/paths, and the replicates then agree on a wrong price. So the error
	// includes KinkError/paths of the price, or of KinkExposure if that is more.
	KinkError, KinkExposure float64
	// Extremes, if set, raises that to what the sample's own jumps and tails are worth.
	Extremes *Extremes
	// Tail, if set, gives the part of the price that so many paths seldom reach. The error includes it.
	Tail func(paths int64) float64
	// Rough says that draws of six digits will do, as they do on tables that have fewer.
	Rough bool
	// Steps is set for a sample that has a bias from time steps.
	Steps Steps
	// Extrapolation is the share of that bias that is added to the price (Richardson). The error counts the rest.
	Extrapolation float64
}

// PayoffKinks is the KinkError of a payoff's own kinks.
const PayoffKinks = 0.5

// An exposure counts for at most mostExposure prices, or a nearly worthless option could never meet its tolerance.
const mostExposure = 32

// unseen returns the error that replicates cannot show.
func (e Estimator) unseen(price float64, paths int64) float64 {
	price = math.Abs(price)
	kinks := e.KinkError * max(price, min(e.KinkExposure, mostExposure*price)) / float64(paths)
	if e.Tail != nil {
		kinks = math.Hypot(kinks, e.Tail(paths))
	}
	if e.Extremes != nil {
		return max(kinks, e.Extremes.Worth(paths))
	}
	return kinks
}

func (e Estimator) cost() float64 { return cmp.Or(e.Cost, 4*float64(e.Dim+1)) }

// A Block is the paths that one call of Sample works on. All its data are rows
// of N values, one for each path, laid end to end.
type Block struct {
	// N is the number of paths, a multiple of 16.
	N int
	// SkipsBias asks for zeros in place of the sample of the steps' bias.
	SkipsBias bool

	source *qmc.Generator
	at     qmc.Block
	// inverse, if set, turns uniform draws into normal ones in place of the full-precision function.
	inverse func(dst, p []float64)
	mirror  bool
	err     error
	arena   []float64
	claimed int
	// leading, if set, stands in for the first rows of draws.
	leading []float64
}

var blocks = sync.Pool{New: func() any { return new(Block) }}

// Normals fills the rows of dst with the draws of coordinates first, first+1, and so on.
func (b *Block) Normals(dst []float64, first int) {
	if len(dst) == 0 {
		return
	}
	at := b.at
	at.Dim, at.Dims = first, len(dst)/b.N
	var err error
	if b.inverse != nil {
		err = b.source.Uniforms(dst, at)
		b.inverse(dst, dst)
	} else {
		err = b.source.Normals(dst, at)
	}
	if err != nil {
		b.err = err
	}
	if b.mirror {
		vec.Affine(dst, -1, dst, 0)
	}
	if first*b.N < len(b.leading) {
		copy(dst, b.leading[first*b.N:])
	}
}

// Rows returns working space of k rows, holding anything, that lasts until Sample returns.
func (b *Block) Rows(k int) []float64 {
	from := b.claimed
	b.claimed += k * b.N
	if b.claimed > len(b.arena) {
		// Rows already handed out keep the old arena; the next block fits in this one.
		b.arena = make([]float64, b.claimed+b.claimed/2)
	}
	return b.arena[from:b.claimed:b.claimed]
}

// Mark returns a point to which Rewind can go back.
func (b *Block) Mark() int { return b.claimed }

// Rewind gives up the rows that were taken since the mark, so that the next ones are in cache.
func (b *Block) Rewind(mark int) { b.claimed = mark }

// Row returns row i of x.
func (b *Block) Row(x []float64, i int) []float64 { return x[i*b.N : (i+1)*b.N] }

// Fixed returns a block of n paths that has working space but no draws, for quadrature.
// Release it when done.
func Fixed(n int) *Block {
	b := blocks.Get().(*Block)
	*b = Block{N: n, arena: b.arena}
	return b
}

// Release gives up b and all its rows.
func (b *Block) Release() { blocks.Put(b) }
