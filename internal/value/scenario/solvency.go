package scenario

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/interp"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// Solvency sets up the standard formula's shocks, of Delegated Regulation (EU) 2015/35.
type Solvency struct {
	// SymmetricAdjustment is EIOPA's monthly addition to the equity shocks, as a fraction within ±0.13.
	SymmetricAdjustment float64 `json:"symmetric_adjustment"`
	// Type2 lists the type 2 equities; the rest are type 1. With no list, each equity shock is shown for all symbols.
	Type2 []string `json:"type2,omitempty"`
}

// The shocks as in force in 2026: Articles 169 and 172 for equity, and 166 and 167 for rates.
var (
	type1Fall, type2Fall = 0.39, 0.49
	adjustmentBound      = 0.10
	leastRise            = 0.01
	rateTerms            = []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 90}
	risePercent          = []float64{70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20}
	fallPercent          = []float64{75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20}

	// Regulation (EU) 2026/269 amends them from this day, and widens the adjustment's bound.
	amendedOn    = market.NewDate(2027, time.January, 30)
	amendedBound = 0.13
)

// Validate reports a bad setting, starting with its key.
func (s Solvency) Validate() error {
	if !(math.Abs(s.SymmetricAdjustment) <= amendedBound) {
		return fmt.Errorf("symmetric_adjustment: %v is past ±%v: is it a percentage? Write 2.5%% as 0.025", s.SymmetricAdjustment, amendedBound)
	}
	return nil
}

// Scenarios returns the equity and rate shocks for a model, with any warning about their use on its date.
func (s Solvency) Scenarios(model market.Model) (scenarios []Scenario, warning string) {
	var type1, type2 []string
	for _, a := range model.Assets {
		listed := slices.Contains(s.Type2, a.Symbol)
		if !listed {
			type1 = append(type1, a.Symbol)
		}
		if listed || len(s.Type2) == 0 {
			type2 = append(type2, a.Symbol)
		}
	}
	add := func(name string, change Change) {
		scenarios = append(scenarios, Scenario{Name: "solvency " + name, Change: change})
	}
	if len(type1) > 0 {
		add("equity type 1", Bump(riskfactor.Spot, -type1Fall-s.SymmetricAdjustment, type1...))
	}
	if len(type2) > 0 {
		add("equity type 2", Bump(riskfactor.Spot, -type2Fall-s.SymmetricAdjustment, type2...))
	}
	add("rates up", annualRates(risePercent, func(r, share float64) float64 { return r + max(r*share, leastRise) }))
	add("rates down", annualRates(fallPercent, func(r, share float64) float64 { return r - max(r*share, 0) }))
	switch {
	case model.Date >= amendedOn:
		warning = fmt.Sprintf("the Solvency II shocks are those in force before %s, when Regulation (EU) 2026/269 amended them: check them against it", amendedOn)
	case math.Abs(s.SymmetricAdjustment) > adjustmentBound:
		warning = fmt.Sprintf("the symmetric adjustment of %v is past ±%v, its bound before %s", s.SymmetricAdjustment, adjustmentBound, amendedOn)
	}
	return scenarios, warning
}

// annualRates shocks the annually compounded zero rate at each term by a percentage that is linear
// between the regulation's terms and flat outside them. The curve gains a point for each month.
func annualRates(percent []float64, shock func(rate, share float64) float64) Change {
	return func(m resolve.Market) (resolve.Market, []string) {
		var shares interp.PiecewiseLinear
		_ = shares.Fit(rateTerms, percent) // it never returns an error
		var terms []float64
		for month := range 12 * limit.Years.Max {
			terms = append(terms, float64(month+1)/12)
		}
		for _, p := range m.Model.Rate {
			terms = append(terms, p.Maturity)
		}
		slices.Sort(terms)
		var curve market.RateCurve
		for _, t := range slices.CompactFunc(terms, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			annual := math.Expm1(m.Model.Rate.Rate(t))
			curve = append(curve, market.RatePoint{Maturity: t, Rate: math.Log1p(shock(annual, shares.Predict(t)/100))})
		}
		m.Model.Rate = curve
		return m, nil
	}
}
