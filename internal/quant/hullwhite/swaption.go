package hullwhite

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/normal"
	"github.com/pannier-go/pannier/market"
)

// A Swap starts at an option's expiry, and pays a fixed rate against a floating leg that is worth par.
type Swap struct {
	// Annuity is today's value of a fixed rate of 1, and Rate the fixed rate at which the swap is worth nothing.
	Annuity, Rate float64

	expiry, discount float64
	payments         []payment
}

// A payment is one of the fixed leg. term counts from the expiry, and forward is the forward price there of 1 paid on its day.
type payment struct{ term, accrual, forward float64 }

// NewSwap returns the swap of a tenor in years, with so many fixed payments a year. A broken period comes first.
func NewSwap(rates market.RateCurve, expiry, tenor float64, perYear int) Swap {
	const leastStub = 0.01 // of a period: less is the rounding of a tenor
	s := Swap{expiry: expiry, discount: rates.Discount(expiry)}
	n := max(int(math.Ceil(tenor*float64(perYear)-leastStub)), 1)
	before := 0.0
	for i := range n {
		term := tenor - float64(n-1-i)/float64(perYear)
		p := payment{term: term, accrual: term - before, forward: rates.Discount(expiry+term) / s.discount}
		s.payments, before = append(s.payments, p), term
		s.Annuity += s.discount * p.accrual * p.forward
	}
	s.Rate = s.discount * (1 - s.payments[n-1].forward) / s.Annuity
	return s
}

// Option returns the price of the right to enter the swap at a fixed rate: a call pays that rate, and a put receives it.
//
// It is Jamshidian's (1989) sum of options on zero-coupon bonds (Brigo and Mercurio 2006, equations 3.45 and 3.46). With z the
// rate's normal score at the expiry, a bond is then worth its forward × e^(−sz − s²/2), where s is its deviation. The
// fixed leg with its principal is worth 1 at one score only. That holds for a negative rate too, as its amounts change sign once.
func (s Swap) Option(m market.RateModel, right market.Right, strike float64) float64 {
	side := 1.0
	if right == market.Put {
		side = -1
	}
	deviation := m.Vol * math.Sqrt(B(2*m.MeanReversion, s.expiry))
	if deviation == 0 {
		return s.Annuity * max(side*(s.Rate-strike), 0)
	}
	amounts, deviations := make([]float64, len(s.payments)), make([]float64, len(s.payments))
	for i, p := range s.payments {
		amounts[i], deviations[i] = strike*p.accrual*p.forward, deviation*B(m.MeanReversion, p.term)
	}
	amounts[len(amounts)-1] += s.payments[len(amounts)-1].forward
	z := parScore(amounts, deviations)
	price := normal.CDF(-side * z)
	for i, amount := range amounts {
		price -= amount * normal.CDF(-side*(z+deviations[i]))
	}
	return s.discount * max(side*price, 0)
}

// parScore returns the score at which the bonds are worth 1 together. They are worth more under it.
func parScore(amounts, deviations []float64) float64 {
	const farthest = 40 // a score past which the normal tail underflows
	return root(-farthest, farthest, 0, func(z float64) (miss, slope float64) {
		miss = 1
		for i, s := range deviations {
			bond := amounts[i] * math.Exp(-s*z-s*s/2)
			miss, slope = miss-bond, slope+s*bond
		}
		return miss, slope
	})
}

// NormalPrice returns the option's price at a normal vol of the swap's rate, by Bachelier's formula.
func (s Swap) NormalPrice(right market.Right, strike, vol float64) float64 {
	gain, deviation := s.Rate-strike, vol*math.Sqrt(s.expiry)
	if right == market.Put {
		gain = -gain
	}
	if deviation == 0 {
		return s.Annuity * max(gain, 0)
	}
	return s.Annuity * (gain*normal.CDF(gain/deviation) + deviation*normal.Density(gain/deviation))
}

// NormalVol is the inverse of [Swap.NormalPrice]. It is 0 for a price that has no time value.
func (s Swap) NormalVol(right market.Right, strike, price float64) float64 {
	timeValue := price - s.NormalPrice(right, strike, 0)
	if !(timeValue > 0) {
		return 0
	}
	// The time value is at most that at the money, and at least that less half of the distance from the money.
	vega := s.Annuity * math.Sqrt(s.expiry) * normal.Density(0)
	low, high := timeValue/vega, (timeValue+s.Annuity*math.Abs(s.Rate-strike)/2)/vega
	return root(low, high, high, func(vol float64) (miss, slope float64) {
		d := (s.Rate - strike) / (vol * math.Sqrt(s.expiry))
		return s.NormalPrice(right, strike, vol) - price, vega * math.Exp(-d*d/2)
	})
}

// root finds where f rises through 0, by Newton's steps from x while they stay in the bracket, and else by halving it.
func root(low, high, x float64, f func(float64) (value, slope float64)) float64 {
	const mostSteps, precision = 200, 1e-13
	for range mostSteps {
		value, slope := f(x)
		if value < 0 {
			low = x
		} else {
			high = x
		}
		next := x - value/slope
		if !(next >= low && next <= high) {
			next = (low + high) / 2
		}
		if math.Abs(next-x) <= precision {
			return next
		}
		x = next
	}
	return x
}
