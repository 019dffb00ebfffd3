package localvol

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A table is a smooth function's values at from + i·step. It has four or more.
type table struct {
	values     []float64
	from, step float64
}

func (t table) point(i int) float64 { return t.from + float64(i)*t.step }

// points fills dst with the first points, and returns it.
func (t table) points(dst []float64) []float64 {
	count := 0.0 // converting the index would make each point wait for the last
	for i := range dst {
		dst[i] = t.from + count*t.step
		count++
	}
	return dst
}

// sample sets dst to the function at each x, by cubics through four points, and by straight lines past the ends.
func (t table) sample(dst, x []float64) { vec.Cubic(dst, x, t.values, t.from, t.step) }

// invert sets dst to the places at which t, which must rise, has the given values, which must not fall. It uses Hermite's cubics.
func (t table) invert(dst, values []float64) {
	v, last := t.values, len(t.values)-1
	for i, j := 0, 0; j < len(values); i++ {
		rise, left, right := v[i+1]-v[i], 1.0, 1.0
		if i > 0 && i < last-1 {
			left, right = 2*rise/(v[i+1]-v[i-1]), 2*rise/(v[i+2]-v[i])
		}
		square, cube, scale, from := 3-2*left-right, left+right-2, 1/rise, t.point(i)
		for ; j < len(values) && (i == last-1 || !(v[i+1] < values[j])); j++ {
			u := (values[j] - v[i]) * scale
			dst[j] = from + u*(left+u*(square+u*cube))*t.step
		}
	}
}

// inverse returns a table, for lookups, of the inverse of t's straight lines. t must not fall.
func (t table) inverse() table {
	const finer = 8 // a steep tail takes up most of the range
	v := t.values
	out := table{make([]float64, finer*len(v)), v[0], (v[len(v)-1] - v[0]) / float64(finer*len(v)-1)}
	i := 0
	for j := range out.values {
		y := out.point(j)
		for i < len(v)-2 && v[i+1] <= y {
			i++
		}
		out.values[j] = t.point(i + 1)
		if y < v[i+1] {
			out.values[j] -= t.step * (v[i+1] - y) / (v[i+1] - v[i])
		}
	}
	return out
}

// forLookup changes t so that its straight lines have the function's mean over each cell, and not its values at the ends.
func (t table) forLookup() table {
	v, before := t.values, t.values[0]
	for i := 1; i < len(v)-1; i++ {
		before, v[i] = v[i], v[i]-(before-2*v[i]+v[i+1])*(1.0/12)
	}
	return t
}

// lookup is sample for a block of paths, by straight lines, and flat past the ends.
func (t table) lookup(dst, x []float64) { vec.Lookup(dst, x, t.values, t.from, t.step) }

// normalKernel sets weights, which have an odd length, to those that average a table over a normal draw whose deviation is so many cells.
func normalKernel(weights []float64, cells float64) {
	half := len(weights) / 2
	if cells < resolvedKernel {
		variance := cells * cells
		far := variance * (3*variance - 1) / 24 // these five match the normal's moments up to the fifth
		near := variance/2 - 4*far
		clear(weights)
		copy(weights[half-2:], []float64{far, near, 1 - 2*near - 2*far, near, far})
		return
	}
	for i := range weights {
		x := float64(i-half) / cells
		weights[i] = -x * x / 2
	}
	vec.Exp(weights, weights)
	vec.Affine(weights, 1/vec.Sum(weights), weights, 0)
}

// resolvedKernel is the deviation, in cells, from which a sampled normal density has the right variance to five digits.
const resolvedKernel = 0.9

// kernelReach returns how many cells to each side a normal draw needs, given its deviation in cells and how many deviations matter.
func kernelReach(cells, deviations float64) int {
	if cells < resolvedKernel {
		return 2
	}
	return int(math.Ceil(cells * deviations))
}
