package pde

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// A problem is an option in its market. Its times count from the option's start, and its values are discounted to today.
type problem struct {
	Option
	// sign is 1 for a call and -1 for a put.
	sign, spot float64
	// rate discounts, and the asset grows at grows, less its dividend. They differ for a quanto.
	rate, grows, dividend market.RateCurve
	vol                   market.VolCurve
	// leg is nil for a plain asset.
	leg *leg
	// surface is nil for a lognormal asset. marginals and quantiles hold those that it has given, by their variance.
	surface   *smile.Surface
	marginals map[float64]smile.Marginal
	quantiles map[float64][]float64
	// bends are the times before maturity at which a forward rate, yield or vol may jump, in order.
	bends []float64
	// european is the exact price without exercise or barrier. The option is worth at least least,
	// and at least certain, which is its value with no vol, if it may be exercised early.
	european, certain, least float64
}

func newProblem(o Option, a market.Asset, rate market.RateCurve, l *leg) *problem {
	p := &problem{Option: o, sign: 1, spot: a.Spot, rate: rate, grows: rate, dividend: a.Dividend, vol: a.Vol, leg: l}
	if l != nil {
		p.grows = l.Grows()
	}
	if o.Right == market.Put {
		p.sign = -1
	}
	if !smile.IsFlat(a) {
		p.surface, p.marginals, p.quantiles = smile.New(a, o.Maturity), map[float64]smile.Marginal{}, map[float64][]float64{}
		p.vol = p.surface.ATM
	}
	p.Maturity, p.From, p.Days = o.Maturity-o.Start, max(o.From-o.Start, 0), make([]float64, len(o.Days))
	for i, t := range o.Days {
		p.Days[i] = min(t-o.Start, p.Maturity)
	}
	p.findBends()
	p.european = p.europeanPrice()
	if l != nil {
		p.boundLeg()
	} else if o.Barrier == nil {
		p.certain = p.exercisedOnForwards()
		p.least = max(p.european, p.certain)
	}
	return p
}

func (p *problem) findBends() {
	add := func(maturity float64, points int) {
		if t := maturity - p.Start; points > 1 && t > 0 && t < p.Maturity {
			p.bends = append(p.bends, t)
		}
	}
	for _, curve := range []market.RateCurve{p.rate, p.grows, p.dividend} {
		for _, point := range curve {
			add(point.Maturity, len(curve))
		}
	}
	vols := []market.VolCurve{p.vol}
	if p.leg != nil {
		for _, driver := range p.leg.frame.Drivers.Assets {
			vols = append(vols, driver.Vol)
		}
	}
	for _, curve := range vols {
		for _, point := range curve {
			add(point.Maturity, len(curve))
		}
	}
	slices.Sort(p.bends)
	p.bends = slices.Compact(p.bends)
}

func (p *problem) discount(t float64) float64 { return p.rate.Discount(p.Start + t) }

// drift returns the logarithm of the forward over the spot.
func (p *problem) drift(t float64) float64 {
	return p.grows.Integral(p.Start+t) - p.dividend.Integral(p.Start+t) - (p.grows.Integral(p.Start) - p.dividend.Integral(p.Start))
}

func (p *problem) forward(t float64) float64 { return p.spot * math.Exp(p.drift(t)) }

func (p *problem) variance(t float64) float64 {
	return max(p.vol.Variance(p.Start+t)-p.vol.Variance(p.Start), 0)
}

func (p *problem) deviation() float64 { return math.Sqrt(p.variance(p.Maturity)) }

// spread is the deviation of the price's logarithm at maturity, with all that moves it.
func (p *problem) spread() float64 {
	if p.leg != nil {
		return math.Sqrt(max(p.leg.variance, p.variance(p.Maturity)))
	}
	return p.deviation()
}

func (p *problem) marginal(variance float64) smile.Marginal {
	if p.marginals[variance] == nil {
		p.marginals[variance] = p.surface.AtVariance(variance)
	}
	return p.marginals[variance]
}

// exercised returns the value of the payoff, taken at time t and a price.
func (p *problem) exercised(t, price float64) float64 {
	return p.discount(t) * max(p.sign*(price-p.Strike), 0)
}

func (p *problem) mayExerciseToday() bool {
	return p.Start == 0 && (p.American && p.From == 0 || slices.Contains(p.Days, 0))
}

// isStill reports whether the price moves by no more than a grid could tell from rounding.
func (p *problem) isStill() bool {
	const leastDeviation = 1e-9
	return p.spot == 0 || p.spread() < leastDeviation
}

func (p *problem) europeanPrice() float64 {
	forward := p.forward(p.Maturity)
	value := p.exercised(p.Maturity, forward)
	if p.Strike <= 0 || p.isStill() {
		return value
	}
	k, scale := math.Log(p.Strike/forward), p.discount(p.Maturity)*forward
	if p.surface != nil {
		return value + scale*p.marginal(p.variance(p.Maturity)).OutOfTheMoney(k)
	}
	return value + scale*smile.Black(k, p.deviation())
}

// exercisedOnForwards returns the value of the best exercise of an asset that follows its forward.
func (p *problem) exercisedOnForwards() float64 {
	at := func(t float64) float64 { return p.exercised(t, p.forward(t)) }
	best := at(p.Maturity)
	for _, t := range p.Days {
		best = max(best, at(t))
	}
	if !p.American {
		return best
	}
	from := p.From
	for _, to := range append(slices.Clone(p.bends), p.Maturity) {
		if to <= from {
			continue
		}
		// Between two bends the payoff turns only where the interest on the strike equals the dividends.
		interest, growth := math.Log(p.discount(from)/p.discount(to)), p.drift(to)-p.drift(from)
		turn := math.Log(interest*p.Strike/((interest-growth)*p.forward(from))) / growth
		if turn > 0 && turn < 1 {
			best = max(best, at(from+turn*(to-from)))
		}
		best, from = max(best, at(from)), to
	}
	return best
}
