// Package normal is the standard normal law, one value at a time. Package vec has it for whole rows.
package normal

import "math"

// CDF returns the chance of a draw under x. It keeps its relative accuracy far into the lower tail.
func CDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// Density returns the slope of CDF.
func Density(x float64) float64 { return math.Exp(-x*x/2) / (math.Sqrt2 * math.SqrtPi) }
