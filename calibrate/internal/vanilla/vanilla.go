// Package vanilla prices and inverts the listed calls and puts of one expiry,
// European or American, under a lognormal price with a continuous yield.
package vanilla

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/market"
)

// Expiry is what the options of one expiry share. It keeps the exercise
// boundaries that it has solved, so leave its fields alone after first use,
// and use it from one goroutine.
type Expiry struct {
	Forward, Years, Rate float64
	// Yield matters only if American is set. The spot is then Forward × exp((Yield − Rate) × Years).
	Yield    float64
	American bool

	put, call *put
	// lattice serves the one right that is exercised early though it earns no interest.
	lattice *lattice
}

// WithForward returns e on another forward and the same yield. The two share the boundaries solved so far.
func (e *Expiry) WithForward(forward float64) *Expiry {
	moved := *e
	moved.Forward = forward
	return &moved
}

// Discount returns today's value of 1 paid at expiry.
func (e *Expiry) Discount() float64 { return math.Exp(-e.Rate * e.Years) }

// Spot returns the price from which the forward has grown.
func (e *Expiry) Spot() float64 { return e.Forward * math.Exp((e.Yield-e.Rate)*e.Years) }

// Price returns the option's value at a vol above zero.
func (e *Expiry) Price(right market.Right, strike, vol float64) float64 {
	return e.european(right, strike, vol) + e.Premium(right, strike, vol)
}

func (e *Expiry) european(right market.Right, strike, vol float64) float64 {
	return e.Discount() * (payoff(right, e.Forward, strike) + timeValue(e.Forward, strike, vol*math.Sqrt(e.Years)))
}

// Floor returns the least that the option can be worth.
func (e *Expiry) Floor(right market.Right, strike float64) float64 {
	floor := e.Discount() * payoff(right, e.Forward, strike)
	if e.American {
		return max(floor, payoff(right, e.Spot(), strike))
	}
	return floor
}

// Vega returns the derivative of the European price by the vol.
func (e *Expiry) Vega(strike, vol float64) float64 {
	root := math.Sqrt(e.Years)
	return e.Discount() * root * slope(e.Forward, strike, vol*root)
}

// The vols that Vol can find.
const minVol, maxVol = 1e-4, 10.0

// Vol returns the vol at which the option is worth price. It reports false if
// no vol can be told: the price is at or past one of its bounds.
func (e *Expiry) Vol(right market.Right, strike, price float64) (float64, bool) {
	// Less time value than this is the rounding of the price and its floor.
	if !(price-e.Floor(right, strike) > 1e-10*e.Forward) {
		return 0, false
	}
	root := math.Sqrt(e.Years)
	target := price/e.Discount() - payoff(right, e.Forward, strike)
	// Newton's method on the logarithm of the time value, which is concave in the vol.
	guess := max(math.Sqrt(2*math.Abs(math.Log(e.Forward/strike)))/2, 2.5*target/e.Forward) / root
	vol, ok := solve(guess, func(vol float64) (float64, float64) {
		value := timeValue(e.Forward, strike, vol*root)
		return math.Log(value / target), root * slope(e.Forward, strike, vol*root) / value
	})
	if !e.American || ok && e.Premium(right, strike, vol) == 0 {
		return vol, ok
	}
	var lastVol, lastGap float64
	return solve(vol, func(vol float64) (gap, secant float64) {
		gap = e.Price(right, strike, vol) - price
		secant = (gap - lastGap) / (vol - lastVol)
		if lastVol == 0 {
			secant = e.Vega(strike, vol)
		}
		lastVol, lastGap = vol, gap
		return gap, secant
	})
}

// solve finds the vol at which a rising function is zero, by Newton's steps
// kept inside a bracket. It reports false if that is not between minVol and maxVol.
func solve(vol float64, f func(vol float64) (value, slope float64)) (float64, bool) {
	const tolerance = 1e-9
	low, high := minVol, maxVol
	vol = min(max(vol, 2*low), high/2)
	for range 100 {
		value, slope := f(vol)
		if value > 0 {
			high = vol
		} else {
			low = vol
		}
		next := vol - value/slope
		if !(next >= low && next <= high) {
			next = math.Sqrt(low * high)
		}
		if math.Abs(next-vol) <= tolerance*vol {
			return next, next > 1.001*minVol && next < maxVol/1.001
		}
		vol = next
	}
	return vol, false
}

func payoff(right market.Right, underlying, strike float64) float64 {
	if right == market.Call {
		return max(0, underlying-strike)
	}
	return max(0, strike-underlying)
}

// timeValue is Black's (1976) undiscounted price of the out-of-the-money option, where sd is vol × √time.
func timeValue(forward, strike, sd float64) float64 {
	low, high := min(forward, strike), max(forward, strike)
	d := math.Log(low/high)/sd + sd/2
	return max(0, low*normal.CDF(d)-high*normal.CDF(d-sd))
}

// slope is the derivative of timeValue by sd.
func slope(forward, strike, sd float64) float64 {
	d := math.Log(forward/strike)/sd + sd/2
	return forward * math.Exp(-d*d/2) / (math.Sqrt2 * math.SqrtPi)
}
