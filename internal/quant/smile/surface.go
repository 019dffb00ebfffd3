// Package smile turns an asset's vol curve and smile into the distribution of its price at each time.
//
// Everything here is about M, the price over its forward, which has a mean of 1. A strike is
// k = ln(strike/forward), and an option's price is undiscounted and a share of the forward.
package smile

import (
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// A Marginal is the distribution of M at one time.
type Marginal interface {
	// OutOfTheMoney returns the price of the put if k is negative, and else of the call.
	OutOfTheMoney(k float64) float64
	// Implied returns the implied total variance at k.
	Implied(k float64) Variance
	// Density returns that of ln M at k.
	Density(k float64) float64
	// LogQuantiles sets dst to ln M at each normal score from + i·step: the level that it is under with the chance Φ(score).
	LogQuantiles(dst []float64, from, step float64)
}

// A Surface is an asset's marginals at all times. It does not change, so goroutines may share it.
type Surface struct {
	// ATM is the vol at the forward, before any shift. Its total variance is the clock on which the marginals widen.
	ATM market.VolCurve
	// Repaired lists the maturities of the slices that crossed the one before on this vol curve, and were moved clear of it.
	Repaired []float64

	smile market.Smile
	// slices are a fitted smile's, and deviations their vols × √time at the forward.
	slices     []*Slice
	deviations []float64
}

// New returns the surface of an asset that passes [Check]. It serves up to horizon years, which may be infinite.
func New(a market.Asset, horizon float64) *Surface {
	s := &Surface{ATM: a.Vol}
	if a.Smile == nil {
		return s
	}
	s.smile = *a.Smile
	if len(s.smile.Slices) > 0 {
		s.ATM = levelled(a.Vol, s.smile.Slices)
		s.place(horizon)
	}
	return s
}

// IsFlat reports whether an asset is lognormal on its vol curve, for want of a smile or of any vol.
func IsFlat(a market.Asset) bool {
	return a.Smile == nil || a.Smile.Eta == 0 && len(a.Smile.Slices) == 0 || len(a.Vol) == 0 || a.Vol[len(a.Vol)-1].Vol == 0
}

// At returns the marginal in t years. The vol curve must have some variance by then.
func (s *Surface) At(t float64) Marginal { return s.AtVariance(s.ATM.Variance(t)) }

// AtVariance returns the marginal at the time when the variance of [Surface.ATM] reaches theta, which must be positive.
func (s *Surface) AtVariance(theta float64) Marginal {
	var m Marginal
	if len(s.slices) > 0 {
		m = s.sliceAt(math.Sqrt(theta))
	} else {
		m = ssvi(s.smile, theta)
	}
	if shift := s.smile.Shift; shift != 0 {
		return impliedMarginal(func(k float64) Variance { return m.Implied(k + shift) })
	}
	return m
}

// Vol returns the implied vol to t years at k.
func (s *Surface) Vol(t, k float64) float64 {
	if s.ATM.Variance(t) <= 0 {
		return 0
	}
	return math.Sqrt(s.At(t).Implied(k).Total / t)
}

// Price returns that of a call or a put.
func Price(m Marginal, right market.Right, k float64) float64 {
	intrinsic := math.Expm1(k)
	if right == market.Call {
		intrinsic = -intrinsic
	}
	return m.OutOfTheMoney(k) + max(intrinsic, 0)
}

// instant is the relative step over which a derivative in time is taken.
const instant = 1e-5

// LocalVols returns Dupire's vol at each k, just after t years (Dupire 1994). It is NaN where the surface
// has an arbitrage, and where the density underflows.
func (s *Surface) LocalVols(t float64, ks []float64) []float64 {
	theta := s.ATM.Variance(t)
	if theta <= 0 {
		return make([]float64, len(ks))
	}
	vols := s.RelativeLocalVols(theta, ks)
	vec.Affine(vols, math.Sqrt(max(s.ATM.Variance(t*(1+instant))-theta, 0)/(t*instant)), vols, 0)
	return vols
}

// RelativeLocalVols returns the local vols over the forward vol, at the time when the variance reaches theta.
func (s *Surface) RelativeLocalVols(theta float64, ks []float64) []float64 {
	now, next := s.AtVariance(theta), s.AtVariance(theta*(1+instant))
	vols := make([]float64, len(ks))
	for i, k := range ks {
		decay := (next.OutOfTheMoney(k) - now.OutOfTheMoney(k)) / (theta * instant)
		vols[i] = math.Sqrt(2*decay) / math.Sqrt(math.Exp(k)*now.Density(k))
	}
	return vols
}

// Repairs returns a finding if a symbol's surface has any [Surface.Repaired] maturities.
func Repairs(symbol string, maturities []float64) []market.Finding {
	if len(maturities) == 0 {
		return nil
	}
	return []market.Finding{{Stage: "price", Severity: market.Note, Code: "smile-repaired", Symbol: symbol, Message: fmt.Sprintf(
		"on its vol curve the smile has a calendar arbitrage at %d of its maturities, the first at %.3g years, "+
			"so its shape there is moved toward the one before", len(maturities), maturities[0])}}
}

// RepairsIn returns the [Repairs] of each of a model's surfaces, to any horizon.
func RepairsIn(m market.Model) (findings []market.Finding) {
	for _, a := range m.Assets {
		if !IsFlat(a) {
			findings = append(findings, Repairs(a.Symbol, New(a, math.Inf(1)).Repaired)...)
		}
	}
	return findings
}
