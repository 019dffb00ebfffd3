package smile

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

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

// A quantile is a level k of ln M, with its normal score and the derivative of k in that score.
type quantile struct{ k, score, slope float64 }

func (m impliedMarginal) quantileAt(k float64) quantile {
	w := m(k)
	sd := math.Sqrt(w.Total)
	d := k/sd + sd/2
	side := math.Copysign(1, -d) // the nearer tail keeps its digits
	chance := normal.CDF(side*d) + side*normal.Density(d)*w.Slope/(2*sd)
	if !(chance > 0 && chance < 1) { // a shifted smile may have an arbitrage here
		return quantile{k: k}
	}
	score := side * mathext.NormalQuantile(chance)
	return quantile{k, score, sd * math.Exp((d*d-score*score)/2) / w.Butterfly(k)}
}

// LogQuantiles walks out from the median in steps of about twice the size asked for, and joins the points by Hermite's cubics.
func (m impliedMarginal) LogQuantiles(dst []float64, from, step float64) {
	variance := m(0).Total
	middle := m.quantileAt(-variance / 2)
	if !middle.isSound() {
		middle = quantile{-variance / 2, 0, math.Sqrt(variance)}
	}
	known := m.walk(middle, -2*step, from)
	slices.Reverse(known)
	known = append(known, m.walk(middle, 2*step, from+float64(len(dst))*step)[1:]...)
	j := 0
	for i := range dst {
		z := from + float64(i)*step
		for j < len(known)-2 && known[j+1].score < z {
			j++
		}
		a, b := known[j], known[j+1]
		width := b.score - a.score
		u, mean := (z-a.score)/width, (b.k-a.k)/width
		const monotone = 3 // Fritsch and Carlson's (1980) bound on the ends' slopes
		left, right := min(a.slope, monotone*mean), min(b.slope, monotone*mean)
		dst[i] = a.k + width*u*(left+u*(3*mean-2*left-right+u*(left+right-2*mean)))
	}
}

func (q quantile) isSound() bool { return q.slope > 0 && !math.IsInf(q.slope, 0) }

// walk returns quantiles from q until one is past the score end. Where the far tail of a shifted smile has no
// positive density, the tail goes on as a lognormal one.
func (m impliedMarginal) walk(q quantile, step, end float64) []quantile {
	const leastStride = 1e-3 // as a share of the step
	known := append(make([]quantile, 0, 8+int(math.Abs((end-q.score)/step))), q)
	for stride := 1.0; len(known) == 1 || (end-q.score)/step > 0; {
		next := m.quantileAt(q.k + stride*step*q.slope)
		switch moved := (next.score - q.score) / step; {
		case next.isSound() && moved > leastStride*leastStride && moved < 2:
			q, stride = next, min(2*stride, 1)
			known = append(known, q)
		case stride > leastStride:
			stride /= 2
		default:
			rest := math.Copysign(math.Abs(end-q.score), step) + step
			return append(known, quantile{q.k + rest*q.slope, q.score + rest, q.slope})
		}
	}
	return known
}
