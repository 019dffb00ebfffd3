// Package svi fits Gatheral's stochastic-volatility-inspired smile to the
// quotes of one expiry, and tests it for arbitrage.
package svi

import "math"

// Smile holds the raw parameters (Gatheral and Jacquier 2014, equation 3.1).
type Smile struct{ A, B, Rho, M, Sigma float64 }

// Variance returns vol² × time at k = ln(strike/forward).
func (s Smile) Variance(k float64) float64 {
	x := k - s.M
	return s.A + s.B*(s.Rho*x+math.Sqrt(x*x+s.Sigma*s.Sigma))
}
