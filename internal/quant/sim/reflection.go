package sim

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// turnedDraws is the number of leading draws among which a direction is sought.
const turnedDraws = 64

// A reflection turns the leading draws, so that the first runs in a chosen direction (Imai and Tan 2006).
// It is the unit normal of a Householder mirror. The nil one changes nothing.
type reflection []float64

// reflectionTo scales a direction to a length of 1, times a side of ±1, and returns the reflection that takes the first axis there.
// The side is the one for which that comes nearest to changing only a sign. It is nil if the direction has no length.
func reflectionTo(direction []float64) (r reflection, side float64) {
	length := math.Sqrt(vec.Dot(direction, direction))
	if length == 0 || !vec.Finite(length) {
		return nil, 0
	}
	side = -math.Copysign(1, direction[0])
	vec.Affine(direction, side/length, direction, 0)
	r = slices.Clone(direction)
	r[0]--
	vec.Affine(r, 1/math.Sqrt(vec.Dot(r, r)), r, 0)
	return r, side
}

// apply reflects the rows of draws z.
func (r reflection) apply(b *Block, z []float64) {
	if r == nil {
		return
	}
	defer b.Rewind(b.Mark())
	dot := b.Rows(1)
	vec.MatMul(dot, r, z, 1, len(r), b.N)
	for j, v := range r {
		if v != 0 {
			vec.Axpy(b.Row(z, j), -2*v, dot, b.Row(z, j))
		}
	}
}
