package localvol

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// newLampertiChain returns steps that come from Dupire's formula alone. They match no marginal, and so can check Bass's.
//
// With σ the local vol at a step's middle, the state y = ∫dk/σ is a Brownian motion with the drift −(σ + ∂σ/∂k)/2.
// A step takes half of that drift before its draw and half after, which is of second order (Strang 1968).
func newLampertiChain(ctx context.Context, surface *smile.Surface, times []float64) (chain, error) {
	const spacing = 0.1
	scores := scoresFor(spacing, surface.ATM.Variance(times[len(times)-1]))
	n, c, from := len(scores.values), make(chain, len(times)), 0.0
	onScores := func() table { return table{make([]float64, n), scores.from, scores.step} }
	last := table{make([]float64, 4), -1, 1} // ln M by the state, which is 0 at first
	var origin float64
	for i, t := range times {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		to := surface.ATM.Variance(t)
		if to <= from*(1+stillStep) {
			c[i].log = c[max(i-1, 0)].log
			continue
		}
		logs, entered, left := onScores(), onScores(), onScores()
		surface.AtVariance((from+to)/2).LogQuantiles(logs.values, scores.from, scores.step)
		states, drifts := lamperti(logs.values, surface.RelativeLocalVols((from+to)/2, logs.values))
		vec.Axpy(entered.values, (to-from)/2, drifts, states)
		vec.Axpy(left.values, -(to-from)/2, drifts, states)
		keepRising(left.values)

		start := table{make([]float64, len(last.values)), last.from, last.step}
		logs.invert(start.values, last.values)
		if shift := shifts(entered, start); from > 0 {
			c[i-1].shift = shift
		} else {
			origin = shift.values[1] // where the state is 0
		}

		end := table{make([]float64, 2*n), left.values[0], (left.values[n-1] - left.values[0]) / float64(2*n-1)}
		left.invert(end.values, end.points(end.values))
		last = compose(logs, end)
		if from == 0 { // the first shift is the same on every path
			last.from -= origin
		}
		c[i].log, from = table{slices.Clone(last.values), last.from, last.step}.forLookup(), to
	}
	return c, nil
}

// lamperti returns the state and its drift at each of the rising levels of ln M, given the local vols there. It may change those.
func lamperti(logs, vols []float64) (states, drifts []float64) {
	n := len(logs)
	for j, vol := range vols {
		vols[j] = min(max(vol, 1.0/widestStretch), widestStretch)
		if math.IsNaN(vol) {
			vols[j] = 1
		}
	}
	states, drifts = make([]float64, n), make([]float64, n)
	for j := range n {
		below, above := max(j-1, 0), min(j+1, n-1)
		states[j] = states[below] + 2*(logs[j]-logs[below])/(vols[j]+vols[below])
		if slope := (vols[above] - vols[below]) / (logs[above] - logs[below]); vec.Finite(slope) {
			drifts[j] = -(vols[j] + slope) / 2
		}
	}
	return states, drifts
}

// keepRising mends a function that a steep drift has folded.
func keepRising(values []float64) {
	for j := 1; j < len(values); j++ {
		values[j] = max(values[j], values[j-1]+1e-12)
	}
}
