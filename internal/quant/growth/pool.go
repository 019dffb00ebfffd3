package growth

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
)

// poolError bounds what pooling one group of periods changes in a price, as a share of the strike.
const poolError = 1e-8

// Pooled returns periods whose product has the law of those up to a maturity, in no order and with few distinct ones.
//
// Random rates make every period differ, but only by the sensitivity b of the bond that matures with the contract. A period's cumulants
// are very nearly quadratic in b. So periods that are otherwise alike give way to as many of two kinds, whose b has the same mean and variance.
func (p *Process) Pooled(maturity float64) []*Period {
	if !p.Deflates() {
		return p.Periods(maturity)
	}
	var kinds []periodKey
	bonds := map[periodKey][]float64{}
	for _, key := range p.keys(maturity) {
		b := key.bond
		key.bond = 0
		if bonds[key] == nil {
			kinds = append(kinds, key)
		}
		bonds[key] = append(bonds[key], b)
	}
	variance := 0.0
	for _, key := range kinds {
		all := bonds[key]
		key.bond = moments(all)[1]
		variance += p.period(key).Variance * float64(len(all))
	}
	var periods []*Period
	for _, key := range kinds {
		for _, key.bond = range pool(bonds[key], p.spread(key), variance) {
			periods = append(periods, p.period(key))
		}
	}
	return periods
}

// spread returns the range of the covariances of the assets' returns with the rate's driver, over a period. Only that bends the cumulants.
func (p *Process) spread(key periodKey) float64 {
	step, r := p.step(key), hybrid.Loading{p.frame.Reversion()[0]}
	var each []float64
	for _, log := range p.frame.Logs() {
		each = append(each, step.Of(log, r))
	}
	return slices.Max(each) - slices.Min(each)
}

// pool returns as many sensitivities, of few values. variance is that of the fund's whole log growth.
func pool(bonds []float64, spread, variance float64) []float64 {
	n, m := len(bonds), moments(bonds)
	if n <= 2 || m[2] == 0 {
		return bonds
	}
	// Two values with the third moment too, as nearly as whole numbers allow.
	skew := m[3] / math.Pow(m[2], 1.5)
	high := min(max(int(math.Round(float64(n)*(1-skew/math.Sqrt(skew*skew+4))/2)), 1), n-1)
	odds := float64(high) / float64(n-high)
	pooled := append(slices.Repeat([]float64{m[1] + math.Sqrt(m[2]/odds)}, high), slices.Repeat([]float64{m[1] - math.Sqrt(m[2]*odds)}, n-high)...)

	// The k-th power of b enters the log characteristic function at frequency u as u·(u·b·spread)ᵏ/k!, times the k-th derivative
	// of the logarithm of a weighted sum of exponentials, which is under 1/8. A price rests on frequencies up to about 2/deviation.
	u, left := 2/math.Sqrt(variance), moments(pooled)
	size := u * spread
	miss := float64(n) * u / 8 * (math.Abs(m[3]-left[3])/6 + math.Abs(m[4]-left[4])*size/24) * size * size * size
	if miss <= poolError {
		return pooled
	}
	return slices.Concat(pool(bonds[:n/2], spread, variance), pool(bonds[n/2:], spread, variance))
}

// moments returns the mean at 1, and the central moments from 2 to 4.
func moments(xs []float64) (m [5]float64) {
	n := float64(len(xs))
	for _, x := range xs {
		m[1] += x / n
	}
	for _, x := range xs {
		d := x - m[1]
		m[2], m[3], m[4] = m[2]+d*d/n, m[3]+d*d*d/n, m[4]+d*d*d*d/n
	}
	return m
}
