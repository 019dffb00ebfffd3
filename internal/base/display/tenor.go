package display

import (
	"fmt"
	"math"
)

// Tenor writes a time in years as the markets do: 2W, 18M or 10Y.
func Tenor(years float64) string {
	isWhole := func(n float64) bool { return n > 0.5 && math.Abs(n-math.Round(n)) < 1e-6 }
	switch weeks := years * 365 / 7; {
	case isWhole(years):
	case isWhole(12 * years):
		return fmt.Sprintf("%.0fM", 12*years)
	case isWhole(weeks):
		return fmt.Sprintf("%.0fW", weeks)
	}
	return fmt.Sprintf("%.4gY", years)
}
