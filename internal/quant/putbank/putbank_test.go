package putbank

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

func TestAFundOfOneAssetHasItsVanillasPrices(t *testing.T) {
	c := fundOf(steep, 0, 30, earnings)
	p := pricerOf(1<<14, 1, c)
	for _, day := range []int{1, 2, 13, 23, 24, 25, 26, 46, 47, 133, 403, 555, 2001, 9999, 22222} {
		atTheMoney := vanilla(c, Put{day, 1, 1})
		for _, score := range []float64{-60, -12, -5, -2, -0.7, 0, 0.4, 0.8, 2} {
			put := struckAt(c, day, score)
			agrees(t, put, priceOf(t, p, 0, put), vanilla(c, put), 0.005*atTheMoney*max(put.Strike, 1))
		}
	}
}

func TestANearlyFlatSmileGivesTheFourierPrices(t *testing.T) {
	vols := []market.VolCurve{earnings, market.FlatVol(0.45), market.FlatVol(0.05)}
	for name, c := range map[string]Case{
		"daily":      fundOf(nearlyFlat, 0.3, 1, vols[:2]...),
		"yearly":     fundOf(nearlyFlat, 0.3, 365, vols...),
		"drifted":    changed(fundOf(nearlyFlat, -0.5, 200, vols...), func(c *Case) { c.Fund.Currents = []float64{0.1, 0.8, 0.1} }),
		"reinvested": changed(fundOf(nearlyFlat, 0.9, 91, vols[:2]...), func(c *Case) { c.Fund.Reinvested = true }),
	} {
		p, truth := pricerOf(1<<13, 2, c), lognormal(t, c)
		for _, day := range []int{27, 199, 213, 640, 1500} {
			for _, score := range []float64{-2, 0, 1.5} {
				put := struckAt(c, day, score)
				agrees(t, []any{name, put}, priceOf(t, p, 0, put), truth(put), 0.01*truth(Put{day, 1, 1}))
			}
		}
	}
}

func TestRebalancingsThatAreLeftOutAreMadeUpFor(t *testing.T) {
	c := fundOf(nearlyFlat, -0.6, 1, market.FlatVol(0.9), market.FlatVol(0.9))
	p := New([]Case{c}, Goal{Tolerance: 1e-2, MaxPaths: 1 << 15}, Resources{Cache: NewCache(1 << 20)})
	put := Put{2900, 1, 1} // the fund is nearly a hedge, so most of its variance is from its weights' drift
	got, truth := priceOf(t, p, 0, put), lognormal(t, c)(put)
	if miss := math.Abs(got.Value - truth); miss > 2*got.wholeError() || miss > 0.015*truth || got.wholeError() > 0.025*truth {
		t.Errorf("%.6f, of which the steps leave %.6f and the draws %.6f; want %.6f", got.Value, got.Residual, got.StdErr(), truth)
	}
}

// The tables here hold the Fourier series' prices, so all of the error is from interpolating between days.
func TestNodesFollowAFundBetweenRebalancings(t *testing.T) {
	const band, ripple = 3, 2e-4 // the ripple within short periods is not measured
	for _, period := range []int{30, 365} {
		c := fundOf(nearlyFlat, -0.5, period, market.FlatVol(0.6), market.FlatVol(0.6))
		s, truth := pricerOf(256, 0, c).cases[0], lognormal(t, c)
		b := bank{Accuracy: Accuracy{Paths: 1 << 40}, days: Band(band).nodes(s), clock: market.FlatVol(0.3)}
		exact := func(day int, deviation float64) (k, price float64) {
			years := fundpaths.Years(day)
			k = logStrike(0, widthOf(deviation))
			return k, truth(Put{day, 1 / s.process.PrepaidAt(years), math.Exp(k) / c.Model.Rate.Discount(years)})
		}
		for _, day := range b.days {
			deviation, flat := 0.3*math.Sqrt(fundpaths.Years(day)), table{}
			k, price := exact(day, deviation)
			for i := range flat {
				flat[i].value = (price - smile.Black(k, deviation)) / widthOf(deviation)
			}
			b.deviations, b.tables = append(b.deviations, deviation), append(b.tables, flat)
		}
		for day := 750; day < 2900; day += 97 {
			k, price := exact(day, 0.3*math.Sqrt(fundpaths.Years(day)))
			if got := b.put(day, k, 1); math.Abs(got.Value-price) > min(got.StdErr()+ripple*price, 1e-3*price) {
				t.Errorf("every %d days: %.7f ± %.2g on day %d, want %.7f", period, got.Value, got.StdErr(), day, price)
			}
		}
		for i := 2; i < len(b.days); i += 2 {
			if from, to := b.days[i-2], b.days[i]; 3*to > 4*from {
				t.Errorf("a span from day %d to %d is too long to follow a smile", from, to)
			}
		}
	}
}

// Until it rebalances, such a fund is e^(−v/2) cosh(√v·z).
func TestAPerfectHedgeHasItsConvexity(t *testing.T) {
	c := fundOf(nearlyFlat, -1, 365, market.FlatVol(0.3), market.FlatVol(0.3))
	c.Model.Rate, c.Fund.Fee, c.Fund.Reinvested = market.FlatRate(0), 0, true
	const day, step = 100, 1e-3
	v, truth := 0.09*fundpaths.Years(day), 0.0
	for z := -6.0; z < 6; z += step {
		truth += max(1-math.Exp(-v/2)*math.Cosh(math.Sqrt(v)*z), 0) * math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) * step
	}
	agrees(t, "hedge", priceOf(t, pricerOf(1<<12, 0, c), 0, Put{day, 1, 1}), truth, 0.02*truth)
}

func TestAPutMayMatureWhileNothingMoves(t *testing.T) {
	c := fundOf(steep, 0, 30, market.VolCurve{{Maturity: 1, Vol: 2}, {Maturity: 369.0 / 365, Vol: 2 * math.Sqrt(365.0/369)}})
	put := Put{366, 1, 1}
	agrees(t, put, priceOf(t, pricerOf(1<<12, 0, c), 0, put), vanilla(c, put), 0.01)
}

// The counts here are of the smile's own quantiles, so all of the error is the knots'.
func TestKnotsKeepToTheirStatedError(t *testing.T) {
	const points, reach = 1 << 14, 7.0
	for _, years := range []float64{0.003, 1, 60} {
		deviation := 0.25 * math.Sqrt(years)
		width := widthOf(deviation)
		marginal := smile.New(market.Asset{Vol: market.FlatVol(0.25), Smile: &steep}, years).At(years)
		logs := make([]float64, points)
		marginal.LogQuantiles(logs, -reach, 2*reach/points)
		var sum histogram
		for i, x := range logs {
			var h histogram
			h.add([]float64{math.Exp(x)}, nil, []float64{0}, width)
			z := -reach + float64(i)*2*reach/points
			weight := math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) * 2 * reach
			vec.Axpy(sum.counts[:], weight, h.counts[:], sum.counts[:])
			sum.sum += weight * h.sum
		}
		var c counts
		for r := range c {
			c[r].fine, c[r].coarse = sum, sum
		}
		table, worst, stated := newTable(newLadder(deviation), &c, points, new(fundpaths.Assets)), 0.0, 0.0
		for z := -4.0; z < 1.5; z += 0.013 {
			var p Price
			k := logStrike(z, width)
			table.addTo(&p, 1, place(z))
			worst = max(worst, math.Abs(p.Value-(marginal.OutOfTheMoney(k)-smile.Black(k, deviation))/width))
			stated = max(stated, p.StdErr())
		}
		if worst > 2*stated || worst > 5e-5 {
			t.Errorf("at %v years the knots miss by %.2g widths, and state %.2g", years, worst, stated)
		}
	}
}

func TestAGuaranteeThatNoPathReachesHasAnError(t *testing.T) {
	c := fundOf(steep, 0, 30, market.FlatVol(0.2))
	put := struckAt(c, 20, -14)
	for seed := range uint64(4) {
		agrees(t, put, priceOf(t, pricerOf(1<<12, seed, c), 0, put), vanilla(c, put), 1e-4)
	}
}

func TestExtremesArePricedWithinTheirBounds(t *testing.T) {
	still := market.VolCurve{{Maturity: 0.05, Vol: 0}, {Maturity: 0.1, Vol: 0.2}, {Maturity: 0.4, Vol: 0.1}, {Maturity: 1, Vol: 0.3}}
	for name, c := range map[string]Case{
		"hedged": fundOf(steep, -1, 30, market.FlatVol(0.2), market.FlatVol(0.2)),
		"still":  fundOf(steep, 1, 30, still, still),
		"wild":   fundOf(steep, 0.5, 3650, market.FlatVol(2.5), market.FlatVol(1e-5)),
	} {
		p := pricerOf(256, 0, c, later(c, 5))
		for _, day := range []int{6, 19, 37, 100, 147, 30000} {
			if day > 1000 && name != "wild" {
				continue
			}
			for _, strike := range []float64{0, 1e-9, 0.7, 1, 1e9} {
				for which := range 2 {
					v := priceOf(t, p, which, Put{day, 1, strike})
					most := strike * c.Model.Rate.Discount(fundpaths.Years(day-5))
					if e := 4 * v.wholeError(); !(v.Value >= max(most*0.999-1-e, 0) && v.Value <= most+e && e <= 2*min(most, 1)) {
						t.Errorf("%s: the put at %v in %d days is %v ± %v", name, strike, day, v.Value, v.wholeError())
					}
				}
			}
		}
	}
}

func TestTheToleranceAndTheLimitsSetThePaths(t *testing.T) {
	c := fundOf(steep, 0.5, 91, market.FlatVol(0.2), market.FlatVol(0.3))
	accuracy := func(g Goal) Accuracy {
		p := New([]Case{c}, g, Resources{Cache: NewCache(1 << 20)})
		priceOf(t, p, 0, Put{100, 1, 1})
		return p.Accuracies()[BandOf(100)]
	}
	loose, tight, cut := accuracy(Goal{0.02, 1 << 24, 0}), accuracy(Goal{1e-3, 1 << 24, 0}), accuracy(Goal{1e-3, 5000, 0})
	if loose.Limited || loose.Paths != 4096 || tight.Limited || tight.Error > 1e-3 || !cut.Limited || cut.Paths != 4096 {
		t.Errorf("loose %+v, tight %+v, cut short %+v", loose, tight, cut)
	}
	usual, lower := Goal{1e-4, 1 << 24, 0}.mostPoints(5, 1500), Goal{1e-5, 1 << 24, 0}.mostPoints(5, 1500)
	if usual != 1024 || lower < 8*usual {
		t.Errorf("a monthly fund of four assets may take %d points over 32 years, and %d at a tenth of the tolerance", usual, lower)
	}
}

func TestALooseToleranceLeavesLittleToTheSteps(t *testing.T) {
	c := fundOf(steep, 0.4, 30, market.FlatVol(0.3), market.FlatVol(0.4))
	p := New([]Case{c}, Goal{Tolerance: 1e-3, MaxPaths: 1 << 13}, Resources{Cache: NewCache(1 << 20)})
	if v := priceOf(t, p, 0, Put{2900, 1, 1}); math.Abs(v.Residual) > 3e-4*v.Value {
		t.Errorf("the steps leave %.2g of %.4g, which a book's total would keep", v.Residual, v.Value)
	}
}

func TestACancelledBankIsNotKept(t *testing.T) {
	c := Case{hybrid.View{Model: fundOf(steep, 0, 30, earnings).Model}, growth.Fund{Targets: []float64{1}}}
	p := pricerOf(256, 0, c)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := p.Price(ctx, 0, Put{9, 1, 1}); !errors.Is(err, context.Canceled) || len(p.Cache.banks)+len(p.Cache.busy) > 0 {
		t.Errorf("%v, with %d banks kept", err, len(p.Cache.banks))
	}
}

// coverage returns the share of seeds and puts whose 95% interval holds the truth, and the same for the puts' total.
func coverage(t testing.TB, c Case, truth func(Put) float64, paths int64, seeds int, days ...int) (each, total float64) {
	const student = 2.131
	truths := map[Put]float64{}
	for seed := range seeds {
		p, sum, puts := pricerOf(paths, uint64(seed), c), Price{}, 0.0
		held := 0.0
		for _, day := range days {
			for _, score := range []float64{-4, -2, -1, 0, 1} {
				put := struckAt(c, day, score)
				if seed == 0 {
					truths[put] = truth(put)
				}
				miss := priceOf(t, p, 0, put)
				miss.Value -= truths[put]
				sum, puts = sum.plus(1, miss), puts+1
				if math.Abs(miss.Value) <= student*miss.wholeError() {
					held++
				}
			}
		}
		each += held / puts / float64(seeds)
		if math.Abs(sum.Value) <= student*sum.wholeError() {
			total += 1 / float64(seeds)
		}
	}
	return each, total
}

func TestTheIntervalHoldsTheTruth(t *testing.T) {
	c := fundOf(steep, 0, 30, earnings)
	if each, total := coverage(t, c, func(p Put) float64 { return vanilla(c, p) }, 1<<12, 60, 55, 117, 170); each < 0.93 || total < 0.9 {
		t.Errorf("it holds %.3f of the puts' prices and %.3f of their totals", each, total)
	}
}

func BenchmarkCoverage(b *testing.B) {
	vols := []market.VolCurve{earnings, market.FlatVol(0.35), market.FlatVol(0.15)}
	one, days := fundOf(steep, 0, 30, earnings), []int{3, 33, 117, 555, 1234, 2777, 5000}
	flat, smiling := fundOf(nearlyFlat, 0.4, 91, vols...), fundOf(steep, 0.4, 91, vols...)
	long := New([]Case{smiling}, Goal{Tolerance: 1e-5, MaxPaths: 1 << 20, Seed: 1 << 40}, Resources{Cache: NewCache(1 << 30)})
	for name, bench := range map[string]struct {
		Case
		truth func(Put) float64
	}{
		"vanillas": {one, func(p Put) float64 { return vanilla(one, p) }},
		"fourier":  {flat, lognormal(b, flat)},
		"long run": {smiling, func(p Put) float64 { return priceOf(b, long, 0, p).Value }},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				each, total := coverage(b, bench.Case, bench.truth, 1<<13, 200, days...)
				b.ReportMetric(100*each, "%puts")
				b.ReportMetric(100*total, "%totals")
			}
		})
	}
}
