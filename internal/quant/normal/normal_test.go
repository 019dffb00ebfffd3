package normal_test

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/normal"
)

// The figures are from Abramowitz and Stegun, tables 26.1 and 26.2.
func TestAgainstTables(t *testing.T) {
	for _, c := range []struct{ got, want float64 }{
		{normal.CDF(1), 0.841344746068543},
		{normal.CDF(-10), 7.6198530e-24},
		{normal.Density(1), 0.241970724519143},
	} {
		if math.Abs(c.got/c.want-1) > 1e-7 {
			t.Errorf("got %v, want %v", c.got, c.want)
		}
	}
}
