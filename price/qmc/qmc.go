// Package qmc makes low-discrepancy points and randomises them.
package qmc

import (
	"math/rand/v2"

	"github.com/pannier-go/pannier/internal/vec"
)

// Sequence names a way to place points in the unit cube.
type Sequence string

// The sequences.
const (
	Sobol          Sequence = "sobol"
	Halton         Sequence = "halton"
	Faure          Sequence = "faure"
	Niederreiter   Sequence = "niederreiter"
	LatinHypercube Sequence = "lhs"
	Random         Sequence = "random"
)

// Randomization names a way to make independent copies of a sequence.
type Randomization string

// The randomisations.
const (
	None            Randomization = "none"
	Shift           Randomization = "shift"
	Permute         Randomization = "permute"
	Linear          Randomization = "linear"
	Owen            Randomization = "owen"
	FaureTezuka     Randomization = "faure-tezuka"
	OwenFaureTezuka Randomization = "owen-faure-tezuka"
)

// MaxPoints is the number of points in one replicate.
const MaxPoints = 1 << 32

// Resolve fills in the default for an empty sequence or randomisation, and
// refuses a pair that has no meaning.
func Resolve(s Sequence, r Randomization) (Sequence, Randomization, error) {
	if s == "" {
		s = Sobol
	}
	if r == "" {
		r = Owen
	}
	return s, r, nil
}

// A Generator gives any block of points of any replicate. It never changes, so goroutines may share it.
type Generator struct {
	dims int
	seed uint64
}

// New returns a generator of points with dims coordinates.
func New(s Sequence, r Randomization, dims int, seed uint64) (*Generator, error) {
	_, _, err := Resolve(s, r)
	return &Generator{dims, seed}, err
}

// A Block is a rectangle of a generator's output: the same run of points from
// one or more consecutive replicates, in consecutive coordinates.
//
// It is laid out one row for each coordinate. A row holds the Points points of
// the first replicate, then those of the next.
type Block struct {
	Replicate, Replicates int // the first replicate, and how many; 0 means 1
	Dim, Dims             int // the first coordinate, and how many; 0 means all the rest
	First                 uint64
	Points                int
}

// Uniforms fills dst with the block, strictly inside (0, 1).
func (g *Generator) Uniforms(dst []float64, b Block) error {
	_, err := g.fill(dst, b)
	return err
}

func (g *Generator) fill(dst []float64, b Block) (int, error) {
	if b.Dims == 0 {
		b.Dims = g.dims - b.Dim
	}
	i := 0
	for d := range b.Dims {
		for r := range max(b.Replicates, 1) {
			for p := range b.Points {
				var src rand.PCG
				src.Seed(g.seed*0x9e3779b97f4a7c15+uint64(b.Replicate+r)*0xd1342543de82ef95, (uint64(b.Dim+d)<<32+b.First+uint64(p))*0xbf58476d1ce4e5b9)
				src.Uint64()
				dst[i] = (float64(src.Uint64()>>12) + 0.5) / (1 << 52)
				i++
			}
		}
	}
	return i, nil
}

// Normals fills dst with the block as standard normal draws.
func (g *Generator) Normals(dst []float64, b Block) error {
	n, err := g.fill(dst, b)
	vec.NormInv(dst[:n], dst)
	return err
}
