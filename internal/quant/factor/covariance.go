// Package factor forms the covariance of log returns and takes its square roots.
//
// Matrices are dense, n × n and stored by rows. Every root accepts a singular
// matrix, and can be continued from a base case so that a small change in the
// matrix makes a small change in the root, even among equal eigenvalues.
package factor

import (
	"math"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/market"
)

// Covariance returns Cᵢⱼ = ∫ρᵢⱼσᵢσⱼ dt over [from, to], where σ is the forward
// vol. The rows of m's correlation must follow its assets, as after Select.
func Covariance(m market.Model, from, to float64) []float64 {
	n := len(m.Assets)
	c, sd := make([]float64, n*n), make([]float64, n)
	var fading []float64
	if from < Settled(m.Correlation) {
		fading = make([]float64, n*n)
	}
	for _, end := range Pieces(m, from, to) {
		for i, a := range m.Assets {
			sd[i] = math.Sqrt(max(a.Vol.Variance(end)-a.Vol.Variance(from), 0))
		}
		addSquare(c, 1, sd)
		if share := TodaysShare(m.Correlation, from, end); share > 0 {
			addSquare(fading, share, sd)
		}
		from = end
	}
	if n > 1 {
		Correlate(m.Correlation, c, fading)
	}
	return c
}

// addSquare adds weight·x·xᵀ to c, which stays symmetric to the last bit.
func addSquare(c []float64, weight float64, x []float64) {
	root := math.Sqrt(weight)
	for i, xi := range x {
		row := c[i*len(x):][:len(x)]
		for j, xj := range x {
			row[j] += (root * xi) * (root * xj)
		}
	}
}

// Pieces cuts [from, to] wherever a forward vol changes, and returns the end of each piece.
func Pieces(m market.Model, from, to float64) []float64 {
	ends := []float64{to}
	for _, a := range m.Assets {
		if len(a.Vol) < 2 {
			continue
		}
		// A curve may have a point for each of thousands of steps, and each step asks for its pieces.
		first := sort.Search(len(a.Vol), func(k int) bool { return a.Vol[k].Maturity > from })
		for _, p := range a.Vol[first:] {
			if p.Maturity >= to {
				break
			}
			ends = append(ends, p.Maturity)
		}
	}
	slices.Sort(ends)
	return slices.Compact(ends)
}
