package returns

import (
	"math"
	"slices"
)

// For a standard normal Z, rootMean is C = E|Z|^½ and rootSpread is s = sd(|Z|^½)/C, of equation 15.13.
var (
	rootMean   = math.Pow(2, 0.25) * math.Gamma(0.75) / math.Sqrt(math.Pi)
	rootSpread = math.Sqrt(math.Sqrt(2/math.Pi)-rootMean*rootMean) / rootMean
)

// LocalVol is a locally constant volatility.
type LocalVol struct {
	// Vol is the standard deviation of one return, not yet annualised.
	Vol float64
	// Length is the number of recent returns that it rests on.
	Length     int
	Thresholds Thresholds
}

// AdaptiveVol estimates today's volatility from log returns, oldest first, by section 15.3.4:
// θ is the mean of |R|^½, with the standard error sθ/√n. The thresholds are those whose
// one-day forecasts of |R|^½ had the least squared error. It returns zero for no returns.
func AdaptiveVol(returns []float64) LocalVol {
	const (
		step    = 20   // m₀; the chapter finds 10 to 50 equally good
		longest = 1000 // four years
		tuning  = 500  // the days whose forecasts choose the thresholds
	)
	n := len(returns)
	if n == 0 {
		return LocalVol{}
	}
	sums := make([]float64, n+1)
	for t, r := range returns {
		sums[t+1] = sums[t] + math.Sqrt(math.Abs(r))
	}
	mean := func(from, to int) Estimate {
		count := float64(to - from)
		theta := (sums[to] - sums[from]) / count
		both := []float64{theta, rootSpread * theta / math.Sqrt(count)}
		return Estimate{both[:1], both[1:]}
	}
	grid := ThresholdGrid(3, 2.5, 2, 1.5, 1) // a tie goes to the first, which is the steadiest
	losses := make([]float64, len(grid))
	for t := max(step, n-tuning); t < n; t++ {
		for i, w := range SearchWindows(mean, t, step, longest, grid) {
			miss := math.Sqrt(math.Abs(returns[t])) - w.Value[0]
			losses[i] += miss * miss
		}
	}
	best := max(0, slices.Index(losses, slices.Min(losses)))
	w := SearchWindows(mean, n, step, longest, grid)[best]
	root := w.Value[0] / rootMean
	return LocalVol{Vol: root * root, Length: w.Length, Thresholds: grid[best]}
}
