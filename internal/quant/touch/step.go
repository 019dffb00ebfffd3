package touch

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A step holds how the assets move between two times.
type step struct {
	// deviations are those of each asset's logarithm, on its vol at the forward.
	deviations []float64
	// vols are each asset's local vols over that vol. A lognormal asset has none.
	vols []localVols
	// correlation is n × n.
	correlation []float64
	// together is 0 for independent assets and 1 for those that move as one, and apart the other way round: see pair.
	together, apart float64
}

// leastDeviation stands in for 0, so that an asset that does not move is out of reach until it is past the level.
const leastDeviation = 1e-120

// newSteps returns the steps between the given times.
func newSteps(ctx context.Context, m market.Model, times []float64) ([]step, error) {
	steps, n := make([]step, len(times)-1), len(m.Assets)
	for i := range steps {
		s := &steps[i]
		s.deviations, s.vols = make([]float64, n), make([]localVols, n)
		if i > 0 && times[i-1] >= factor.Settled(m.Correlation) {
			s.correlation, s.together, s.apart = steps[i-1].correlation, steps[i-1].together, steps[i-1].apart
		} else {
			s.correlate(m, times[i], times[i+1])
		}
	}
	for a, asset := range m.Assets {
		variance := asset.Vol.Variance
		var surface *smile.Surface
		if !smile.IsFlat(asset) {
			surface = smile.New(asset, times[len(times)-1])
			variance = surface.ATM.Variance
		}
		for i := range steps {
			from, to := variance(times[i]), variance(times[i+1])
			steps[i].deviations[a] = max(math.Sqrt(max(to-from, 0)), leastDeviation)
			if surface != nil && to > from {
				steps[i].vols[a] = newLocalVols(surface, (from+to)/2)
			}
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return steps, nil
}

func (s *step) correlate(m market.Model, from, to float64) {
	if n := len(m.Assets); n > 1 {
		s.correlation = slices.Concat(factor.MeanCorrelation(m.Correlation, from, to)...)
		s.pair(n)
	}
}

// pair sets two means over the pairs of n assets. Two normals of correlation ρ are both above their means with a chance
// that lies the share (2/π) arcsin ρ of the way from that of independent ones to that of equal ones: that gives together.
// If each is at the distance 1 from a level, they are √(2/(1+ρ)) from where both are at it: that gives apart.
func (s *step) pair(n int) {
	const lowest = -0.9 // keeps apart finite
	pairs := float64(n * (n - 1) / 2)
	for i := range n {
		for _, rho := range s.correlation[i*n:][:i] {
			s.together += 2 / math.Pi * math.Asin(min(max(rho, 0), 1)) / pairs
			s.apart += (math.Sqrt(2/(1+max(rho, lowest))) - 1) / (math.Sqrt2 - 1) / pairs
		}
	}
}

// localVols is a table of them by ln(price/forward), flat past its ends.
type localVols struct {
	values     []float64
	from, step float64
	// follows is the share of a move of the holding's logarithm that is expected of the share's.
	follows float64
}

const (
	// A table has volPoints between the normal scores ±volReach.
	volPoints = 96
	volReach  = 4
	// widestVol bounds a local vol against that at the forward, where it nearly vanishes or explodes.
	widestVol = 30
)

// newLocalVols returns the table at the time when the variance at the forward reaches theta.
func newLocalVols(surface *smile.Surface, theta float64) localVols {
	var ends [2*volReach + 1]float64
	surface.AtVariance(theta).LogQuantiles(ends[:], -volReach, 1)
	vec.Clamp(ends[:], ends[:], -mostLog, mostLog)
	t := localVols{values: make([]float64, volPoints), from: ends[0], step: max(ends[len(ends)-1]-ends[0], leastDeviation) / (volPoints - 1)}
	t.follows = 1
	for i := range t.values {
		t.values[i] = t.from + float64(i)*t.step
	}
	for i, vol := range surface.RelativeLocalVols(theta, t.values) {
		t.values[i] = min(max(vol, 1.0/widestVol), widestVol)
		if math.IsNaN(vol) {
			t.values[i] = 1
		}
	}
	return t
}

func (t localVols) lookup(dst, logs []float64) { vec.Lookup(dst, logs, t.values, t.from, t.step) }
