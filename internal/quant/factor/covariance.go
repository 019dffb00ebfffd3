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
func Covariance(m market.Model, from, to float64) []float64 { return CrossCovariance(m, nil, from, to) }

// CrossCovariance is [Covariance] with σᵢ taken from other curves, if there are any. Their maturities must be among m's.
func CrossCovariance(m market.Model, others []market.VolCurve, from, to float64) []float64 {
	n := len(m.Assets)
	c, sd := make([]float64, n*n), make([]float64, n)
	left := sd
	if others != nil {
		left = make([]float64, n)
	}
	var fading []float64
	if from < Settled(m.Correlation) {
		fading = make([]float64, n*n)
	}
	for _, end := range Pieces(m, from, to) {
		for i, a := range m.Assets {
			sd[i] = Deviation(a.Vol, from, end)
		}
		for i, curve := range others {
			left[i] = Deviation(curve, from, end)
		}
		addProduct(c, 1, left, sd)
		if share := TodaysShare(m.Correlation, from, end); share > 0 {
			addProduct(fading, share, left, sd)
		}
		from = end
	}
	if n > 1 {
		Correlate(m.Correlation, c, fading)
	}
	return c
}

// Deviation returns that of a log return over [from, to].
func Deviation(c market.VolCurve, from, to float64) float64 {
	return math.Sqrt(max(c.Variance(to)-c.Variance(from), 0))
}

// addProduct adds weight·x·yᵀ to c. If x is y, it stays symmetric to the last bit.
func addProduct(c []float64, weight float64, x, y []float64) {
	root := math.Sqrt(weight)
	for i, xi := range x {
		row := c[i*len(y):][:len(y)]
		for j, yj := range y {
			row[j] += (root * xi) * (root * yj)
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
