package price_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var steepSmile = &market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45}

func oneShare(rate, dividend, vol float64, smile *market.Smile) market.Model {
	a := market.Asset{Symbol: "A", Spot: 100, Dividend: market.FlatRate(dividend), Vol: market.FlatVol(vol), Smile: smile}
	return market.Model{Rate: market.FlatRate(rate), Assets: []market.Asset{a}}
}

// shareOnCurves has rates that turn negative, and a dividend in its third month.
func shareOnCurves(smile *market.Smile) market.Model {
	m := oneShare(0, 0, 0, smile)
	m.Rate = market.RateCurve{{Maturity: 0.5, Rate: 0.06}, {Maturity: 1, Rate: 0.02}, {Maturity: 2, Rate: 0.04}}
	m.Assets[0].Dividend = market.RateCurve{{Maturity: 0.2, Rate: -0.01}, {Maturity: 0.25, Rate: 0.12}, {Maturity: 2, Rate: 0.02}}
	m.Assets[0].Vol = market.VolCurve{{Maturity: 0.1, Vol: 0.4}, {Maturity: 0.5, Vol: 0.25}, {Maturity: 2, Vol: 0.3}}
	return m
}

func americanOn(right market.Right, strike, years float64) price.Contract {
	return price.Contract{
		Product: price.Basket, Option: right, Strike: strike, Maturity: years,
		Holdings: []price.Holding{{Symbol: "A", Units: 1}}, Exercise: product.American,
	}
}

func notes(r price.Result, code string) bool {
	return slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Code == code })
}

func wantNear(t *testing.T, what string, got price.Result, want, allowed float64) {
	t.Helper()
	if !(math.Abs(got.Price.Value-want) <= allowed+2*got.Price.StdErr()) {
		t.Errorf("%s by %s: %.8f ± %.2g, want %.8f", what, got.Method, got.Price.Value, got.Price.StdErr(), want)
	}
}

func referencesOnOneAsset(t testing.TB) []reference {
	return slices.DeleteFunc(references(t, "exercise"), func(r reference) bool { return len(r.contract.Holdings) > 1 })
}

func TestReferencesOfExerciseOnOneAsset(t *testing.T) {
	for _, r := range referencesOnOneAsset(t) {
		for _, tolerance := range []float64{1e-4, 1e-5} {
			got := r.agree(t, price.Method{Tolerance: tolerance})
			if got.Paths > 0 || got.Price.StdErr() > tolerance*got.Price.Value || notes(got, "exercise-now") != (r.price == 25) {
				t.Errorf("%s to %g: %+v", r.name, tolerance, got)
			}
			if again := repriced(t, r.contract, r.model, got); again != got.Price {
				t.Errorf("%s reprices to %v from %v", r.name, again, got.Price)
			}
		}
	}
}

// byTree prices on a trinomial tree in the price over its forward, which takes the curves as they come.
func byTree(c price.Contract, m market.Model, steps int) float64 {
	a, dt, widest := m.Assets[0], c.Maturity/float64(steps), 0.0
	variance := func(step int) float64 { return a.Vol.Variance(float64(step+1)*dt) - a.Vol.Variance(float64(step)*dt) }
	for step := range steps {
		widest = max(widest, variance(step))
	}
	dx, sign := math.Sqrt(1.5*widest), map[market.Right]float64{market.Call: 1, market.Put: -1}[c.Option]
	half := int(6 * math.Sqrt(a.Vol.Variance(c.Maturity)) / dx)
	values, ratios := make([]float64, 2*half+1), make([]float64, 2*half+1)
	for i := range ratios {
		ratios[i] = math.Exp(float64(i-half) * dx)
	}
	for step := steps; step >= 0; step-- {
		t := float64(step) * dt
		if step < steps {
			up := math.Expm1(variance(step)) / (math.Expm1(dx) * 2 * math.Sinh(dx))
			down, below := up*math.Exp(dx), values[0]
			for i := 1; i < 2*half; i++ {
				below, values[i] = values[i], values[i]+up*(values[i+1]-values[i])+down*(below-values[i])
			}
		}
		isDay := slices.ContainsFunc(c.Fixings, func(day float64) bool { return math.Abs(day-t) < dt/2 })
		if step == steps || isDay || c.Exercise == product.American && t > c.FirstExercise-dt/2 {
			discount, holding := m.Rate.Discount(t), c.Holdings[0].Units*m.Forward(a, t)
			for i, ratio := range ratios {
				values[i] = max(values[i], discount*sign*(holding*ratio-c.Strike))
			}
		}
	}
	return values[half]
}

func TestExerciseAgainstATree(t *testing.T) {
	with := func(c price.Contract, change func(*price.Contract)) price.Contract {
		change(&c)
		return c
	}
	put, call, plain := americanOn(market.Put, 110, 2), americanOn(market.Call, 80, 2), oneShare(0.06, 0.02, 0.25, nil)
	quarterly := func(c *price.Contract) {
		c.Exercise, c.Fixings = product.Bermudan, []float64{0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75}
	}
	for name, c := range map[string]struct {
		contract price.Contract
		model    market.Model
	}{
		"a put on curves":              {put, shareOnCurves(nil)},
		"a call before a dividend":     {americanOn(market.Call, 80, 0.5), shareOnCurves(nil)},
		"a Bermudan put":               {with(put, quarterly), shareOnCurves(nil)},
		"a Bermudan call":              {with(call, quarterly), oneShare(0.01, 0.06, 0.25, nil)},
		"a put that must wait":         {with(americanOn(market.Put, 140, 2), func(c *price.Contract) { c.FirstExercise = 0.5 }), plain},
		"a put above two boundaries":   {put, oneShare(-0.02, -0.06, 0.1, nil)},
		"a put under two boundaries":   {americanOn(market.Put, 310, 5), oneShare(-0.02, -0.06, 0.1, nil)},
		"a call over two boundaries":   {americanOn(market.Call, 32, 5), oneShare(-0.06, -0.02, 0.1, nil)},
		"a call on a short holding":    {with(americanOn(market.Call, -220, 2), func(c *price.Contract) { c.Holdings[0].Units = -2 }), plain},
		"a call with a negative price": {americanOn(market.Call, -50, 2), oneShare(-0.04, 0.01, 0.5, nil)},
		"thirty years":                 {americanOn(market.Put, 100, 30), oneShare(0.04, 0.02, 0.3, nil)},
		"a day":                        {americanOn(market.Put, 102, 1.0/365), plain},
	} {
		want := byTree(c.contract, c.model, 4000)
		wantNear(t, name, priced(t, c.contract, c.model, price.Method{}), want, 2e-4*min(want, 20))
	}
}

// Over a long enough term an American put is Merton's (1973) perpetual one. The lower the vol, the thinner the layer that decides it.
func TestALongPutIsPerpetual(t *testing.T) {
	for _, vol := range []float64{0.002, 0.01, 0.05} {
		power := 2 * 0.08 / (vol * vol)
		want := 100 / (1 + power) * math.Pow(power/(1+power), power)
		got := priced(t, americanOn(market.Put, 100, 30), oneShare(0.08, 0, vol, nil), price.Method{})
		wantNear(t, fmt.Sprint("a vol of ", vol), got, want, 0)
		if got.Price.StdErr() > 1e-4*max(want, 0.01) {
			t.Errorf("at a vol of %v the error is %.2g of %v", vol, got.Price.StdErr(), want)
		}
	}
}

func TestExerciseWithNoVol(t *testing.T) {
	// The holder waits until the dividends pass the interest on the strike, at a price of 200.
	best := math.Log(2) / 0.04
	want := 100 * (math.Exp(-0.04*best) - math.Exp(-0.08*best))
	for _, vol := range []float64{0, 1e-12, 1e-5} {
		wantNear(t, fmt.Sprint("a vol of ", vol), priced(t, americanOn(market.Call, 100, 30), oneShare(0.08, 0.04, vol, nil), price.Method{}), want, 1e-6)
	}
	nothing := americanOn(market.Put, 10, 1)
	nothing.Holdings[0].Units = 0
	wantNear(t, "no units", priced(t, nothing, oneShare(-0.02, 0, 0.2, steepSmile), price.Method{}), 10*math.Exp(0.02), 1e-12)
}

func TestMoreRightsAreWorthNoLess(t *testing.T) {
	for _, m := range []market.Model{oneShare(0.05, 0, 0.3, nil), oneShare(0.03, 0.05, 0.6, steepSmile), shareOnCurves(steepSmile)} {
		for _, years := range []float64{1.0 / 365, 1, 30} {
			for _, deviations := range []float64{-8, -1, 0.5, 8} {
				for _, right := range []market.Right{market.Put, market.Call} {
					c := americanOn(right, 100*math.Exp(deviations*0.3*math.Sqrt(years)), years)
					least := 0.0
					for _, exercise := range []product.Exercise{"", product.Bermudan, product.American} {
						c.Exercise, c.Fixings = exercise, nil
						if exercise == product.Bermudan {
							c.Fixings = []float64{0, years / 2}
							least = max(least, map[market.Right]float64{market.Put: c.Strike - 100, market.Call: 100 - c.Strike}[right])
						}
						got := priced(t, c, m, price.Method{Tolerance: 1e-2}).Price
						if slack := 1e-12 * (100 + c.Strike); !(got.Value >= least-slack) {
							t.Errorf("%+v is worth %v, under %v", c, got.Value, least)
						}
						least = max(least, got.Value-2*got.StdErr())
					}
				}
			}
		}
	}
}

func TestACallWithNoDividendIsEuropean(t *testing.T) {
	for _, smile := range []*market.Smile{nil, steepSmile} {
		c, m := americanOn(market.Call, 90, 3), oneShare(0.05, 0, 0.3, smile)
		got := priced(t, c, m, price.Method{})
		c.Exercise = ""
		wantNear(t, "the call", got, priced(t, c, m, price.Method{}).Price.Value, 1e-9)
	}
}

func TestAnOptionThatIsStruckLater(t *testing.T) {
	const market = "date: 2026-01-05, rate: 0.05, assets: [{symbol: A, spot: 37, vol: 0.3, dividend: 0.01}]"
	for _, terms := range []string{"product: worst-of, exercise: american", "product: barrier, barrier: {type: up-and-out, level: 1.2, rebate: 2%, watched: continuous}"} {
		terms += ", option: put, strike: 110%, notional: 1000, symbols: [A], "
		now := onTermSheet(t, market, terms+"start: 2026-01-05, maturity: 2027-01-05")
		later := onTermSheet(t, market, terms+"start: 2027-01-05, maturity: 2028-01-05")
		wantNear(t, terms, later, math.Exp(-0.05)*now.Price.Value, 1e-9)
	}
}

func TestAToleranceThatNoGridMeetsIsSaid(t *testing.T) {
	got := priced(t, americanOn(market.Put, 100, 1), oneShare(0.04, 0.03, 0.22, nil), price.Method{Tolerance: 1e-12})
	if !notes(got, "grid-limit") || got.Price.StdErr() > 1e-5 {
		t.Errorf("%+v", got)
	}
}

func TestALargeShockGetsAGridOfItsOwn(t *testing.T) {
	c, m := americanOn(market.Put, 70, 0.02), oneShare(0.05, 0, 0.2, nil)
	base := priced(t, c, m, price.Method{})
	crashed := m.Clone()
	crashed.Assets[0].Spot = 70
	for _, shocked := range []market.Model{crashed, oneShare(0.05, 0, 2, nil)} {
		if got, want := repriced(t, c, shocked, base), priced(t, c, shocked, price.Method{}).Price; got != want {
			t.Errorf("on the plan %v, and afresh %v", got, want)
		}
	}
}

func continuousBarrier(right market.Right, strike, years float64, k price.Knock) price.Contract {
	c := americanOn(right, strike, years)
	k.Watched = product.WatchedContinuously
	c.Product, c.Exercise, c.Knock = price.Barrier, "", &k
	return c
}

// The figures are from Haug, "The complete guide to option pricing formulas", 1998, page 72, as QuantLib's test suite has them.
func TestContinuousBarriersAgainstHaug(t *testing.T) {
	for _, row := range []struct {
		kind        price.KnockType
		level, vol  float64
		calls, puts [3]float64
	}{
		{price.DownAndOut, 95, 0.25, [3]float64{9.0246, 6.7924, 4.8759}, [3]float64{2.2798, 2.2947, 2.6252}},
		{price.DownAndOut, 100, 0.25, [3]float64{3, 3, 3}, [3]float64{3, 3, 3}},
		{price.UpAndOut, 105, 0.25, [3]float64{2.6789, 2.3580, 2.3453}, [3]float64{3.7760, 5.4932, 7.5187}},
		{price.DownAndIn, 95, 0.25, [3]float64{7.7627, 4.0109, 2.0576}, [3]float64{2.9586, 6.5677, 11.9752}},
		{price.DownAndIn, 100, 0.25, [3]float64{13.8333, 7.8494, 3.9795}, [3]float64{2.2845, 5.9085, 11.6465}},
		{price.UpAndIn, 105, 0.25, [3]float64{14.1112, 8.4482, 4.5910}, [3]float64{1.4653, 3.3721, 7.0846}},
		{price.DownAndOut, 95, 0.3, [3]float64{8.8334, 7.0285, 5.4137}, [3]float64{2.4170, 2.4258, 2.6246}},
		{price.DownAndOut, 100, 0.3, [3]float64{3, 3, 3}, [3]float64{3, 3, 3}},
		{price.UpAndOut, 105, 0.3, [3]float64{2.6341, 2.4389, 2.4315}, [3]float64{4.2293, 5.8032, 7.5649}},
		{price.DownAndIn, 95, 0.3, [3]float64{9.0093, 5.1370, 2.8517}, [3]float64{3.8769, 7.7989, 13.3078}},
		{price.DownAndIn, 100, 0.3, [3]float64{14.8816, 9.2045, 5.3043}, [3]float64{3.3328, 7.2636, 12.9713}},
		{price.UpAndIn, 105, 0.3, [3]float64{15.2098, 9.7278, 5.8350}, [3]float64{2.0658, 4.4226, 8.3686}},
	} {
		// A curve with a point before maturity has no formula, though it be flat.
		flat, bent := oneShare(0.08, 0.04, row.vol, nil), oneShare(0.08, 0.04, row.vol, nil)
		bent.Rate = market.RateCurve{{Maturity: 0.2, Rate: 0.08}, {Maturity: 1, Rate: 0.08}}
		for right, prices := range map[market.Right][3]float64{market.Call: row.calls, market.Put: row.puts} {
			for i, want := range prices {
				c := continuousBarrier(right, 90+10*float64(i), 0.5, price.Knock{Type: row.kind, Level: row.level, Rebate: 3})
				name := fmt.Sprintf("%s %v, %+v, at %v", right, c.Strike, *c.Knock, row.vol)
				byFormula, onGrid := priced(t, c, flat, price.Method{}), priced(t, c, bent, price.Method{})
				wantNear(t, name, byFormula, want, 1e-4)
				wantNear(t, name, onGrid, byFormula.Price.Value, 1e-6)
				if row.level != 100 && (byFormula.Method != "formula" || !strings.HasPrefix(onGrid.Method, "finite differences")) {
					t.Errorf("%s is priced by %s and by %s", name, byFormula.Method, onGrid.Method)
				}
			}
		}
	}
}

// With no drift, a call that is knocked out at its strike is the share less the strike, and one that is knocked in there is the put.
// That holds for any continuous path, and so on any smile.
func TestABarrierAtItsStrikeNeedsNoModel(t *testing.T) {
	for _, smile := range []*market.Smile{nil, steepSmile} {
		m := shareOnCurves(smile)
		m.Assets[0].Dividend = m.Rate
		out := continuousBarrier(market.Call, 85, 1.5, price.Knock{Type: price.DownAndOut, Level: 85})
		wantNear(t, "the call", priced(t, out, m, price.Method{}), 15*m.Rate.Discount(1.5), 0)

		in, call := continuousBarrier(market.Put, 120, 1.5, price.Knock{Type: price.UpAndIn, Level: 120}), americanOn(market.Call, 120, 1.5)
		call.Exercise = ""
		wantNear(t, "the put", priced(t, in, m, price.Method{}), priced(t, call, m, price.Method{}).Price.Value, 0)
	}
}

func TestAContinuousBarriersSpecialCases(t *testing.T) {
	m, vanilla := oneShare(0.05, 0.01, 0.3, nil), americanOn(market.Put, 100, 1)
	vanilla.Exercise = ""
	european := priced(t, vanilla, m, price.Method{}).Price.Value
	put := func(kind price.KnockType, level float64, past ...float64) price.Contract {
		c := continuousBarrier(market.Put, 100, 1, price.Knock{Type: kind, Level: level, Rebate: 2})
		c.Past = past
		return c
	}
	short := continuousBarrier(market.Call, -100, 1, price.Knock{Type: price.UpAndOut, Level: -80, Rebate: 2})
	short.Holdings[0].Units = -1
	for name, c := range map[string]struct {
		contract price.Contract
		model    market.Model
		want     float64
	}{
		"knocked in on a close":  {put(price.DownAndIn, 80, 90, 79), m, european},
		"knocked out on a close": {put(price.DownAndOut, 80, 90, 79), m, 0},
		"past the level":         {put(price.UpAndOut, 99), m, 2},
		"a level never reached":  {put(price.DownAndIn, -5), m, 2 * math.Exp(-0.05)},
		"a level out of reach":   {put(price.DownAndIn, 1e-9), shareOnCurves(nil), 2 * math.Exp(-0.02)},
		"no vol":                 {put(price.UpAndOut, 102), oneShare(0.05, 0, 0, nil), 2 / 1.02},
		"next to no vol":         {put(price.UpAndOut, 102), oneShare(0.05, 0, 1e-3, nil), 2 / 1.02},
		"a short holding":        {short, m, priced(t, put(price.DownAndOut, 80), m, price.Method{}).Price.Value},
	} {
		wantNear(t, name, priced(t, c.contract, c.model, price.Method{}), c.want, 1e-7)
	}
}

// BenchmarkAmerican times the default method on one core, from contract to result.
func BenchmarkAmerican(b *testing.B) {
	for _, r := range referencesOnOneAsset(b) {
		b.Run(r.name, func(b *testing.B) { benchmark(b, price.Pricer{Workers: 1}, r, price.Method{}) })
	}
}
