package fourier

import (
	"cmp"
	"slices"
	"sync"
)

// A minorRule is a way to integrate over all of a period's axes but the main one.
type minorRule int

const (
	sparse minorRule = iota
	matched
	sampled
)

// stages lists the refinements. The range reaches so many standard deviations
// each side, and accuracy is what the coarser rules are sized for.
var stages = [...]struct {
	rule        minorRule
	reach       float64
	terms, main int
	accuracy    float64
	points      int
}{
	{sparse, 7, 32, 5, 1e-5, 0},
	{sparse, 8, 44, 7, 1e-6, 0},
	{sparse, 9.5, 64, 10, 1e-8, 0},
	{sparse, 12, 120, 20, 1e-11, 0},
	{sparse, 14, 224, 48, 1e-12, 0},
	{sparse, 16, 448, 128, 1e-12, 0},
	{sparse, 18, 1024, 384, 1e-12, 0},
	{matched, 7.5, 36, 5, 1e-6, 0},
	{matched, 9.5, 64, 10, 1e-8, 0},
	{matched, 12, 120, 20, 1e-10, 0},
	{sampled, 11, 96, 14, 1e-6, 1 << 12},
	{sampled, 12, 144, 18, 1e-7, 1 << 14},
	{sampled, 14, 224, 24, 1e-9, 1 << 16},
	{sampled, 14, 224, 24, 1e-10, 1 << 18},
}

// From manyAssets on, matched moments are far cheaper than the first sparse grid, and more accurate.
const manyAssets = 8

// Under tightTolerance sampling seldom gets there, so every sparse grid that fits is tried before it.
const tightTolerance = 1e-5

type ladderKey struct {
	assets int
	tight  bool
}

var ladders sync.Map // by ladderKey

// ladder returns the stages for a fund of so many assets, in the order that they are tried.
func ladder(assets int, tolerance float64) (order []int) {
	key, dims := ladderKey{assets, tolerance < tightTolerance}, max(assets-2, 0)
	if known, ok := ladders.Load(key); ok {
		return known.([]int)
	}
	for stage, at := range stages {
		switch {
		case at.rule == sparse && sparseSize(dims, stage+2)*float64(dims) > maxSparse:
		case assets < manyAssets && at.rule != sparse:
		case assets >= manyAssets && stage == 0:
		default:
			order = append(order, stage)
		}
	}
	// The cost is in sampled points, and is 0 for matched moments. A sparse grid's node is summed for each term, and a point only once.
	cost := func(stage int) float64 {
		switch at := stages[stage]; {
		case at.rule != sparse:
			return float64(replicates * at.points)
		case key.tight:
			return 1
		default:
			return float64(at.terms) / 2 * sparseSize(dims, stage+2)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(cost(a), cost(b)) })
	ladders.Store(key, order)
	return order
}
