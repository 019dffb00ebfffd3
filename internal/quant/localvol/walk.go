package localvol

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A Walk takes assets along one of a Builder's grids a step at a time, for a caller that branches off a path.
// An asset's state starts at 0. At each place of the fine grid it takes a [Walk.Shift], and then its driver's move.
type Walk struct {
	basis  Basis
	coarse bool
}

// Walk returns the walk on the fine grid, or on the coarse one.
func (b *Builder) Walk(coarse bool) Walk { return Walk{b.Basis, coarse} }

// Places returns the times at which the fine steps end, and the place among them of each time that was asked for.
func (w Walk) Places() (times []float64, asked []int) { return w.basis.grid.times, w.basis.grid.asked }

// Clock returns the vol curve of an asset's driver.
func (w Walk) Clock(asset int) market.VolCurve { return w.basis.assets[asset].clock }

// chain returns an asset's chain, which is nil if it is lognormal, and the number in it of the step that spans a place.
func (w Walk) chain(place, asset int) (c chain, step int) {
	if !w.coarse {
		return w.basis.assets[asset].fine, place
	}
	step, _ = slices.BinarySearch(w.basis.grid.coarse, place)
	return w.basis.assets[asset].coarse, step
}

// Shift readies an asset's state for the move at a place. spare is a row to work in.
func (w Walk) Shift(state, spare []float64, place, asset int) {
	c, step := w.chain(place, asset)
	if _, before := w.chain(place-1, asset); c != nil && place > 0 && before < step && c[before].shift.values != nil {
		c[before].shift.lookup(spare, state)
		vec.Add(state, state, spare)
	}
}

// Log sets dst to ln(price/forward), given an asset's state after the move at a place that was asked for.
func (w Walk) Log(dst, state []float64, place, asset int) {
	switch c, step := w.chain(place, asset); {
	case c == nil:
		vec.Affine(dst, 1, state, -w.Clock(asset).Variance(w.basis.grid.times[place])/2)
	case c[step].log.values == nil:
		clear(dst)
	default:
		c[step].log.lookup(dst, state)
	}
}

// State is the inverse of Log. It reports false if no one state parts the prices under the given one from the others.
func (w Walk) State(log float64, place, asset int) (state float64, ok bool) {
	c, step := w.chain(place, asset)
	if c == nil {
		return log + w.Clock(asset).Variance(w.basis.grid.times[place])/2, true
	}
	t := c[step].log
	switch i := slices.IndexFunc(t.values, func(v float64) bool { return v >= log }); {
	case i < 0:
		return math.Inf(1), t.values != nil
	case slices.Min(t.values[i:]) < log:
		return 0, false
	case i == 0:
		return math.Inf(-1), true
	default:
		return t.point(i) - t.step*(t.values[i]-log)/(t.values[i]-t.values[i-1]), true
	}
}

// Inverse returns State for a row of logarithms, which it overwrites. work is two more rows. It is nil if the prices do not rise with the state.
func (w Walk) Inverse(place, asset int) func(logs, work []float64) {
	c, step := w.chain(place, asset)
	if c == nil {
		half := w.Clock(asset).Variance(w.basis.grid.times[place]) / 2
		return func(logs, _ []float64) { vec.Affine(logs, 1, logs, half) }
	}
	forward := c[step].log
	if forward.values == nil || !slices.IsSorted(forward.values) {
		return nil
	}
	back := forward.inverse()
	// A table of the inverse is only close. Each round takes out what it misses at the last guess, which leaves about a hundredth.
	const inverseRounds = 2
	return func(logs, work []float64) {
		first, miss := work[:len(logs)], work[len(logs):]
		back.lookup(first, logs)
		copy(logs, first)
		for range inverseRounds {
			forward.lookup(miss, logs)
			back.lookup(miss, miss)
			vec.Sub(miss, first, miss)
			vec.Add(logs, logs, miss)
		}
	}
}
