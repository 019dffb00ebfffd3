package outline

import (
	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

// Surface is the outline of one symbol's vols: its smile's, and that of its curve at the forward.
type Surface struct {
	Smile
	Method calibrate.Method `json:"method"`
	Vol3M  float64          `json:"vol_3m"`
	Vol1Y  float64          `json:"vol_1y"`
	Vol10Y float64          `json:"vol_10y"`
	// Expiries counts those that were fitted. The rest is as in [calibrate.Fit].
	Expiries    int                  `json:"expiries"`
	LastQuoted  float64              `json:"last_quoted"`
	CarriedFrom market.Date          `json:"carried_from,omitzero"`
	Overrides   []calibrate.Override `json:"overrides,omitempty"`
}

// SurfaceOf outlines a fit.
func SurfaceOf(f calibrate.Fit) Surface {
	vol := f.Asset.Vol
	return Surface{
		Smile: SmileOf(f), Method: f.Method, Vol3M: vol.Vol(0.25), Vol1Y: vol.Vol(1), Vol10Y: vol.Vol(10),
		Expiries: len(f.Slices), LastQuoted: f.LastQuoted, CarriedFrom: f.CarriedFrom, Overrides: f.Overrides,
	}
}
