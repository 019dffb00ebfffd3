// Package hullwhite holds the formulas of Hull and White's (1990) short rate, as in Brigo and Mercurio (2006, section 3.3).
//
// The rate is its mean plus x, where dx = −a·x dt + σ dW and x(0) = 0. Every formula holds at a = 0.
package hullwhite

import "math"

// B returns (1 − e^(−aτ))/a, the fall in the log price of a bond of term τ for each unit of the short rate.
func B(a, term float64) float64 {
	if a*term == 0 {
		return term
	}
	return -math.Expm1(-a*term) / a
}

// Under seriesBelow, of a·τ, the closed forms of the integrals lose their digits. seriesTerms then leave under 1e-17.
const (
	seriesBelow = 0.25
	seriesTerms = 14
)

// IntegralB returns the integral of B from 0 to τ.
func IntegralB(a, term float64) float64 {
	z := a * term
	if math.Abs(z) >= seriesBelow {
		return (term - B(a, term)) / a
	}
	sum, power := 0.0, 0.5
	for k := range seriesTerms {
		sum += power
		power *= -z / float64(k+3)
	}
	return term * term * sum
}

// IntegralBSquared returns the integral of B² from 0 to τ. Times σ², that is the variance of the rate's integral.
func IntegralBSquared(a, term float64) float64 {
	z := a * term
	if math.Abs(z) >= seriesBelow {
		return (term - 2*B(a, term) + B(2*a, term)) / (a * a)
	}
	sum, power, doubled := 0.0, 1.0/6, 4.0
	for k := range seriesTerms {
		sum += (doubled - 2) * power
		power, doubled = power*-z/float64(k+4), 2*doubled
	}
	return term * term * term * sum
}
