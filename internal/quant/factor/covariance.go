// Package factor forms the covariance of log returns and takes its square roots.
//
// Matrices are dense, n × n and stored by rows. Every root accepts a singular
// matrix, and can be continued from a base case so that a small change in the
// matrix makes a small change in the root, even among equal eigenvalues.
package factor

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Covariance returns Cᵢⱼ = ρᵢⱼ∫σᵢσⱼ dt over [from, to], where σ is the forward
// vol. The rows of m's correlation must follow its assets, as after Select.
func Covariance(m market.Model, from, to float64) []float64 {
	n := len(m.Assets)
	c, sd := make([]float64, n*n), make([]float64, n)
	for _, end := range Pieces(m, from, to) {
		for i, a := range m.Assets {
			sd[i] = math.Sqrt(max(a.Vol.Variance(end)-a.Vol.Variance(from), 0))
		}
		for i, si := range sd {
			row := c[i*n:][:n]
			for j, sj := range sd {
				row[j] += si * sj
			}
		}
		from = end
	}
	if n > 1 {
		for i, rho := range m.Correlation.Matrix {
			row := c[i*n:][:n]
			for j, r := range rho {
				row[j] *= r
			}
		}
	}
	return c
}

// Pieces cuts [from, to] wherever a forward vol changes, and returns the end of each piece.
func Pieces(m market.Model, from, to float64) []float64 {
	ends := []float64{to}
	for _, a := range m.Assets {
		if len(a.Vol) < 2 {
			continue
		}
		for _, p := range a.Vol {
			if from < p.Maturity && p.Maturity < to {
				ends = append(ends, p.Maturity)
			}
		}
	}
	slices.Sort(ends)
	return slices.Compact(ends)
}
