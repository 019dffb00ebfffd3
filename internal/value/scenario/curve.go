package scenario

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/interp"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// A Part is the share of a shift that each zero rate takes: linear between some rising terms, and flat outside them.
// The zero value is the whole curve.
type Part struct{ terms, shares []float64 }

// KeyRates returns the sum of the triangles around some of the tenors (Ho 1992). All of them together are the whole curve.
func KeyRates(tenors []float64, chosen ...float64) Part {
	if len(tenors) < 2 {
		return Part{}
	}
	p := Part{tenors, make([]float64, len(tenors))}
	for i, t := range tenors {
		if slices.Contains(chosen, t) {
			p.shares[i] = 1
		}
	}
	return p
}

// Between returns the zero rates from one maturity to a later one, which may be infinite.
func Between(from, to float64) Part {
	const fade = 1.0 / 12 // a sharper edge would be a spike in the forward rates
	p := Part{[]float64{from - fade, from, to, to + fade}, []float64{0, 1, 1, 0}}
	if math.IsInf(to, 1) {
		p = Part{p.terms[:2], p.shares[:2]}
	}
	return p
}

// shift adds to the part's zero rates.
func (p Part) shift(c market.RateCurve, by float64) market.RateCurve {
	// A curve is linear in rate × time, so a sloping side needs points of its own to be straight in the rate.
	const pointsBySide = 20
	var terms []float64
	for i, t := range p.terms {
		terms = append(terms, t)
		for k := 1; k < pointsBySide && i > 0 && p.shares[i] != p.shares[i-1]; k++ {
			terms = append(terms, p.terms[i-1]+(t-p.terms[i-1])*float64(k)/pointsBySide)
		}
	}
	share := linear(p.terms, p.shares)
	return redrawn(c, terms, func(t, rate float64) float64 { return rate + by*share(t) })
}

// linear interpolates between two or more points, and is flat outside them.
func linear(xs, ys []float64) func(float64) float64 {
	var line interp.PiecewiseLinear
	_ = line.Fit(xs, ys) // it never returns an error
	return line.Predict
}

// redrawn returns a curve with a new rate at each of its own points, and at each of the terms that is above 0.
func redrawn(c market.RateCurve, terms []float64, newRate func(t, rate float64) float64) (out market.RateCurve) {
	const rounding = 1e-9
	terms = slices.DeleteFunc(slices.Clone(terms), func(t float64) bool { return t < rounding })
	for _, p := range c {
		terms = append(terms, p.Maturity)
	}
	slices.Sort(terms)
	for _, t := range slices.CompactFunc(terms, func(a, b float64) bool { return math.Abs(a-b) < rounding }) {
		out = append(out, market.RatePoint{Maturity: t, Rate: newRate(t, c.Rate(t))})
	}
	return out
}

// Rates adds to a part of the named currencies' zero curves, or else of every currency's. "" is the market's own.
// Their bond funds move too, and exchange rates do not.
func Rates(by float64, part Part, codes ...string) Change {
	if part.terms == nil {
		return reshape(riskfactor.Parallel(by), codes...)
	}
	return reshape(func(c market.RateCurve) market.RateCurve { return part.shift(c, by) }, codes...)
}

func reshape(change func(market.RateCurve) market.RateCurve, codes ...string) Change {
	return func(m resolve.Market) (resolve.Market, []string) {
		for _, code := range append(riskfactor.Codes(m.Model), "") {
			if len(codes) == 0 || slices.Contains(codes, code) {
				m.Model = riskfactor.Reshape(m.Model, code, change)
			}
		}
		return m, nil
	}
}
