package smile

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Bounds on a fitted smile. With fewer coefficients the cells would be too wide for their quadrature.
const (
	fewestCoefficients, mostCoefficients = 21, 161
	mostSlices                           = 1000
	// MostSlopeRatio bounds a slice's largest coefficient over its smallest.
	MostSlopeRatio = 1e4
	mostLevel      = 10
	mostShift      = 10
)

// MostEta returns the largest eta at which SSVI is sure to have no butterfly arbitrage (Gatheral and Jacquier 2014, remark 4.4).
func MostEta(rho float64) float64 { return 2 / (1 + math.Abs(rho)) }

// Check refuses a smile that is malformed, or that may have an arbitrage. Nil is valid. The error starts with the key.
func Check(s *market.Smile) error {
	switch {
	case s == nil:
		return nil
	case !(math.Abs(s.Shift) <= mostShift):
		return fmt.Errorf("shift: %v is not the logarithm of a spot's move: remove it", s.Shift)
	case len(s.Slices) == 0:
		return checkSSVI(*s)
	case s.Rho != 0 || s.Eta != 0 || s.Gamma != 0:
		return errors.New("slices: a smile has either slices, or rho, eta and gamma: remove one of them")
	case len(s.Slices) > mostSlices:
		return fmt.Errorf("slices: there are %d, and a smile may have %d: remove some", len(s.Slices), mostSlices)
	}
	before := 0.0
	for i, slice := range s.Slices {
		if err := checkSlice(slice, before, len(s.Slices[0].Shape)); err != nil {
			return fmt.Errorf("slices[%d].%w", i, err)
		}
		before = slice.Maturity
	}
	return nil
}

func checkSSVI(s market.Smile) error {
	const rounding = 1e-12
	switch {
	case !(math.Abs(s.Rho) < 1):
		return fmt.Errorf("rho: %v is not between -1 and 1: is it a percentage? Write -70%% as -0.7", s.Rho)
	case !(s.Eta >= 0):
		return fmt.Errorf("eta: %v is not 0 or more: the sign of the skew is rho's", s.Eta)
	case !(s.Gamma > 0 && s.Gamma <= 0.5) && (s.Eta != 0 || s.Gamma != 0):
		return fmt.Errorf("gamma: %v must be above 0 and at most 0.5, or short options may have a butterfly arbitrage: 0.45 is usual", s.Gamma)
	case s.Eta > MostEta(s.Rho)+rounding:
		return fmt.Errorf("eta: %v with a rho of %v may have a butterfly arbitrage, since eta × (1 + |rho|) is over 2: lower it to %.4g or less",
			s.Eta, s.Rho, math.Floor(1e3*MostEta(s.Rho))/1e3)
	}
	return nil
}

func checkSlice(s market.SmileSlice, before float64, coefficients int) error {
	switch n := len(s.Shape); {
	case !(s.Maturity > before) || math.IsInf(s.Maturity, 0):
		return fmt.Errorf("maturity: %v is out of order: the maturities must be positive and rise", s.Maturity)
	case s.Level != 0 && !(s.Level >= 1.0/mostLevel && s.Level <= mostLevel):
		return fmt.Errorf("level: %v is not a ratio near 1: correct it, or remove it", s.Level)
	case n != coefficients || n < fewestCoefficients || n > mostCoefficients:
		return fmt.Errorf("shape: it has %d numbers: give every slice as many, from %d to %d", n, fewestCoefficients, mostCoefficients)
	}
	if low, high := slices.Min(s.Shape), slices.Max(s.Shape); !(low > 0 && high/low <= MostSlopeRatio) {
		return fmt.Errorf("shape: its numbers run from %v to %v: they must be positive, and within a factor of %g", low, high, MostSlopeRatio)
	}
	return nil
}
