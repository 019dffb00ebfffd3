package pde

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// A leg is a share whose price moves with an exchange rate or a random short rate, or which is discounted by one.
//
// Its option depends on two normal factors beside the price. One is the short rate less its mean. The other matters only on
// a smile: the part of the price's logarithm that is not the share's own, which must come off before a local vol is read.
type leg struct {
	hybrid.Leg
	// frame is on the share's clock.
	frame *hybrid.Frame
	// own and rest are the parts of its move in an instant.
	own, rest hybrid.Loading
	// factors are those two, and nil where one does not matter.
	factors [2]hybrid.Loading
	// variance is that of its logarithm at maturity, and logForward that of its forward over its spot, as if it had no smile.
	variance, logForward float64
}

// The factors' places.
const (
	rateFactor = iota
	otherFactor
)

const (
	// Beyond these deviations of the rate's integral and of the exchange rate, over the share's own, the factors need too many lines.
	mostRateDeviation     = 1.5
	mostExchangeDeviation = 1.0
	// Beyond this correlation of the price with a factor, the explicit term of their covariance is unstable on many lines.
	mostCorrelation = 0.75
	// leastVariance is that of a price that moves.
	leastVariance = 1e-12
)

// Suits reports whether the grid can price an option on a frame's one leg, which is struck today.
func Suits(f *hybrid.Frame, maturity float64) bool {
	l := f.Legs[0]
	if l.Share < 0 {
		return false
	}
	c, log := f.Instant(0, maturity), l.Log()
	variance := c.Of(log, log)
	isLoose := func(factor hybrid.Loading) bool {
		return math.Abs(c.Of(log, factor)) <= mostCorrelation*math.Sqrt(c.Of(log, log)*c.Of(factor, factor))
	}
	if own, rest := f.Parts(l); !smile.IsFlat(f.Drivers.Assets[l.Share]) {
		variance = c.Of(own, own)
		if !isLoose(rest) || c.Of(rest, rest) > mostExchangeDeviation*mostExchangeDeviation*variance {
			return false
		}
	}
	if f.Rates() != nil {
		integral := f.Step(0, maturity).Of(f.Bond(0), f.Bond(0))
		if !isLoose(f.Reversion()) || integral > mostRateDeviation*mostRateDeviation*variance {
			return false
		}
	}
	return variance > leastVariance
}

// PriceLeg is [Price] for the one leg of a frame that [Suits] the grid. The asset gives its spot, its dividends and its share's vols.
func PriceLeg(ctx context.Context, o Option, asset market.Asset, f *hybrid.Frame, want Accuracy, base Plan) (Result, error) {
	return newLegProblem(o, asset, f).price(ctx, want, base)
}

func newLegProblem(o Option, asset market.Asset, f *hybrid.Frame) *problem {
	l := &leg{Leg: f.Legs[0], frame: f.OnClocks(o.Maturity)}
	l.own, l.rest = f.Parts(l.Leg)
	if f.Rates() != nil {
		l.factors[rateFactor] = f.Reversion()
	}
	if !smile.IsFlat(asset) && len(l.Others) > 0 {
		l.factors[otherFactor] = l.Others
	}
	var today float64
	for _, at := range l.frame.Along([]float64{0, o.Maturity}) {
		if l.logForward = l.frame.LogForward(l.Leg, at, o.Maturity) - today; at.Time == 0 {
			today = l.logForward
		}
		l.variance = at.Total.Of(l.Log(), l.Log())
	}
	if b := o.Barrier; b != nil {
		// On a smile the European price needs the grid too.
		touched := b.Touched || b.touches(asset.Spot)
		if touched && b.In || !touched && !b.In && b.Level <= 0 {
			o.Barrier, o.Days = nil, nil
		}
	}
	return newProblem(o, asset, f.Curve(), l)
}

// boundLeg sets the prices that bound a leg's option. On a smile, european stays that of the share alone, which controls the grid.
func (p *problem) boundLeg() {
	p.certain = 0
	if p.mayExerciseToday() {
		p.certain = p.exercised(0, p.spot)
	}
	p.least = p.certain
	if p.surface != nil {
		return
	}
	forward := p.spot * math.Exp(p.leg.logForward)
	p.european = p.exercised(p.Maturity, forward)
	if p.Strike > 0 {
		p.european += p.discount(p.Maturity) * forward * smile.Black(math.Log(p.Strike/forward), math.Sqrt(p.leg.variance))
	}
	if p.Barrier == nil {
		p.least = max(p.certain, p.european)
	}
}
