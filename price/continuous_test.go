package price_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/price"
)

const (
	haugsMarket = "rate: 0.08, assets: [{symbol: A, spot: 100, vol: 0.25, dividend: 0.04}]"
	// In smiles every asset is a martingale.
	smiles = "rate: 0.03, correlation: 0.5, assets: [" +
		"{symbol: A, spot: 100, vol: 0.2, dividend: 0.03, smile: {rho: -0.7, eta: 1.1, gamma: 0.45}}, " +
		"{symbol: B, spot: 100, vol: 0.35, dividend: 0.03, smile: {rho: -0.4, eta: 0.9, gamma: 0.45}}]"
	martingales = "rate: 0.03, correlation: 0.5, assets: [" +
		"{symbol: A, spot: 100, vol: 0.2, dividend: 0.03}, {symbol: B, spot: 100, vol: 0.35, dividend: 0.03}]"
)

// driftless is a market in which the logarithms of A and B have no drift, and nothing is discounted.
func driftless(rho float64) string {
	return fmt.Sprintf("date: 2026-01-05, rate: 0, correlation: %v, assets: [{symbol: A, spot: 100, vol: 0.2, dividend: -0.02}, "+
		"{symbol: B, spot: 100, vol: 0.3, dividend: -0.045}]", rho)
}

// staysInWedge returns the chance that a plane Brownian motion, at a radius and an angle from one side of a wedge,
// is still inside after a unit of time (Iyengar 1985, in the series of modified Bessel functions).
func staysInWedge(radius, angle, wedge float64) (chance float64) {
	x := radius * radius / 4
	bessel := func(order float64) (sum float64) {
		for k := range 100 {
			a, _ := math.Lgamma(float64(k) + 1)
			b, _ := math.Lgamma(float64(k) + order + 1)
			sum += math.Exp((2*float64(k)+order)*math.Log(x/2) - a - b - x)
		}
		return sum
	}
	for n := 1.0; n < 100; n += 2 {
		order := n * math.Pi / wedge
		chance += math.Sin(order*angle) / n * (bessel((order+1)/2) + bessel((order-1)/2))
	}
	return chance * 2 * radius / math.Sqrt(2*math.Pi)
}

// survivalOfTwo returns the chance that, over a year of driftless, neither asset reaches a level, or that they never both have at once.
func survivalOfTwo(rho, level float64, both bool) float64 {
	a, b := math.Abs(math.Log(level))/0.2, math.Abs(math.Log(level))/0.3
	wedge := math.Acos(-rho)
	angle := math.Atan2(b*math.Sin(wedge), a+b*math.Cos(wedge))
	radius := b / math.Sin(angle)
	if both {
		return staysInWedge(radius, math.Pi-angle, 2*math.Pi-wedge)
	}
	return staysInWedge(radius, angle, wedge)
}

type knownBarrier struct {
	name, market, keys string
	want               float64
	// rounding is that of a published figure.
	rounding float64
}

// noTouch returns a knock-in that pays 1 if it is never touched, and nothing otherwise.
func noTouch(performance string, level float64, rest string) string {
	side := "down"
	if level > 1 {
		side = "up"
	}
	return fmt.Sprintf("option: put, strike: 1e-6, notional: 1, symbols: [A, B], performance: %s, %s, "+
		"barrier: {type: %s-and-in, level: %v, rebate: 1, watched: continuous}", performance, rest, side, level)
}

func knownBarriers() (all []knownBarrier) {
	// From Haug's table, as QuantLib's test suite has it.
	for kind, prices := range map[string][3]float64{
		"down-and-out": {95, 9.0246, 2.2798}, "down-and-in": {95, 7.7627, 2.9586},
		"up-and-out": {105, 2.6789, 3.7760}, "up-and-in": {105, 14.1112, 1.4653},
	} {
		for i, option := range []string{"call", "put"} {
			all = append(all, knownBarrier{"Haug's " + kind + " " + option, haugsMarket, fmt.Sprintf("option: %s, strike: 90, maturity: 0.5, "+
				"units: {A: 1}, barrier: {type: %s, level: %v, rebate: 3, watched: continuous}", option, kind, prices[0]), prices[1+i], 5e-5})
		}
	}
	const year, later = "maturity: 1", "start: 2027-01-05, maturity: 2028-01-05"
	for _, rho := range []float64{-0.5, 0, 0.5, 0.9} {
		name := fmt.Sprintf(" at a correlation of %v", rho)
		all = append(all,
			knownBarrier{"worst-of down" + name, driftless(rho), noTouch("worst-of", 0.8, year), survivalOfTwo(rho, 0.8, false), 0},
			knownBarrier{"worst-of up" + name, driftless(rho), noTouch("worst-of", 1.1, year), survivalOfTwo(rho, 1.1, true), 0})
	}
	// A martingale that is stopped at the strike keeps its mean, under any model.
	stopped := func(units string, level float64) string {
		return fmt.Sprintf("option: call, strike: %v, maturity: 1, units: %s, barrier: {type: down-and-out, level: %[1]v, watched: continuous}",
			level, units)
	}
	discount := math.Exp(-0.03)
	return append(all,
		knownBarrier{"best-of up", driftless(0.5), noTouch("best-of", 1.2, year), survivalOfTwo(0.5, 1.2, false), 0},
		knownBarrier{"best-of down", driftless(0.5), noTouch("best-of", 0.85, year), survivalOfTwo(0.5, 0.85, true), 0},
		knownBarrier{"a future start", driftless(0.5), noTouch("worst-of", 0.8, later), survivalOfTwo(0.5, 0.8, false), 0},
		knownBarrier{"a basket", martingales, stopped("{A: 0.5, B: 0.5}", 90), 10 * discount, 0},
		knownBarrier{"a spread", martingales, stopped("{A: 1, B: -0.8}", 5), 15 * discount, 0},
		knownBarrier{"a short holding", martingales, stopped("{A: -1}", -115), 15 * discount, 0},
		knownBarrier{"one asset on a smile", smiles, stopped("{A: 1}", 90), 10 * discount, 0},
		knownBarrier{"a future start on smiles", "date: 2026-01-05, " + smiles, "option: call, strike: 0.8, notional: 100, symbols: [A, B], " +
			"performance: basket, start: 2026-04-06, maturity: 2027-01-05, barrier: {type: down-and-out, level: 0.8, watched: continuous}", 20 * discount, 0},
		knownBarrier{"a basket on smiles", smiles, stopped("{A: 0.5, B: 0.5}", 90), 10 * discount, 0})
}

func (k knownBarrier) price(t *testing.T, tolerance float64, seed int) price.Result {
	t.Helper()
	return onTermSheet(t, k.market, fmt.Sprintf("product: barrier, %s, method: {engine: general, tolerance: %v, seed: %d}", k.keys, tolerance, seed))
}

func TestContinuousBarriersAgainstClosedForms(t *testing.T) {
	const tolerance = 5e-3
	for _, k := range knownBarriers() {
		got := k.price(t, tolerance, 0)
		if e := got.Price; math.Abs(e.Value-k.want) > 4*e.StdErr()+k.rounding || e.StdErr() > tolerance*e.Value {
			t.Errorf("%s is worth %.6f ± %.2g by %s, want %.6f", k.name, e.Value, e.StdErr(), got.Method, k.want)
		}
	}
}

// With -seeds it measures each position at a tolerance of 3e-3. Otherwise it pools a few seeds at 1e-2.
func TestCoverageOfContinuousBarriers(t *testing.T) {
	seeds, tolerance, least := 2, 1e-2, 0.88
	if *coverageSeeds > 0 {
		seeds, tolerance, least = *coverageSeeds, 3e-3, 0.93
	}
	held, runs := 0, 0
	for _, k := range knownBarriers() {
		t.Run(k.name, func(t *testing.T) {
			hits := 0
			for seed := range seeds {
				if low, high := k.price(t, tolerance, 1+seed).Price.Interval(); low-k.rounding <= k.want && k.want <= high+k.rounding {
					hits++
				}
			}
			held, runs = held+hits, runs+seeds
			t.Logf("%d of %d", hits, seeds)
		})
	}
	if t.Logf("in all: %d of %d", held, runs); float64(held) < least*float64(runs) {
		t.Errorf("the interval held the price in %d of %d runs", held, runs)
	}
}

// Over enough paths to show the steps' bias alone, the stated error is no smaller than the real one.
func TestTheErrorCoversTheStepsAtACorner(t *testing.T) {
	got := onTermSheet(t, driftless(0.9), "product: barrier, "+noTouch("worst-of", 1.1, "maturity: 1")+", method: {paths: 262144, tolerance: 1e-2}")
	if miss := math.Abs(got.Price.Value - survivalOfTwo(0.9, 1.1, true)); miss > got.Price.StdErr() {
		t.Errorf("it misses by %.2g, with an error of %.2g", miss, got.Price.StdErr())
	}
}

func sameEstimate(t *testing.T, what string, got, want price.Estimate) {
	t.Helper()
	if allowed := 4*math.Hypot(got.StdErr(), want.StdErr()) + 1e-9; math.Abs(got.Value-want.Value) > allowed {
		t.Errorf("%s: %.6f is not within %.2g of %.6f", what, got.Value, allowed, want.Value)
	}
}

func TestSteppedBarriersAgreeWithFiniteDifferences(t *testing.T) {
	const curves = "rate: [{maturity: 0.25, rate: 0.01}, {maturity: 1, rate: 0.08}], " +
		"assets: [{symbol: A, spot: 100, vol: [{maturity: 0.3, vol: 0.35}, {maturity: 1, vol: 0.22}]}]"
	for _, market := range []string{smiles, curves} {
		for _, barrier := range []string{"type: down-and-out, level: 85", "type: up-and-in, level: 110"} {
			keys := "product: barrier, option: put, strike: 105, maturity: 1, units: {A: 1}, barrier: {rebate: 4, watched: continuous, " + barrier + "}"
			grid, paths := onTermSheet(t, market, keys), onTermSheet(t, market, keys+", method: {engine: general, tolerance: 2e-3}")
			if grid.Paths != 0 || paths.Paths == 0 {
				t.Errorf("the methods are %q and %q", grid.Method, paths.Method)
			}
			sameEstimate(t, keys, paths.Price, grid.Price)
		}
	}
}

func TestInAndOutMakeTheOptionWithoutABarrier(t *testing.T) {
	const terms = "option: put, strike: 1, maturity: 1, notional: 100, initial: {A: 100, B: 95}, payment_lag: 20, method: {paths: 8192}, "
	for _, market := range []string{martingales, smiles} {
		for _, performance := range []string{"basket", "worst-of", "best-of"} {
			for _, watched := range []string{"fixings: 12, barrier: {", "barrier: {watched: continuous, "} {
				keys := terms + "product: barrier, performance: " + performance + ", " + watched + "level: 0.8, type: down-and-"
				both := onTermSheet(t, market, keys+"in}").Price.Plus(1, onTermSheet(t, market, keys+"out}").Price)
				sameEstimate(t, keys, both, onTermSheet(t, market, terms+"product: "+performance).Price)
			}
		}
	}
}

// Each asset's own chance comes from the fast engine, as a tight spread of calls that are struck below the barrier.
func TestAWorstOfOnFixingsSurvivesAsIndependentAssetsDo(t *testing.T) {
	want := 1.0
	for _, symbol := range []string{"A", "B"} {
		call := func(strike float64) float64 {
			return onTermSheet(t, driftless(0), fmt.Sprintf("product: barrier, option: call, strike: %v, maturity: 1, fixings: 6, "+
				"units: {%s: 1}, barrier: {type: down-and-out, level: 85}", strike, symbol)).Price.Value
		}
		want *= (call(1) - call(81)) / 80
	}
	const terms = "product: barrier, option: put, strike: 1e-6, maturity: 1, fixings: 6, notional: 1, symbols: [A, B], performance: worst-of, " +
		"method: {tolerance: 1e-3}, barrier: {level: 0.85, rebate: 1, type: down-and-"
	sameEstimate(t, "the knock-in's rebate", onTermSheet(t, driftless(0), terms+"in}").Price, price.Estimate{Value: want})
	sameEstimate(t, "the knock-out's rebate", onTermSheet(t, driftless(0), terms+"out}").Price, price.Estimate{Value: 1 - want})
}

// Each asset's own chance comes from finite differences.
func TestAContinuousWorstOfOnSmilesSurvivesAsIndependentAssetsDo(t *testing.T) {
	independent := strings.Replace(smiles, "correlation: 0.5", "correlation: 0", 1)
	keys := "product: barrier, " + noTouch("worst-of", 0.7, "maturity: 1")
	alone := func(symbol string) float64 {
		return onTermSheet(t, independent, strings.Replace(keys, "[A, B], performance: worst-of", "["+symbol+"]", 1)).Price.Value
	}
	got := onTermSheet(t, independent, keys+", method: {tolerance: 1e-3}")
	sameEstimate(t, "the chance of no touch", got.Price, price.Estimate{Value: alone("A") * alone("B") * math.Exp(0.03)})
}

func TestAssetsThatMoveAsOneTouchAsOne(t *testing.T) {
	const twins = "rate: 0.08, correlation: 1, assets: [{symbol: A, spot: 100, vol: 0.25, dividend: 0.04}, " +
		"{symbol: B, spot: 50, vol: 0.25, dividend: 0.04}]"
	for _, performance := range []string{"basket", "worst-of", "best-of"} {
		got := onTermSheet(t, twins, "product: barrier, option: put, strike: 0.9, maturity: 0.5, notional: 100, symbols: [A, B], performance: "+
			performance+", method: {paths: 32768}, barrier: {type: down-and-out, level: 0.95, rebate: 0.03, watched: continuous}")
		sameEstimate(t, performance, got.Price, price.Estimate{Value: 2.2798, Residual: 5e-5})
		if got.Price.StdErr() > 5e-3 {
			t.Errorf("the %s has an error of %.2g", performance, got.Price.StdErr())
		}
	}
}

func TestContinuousBarriersThatAreDecided(t *testing.T) {
	const pair = "option: call, strike: 150, maturity: 1, units: {A: 1, B: 1}, method: {paths: 16384}, "
	on := func(market, barrier string) price.Estimate {
		return onTermSheet(t, market, pair+"product: barrier, barrier: {watched: continuous, rebate: 3, "+barrier+"}").Price
	}
	for _, market := range []string{martingales, smiles} {
		vanilla := onTermSheet(t, market, pair+"product: basket").Price
		if got := on(market, "type: down-and-out, level: 200"); got != (price.Estimate{Value: 3}) {
			t.Errorf("at its level a knock-out is worth %+v, want its rebate", got)
		}
		sameEstimate(t, "past its level", on(market, "type: up-and-in, level: 190"), vanilla)
		sameEstimate(t, "a level below 0", on(market, "type: down-and-out, level: -1"), vanilla)
	}
	// Without vol the sum grows at the rate, so that the discount to the touch is 200/210.
	const still = "rate: 0.1, correlation: 0, assets: [{symbol: A, spot: 100, vol: 0}, {symbol: B, spot: 100, vol: 0}]"
	sameEstimate(t, "no vol", on(still, "type: up-and-out, level: 210"), price.Estimate{Value: 3 * 200.0 / 210})
}

// A spot that is past the level before the watch opens has not touched it.
func TestAWatchOpensAtTheStart(t *testing.T) {
	got := onTermSheet(t, driftless(0), "product: barrier, option: put, strike: 1e-6, units: {A: 1}, start: 2027-01-05, maturity: 2028-01-05, "+
		"method: {tolerance: 2e-3}, barrier: {type: down-and-in, level: 100, rebate: 1, watched: continuous}")
	// By the arcsine law, a Brownian motion has no zero in the second half of its life with the chance 1/2, on either side.
	sameEstimate(t, "the chance of no touch", got.Price, price.Estimate{Value: 0.25})
}

// A martingale that is stopped at the strike keeps its mean. Steps that are not graded leave 3%, of which two grids show a fraction.
func TestAContinuousBarrierCloseToTheSpotOnASmile(t *testing.T) {
	const steep = "rate: 0, assets: [{symbol: A, spot: 100, vol: 0.2, dividend: 0, smile: {rho: -0.7, eta: 1.1, gamma: 0.45}}]"
	for _, level := range []float64{97, 98.5} {
		got := onTermSheet(t, steep, fmt.Sprintf("product: barrier, option: call, strike: %v, maturity: 1, units: {A: 1}, "+
			"barrier: {type: down-and-out, level: %[1]v, watched: continuous}, method: {paths: 262144, tolerance: 1e-2}", level))
		if miss := math.Abs(got.Price.Value - (100 - level)); miss > 2*got.Price.StdErr() {
			t.Errorf("at %v it is worth %.4f ± %.2g by %s", level, got.Price.Value, got.Price.StdErr(), got.Method)
		}
	}
}
