package localvol

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// An eulerChain takes Euler's steps in ln M, which is its state, on Dupire's local vol. It is far less exact than
// Bass's martingale, and shares none of its tables, so that it can check it.
type eulerChain []eulerStep

type eulerStep struct {
	// vols holds the local vol over the forward vol, by ln M. It is empty for a step with no variance.
	vols     table
	variance float64
}

func (c eulerChain) step(i int, state, before, after, spare []float64) {
	if c[i].vols.values == nil {
		return
	}
	c[i].vols.lookup(spare, state)
	vec.MulAdd(state, spare, after, state)
	vec.SubMul(state, spare, before, state)
	vec.Mul(spare, spare, spare)
	vec.Axpy(state, -c[i].variance/2, spare, state)
}

func (c eulerChain) log(_ int, dst, state, _ []float64) { copy(dst, state) }

func newEulerChain(ctx context.Context, surface *smile.Surface, times []float64) (eulerChain, error) {
	const points, reach = 160, 4.5 // the table's size, and the scores that it spans
	c, before := make(eulerChain, len(times)), 0.0
	for i, t := range times {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		from, to := surface.ATM.Variance(before), surface.ATM.Variance(t)
		if to > from*(1+stillStep) {
			var ends [2]float64
			start, end := surface.At(t), surface.At(t)
			if from > 0 {
				start = surface.At(before)
			}
			end.LogQuantiles(ends[:], -reach, 2*reach)
			vols := table{make([]float64, points), ends[0], (ends[1] - ends[0]) / (points - 1)}
			for j := range vols.values {
				vols.values[j] = 1
				k := vols.point(j)
				// Dupire's formula, with the step's whole time value over its mean density.
				gain, density := end.OutOfTheMoney(k)-start.OutOfTheMoney(k), (start.Density(k)+end.Density(k))/2
				if ratio := 2 * gain / (math.Exp(k) * density * (to - from)); ratio > 0 {
					vols.values[j] = min(math.Sqrt(ratio), widestStretch)
				}
			}
			c[i] = eulerStep{vols, to - from}
		}
		before = t
	}
	return c, nil
}
