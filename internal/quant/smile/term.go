package smile

import (
	"math"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// levelFade is the multiple of the last slice's maturity by which the surface has rejoined the vol curve.
const levelFade = 2

// rejoins returns that maturity. A higher level takes longer to fade, or the variance would stand still.
func rejoins(last market.SmileSlice) float64 {
	level := max(last.Level, 1)
	return levelFade * level * level * last.Maturity
}

// Continued returns slices that may follow a fitted smile's without changing its surface. The last is at the given years, or later.
func Continued(a market.Asset, years float64) (later []market.SmileSlice) {
	surface, times := New(a, math.Inf(1)), []float64{rejoins(a.Smile.Slices[len(a.Smile.Slices)-1])}
	if years > times[0] {
		times = append(times, years)
	}
	for _, t := range times {
		later = append(later, market.SmileSlice{Maturity: t, Shape: surface.sliceAt(math.Sqrt(surface.ATM.Variance(t))).slopes})
	}
	return later
}

// levelled returns the vol curve times the slices' levels, held up wherever its total variance would fall.
func levelled(curve market.VolCurve, all []market.SmileSlice) market.VolCurve {
	if !slices.ContainsFunc(all, func(s market.SmileSlice) bool { return s.Level != 0 }) {
		return curve
	}
	var knots, levels []float64
	for _, s := range all {
		level := s.Level
		if level == 0 {
			level = 1
		}
		knots, levels = append(knots, s.Maturity), append(levels, level)
	}
	knots, levels = append(knots, rejoins(all[len(all)-1])), append(levels, 1)
	times := slices.Clone(knots)
	for _, p := range curve {
		times = append(times, p.Maturity)
	}
	slices.Sort(times)
	var out market.VolCurve
	variance := 0.0
	for _, t := range slices.Compact(times) {
		i := min(sort.SearchFloat64s(knots, t), len(knots)-1)
		level := levels[i]
		if i > 0 && t < knots[i] {
			level += (levels[i-1] - level) * (knots[i] - t) / (knots[i] - knots[i-1])
		}
		variance = max(variance, level*level*curve.Variance(t))
		out = append(out, market.VolPoint{Maturity: t, Vol: math.Sqrt(variance / t)})
	}
	return out
}

// place gives each slice up to the first past the horizon the width that the vol curve asks for.
func (s *Surface) place(horizon float64) {
	last := 0.0
	for _, stated := range s.smile.Slices {
		deviation := math.Sqrt(s.ATM.Variance(stated.Maturity))
		if deviation <= last*(1+leastGrowth) {
			continue // nothing moves between the two, so the shape cannot change
		}
		next := scaled(stated.Shape, deviation)
		if n := len(s.slices); n > 0 && !Follows(s.slices[n-1], next) {
			next, s.Repaired = clearOf(s.slices[n-1], next, deviation), append(s.Repaired, stated.Maturity)
		}
		s.slices, s.deviations, last = append(s.slices, next), append(s.deviations, deviation), deviation
		if stated.Maturity > horizon {
			return
		}
	}
}

// leastGrowth is the relative change in a deviation that is more than rounding.
const leastGrowth = 1e-9

// scaled returns the slice of a shape that has the given deviation at the forward.
func scaled(shape []float64, deviation float64) *Slice {
	scale := deviation / shape[len(shape)/2]
	return withDeviation(deviation, 0, func(x float64) []float64 {
		slopes := make([]float64, len(shape))
		vec.Affine(slopes, x*scale, shape, 0)
		return slopes
	})
}

// sliceAt returns the slice with the given deviation at the forward. Before the first slice only the width
// changes, and between two the slopes move in a straight line.
func (s *Surface) sliceAt(deviation float64) *Slice {
	i := sort.SearchFloat64s(s.deviations, deviation)
	switch {
	case i < len(s.slices) && s.deviations[i] == deviation:
		return s.slices[i]
	case i == 0:
		return scaled(s.slices[0].slopes, deviation)
	}
	from, before := s.slices[i-1].slopes, s.deviations[i-1]
	if i == len(s.slices) {
		change := longEnd(from)
		return withDeviation(deviation, before, func(x float64) []float64 { return along(from, x*(deviation/before-1), change) })
	}
	change := make([]float64, len(from))
	vec.Sub(change, s.slices[i].slopes, from)
	share := (deviation - before) / (s.deviations[i] - before)
	return withDeviation(deviation, before, func(x float64) []float64 { return along(from, min(x*share, 1), change) })
}

// longEnd returns how the last slice's slopes grow past it. Those under the median grow in proportion, so that the skew in vol
// falls as 1/√time. Each above it grows as the least between it and the median, since a call wing that widened in
// proportion would come to hold most of M's mean. No slope falls, so there is no arbitrage. Stored smiles rely on this rule.
func longEnd(slopes []float64) []float64 {
	change := slices.Clone(slopes)
	for i := len(change)/2 + 1; i < len(change); i++ {
		change[i] = min(change[i], change[i-1])
	}
	return change
}

// withDeviation finds, by secants within a bracket, the member of a family of slopes that has the given deviation.
// That must rise with x, from atZero, and x = 1 is the first guess.
func withDeviation(deviation, atZero float64, slopes func(x float64) []float64) (s *Slice) {
	const mostSteps, precision, rounding = 60, 1e-13, 1e-15
	low, high := 0.0, math.Inf(1)
	before, missBefore, x := 0.0, atZero-deviation, 1.0
	for range mostSteps {
		s = NewSlice(slopes(x))
		miss := s.Deviation() - deviation
		if math.Abs(miss) <= precision*deviation+rounding || miss == missBefore {
			break
		}
		if miss < 0 {
			low = x
		} else {
			high = x
		}
		next := x - miss*(x-before)/(miss-missBefore)
		if !(next > low && next < high) {
			next = min((low+high)/2, 2*x)
		}
		before, missBefore, x = x, miss, next
	}
	return s
}
