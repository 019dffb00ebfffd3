package smile

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/normal"
)

// Black returns the price of the option that is out of the money at k, where ln M has the given standard deviation.
func Black(k, deviation float64) float64 {
	if deviation <= 0 {
		return 0
	}
	sign := 1.0
	if k < 0 {
		sign = -1
	}
	d2 := -k/deviation - deviation/2
	return max(sign*(normal.CDF(sign*(d2+deviation))-math.Exp(k)*normal.CDF(sign*d2)), 0)
}

// ImpliedDeviation inverts [Black], from a positive guess, by Newton's method on the logarithm of the price.
// It returns the guess for a price that has underflowed.
func ImpliedDeviation(k, price, guess float64) float64 {
	const mostSteps, precision = 100, 1e-9 // the step after one so small is under rounding
	if !(price > 0) {
		return guess
	}
	low, high, x := 0.0, math.Inf(1), guess
	for range mostSteps {
		p := Black(k, x)
		if p < price {
			low = x
		} else {
			high = x
		}
		next := x + math.Log(price/p)*p/normal.Density(x/2-k/x)
		if math.Abs(next-x) <= precision*x {
			return next
		}
		if !(next > low && next < min(high, 2*x)) {
			next = min((low+high)/2, 2*x)
		}
		x = next
	}
	return x
}
