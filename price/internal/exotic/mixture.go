package exotic

import (
	"math"
	"math/bits"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// shifts describe importance sampling from a mixture of normals with moved
// means. The zero value moves nothing. Any shifts leave a price unbiased, so a
// bumped market can keep those of its base case.
type shifts struct {
	// duals holds a vector λ for each part of the mixture, whose mean is C·λ.
	duals [][]float64
	// slots name a part, or hold len(duals) for no shift. A path takes a slot by
	// its first coordinate, and their number is a power of two, so a net fills them evenly.
	slots []int
	// opposite says that they suit the barrier option that pays when this one does not.
	opposite bool
}

const (
	// A part worth under leastPartShare of the best cannot show in a price, and would only take up paths.
	leastPartShare = 1e-8
	// There are at least fewestSlots, and one in so many is not shifted.
	fewestSlots = 32
)

// allot shares out the slots by each part's worth, a logarithm. A part that could show in a price gets
// at least one. So does no shift, which bounds the weights (Hesterberg, 1995).
func allot(duals [][]float64, worth []float64) (s shifts) {
	if len(duals) == 0 {
		return s
	}
	var shares []float64
	top := slices.Max(worth)
	for k, w := range worth {
		if share := math.Exp(w - top); share > leastPartShare {
			s.duals, shares = append(s.duals, duals[k]), append(shares, share)
		}
	}
	size := max(fewestSlots, 1<<bits.Len(uint(2*len(shares))))
	spare := size - len(shares) - size/fewestSlots
	total, sum := vec.Sum(shares), 0.0
	for k, share := range shares {
		sum += share
		for len(s.slots) <= k+int(sum/total*float64(spare)+0.5) {
			s.slots = append(s.slots, k)
		}
	}
	for len(s.slots) < size {
		s.slots = append(s.slots, len(shares))
	}
	return s
}

// A mixture applies shifts in one market.
type mixture struct {
	slots        []int
	parts        int
	duals, means []float64 // a row for each part, and a column for each
	offsets      []float64 // the logarithm of each part's chance, less λᵀCλ/2
	unshifted    float64   // the chance of no shift
}

// in returns the mixture for rows whose covariance matrix times a vector is given by times.
// That may return further rows, which then move with the others.
func (s shifts) in(times func(dual []float64) []float64) *mixture {
	m := &mixture{slots: s.slots, parts: len(s.duals)}
	if m.parts == 0 {
		return m
	}
	m.duals = slices.Concat(s.duals...)
	chances := make([]float64, m.parts+1)
	for _, k := range s.slots {
		chances[k] += 1 / float64(len(s.slots))
	}
	for k, dual := range s.duals {
		mean := times(dual)
		m.means = append(m.means, mean...)
		m.offsets = append(m.offsets, math.Log(chances[k])-vec.Dot(dual, mean)/2)
	}
	m.means, m.unshifted = factor.Transpose(m.means, m.parts, len(m.means)/m.parts), chances[m.parts]
	return m
}

// taken is the number of coordinates, from the first, that the mixture draws.
func (m *mixture) taken() int { return min(m.parts, 1) }

// shift moves the rows x, and returns each path's weight, or nil if nothing moves.
func (m *mixture) shift(b *sim.Block, x []float64) []float64 {
	if m.parts == 0 {
		return nil
	}
	weights, parts := b.Rows(1), b.Rows(m.parts+1)
	b.Normals(weights, 0)
	vec.NormCDF(weights, weights)
	clear(parts)
	for path, u := range weights {
		parts[m.slots[min(int(u*float64(len(m.slots))), len(m.slots)-1)]*b.N+path] = 1
	}
	vec.MatMulAdd(x, m.means, parts, len(m.means)/m.parts, m.parts, b.N)
	vec.MatMul(parts, m.duals, x, m.parts, len(m.duals)/m.parts, b.N)
	vec.Fill(weights, m.unshifted)
	for k, offset := range m.offsets {
		row := b.Row(parts, k)
		vec.ExpAffine(row, 1, row, offset)
		vec.Add(weights, weights, row)
	}
	vec.Fill(parts[:b.N], 1)
	vec.Div(weights, parts, weights)
	return weights
}

// weigh multiplies each of some rows by the weights that shift returned.
func weigh(rows, weights []float64) {
	for ; len(weights) > 0 && len(rows) > 0; rows = rows[len(weights):] {
		vec.Mul(rows[:len(weights)], rows, weights)
	}
}

// finish allows for the mixture in a design that uses it.
func (m *mixture) finish(d Design) Design {
	d.Estimator.MinPoints = max(d.Estimator.MinPoints, 2*len(m.slots))
	if m.parts > 0 {
		d.Name += ", importance sampling"
		d.Estimator.Dim++
	}
	return d
}
