package study

import (
	"cmp"
	"slices"
)

// StarDiscrepancy returns the star discrepancy of the points (x[i], y[i]): the largest gap
// between the area of a box with a corner at the origin and its share of the
// points. It is exact, and takes time in the square of their number.
func StarDiscrepancy(x, y []float64) (worst float64) {
	order := make([]int, len(x))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(x[a], x[b]) })
	share := 1 / float64(len(x))
	// The worst box has its far sides at points or at 1, and just holds or just misses those on them.
	heights := []float64{1} // of the points left of the sweep, rising, and then the top
	tooFew := func(width float64) {
		for below, h := range heights {
			worst = max(worst, width*h-float64(below)*share)
		}
	}
	for _, i := range order {
		tooFew(x[i])
		at, _ := slices.BinarySearch(heights, y[i])
		heights = slices.Insert(heights, at, y[i])
		for below, h := range heights[:len(heights)-1] {
			worst = max(worst, float64(below+1)*share-x[i]*h)
		}
	}
	tooFew(1)
	return worst
}
