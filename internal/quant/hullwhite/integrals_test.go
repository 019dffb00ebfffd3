package hullwhite

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

func TestTheIntegralsOfBKeepTheirDigits(t *testing.T) {
	for _, a := range []float64{0, 1e-12, 1e-5, 0.024, 0.026, 0.3, 2} {
		const term = 10
		first := quad.Fixed(func(s float64) float64 { return B(a, s) }, 0, term, 60, nil, 1)
		second := quad.Fixed(func(s float64) float64 { return B(a, s) * B(a, s) }, 0, term, 60, nil, 1)
		if math.Abs(IntegralB(a, term)/first-1) > 1e-13 || math.Abs(IntegralBSquared(a, term)/second-1) > 1e-13 {
			t.Errorf("a = %g: %v and %v, want %v and %v", a, IntegralB(a, term), IntegralBSquared(a, term), first, second)
		}
	}
}
