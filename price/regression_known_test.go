package price_test

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func (e exotic) bermudan(years float64, days int) price.Contract {
	c := e.over(years, days).Contract
	c.Exercise = product.Bermudan
	return c
}

func (e exotic) american(years float64) price.Contract {
	e.Exercise, e.Maturity = product.American, years
	return e.Contract
}

func withDividends(m market.Model, yields ...float64) market.Model {
	m = m.Clone()
	for i, q := range yields {
		m.Assets[i].Dividend = market.FlatRate(q)
	}
	return m
}

// onLattice values a Bermudan option on two assets with flat curves, whose days are evenly spaced. It takes two independent
// Brownian motions on a square lattice, and goes back a day at a time by a normal kernel along each.
func onLattice(c price.Contract, m market.Model) float64 {
	const half, reach = 110, 6.0
	const size = 2*half + 1
	h, dt, rho := reach*math.Sqrt(c.Maturity)/half, c.Fixings[0], m.Correlation.Matrix[0][1]
	smoothAndTurn := func(v *[size][size]float64) (out *[size][size]float64) {
		out, taps := new([size][size]float64), int(reach*math.Sqrt(dt)/h)
		for k := -taps; k <= taps; k++ {
			weight := h / math.Sqrt(2*math.Pi*dt) * math.Exp(-float64(k*k)*h*h/(2*dt))
			for i := range size {
				for j, x := range &v[min(max(i+k, 0), size-1)] {
					out[j][i] += weight * x
				}
			}
		}
		return out
	}
	v, side := new([size][size]float64), map[market.Right]float64{call: 1, put: -1}[c.Option]
	for day := len(c.Fixings) - 1; day >= 0; day-- {
		t := c.Fixings[day]
		value := func(a int, w float64) float64 {
			vol := m.Assets[a].Vol[0].Vol
			return c.Holdings[a].Units * m.Forward(m.Assets[a], t) * math.Exp(vol*w-vol*vol*t/2)
		}
		for i := range size {
			for j := range size {
				x, y := float64(i-half)*h, float64(j-half)*h
				a, b := value(0, x), value(1, rho*x+math.Sqrt(1-rho*rho)*y)
				figure := map[price.Product]float64{price.Basket: a + b, price.BestOf: max(a, b), price.WorstOf: min(a, b)}[c.Product]
				v[i][j] = max(v[i][j], m.Rate.Discount(t)*side*(figure-c.Strike))
			}
		}
		v = smoothAndTurn(smoothAndTurn(v))
	}
	return v[half][half]
}

// knownExercises returns contracts with early exercise whose prices come from elsewhere than regression.
func knownExercises(t *testing.T) (all []reference) {
	like := func(name string, c price.Contract, m market.Model, same price.Contract, in market.Model) {
		known := priced(t, same, in, price.Method{}).Price
		all = append(all, reference{name, c, m, known.Value, known.StdErr()})
	}
	likeEuropean := func(name string, c price.Contract, m market.Model) {
		european := c
		european.Exercise, european.Fixings = "", nil
		known := priced(t, european, m, price.Method{Paths: 1 << 18, Seed: 1 << 40}).Price
		all = append(all, reference{name, c, m, known.Value, known.StdErr()})
	}
	pair := withDividends(sharesAt100(0.4, 0.2, 0.35), 0.08, 0.03)
	for _, r := range []reference{
		{name: "Bermudan worst-of put", contract: oneYear(price.WorstOf, put, 100, 1, 1).bermudan(2, 4)},
		{name: "Bermudan worst-of call", contract: oneYear(price.WorstOf, call, 90, 1, 1).bermudan(2, 4)},
		{name: "Bermudan best-of put", contract: oneYear(price.BestOf, put, 110, 1, 1).bermudan(2, 4)},
		{name: "Bermudan best-of call", contract: oneYear(price.BestOf, call, 100, 1, 0.8).bermudan(2, 4)},
		{name: "Bermudan spread call", contract: oneYear(price.Basket, call, 30, 1, -0.7).bermudan(2, 4)},
	} {
		r.model, r.price = pair, onLattice(r.contract, pair)
		r.uncertainty = 2e-4 * r.price
		all = append(all, r)
	}
	// Margrabe's change of numeraire makes an exchange a call on one asset.
	like("American exchange", oneYear(price.Basket, call, 0, 1, -1).american(1), pair,
		americanOn(call, 100, 1), oneShare(0.03, 0.08, math.Sqrt(0.2*0.2+0.35*0.35-2*0.4*0.2*0.35), nil))
	twins := sharesAt100(1, 0.3, 0.3, 0.3)
	for name, strike := range map[string]float64{"American put, correlation 1": 105, "the same, far out of the money": 50} {
		like(name, oneYear(price.Basket, put, strike, 0.2, 0.3, 0.5).american(1), twins, americanOn(put, strike, 1), oneShare(0.05, 0.01, 0.3, nil))
	}
	like("American put near its boundary", oneYear(price.WorstOf, put, 135, 1, 1, 1).american(1), twins,
		americanOn(put, 135, 1), oneShare(0.05, 0.01, 0.3, nil))
	like("American put under local vol", oneYear(price.Basket, put, 100, 0.2, 0.3, 0.5).american(1), withSmiles(twins, *steepSmile),
		americanOn(put, 100, 1), oneShare(0.05, 0.01, 0.3, steepSmile))
	later := americanOn(put, 110, 2)
	later.FirstExercise = 0.4
	like("American put on curves, from a later day", later, shareOnCurves(nil), later, shareOnCurves(nil))
	like("American call before a dividend", americanOn(call, 80, 1), shareOnCurves(nil), americanOn(call, 80, 1), shareOnCurves(nil))
	struckLater := americanOn(put, 1.1, 2)
	struckLater.Notional, struckLater.Start = 1000, 0.75
	like("American put that is struck later", struckLater, oneShare(0.05, 0.01, 0.3, nil), struckLater, oneShare(0.05, 0.01, 0.3, nil))

	// Without dividends a call on a convex figure is never exercised early.
	growing := withDividends(sharesAt100(0.3, 0.2, 0.3, 0.4), 0, 0, 0)
	fading := curved(growing.Clone())
	fading.Rate = market.FlatRate(0.03)
	fading.Correlation.LongRun = &market.LongRun{Matrix: sharesAt100(0.9, 1, 1, 1).Correlation.Matrix, HalfLifeDays: 60}
	likeEuropean("best-of call without dividends, as correlations revert", oneYear(price.BestOf, call, 110, 1, 1, 1).bermudan(1, 6), fading)
	smiling := oneYear(price.Basket, call, 1, 0.3, 0.3, 0.4).bermudan(1, 4)
	smiling.Notional, smiling.Start = 100, 0.25
	likeEuropean("basket call without dividends, struck later under local vol", smiling, withSmiles(growing, *steepSmile))
	return all
}

// TestCoverageOfExercise counts how often the 95% interval holds a known price. With -seeds it takes the default method.
func TestCoverageOfExercise(t *testing.T) {
	seeds, method, held, runs := 1, price.Method{Paths: 1 << 12}, 0, 0
	if *coverageSeeds > 0 {
		seeds, method = *coverageSeeds, price.Method{Engine: price.EngineSimulate}
	}
	for _, r := range knownExercises(t) {
		t.Run(r.name, func(t *testing.T) {
			hits, stated, miss := 0, 0.0, 0.0
			for seed := range seeds {
				method.Seed = uint64(seed)
				got := r.agree(t, method).Price
				if low, high := got.Interval(); low-r.uncertainty <= r.price && r.price <= high+r.uncertainty {
					hits++
				}
				stated, miss = stated+got.StdErr()/float64(seeds), miss+(got.Value-r.price)/float64(seeds)
			}
			if held, runs = held+hits, runs+seeds; stated > 0.008*max(r.price, 3) {
				t.Errorf("the error is %g, on a price of %g", stated, r.price)
			}
			t.Logf("| %s | %.4f | %.3f%% | %+.3f%% | %d of %d |", r.name, r.price, 100*stated/r.price, 100*miss/r.price, hits, seeds)
		})
	}
	if misses := float64(runs - held); misses > 0.05*float64(runs)+2*math.Sqrt(0.05*float64(runs)) {
		t.Errorf("the interval held the price in %d of %d runs", held, runs)
	}
}
