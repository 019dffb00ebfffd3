package sums

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// varianceOf returns Var Σ wᵢuᵢ = Σᵢⱼ wᵢwⱼ·(exp Cov(Rᵢ, Rⱼ) − 1), or false if that would take too long.
//
// Both ways visit the pairs with j ≤ i one asset at a time. The series in
// powers needs independent steps, so that up to its own time each of an asset's rows has the covariances of its last.
func (s *conditional) varianceOf(w []float64) (variance float64, ok bool) {
	// The series in powers is the quicker on many times, but cancels too much at large loadings. Pairs take time as the terms' square.
	const fewestPowerTimes, mostPowerLoading, mostPairedTerms = 32, 1.5, 3000
	switch {
	case s.law.Times > fewestPowerTimes && max(s.high, -s.low) < mostPowerLoading && !s.law.Remembers():
		return max(s.varianceByPowers(w), 0), true
	case s.n <= mostPairedTerms:
		return max(s.varianceByPairs(w), 0), true
	}
	return 0, false
}

func (s *conditional) varianceByPairs(w []float64) (variance float64) {
	n, assets := s.n, s.law.Assets
	buffer := make([]float64, 2*n)
	column, row := buffer[:n], buffer[n:]
	for a := 0; a < assets && s.law.Err() == nil; a++ {
		for i, covariances := range s.law.RowsOf(a, column) {
			lower := row[:i+1]
			vec.Axpy(lower, -s.a[i], s.a, covariances)
			vec.Exp(lower, lower)
			vec.Affine(lower, 1, lower, -1)
			variance += w[i] * (2*vec.Dot(lower, w) - w[i]*lower[i])
		}
	}
	return variance
}

// varianceByPowers expands exp(−aᵢaⱼ) in powers. Each is a product of a function
// of i and one of j, so running sums take the time from n² to n × assets.
func (s *conditional) varianceByPowers(w []float64) (variance float64) {
	n, assets := s.n, s.law.Assets
	buffer := make([]float64, 2*n)
	earlier, later := buffer[:n], buffer[n:]
	largest := math.Pow(max(s.high, -s.low), 2)
	for a := 0; a < assets && s.law.Err() == nil; a++ {
		s.law.Column(earlier, n-assets+a)
		vec.Exp(earlier, earlier)
		vec.Affine(earlier, 1, earlier, -1) // the power 0 takes the − 1
		vec.Mul(earlier, earlier, w)
		copy(later, w)
		for k, coefficient, size := 0, 1.0, 1.0; size > 1e-17; k++ {
			running, sum, j := 0.0, 0.0, 0
			for i := a; i < n; i += assets {
				for ; j < i; j++ {
					running += earlier[j]
				}
				sum += later[i] * (2*running + earlier[i])
			}
			variance += coefficient * sum
			if k == 0 {
				vec.Add(earlier, earlier, w)
			}
			vec.Mul(earlier, earlier, s.a)
			vec.Mul(later, later, s.a)
			coefficient, size = -coefficient/float64(k+1), size*largest/float64(k+1)
		}
	}
	return variance
}
