// Package smithwilson extrapolates discount factors to an ultimate forward rate, by Smith and Wilson's (2001) method as EIOPA applies it.
//
// With ω the ultimate forward rate, continuously compounded, the discount factor is P(t) = e^(−ωt) (1 + Σ wⱼ H(t, uⱼ)), where
// H(t, u) = α min(t, u) − e^(−α max(t, u)) sinh(α min(t, u)). The weights w make it pass through the liquid maturities u.
package smithwilson

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/pannier-go/pannier/market"
)

// EIOPA's rule takes the least alpha, from LeastAlpha up, that brings the forward rate within tolerance of the ultimate one.
const (
	LeastAlpha = 0.05
	tolerance  = 1e-4
	// MostAlpha is three times the largest that EIOPA publishes, which is for a convergence of only ten years.
	MostAlpha = 1.0
)

// Curve is a fitted curve.
type Curve struct {
	// Alpha is the yearly speed at which the forward rate nears the ultimate one.
	Alpha    float64
	ultimate float64
	liquid   market.RateCurve
	weights  []float64
}

// New returns the curve through the liquid zero rates. They and the ultimate forward rate are continuously compounded.
func New(liquid market.RateCurve, ultimate, alpha float64) (Curve, error) {
	n := len(liquid)
	c := Curve{Alpha: alpha, ultimate: ultimate, liquid: liquid, weights: make([]float64, n)}
	kernel, excess := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, p := range liquid {
		excess.SetVec(i, math.Expm1((ultimate-p.Rate)*p.Maturity))
		for j, q := range liquid[:i+1] {
			kernel.SetSym(i, j, c.kernel(p.Maturity, q.Maturity))
		}
	}
	var factor mat.Cholesky
	if !factor.Factorize(kernel) || factor.SolveVecTo(mat.NewVecDense(n, c.weights), excess) != nil {
		return Curve{}, errors.New("the liquid maturities are too close together for that alpha")
	}
	return c, nil
}

// Converging returns the curve whose alpha follows EIOPA's rule at a maturity past the liquid ones.
func Converging(liquid market.RateCurve, ultimate, maturity float64) (Curve, error) {
	const stride, precision = 0.01, 1e-7 // the gap need not fall steadily with alpha, so the first crossing is found in strides
	converges := func(alpha float64) bool {
		c, err := New(liquid, ultimate, alpha)
		return err == nil && c.gap(maturity) <= tolerance
	}
	high := LeastAlpha
	for !converges(high) {
		if high += stride; high > MostAlpha {
			return Curve{}, fmt.Errorf("no alpha up to %g brings the forward rate within a basis point of it by %g years", MostAlpha, maturity)
		}
	}
	for low := max(high-stride, LeastAlpha); high-low > precision; {
		if middle := (low + high) / 2; converges(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return New(liquid, ultimate, high)
}

func (c Curve) kernel(t, u float64) float64 {
	short, long := c.Alpha*min(t, u), c.Alpha*max(t, u)
	return short - math.Exp(-long)*math.Sinh(short)
}

// ratio returns P(t) e^(ωt).
func (c Curve) ratio(t float64) float64 {
	sum := 1.0
	for j, p := range c.liquid {
		sum += c.weights[j] * c.kernel(t, p.Maturity)
	}
	return sum
}

// Rate returns the zero rate to t years. It is not finite where the discount factor is not positive.
func (c Curve) Rate(t float64) float64 { return c.ultimate - math.Log(c.ratio(t))/t }

// gap returns the distance from the ultimate rate to the instantaneous forward rate, past the liquid maturities.
// It is infinite where the discount factor is not positive.
func (c Curve) gap(t float64) float64 {
	slope := 0.0
	for j, p := range c.liquid {
		slope += c.weights[j] * c.Alpha * math.Exp(-c.Alpha*t) * math.Sinh(c.Alpha*p.Maturity)
	}
	return math.Abs(slope) / max(c.ratio(t), 0)
}
