// Package svi fits Gatheral's stochastic-volatility-inspired smile to the
// quotes of one expiry, and tests it for arbitrage. Throughout, k is
// ln(strike/forward), and a deviation is vol × √time.
package svi

import (
	"math"
	"sync"
)

// Smile holds the raw parameters (Gatheral and Jacquier 2014, "Arbitrage-free SVI volatility surfaces").
type Smile struct{ A, B, Rho, M, Sigma float64 }

// Variance returns vol² × time at k.
func (s Smile) Variance(k float64) float64 {
	x := k - s.M
	return s.A + s.B*(s.Rho*x+math.Sqrt(x*x+s.Sigma*s.Sigma))
}

// density returns Gatheral and Jacquier's g(k), which has the sign of the
// risk-neutral density, and is 1 for a flat smile.
func (s Smile) density(k float64) float64 {
	x := k - s.M
	root := math.Sqrt(x*x + s.Sigma*s.Sigma)
	w := s.A + s.B*(s.Rho*x+root)
	if w <= 0 {
		return -1
	}
	slope, curve := s.B*(s.Rho+x/root), s.B*s.Sigma*s.Sigma/(root*root*root)
	tilt := 1 - k*slope/(2*w)
	return tilt*tilt - slope*slope/4*(1/w+0.25) + curve/2
}

// least returns the smile's lowest variance.
func (s Smile) least() float64 { return s.A + s.B*s.Sigma*math.Sqrt(1-s.Rho*s.Rho) }

// probes are where a smile is tested, in Sigmas from M: dense at its bend, and far into both wings.
var probes = sync.OnceValue(func() []float64 {
	out := make([]float64, 401)
	for i := range out {
		out[i] = math.Sinh(float64(i-200) / 25)
	}
	return out
})

// HasButterfly reports whether the smile implies a negative density, so that a butterfly spread would cost less than nothing.
func (s Smile) HasButterfly() bool {
	if s.B == 0 {
		return s.A <= 0
	}
	for _, x := range probes() {
		if s.density(s.M+x*s.Sigma) < 0 {
			return true
		}
	}
	return s.least() <= 0
}

// Bound is another expiry's smile, which may not be crossed at the forward or from Low to High in k.
// The zero Bound allows every smile.
type Bound struct {
	Smile     Smile
	Low, High float64
	// Side is Above for a smile that is to stay above, or Below.
	Side float64
}

// The sides of a Bound.
const (
	Above = 1
	Below = -1
)

// boundSteps is the number of steps in which a bound is tested.
const boundSteps = 200

func (b Bound) at(step int) float64 { return b.Low + (b.High-b.Low)*float64(step)/boundSteps }

func (b Bound) breachAt(s Smile, k float64) float64 {
	return max(0, b.Side*(b.Smile.Variance(k)-s.Variance(k)))
}

// Breach returns the most variance by which s crosses the bound, or 0.
func (b Bound) Breach(s Smile) float64 {
	worst := b.breachAt(s, 0)
	for i := range boundSteps + 1 {
		worst = max(worst, b.breachAt(s, b.at(i)))
	}
	return worst
}
