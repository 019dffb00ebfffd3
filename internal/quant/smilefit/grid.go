// Package smilefit fits a smile that is free of arbitrage to implied vols.
package smilefit

import (
	"errors"

	"github.com/pannier-go/pannier/market"
)

// A Point is a stated implied vol, at K = ln(strike/forward).
type Point struct{ Maturity, K, Vol float64 }

// An Arbitrage is a contradiction among stated vols.
type Arbitrage struct {
	// Kind is "spread", "butterfly" or "calendar".
	Kind string
	// Points are the places in the list of the vols that contradict each other.
	Points []int
}

// Arbitrages returns those among the points, which may be in any order.
func Arbitrages(points []Point) []Arbitrage { return nil }

// Grid returns the vol curve and smile that are nearest to the points, and the surface's vol less the stated one at each.
// The smile is nil if no maturity has two different vols. Any arbitrage among the points is smoothed away.
func Grid(points []Point) (curve market.VolCurve, smile *market.Smile, misses []float64, err error) {
	return nil, nil, nil, errors.New("not built")
}
