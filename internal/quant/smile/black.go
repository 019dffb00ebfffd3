package smile

import "math"

func normalCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func normalDensity(x float64) float64 { return math.Exp(-x*x/2) / (math.Sqrt2 * math.SqrtPi) }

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
	return max(sign*(normalCDF(sign*(d2+deviation))-math.Exp(k)*normalCDF(sign*d2)), 0)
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
		next := x + math.Log(price/p)*p/normalDensity(x/2-k/x)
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
