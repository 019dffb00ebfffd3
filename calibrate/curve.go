package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/smithwilson"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// CurveOptions turn the market's rate curve into the one that contracts are valued on. The spread goes on first.
type CurveOptions struct {
	// Spread is added to every zero rate, as a fraction or, in a file, as a list of {maturity, rate}: 0.002 is 20 basis points.
	Spread float64 `json:"spread,omitempty"`
	// SpreadCurve is the spread by maturity in years, linear between its points and flat outside them. A file may write it under spread.
	SpreadCurve market.RateCurve `json:"spread_curve,omitempty"`
	// SpreadCompounding is that of the zero rates to which the spread is added: continuous, annual, semiannual or simple.
	// By default it is the one that the curve is quoted in, and semiannual for par yields.
	SpreadCompounding market.Basis `json:"spread_compounding,omitempty"`
	// SmithWilson replaces the curve past its last liquid point.
	SmithWilson *SmithWilson `json:"smith_wilson,omitempty"`
}

// SmithWilson holds the terms of an extrapolation, as EIOPA's workbook lists them.
type SmithWilson struct {
	// UltimateRate is the ultimate forward rate, as a fraction with annual compounding: 0.033 is 3.3%.
	UltimateRate float64 `json:"ultimate_rate" required:"true"`
	// LastLiquid is the last maturity, in years, at which the market's curve is used.
	LastLiquid float64 `json:"last_liquid" required:"true"`
	// Alpha is the speed of convergence. By default it is the least, from 0.05, that meets Convergence.
	Alpha float64 `json:"alpha,omitempty"`
	// Convergence is the years after LastLiquid by which the forward rate is within a basis point of the ultimate one.
	// By default it is 40, or what reaches a maturity of 60 if that is more.
	Convergence float64 `json:"convergence,omitempty"`
}

// Past these, a figure is far likelier to be a percentage or basis points than a fraction.
const (
	maxSpread       = 0.1
	maxUltimateRate = 0.2
)

// leastAlpha is where convergence takes centuries.
const leastAlpha = 0.001

func (o *CurveOptions) validate() error {
	compoundings := []market.Basis{"", market.Continuous, market.Annual, market.Semiannual, market.Simple}
	switch {
	case o == nil:
		return nil
	case o.Spread != 0 && len(o.SpreadCurve) > 0:
		return errors.New("spread_curve: there is a spread too: remove one of them")
	case !slices.Contains(compoundings, o.SpreadCompounding):
		return fmt.Errorf("spread_compounding: %q is not continuous, annual, semiannual or simple", o.SpreadCompounding)
	}
	before := 0.0
	for _, p := range o.spreads() {
		if !(p.Maturity > before && p.Maturity <= horizon()) {
			return fmt.Errorf("spread: the maturity %v is out of order: maturities are in years, and rise from above 0 to at most %g",
				p.Maturity, horizon())
		}
		if !(math.Abs(p.Rate) < maxSpread) {
			return fmt.Errorf("spread: %g must be a fraction between %g and %g: write 20 basis points, or 0.2%%, as 0.002",
				p.Rate, -maxSpread, maxSpread)
		}
		before = p.Maturity
	}
	return under("smith_wilson", o.SmithWilson.validate())
}

func (s *SmithWilson) validate() error {
	switch {
	case s == nil:
		return nil
	case !(math.Abs(s.UltimateRate) <= maxUltimateRate):
		return fmt.Errorf("ultimate_rate: %g must be a fraction of at most %g: write 3.3%% as 0.033", s.UltimateRate, maxUltimateRate)
	case !(s.LastLiquid >= 1 && s.LastLiquid < horizon()):
		return fmt.Errorf("last_liquid: %g must be a maturity in years, from 1 to under %g", s.LastLiquid, horizon())
	case s.Alpha != 0 && !(s.Alpha >= leastAlpha && s.Alpha <= smithwilson.MostAlpha):
		return fmt.Errorf("alpha: %g must be from %g to %g: leave it out to have it found", s.Alpha, leastAlpha, smithwilson.MostAlpha)
	case s.Alpha != 0 && s.Convergence != 0:
		return errors.New("convergence: it serves to find alpha, which is stated: remove one of them")
	case !(s.Convergence >= 0 && s.Convergence <= horizon()):
		return fmt.Errorf("convergence: %g must be the years after last_liquid, at most %g", s.Convergence, horizon())
	}
	return nil
}

// under puts a section's name before the key that an error starts with.
func under(section string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s.%w", section, err)
}

func (o *CurveOptions) spreads() market.RateCurve {
	if o.Spread != 0 {
		return market.FlatRate(o.Spread)
	}
	return o.SpreadCurve
}

// Apply returns the curve that contracts are valued on, with a note for each change. rates is the market's
// own, from yields that were quoted on the given basis. Nil options change nothing.
//
// Options are calibrated on the market's own curve. Their dividend yields then stay, so forwards rise with a spread.
func (o *CurveOptions) Apply(rates market.RateCurve, quoted market.Basis) (market.RateCurve, []market.Finding, error) {
	if err := o.validate(); err != nil || o == nil || len(rates) == 0 {
		return rates, nil, under("curve", err)
	}
	var findings []market.Finding
	if s := o.SmithWilson; s != nil {
		var err error
		if rates, err = s.liquidPart(rates); err != nil {
			return nil, nil, err
		}
	}
	if spreads := o.spreads(); len(spreads) > 0 {
		compounding := cmp.Or(o.SpreadCompounding, quoted, market.Continuous)
		if compounding == market.Par {
			compounding = market.Semiannual
		}
		rates = withSpread(rates, spreads, compounding)
		findings = append(findings, finding(market.Note, "curve-spread",
			"a spread is added to the %s zero rates: %.4g basis points at 1 year and %.4g at 10",
			compounding, linearRate(spreads, 1)/basisPoint, linearRate(spreads, 10)/basisPoint))
	}
	if !isFinite(rates) {
		return nil, nil, errors.New("with its spread the curve loses more than the principal: check curve.spread and its compounding")
	}
	if s := o.SmithWilson; s != nil {
		extended, alpha, err := s.extrapolate(rates)
		if err != nil {
			return nil, nil, fmt.Errorf("the curve cannot be extrapolated to an ultimate rate of %g: %w: check curve.smith_wilson",
				s.UltimateRate, err)
		}
		rates = extended
		findings = append(findings, finding(market.Note, "curve-extrapolated",
			"past %g years the curve is Smith and Wilson's, to an ultimate forward rate of %.4g%% with an alpha of %.6f",
			s.LastLiquid, 100*s.UltimateRate, alpha))
	}
	return rates, findings, nil
}

const basisPoint = 1e-4

func isFinite(rates market.RateCurve) bool {
	return !slices.ContainsFunc(rates, func(p market.RatePoint) bool { return !vec.Finite(p.Rate) })
}

// withSpread adds the spreads at the curve's maturities. Where they vary, it does so at theirs and at each year too.
func withSpread(rates, spreads market.RateCurve, compounding market.Basis) market.RateCurve {
	times := maturities(rates)
	if len(spreads) > 1 {
		times = merged(times, maturities(spreads), wholeYears(spreads[len(spreads)-1].Maturity))
	}
	out := make(market.RateCurve, len(times))
	for i, t := range times {
		// period is the time over which interest is simple.
		period := map[market.Basis]float64{market.Annual: 1, market.Semiannual: 0.5, market.Simple: t}[compounding]
		rate, spread := rates.Rate(t), linearRate(spreads, t)
		out[i] = market.RatePoint{Maturity: t, Rate: rate + spread}
		if period > 0 {
			out[i].Rate = math.Log1p(math.Expm1(rate*period)+spread*period) / period
		}
	}
	return out
}

func maturities(rates market.RateCurve) []float64 {
	times := make([]float64, len(rates))
	for i, p := range rates {
		times[i] = p.Maturity
	}
	return times
}

// wholeYears returns 1, 2 and so on, up to last.
func wholeYears(last float64) (times []float64) {
	for t := 1.0; t <= last; t++ {
		times = append(times, t)
	}
	return times
}

// merged returns the times of all the lists in order. Of those within half a day of each other it keeps the first.
func merged(lists ...[]float64) (times []float64) {
	for _, t := range slices.Sorted(slices.Values(slices.Concat(lists...))) {
		if len(times) == 0 || t-times[len(times)-1] > halfDay {
			times = append(times, t)
		}
	}
	return times
}

// liquidPart returns the curve up to the last liquid point, which is its last.
func (s *SmithWilson) liquidPart(rates market.RateCurve) (market.RateCurve, error) {
	const slack = 0.1 // years: a maturity that is a date may fall a little short of its tenor
	times := maturities(rates)
	switch last := times[len(times)-1]; {
	case len(times) == 1:
		times = wholeYears(s.LastLiquid) // a flat rate is liquid throughout
	case s.LastLiquid > last+slack:
		return nil, fmt.Errorf("curve.smith_wilson.last_liquid is %g years, but the curve ends at %.4g: lower it, or give a longer curve",
			s.LastLiquid, last)
	}
	var liquid market.RateCurve
	for _, t := range append(slices.DeleteFunc(times, func(t float64) bool { return t > s.LastLiquid-halfDay }), s.LastLiquid) {
		liquid = append(liquid, market.RatePoint{Maturity: t, Rate: rates.Rate(t)})
	}
	return liquid, nil
}

// leastLiquidStep, in years, keeps the fit to yearly points. The rounding of closer ones would tilt the whole extrapolation.
const leastLiquidStep = 0.95

// extrapolate returns the rates up to the last liquid point, with the fitted curve at each year that is past it or in a gap.
func (s *SmithWilson) extrapolate(rates market.RateCurve) (out market.RateCurve, alpha float64, err error) {
	out = slices.DeleteFunc(slices.Clone(rates), func(p market.RatePoint) bool { return p.Maturity > s.LastLiquid })
	var nodes market.RateCurve
	for _, p := range slices.Backward(out) {
		if len(nodes) == 0 || nodes[0].Maturity-p.Maturity >= leastLiquidStep {
			nodes = slices.Insert(nodes, 0, p)
		}
	}
	var fitted smithwilson.Curve
	if ultimate := math.Log1p(s.UltimateRate); s.Alpha != 0 {
		fitted, err = smithwilson.New(nodes, ultimate, s.Alpha)
	} else {
		const usualYears, leastMaturity = 40, 60 // EIOPA's
		fitted, err = smithwilson.Converging(nodes, ultimate, s.LastLiquid+cmp.Or(s.Convergence, max(usualYears, leastMaturity-s.LastLiquid)))
	}
	if err != nil {
		return nil, 0, err
	}
	liquid := maturities(out)
	for _, t := range wholeYears(horizon()) {
		if !slices.ContainsFunc(liquid, func(u float64) bool { return math.Abs(t-u) < leastLiquidStep/2 }) {
			out = append(out, market.RatePoint{Maturity: t, Rate: fitted.Rate(t)})
		}
	}
	if !isFinite(out) {
		return nil, 0, fmt.Errorf("an alpha of %.4g gives a discount factor below 0, since the liquid rates are far above that", fitted.Alpha)
	}
	slices.SortFunc(out, func(a, b market.RatePoint) int { return cmp.Compare(a.Maturity, b.Maturity) })
	return out, fitted.Alpha, nil
}
