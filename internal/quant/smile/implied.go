package smile

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/market"
)

// Variance is the implied vol² × time at a strike, with its first two derivatives in k.
type Variance struct{ Total, Slope, Curvature float64 }

// Butterfly returns the density at k over that of a lognormal price of the same
// implied vol. A negative one is an arbitrage (Gatheral and Jacquier 2014, equation 2.1).
func (w Variance) Butterfly(k float64) float64 {
	tilt := 1 - k*w.Slope/(2*w.Total)
	return tilt*tilt - w.Slope*w.Slope/4*(1/w.Total+0.25) + w.Curvature/2
}

// An impliedMarginal is one that is given by its implied variance.
type impliedMarginal func(k float64) Variance

// ssvi returns the slice whose variance at the forward is theta (Gatheral and Jacquier 2014, equations 4.1 and 4.5).
func ssvi(s market.Smile, theta float64) impliedMarginal {
	phi := s.Eta / (math.Pow(theta, s.Gamma) * math.Pow(1+theta, 1-s.Gamma))
	return func(k float64) Variance {
		x, rest := phi*k+s.Rho, 1-s.Rho*s.Rho
		root := math.Sqrt(x*x + rest)
		return Variance{
			Total:     theta / 2 * (1 + s.Rho*phi*k + root),
			Slope:     theta / 2 * phi * (s.Rho + x/root),
			Curvature: theta / 2 * phi * phi * rest / (root * root * root),
		}
	}
}

func (m impliedMarginal) Implied(k float64) Variance { return m(k) }

func (m impliedMarginal) OutOfTheMoney(k float64) float64 { return Black(k, math.Sqrt(m(k).Total)) }

func (m impliedMarginal) Density(k float64) float64 {
	w := m(k)
	sd := math.Sqrt(w.Total)
	return w.Butterfly(k) * normal.Density(k/sd+sd/2) / sd
}
