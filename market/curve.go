package market

import (
	"math"
	"sort"
)

// RatePoint is a yearly rate, as a fraction, from today to a maturity in years.
type RatePoint struct {
	Maturity float64 `json:"maturity"`
	Rate     float64 `json:"rate"`
}

// RateCurve holds continuously compounded zero rates or dividend yields, by
// rising maturity. Rate × time is linear between points, and the rate is flat
// outside them. An empty curve is zero everywhere.
type RateCurve []RatePoint

// FlatRate returns the curve that is rate at every maturity.
func FlatRate(rate float64) RateCurve { return RateCurve{{Maturity: 1, Rate: rate}} }

// Integral returns rate × time to t years.
func (c RateCurve) Integral(t float64) float64 {
	return accrue(len(c), t, func(i int) (float64, float64) { return c[i].Maturity, c[i].Rate })
}

// Rate returns the zero rate to t years.
func (c RateCurve) Rate(t float64) float64 {
	if len(c) > 0 && t <= c[0].Maturity {
		return c[0].Rate
	}
	if len(c) == 0 {
		return 0
	}
	return c.Integral(t) / t
}

// Discount returns today's value of 1 paid in t years.
func (c RateCurve) Discount(t float64) float64 { return math.Exp(-c.Integral(t)) }

// VolPoint is the implied vol, as a fraction, to a maturity in years.
type VolPoint struct {
	Maturity float64 `json:"maturity"`
	Vol      float64 `json:"vol"`
}

// VolCurve holds at-the-forward implied vols by rising maturity. Variance ×
// time is linear between points, and the vol is flat outside them. An empty
// curve is zero everywhere.
type VolCurve []VolPoint

// FlatVol returns the curve that is vol at every maturity.
func FlatVol(vol float64) VolCurve { return VolCurve{{Maturity: 1, Vol: vol}} }

// Variance returns the total variance, vol² × time, to t years.
func (c VolCurve) Variance(t float64) float64 {
	return accrue(len(c), t, func(i int) (float64, float64) { return c[i].Maturity, c[i].Vol * c[i].Vol })
}

// Vol returns the implied vol to t years.
func (c VolCurve) Vol(t float64) float64 {
	if len(c) > 0 && t <= c[0].Maturity {
		return c[0].Vol
	}
	if len(c) == 0 {
		return 0
	}
	return math.Sqrt(c.Variance(t) / t)
}

// accrue interpolates level × time linearly between n points, with the level flat outside them.
func accrue(n int, t float64, point func(int) (maturity, level float64)) float64 {
	if n == 0 {
		return 0
	}
	i := sort.Search(n-1, func(i int) bool { m, _ := point(i); return m >= t })
	t1, v1 := point(i)
	if i == 0 || t >= t1 {
		return v1 * t
	}
	t0, v0 := point(i - 1)
	return v0*t0 + (v1*t1-v0*t0)*(t-t0)/(t1-t0)
}
