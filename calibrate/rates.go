package calibrate

import (
	"errors"
	"fmt"
	"math"
	"sort"

	"github.com/pannier-go/pannier/market"
)

// Bootstrap says how par yields become zero rates.
type Bootstrap string

// The bootstraps.
const (
	LinearPar      Bootstrap = "linear"          // par yields are linear between their maturities
	MonotoneConvex Bootstrap = "monotone-convex" // forward rates are smooth, by Hagan and West's method
)

func (b Bootstrap) validate() error {
	if b != "" && b != LinearPar && b != MonotoneConvex {
		return fmt.Errorf("bootstrap: %q is neither linear nor monotone-convex", b)
	}
	return nil
}

// couponPeriod is the years between a par bond's coupons.
const couponPeriod = 0.5

// Rates turns quoted yields into continuously compounded zero rates.
//
// A par yield of up to six months is simple interest. Longer ones are the
// coupons of half-yearly bonds worth par; they are interpolated linearly to
// every half year, and the bonds are bootstrapped in turn.
func Rates(yields market.Yields) (market.RateCurve, error) { return Options{}.Rates(yields) }

// Rates is the function [Rates], with the bootstrap that o chooses for par yields.
func (o Options) Rates(yields market.Yields) (market.RateCurve, error) {
	if err := o.Bootstrap.validate(); err != nil {
		return nil, err
	}
	if len(yields.Points) == 0 {
		return nil, errors.New("the rate curve has no points")
	}
	before := 0.0
	for _, p := range yields.Points {
		if !(p.Maturity > before && p.Maturity <= horizon()) {
			return nil, fmt.Errorf("the rate curve has a maturity of %g years after %g: maturities must rise, to at most %g", p.Maturity, before, horizon())
		}
		if err := checkRate(fmt.Sprintf("the rate to %.4g years", p.Maturity), &p.Rate); err != nil {
			return nil, err
		}
		before = p.Maturity
	}
	if yields.Basis == market.Par && o.Bootstrap == MonotoneConvex {
		return convexBootstrap(yields.Points)
	}
	if yields.Basis == market.Par {
		return bootstrap(yields.Points)
	}
	curve := make(market.RateCurve, len(yields.Points))
	for i, p := range yields.Points {
		switch yields.Basis {
		case market.Continuous:
		case market.Annual:
			p.Rate = math.Log1p(p.Rate)
		case market.Semiannual:
			p.Rate = 2 * math.Log1p(p.Rate/2)
		case market.Simple:
			if p.Rate*p.Maturity <= -1 {
				return nil, fmt.Errorf("a simple rate of %g to %g years loses more than the principal: check the compounding", p.Rate, p.Maturity)
			}
			p = fromSimple(p)
		default:
			return nil, fmt.Errorf("the rate curve's compounding %q is not par, continuous, annual, semiannual or simple", yields.Basis)
		}
		curve[i] = p
	}
	return curve, nil
}

func fromSimple(p market.RatePoint) market.RatePoint {
	return market.RatePoint{Maturity: p.Maturity, Rate: math.Log1p(p.Rate*p.Maturity) / p.Maturity}
}

func bootstrap(par []market.RatePoint) (market.RateCurve, error) {
	var curve market.RateCurve
	for _, p := range par {
		if p.Maturity < couponPeriod {
			curve = append(curve, fromSimple(p))
		}
	}
	last := par[len(par)-1].Maturity
	if last < couponPeriod {
		return curve, nil
	}
	annuity := 0.0
	for t := couponPeriod; t < last+couponPeriod; t += couponPeriod {
		coupon := linearRate(par, t) * couponPeriod
		discount := (1 - coupon*annuity) / (1 + coupon)
		if discount <= 0 {
			return nil, fmt.Errorf("the par yields rise too steeply to give a discount factor at %g years: check them, or state that they are zero rates", t)
		}
		annuity += discount
		curve = append(curve, market.RatePoint{Maturity: t, Rate: -math.Log(discount) / t})
	}
	return curve, nil
}

// linearRate interpolates linearly, and is flat outside the points.
func linearRate(points []market.RatePoint, t float64) float64 {
	i := sort.Search(len(points)-1, func(i int) bool { return points[i].Maturity >= t })
	if i == 0 || t >= points[i].Maturity {
		return points[i].Rate
	}
	a, b := points[i-1], points[i]
	return a.Rate + (b.Rate-a.Rate)*(t-a.Maturity)/(b.Maturity-a.Maturity)
}
