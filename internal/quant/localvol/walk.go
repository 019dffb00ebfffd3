package localvol

import (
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

// step returns an asset's step that spans a place, and whether it starts there. It is nil for a lognormal asset.
func (w Walk) step(place, asset int) (s *step, starts bool) {
	a := &w.basis.assets[asset]
	if a.fine == nil {
		return nil, false
	}
	if !w.coarse {
		return &a.fine[place], true
	}
	i, _ := slices.BinarySearch(w.basis.grid.coarse, place)
	return &a.coarse[i], place == 0 || i > 0 && w.basis.grid.coarse[i-1] == place-1
}

// Shift readies an asset's state for the move at a place. spare is a row to work in.
func (w Walk) Shift(state, spare []float64, place, asset int) {
	if s, starts := w.step(place, asset); starts && s.shift.values != nil {
		s.shift.lookup(spare, state)
		vec.Add(state, state, spare)
	}
}

// Log sets dst to ln(price/forward), given an asset's state after the move at a place that was asked for.
func (w Walk) Log(dst, state []float64, place, asset int) {
	switch s, _ := w.step(place, asset); {
	case s == nil:
		vec.Affine(dst, 1, state, -w.Clock(asset).Variance(w.basis.grid.times[place])/2)
	case s.log.values == nil:
		clear(dst)
	default:
		s.log.lookup(dst, state)
	}
}
