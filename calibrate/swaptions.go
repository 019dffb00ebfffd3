package calibrate

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/market"
)

// String names the swaption as the market does, such as "6M into 10Y".
func (s Swaption) String() string { return display.Tenor(s.Expiry) + " into " + display.Tenor(s.Tenor) }

// poorRateFit is the root-mean-square error, as a share of the mean vol, that earns a warning.
// Two figures cannot follow a whole matrix, and miss a sound one by some 5%.
const poorRateFit = 0.1

// A swaptionMatrix holds quotes and their swaps.
type swaptionMatrix struct {
	quotes []Swaption
	swaps  []hullwhite.Swap
}

// fitSwaptions fits the vol, and the mean reversion too unless it is held.
func fitSwaptions(quotes []Swaption, rates market.RateCurve, perYear int, held *float64) (RateFit, error) {
	m := swaptionMatrix{quotes: quotes}
	meanVol := 0.0
	for _, q := range quotes {
		m.swaps = append(m.swaps, hullwhite.NewSwap(rates, q.Expiry, q.Tenor, perYear))
		meanVol += q.Vol / float64(len(quotes))
	}
	var reversion float64
	if held != nil {
		reversion = *held
	} else {
		reversion = least(func(a float64) float64 { return m.fitVol(a).Error }, maxMeanReversion)
	}
	f := m.fitVol(reversion)
	if !(f.Model.Vol > 0 && f.Error < math.Inf(1)) {
		return RateFit{}, fmt.Errorf("no rate model fits the swaptions on a curve of %.2f%% at ten years: check the curve", 100*rates.Rate(10))
	}
	warn := func(code, format string, args ...any) {
		f.Findings = append(f.Findings, finding(market.Warning, code, format, args...))
	}
	worst := slices.MaxFunc(f.Swaptions, func(a, b FittedSwaption) int { return int(math.Copysign(1, math.Abs(a.Error)-math.Abs(b.Error))) })
	summary := fmt.Sprintf("misses its %d swaptions by %.1f basis points of vol, and the worst, %s, by %+.1f",
		len(quotes), f.Error/basisPoint, worst.Swaption, worst.Error/basisPoint)
	f.Findings = append(f.Findings, finding(market.Note, "rate-model", "the rate model, with a mean reversion of %.4f and a vol of %.6f, %s",
		f.Model.MeanReversion, f.Model.Vol, summary))
	if f.Error > poorRateFit*meanVol {
		warn("poor-rate-fit", "the rate model %s: check the vols, or fit only those that matter with rate_model's expiries and tenors", summary)
	}
	if held == nil && (reversion == 0 || reversion == maxMeanReversion) {
		warn("rate-fit-at-bound", "the swaptions ask for a mean reversion beyond its bound, %g, so it is held there: "+
			"fit other expiries and tenors, or state rate_model's mean_reversion", reversion)
	}
	if f.Model.Vol == maxRateVol {
		warn("rate-fit-at-bound", "the swaptions ask for a vol beyond its bound, %g, so it is held there: "+
			"check their unit, or state a lower mean_reversion", maxRateVol)
	}
	return f, nil
}

// fitVol returns the best fit at a mean reversion. The model's normal vols are all but proportional
// to its vol, so Gauss and Newton's steps, on differences, settle in three or four rounds.
func (m swaptionMatrix) fitVol(reversion float64) RateFit {
	const mostRounds, precision, bump = 20, 1e-9, 1e-4
	model := market.RateModel{MeanReversion: reversion, Vol: m.quotes[0].Vol}
	for range mostRounds {
		bumped := market.RateModel{MeanReversion: reversion, Vol: model.Vol * (1 + bump)}
		var along, squares float64
		for i, q := range m.quotes {
			vol := m.vol(model, i)
			slope := (m.vol(bumped, i) - vol) / bump
			along, squares = along+slope*(q.Vol-vol), squares+slope*slope
		}
		before := model.Vol
		model.Vol = min(before*max(1+along/squares, 0.1), maxRateVol)
		if !(math.Abs(model.Vol-before) > precision*before) {
			break
		}
	}
	f := RateFit{Model: model}
	for i, q := range m.quotes {
		vol := m.vol(model, i)
		f.Swaptions = append(f.Swaptions, FittedSwaption{Swaption: q, ModelVol: vol, Error: vol - q.Vol})
		f.Error += (vol - q.Vol) * (vol - q.Vol)
	}
	f.Error = math.Sqrt(f.Error / float64(len(m.quotes)))
	return f
}

// vol returns the model's normal vol for a swaption.
func (m swaptionMatrix) vol(model market.RateModel, i int) float64 {
	swap := m.swaps[i]
	return swap.NormalVol(market.Call, swap.Rate, swap.Option(model, market.Call, swap.Rate))
}

// least returns where a cost is least from 0 to a bound. It tries 0 and halvings of the
// bound, and narrows the interval around the best of those by golden sections.
func least(cost func(float64) float64, bound float64) float64 {
	const halvings, precision = 9, 1e-7
	points, costs := []float64{0}, []float64{cost(0)}
	for i := range halvings + 1 {
		x := math.Ldexp(bound, i-halvings)
		points, costs = append(points, x), append(costs, cost(x))
	}
	best := max(slices.Index(costs, slices.Min(costs)), 0)
	x, atX := points[best], costs[best]
	low, high := points[max(best-1, 0)], points[min(best+1, len(points)-1)]
	for high-low > precision {
		far := high
		if x-low > high-x {
			far = low
		}
		next := x + (2-math.Phi)*(far-x)
		if atNext := cost(next); atNext < atX {
			x, atX, next = next, atNext, x
		}
		if next < x {
			low = next
		} else {
			high = next
		}
	}
	return x
}
