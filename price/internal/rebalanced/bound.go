package rebalanced

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// PutBound returns a figure that the put at o's strike, which must be positive,
// cannot exceed. It shows a put to be worthless where a riskless asset or a hedge
// keeps the fund above the strike, which no number of paths can show.
//
// For any weights λ, a period's growth is at least Π (Shares[j]·return[j]/λ[j])^λ[j],
// a lognormal. Each round moves the weights further toward a low variance, and
// the best round counts.
func PutBound(o Option) float64 {
	periods := o.Process.Periods(o.Maturity)
	moneyness := math.Log(o.strike() / (o.Value * o.Process.Prepaid(periods, o.Maturity)))
	floors, known := make([]*floor, 0, 1), map[*growth.Period]*floor{}
	var whole float64
	for _, p := range periods {
		if known[p] == nil {
			known[p] = &floor{period: p, weights: slices.Clone(p.Shares)}
			floors = append(floors, known[p])
		}
		known[p].count++
		whole += p.Variance
	}
	best := 1.0
	for round := range 16 {
		var mean, variance float64
		for _, f := range floors {
			m, v := f.ascend(math.Ldexp(1, round) / math.Sqrt(whole))
			mean, variance = mean+f.count*m, variance+f.count*v
		}
		// Weights that overflowed give NaN, and prove nothing.
		if variance > 0 {
			best = min(best, distuv.UnitNormal.CDF((moneyness-mean)/math.Sqrt(variance)))
		}
	}
	return best * o.strike()
}

// A floor is a lognormal that lies under a period's growth.
type floor struct {
	period  *growth.Period
	count   float64
	weights []float64
}

// ascend moves the weights toward those that maximise the log's mean less
// aversion/2 times its variance, by mirror ascent, and returns both.
func (f *floor) ascend(aversion float64) (mean, variance float64) {
	n, c := len(f.weights), f.period.Covariance
	next := make([]float64, n)
	for range 8 {
		var own float64
		for j, w := range f.weights {
			own += w * c[j*n+j]
		}
		mean, variance = 0, 0
		for j, w := range f.weights {
			next[j] = 0
			if w > 0 {
				gain, risk := math.Log(f.period.Shares[j]/w)-c[j*n+j]/2, vec.Dot(c[j*n:][:n], f.weights)
				mean, variance = mean+w*gain, variance+w*risk
				next[j] = w * math.Exp((gain-aversion*risk)/(1+aversion*own))
			}
		}
		vec.Affine(f.weights, 1/vec.Sum(next), next, 0)
	}
	if !(math.Abs(vec.Sum(f.weights)-1) < 1e-9) {
		return 0, math.NaN()
	}
	return mean, max(variance, tiny)
}
