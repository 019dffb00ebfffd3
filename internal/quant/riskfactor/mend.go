package riskfactor

import (
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/smilefit"
	"github.com/pannier-go/pannier/market"
)

// Mend returns shocked with every surface free of arbitrage, and says what that takes beyond what base needed.
// It keeps the vol curves, so that it changes no lognormal price.
func Mend(base, shocked market.Model) (market.Model, []string) {
	var crossings []string
	mended, refits := eachAsset(shocked, nil, func(a *market.Asset) (repair string) {
		before, held := base.Asset(a.Symbol)
		unmoved := reflect.DeepEqual(a.Vol, before.Vol) && reflect.DeepEqual(a.Smile, before.Smile)
		if !held || unmoved || smile.IsFlat(*a) || smile.Check(a.Smile) != nil {
			return ""
		}
		surface := smile.New(*a, math.Inf(1))
		if moved := newlyRepaired(before, surface); len(moved) > 0 {
			crossings = append(crossings, fmt.Sprintf("the smile of %s would have a calendar arbitrage at %d of its %d maturities, "+
				"from %.3g years on, so it is moved clear there and keeps its vols at the forward",
				a.Symbol, len(moved), len(a.Smile.Slices), moved[0]))
		}
		// A shift moves every maturity alike in ln(strike/forward), so it can make no calendar arbitrage.
		if times := maturitiesOf(*a); a.Smile.Shift != 0 && hasButterfly(surface, times) {
			return refit(a, surface, times)
		}
		return ""
	})
	return mended, append(crossings, refits...)
}

// newlyRepaired returns the maturities of the slices that a surface had to move, and that stood as they were before.
func newlyRepaired(before market.Asset, surface *smile.Surface) []float64 {
	if len(surface.Repaired) == 0 {
		return nil
	}
	already := smile.New(before, math.Inf(1)).Repaired
	return slices.DeleteFunc(slices.Clone(surface.Repaired), func(t float64) bool { return slices.Contains(already, t) })
}

// maturitiesOf returns the times at which a shifted smile is tested and fitted: its slices', those of
// its vol curve if it has no slices, and enough others from a day to the longest contract.
func maturitiesOf(a market.Asset) []float64 {
	const day, widestRatio = 1.0 / 365, 1.5
	var own []float64
	for _, slice := range a.Smile.Slices {
		own = append(own, slice.Maturity)
	}
	if own == nil {
		own = volPillars(a.Vol)
	}
	times := []float64{min(day, own[0])}
	for _, next := range append(own, float64(limit.Years.Max)) {
		last := times[len(times)-1]
		for between := math.Ceil(math.Log(next/last)/math.Log(widestRatio)) - 1; between > 0; between-- {
			last *= math.Pow(next/last, 1/(between+1))
			times = append(times, last)
		}
		if next > last {
			times = append(times, next)
		}
	}
	return slices.DeleteFunc(times, func(t float64) bool { return a.Vol.Variance(t) <= 0 })
}

// strikesOf returns rising levels of k = ln(strike/forward) out to a number of standard deviations on each side, a step
// apart. Each deviation is that of the strike's own implied vol, so they reach as far as a heavy tail does.
func strikesOf(m smile.Marginal, reach, step float64) []float64 {
	const mostSteps = 1000
	ks := []float64{0}
	for _, side := range [...]float64{-1, 1} {
		k, deviation := 0.0, math.Sqrt(m.Implied(0).Total)
		for range mostSteps {
			k += side * step * deviation
			deviation = math.Sqrt(m.Implied(k).Total)
			if !(math.Abs(k) <= reach*deviation) {
				break
			}
			ks = append(ks, k)
		}
	}
	slices.Sort(ks)
	return ks
}

// hasButterfly reports whether a shifted surface has a negative density at one of the times or halfway to it.
func hasButterfly(surface *smile.Surface, times []float64) bool {
	before := 0.0
	for _, next := range times {
		for _, t := range [...]float64{(before + next) / 2, next} {
			if surface.ATM.Variance(t) > 0 && !isConvex(surface.At(t)) {
				return true
			}
		}
		before = next
	}
	return false
}

// isConvex tests the density at each of some strikes, and the puts' prices between them. Those show the
// jump in the implied vol where a shift has reached strikes whose old prices underflow.
func isConvex(m smile.Marginal) bool {
	const reach, step = 5.5, 0.05 // in standard deviations
	const rounding = 1e-9
	var strike, put, slope float64
	for _, k := range strikesOf(m, reach, step) {
		w := m.Implied(k)
		nextStrike, nextPut := math.Exp(k), smile.Black(k, math.Sqrt(w.Total))+max(math.Expm1(k), 0)
		nextSlope := (nextPut - put) / (nextStrike - strike)
		if w.Butterfly(k) < 0 || nextSlope < slope-rounding {
			return false
		}
		strike, put, slope = nextStrike, nextPut, nextSlope
	}
	return true
}

// refit replaces an asset's shifted smile by the nearest one that has no shift, and so no arbitrage.
func refit(a *market.Asset, surface *smile.Surface, times []float64) (repair string) {
	const reach, step, near = 4, 0.25, 2 // in standard deviations
	var points []smilefit.Point
	for _, t := range times {
		m := surface.At(t)
		for _, k := range strikesOf(m, reach, step) {
			points = append(points, smilefit.Point{Maturity: t, K: k, Vol: math.Sqrt(m.Implied(k).Total / t)})
		}
	}
	repair = fmt.Sprintf("kept in strike, the smile of %s would have a butterfly arbitrage", a.Symbol)
	curve, fitted, _, err := smilefit.Grid(points, 0)
	if err != nil || fitted == nil {
		a.Smile = new(*a.Smile)
		a.Smile.Shift = 0
		return repair + " and cannot be fitted again, so it is kept in moneyness"
	}
	a.Smile = withLevels(*fitted, a.Vol, smile.New(market.Asset{Vol: curve, Smile: fitted}, 0).ATM)
	worst, when := largestGap(surface, smile.New(*a, math.Inf(1)), times, near)
	return repair + fmt.Sprintf(", so the nearest valid one is fitted: "+
		"within %d standard deviations its vols are up to %.2g points away, at %.3g years",
		near, 100*worst, when)
}

// largestGap returns the most by which two surfaces' vols differ within so many deviations, at the times and between them.
func largestGap(was, is *smile.Surface, times []float64, reach float64) (worst, when float64) {
	const parts, step = 4, 0.1
	const mostVariance = 25 // past it a call is worth its forward to rounding, and tells no vol
	for i, next := range times {
		before := times[max(i-1, 0)]
		for part := range parts {
			t := next - (next-before)*float64(part)/parts
			if was.ATM.Variance(t) > mostVariance {
				return worst, when
			}
			from, to := was.At(t), is.At(t)
			deviation := math.Sqrt(from.Implied(0).Total)
			for k := -reach * deviation; k <= reach*deviation; k += step * deviation {
				if gap := math.Abs(math.Sqrt(to.Implied(k).Total/t) - math.Sqrt(from.Implied(k).Total/t)); gap > worst {
					worst, when = gap, t
				}
			}
		}
	}
	return worst, when
}
