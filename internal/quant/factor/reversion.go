package factor

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// settledHalfLives is when today's correlations are taken to have faded, so that later steps and periods can share one law.
// What that leaves out of a covariance is under 2 × 2⁻⁴⁰ / (40 ln 2), or 7e-14, of the variance up to then.
const settledHalfLives = 40

// Settled returns the time in years from which the correlations no longer change. It is 0 if they never do.
func Settled(c market.Correlation) float64 {
	if c.LongRun == nil || slices.EqualFunc(c.Matrix, c.LongRun.Matrix, slices.Equal) {
		return 0
	}
	return settledHalfLives * halfLife(c.LongRun)
}

func halfLife(long *market.LongRun) float64 { return long.HalfLifeDays * market.Date(0).YearsTo(1) }

// Fading returns the yearly rate at which today's correlations give way to the long run's, which c must have.
func Fading(c market.Correlation) float64 { return math.Ln2 / halfLife(c.LongRun) }

// TodaysShare returns the weight of today's correlations beside the long-run ones over [from, to]:
// the mean of 2^(−t/half-life). It is 0 if there is no difference between the two.
func TodaysShare(c market.Correlation, from, to float64) float64 {
	if from >= Settled(c) {
		return 0
	}
	h := halfLife(c.LongRun)
	share := math.Exp2(-from / h)
	if decay := math.Ln2 * (to - from) / h; decay > 0 {
		share *= -math.Expm1(-decay) / decay
	}
	return share
}

// Correlate turns the integrals ∫fᵢⱼ dt in whole into ∫ρᵢⱼ(t)fᵢⱼ dt. fading holds the same
// integrals with each piece of time weighted by its [TodaysShare], or is nil if those are all 0.
func Correlate(c market.Correlation, whole, fading []float64) {
	long := c.Matrix
	if c.LongRun != nil {
		long = c.LongRun.Matrix
	}
	n := len(long)
	for i, row := range long {
		vec.Mul(whole[i*n:][:n], whole[i*n:], row)
		if fading == nil {
			continue
		}
		for j, rho := range row {
			whole[i*n+j] += (c.Matrix[i][j] - rho) * fading[i*n+j]
		}
	}
}

// MeanCorrelation returns the mean of the correlations over [from, to], in years.
// It is the correlation of the returns over that span, if no forward vol changes within it.
func MeanCorrelation(c market.Correlation, from, to float64) [][]float64 {
	n := len(c.Matrix)
	mean := slices.Repeat([]float64{1}, n*n)
	Correlate(c, mean, slices.Repeat([]float64{TodaysShare(c, from, to)}, n*n))
	return slices.Collect(slices.Chunk(mean, max(n, 1)))
}
