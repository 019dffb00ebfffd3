package exotic

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A bridge builds a normal vector with independent steps: the end first, and then the middle of each gap given
// its ends. Unlike that of package paths it conditions on whole vectors, so that on vol curves of different
// shapes the first draws still settle the end, and the next ones the middle.
type bridge struct {
	size int
	gaps []gap
}

// In a gap, the middle is left + gain·(right − left) + root·draws. The time −1 is today, and the first gap has no right.
type gap struct {
	left, middle, right int
	gain, root          []float64
}

// components are the directions that the draws of a gap follow: the principal components of returns that are multiplied by scales.
type components struct{ scales, vectors []float64 }

// weigh multiplies a covariance by the scales on both sides, in place.
func (c components) weigh(cov []float64) []float64 {
	for i, scale := range c.scales {
		row := cov[i*len(c.scales):][:len(c.scales)]
		vec.Mul(row, row, c.scales)
		vec.Affine(row, scale, row, 0)
	}
	return cov
}

// root returns a square root of a covariance, which it overwrites.
func (c components) root(cov []float64) []float64 {
	n := len(c.scales)
	root := factor.Along(c.weigh(cov), c.vectors, n)
	for i, scale := range c.scales {
		vec.Affine(root[i*n:][:n], 1/scale, root[i*n:], 0)
	}
	return root
}

// newBridge takes the covariance up to each time. Each step's must be definite. It is cut short if ctx ends.
func newBridge(ctx context.Context, covariances [][]float64, along components) *bridge {
	n, last := len(along.scales), len(covariances)-1
	between := func(from, to int) []float64 {
		c := slices.Clone(covariances[to])
		if from >= 0 {
			vec.Sub(c, c, covariances[from])
		}
		return c
	}
	br := &bridge{n, []gap{{-1, last, -1, nil, along.root(between(-1, last))}}}
	for open := [][2]int{{-1, last}}; len(open) > 0 && ctx.Err() == nil; open = open[1:] {
		left, right := open[0][0], open[0][1]
		if right-left < 2 {
			continue
		}
		middle := (left + right + 1) / 2
		gain, unsettled := solveRows(between(left, right), between(left, middle), n), make([]float64, n*n)
		vec.MatMul(unsettled, gain, between(middle, right), n, n, n)
		br.gaps = append(br.gaps, gap{left, middle, right, gain, along.root(unsettled)})
		open = append(open, [2]int{left, middle}, [2]int{middle, right})
	}
	return br
}

// solveRows turns y into y·c⁻¹, for a definite c, and returns it.
func solveRows(c, y []float64, n int) []float64 {
	solve := factor.Solver(c, n)
	for row := range slices.Chunk(y, n) {
		copy(row, solve(row))
	}
	return y
}

// dim is the number of draws, and of rows in a path.
func (br *bridge) dim() int { return br.size * len(br.gaps) }

// build returns the rows of the paths that the draws z make. Row k·size + a of z drives column a in gap k.
func (br *bridge) build(b *sim.Block, z []float64) []float64 {
	n := br.size
	x, span := b.Rows(br.dim()), b.Rows(n)
	at := func(t int) []float64 { return x[t*n*b.N:][:n*b.N] }
	for k, g := range br.gaps {
		middle := at(g.middle)
		vec.MatMul(middle, g.root, z[k*n*b.N:], n, n, b.N)
		switch {
		case g.left >= 0:
			vec.Sub(span, at(g.right), at(g.left))
			vec.MatMulAdd(middle, g.gain, span, n, n, b.N)
			vec.Add(middle, middle, at(g.left))
		case g.right >= 0:
			vec.MatMulAdd(middle, g.gain, at(g.right), n, n, b.N)
		}
	}
	return x
}
