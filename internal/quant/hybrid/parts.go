package hybrid

import (
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// Parts returns the two parts of a leg's move in an instant: its share's, which a local vol scales, and the rest.
// Y is in neither, since it only drifts.
func (f *Frame) Parts(l Leg) (own, rest Loading) { return l.own(), l.exchange.Plus(1, l.bond) }

// Instant returns the drivers' covariance in each instant, summed between two times. Y has none.
func (f *Frame) Instant(from, to float64) Covariance {
	return Covariance{len(f.Drivers.Assets), factor.Covariance(f.Drivers, from, to)}
}

// Grows returns the curve of the rate at which a leg grows.
func (l Leg) Grows() market.RateCurve { return l.rate }

// OnClocks returns the frame with each share on its smile's vol at the forward, up to a horizon. That is its driver's under local vol.
func (f *Frame) OnClocks(horizon float64) *Frame {
	on := *f
	on.Drivers.Assets = slices.Clone(f.Drivers.Assets)
	for i, a := range f.Drivers.Assets {
		if !smile.IsFlat(a) {
			on.Drivers.Assets[i].Vol = smile.New(a, horizon).ATM
		}
	}
	return &on
}
